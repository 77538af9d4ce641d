//! `intcodec build`.

use intcodec::command::{Emit, FileKind, executable_extension};

use crate::build_args::{BuildArgs, Product};
use crate::error::{Error, Outcome};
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
        return avr::build(args);
    }
    let Some(file) = &args.file else {
        return Err(Error::new("a FILE is required: only --target avr builds without one"));
    };
    if args.mcu.is_some() {
        return Err(Error::new("--mcu needs --target avr"));
    }
    let emit = match product {
        Product::Exe => Emit::Executable(args.runtime.as_deref()),
        Product::Obj => Emit::Object(args.symbol.as_deref()),
        Product::Ir => Emit::Ir,
        Product::Clif => Emit::Clif,
        Product::Asm => Emit::Assembly,
        Product::Cfg => Emit::Graph,
        Product::Hex | Product::Ino => {
            return Err(Error::new("--emit hex and --emit ino need --target avr"));
        }
    };
    let bytes = source::parse(source::read(file)?, args.cells)?.build(target, emit)?;
    match emit {
        Emit::Executable(_) => {
            args.write(executable_extension(target), &bytes, FileKind::Executable)
        }
        Emit::Object(_) => args.write("o", &bytes, FileKind::Plain),
        _ => files::write_text(args.output.as_deref(), file, &bytes),
    }
}
