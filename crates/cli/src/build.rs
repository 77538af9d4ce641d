//! `intcodec build`.

use intcodec::{BuildOptions, Emit, ErrorKind, Target};
use intcodec_console::FileKind;

use crate::build_args::{BuildArgs, Product};
use crate::error::{Error, Outcome};
use crate::runnable::Runnable;
use crate::{avr, files, source};

pub fn build(args: &BuildArgs) -> Outcome {
    let product = args.emit.unwrap_or(Product::Exe);
    if args.symbol.is_some() && product != Product::Obj {
        return Err(Error::new("--symbol needs --emit obj"));
    }
    if args.runtime.is_some() && (product != Product::Exe || args.target.as_deref() == Some("avr"))
    {
        return Err(Error::new("--runtime applies only to an executable"));
    }
    let target = args.target.as_deref();
    let is_for_avr =
        target == Some("avr") || target.is_none() && matches!(product, Product::Hex | Product::Ino);
    if is_for_avr {
        if args.backend.is_some() {
            return Err(Error::new(
                "--backend does not apply to avr, whose image is an interpreter",
            ));
        }
        return avr::build(args);
    }
    let Some(file) = &args.file else {
        return Err(Error::new("a FILE is required: only --target avr builds without one"));
    };
    if args.mcu.is_some() {
        return Err(Error::new("--mcu needs --target avr"));
    }
    let emit = match product {
        Product::Exe => Emit::Executable,
        Product::Obj => Emit::Object,
        Product::Ir => Emit::Ir,
        Product::Clif => Emit::Clif,
        Product::Asm => Emit::Assembly,
        Product::Cfg => Emit::Graph,
        Product::Hex | Product::Ino => {
            return Err(Error::new("--emit hex and --emit ino need --target avr"));
        }
    };
    let runnable = Runnable::parse(source::read(file)?, args.cells)?;
    if let Runnable::Intcode(intcode) = &runnable {
        // Only an executable or an object is named after the input without being asked.
        let extension = if emit == Emit::Object { "o" } else { "" };
        files::check_not_included(Some(&args.output_path(extension)), &intcode.program)?;
    }
    let target = target.map_or_else(|| Ok(Target::host()), parse_target)?;
    let backend = args.backend.unwrap_or_default();
    let mut options = BuildOptions::new(emit).with_target(target.clone()).with_backend(backend);
    if let Some(path) = &args.runtime {
        options = options.with_runtime(path);
    }
    if let Some(name) = &args.symbol {
        if let Runnable::IntScript(_) = runnable {
            return Err(Error::new(
                "--symbol does not apply to IntScript, whose objects are whole programs with a `main`",
            ));
        }
        options = options.with_symbol(name)?;
    }
    let bytes = runnable.build(&options).map_err(|error| with_advice(error, args, &target))?;
    match emit {
        Emit::Executable => args.write(target.executable_extension(), &bytes, FileKind::Executable),
        Emit::Object => args.write("o", &bytes, FileKind::Plain),
        _ => files::write_text(args.output.as_deref(), file, &bytes),
    }
}

fn parse_target(text: &str) -> Result<Target, Error> {
    text.parse().map_err(|why| {
        Error::new(format_args!("{why}; expected avr or a triple such as {}", Target::host()))
    })
}

/// Says how to get a target's runtime library, if the error is the lack of one.
fn with_advice(error: Error, args: &BuildArgs, target: &Target) -> Error {
    if !matches!(&error, Error::Library(error) if error.kind() == ErrorKind::BadRuntime) {
        return error;
    }
    let option = if args.runtime.is_none() { "; name one with --runtime" } else { "" };
    Error::new(format_args!(
        "{error}{option}.\n\
         To get it, run `intcodec runtime` of this version on such a machine. Or, in intcodec's source, run\n    \
         rustup target add {target}\n    \
         cargo check -p intcodec --no-default-features --features libintcode --target {target}\n\
         which makes target/{target}/libintcode/libintcode.a. Use --emit obj to link by yourself."
    ))
}
