//! `intcodec build`.

use std::path::Path;

use intcodec_codegen::{Emit, ObjectFile, Target};
use intcodec_discover::Graph;
use intcodec_runtime::package::Package;
use target_lexicon::Triple;

use crate::build_args::{BuildArgs, Product};
use crate::error::{Error, Outcome};
use crate::files::{self, Access};
use crate::source::{self, Language};
use crate::{avr, intscript, link};

const HOST_TRIPLE: &str = env!("INTCODEC_HOST_TRIPLE");

pub fn build(args: &BuildArgs) -> Outcome {
    let product = args.emit.unwrap_or(Product::Exe);
    if args.symbol.is_some() && product != Product::Obj {
        return Err(Error::new("--symbol needs --emit obj"));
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
    let triple = parse_triple(target.unwrap_or(HOST_TRIPLE))?;
    let target = Target::portable(&triple)?;
    let compile = |emit| compile(args, file, &target, emit, product == Product::Exe);
    let write_text = |text: &[u8]| files::write_text(args.output.as_deref(), file, text);
    match product {
        Product::Exe if !links_here(&triple)? => Err(Error::new(format_args!(
            "cannot link for {triple}: this intcodec carries the runtime library for {HOST_TRIPLE} only. \
             Use --emit obj, and link with that machine's C compiler against the libintcode.a \
             that `intcodec runtime` writes there"
        ))),
        Product::Exe => args.write(
            std::env::consts::EXE_EXTENSION,
            &link::link(&compile(Emit::Object)?)?,
            Access::Executable,
        ),
        Product::Obj => args.write("o", &compile(Emit::Object)?, Access::Plain),
        Product::Clif => write_text(&compile(Emit::Clif)?),
        Product::Asm => write_text(&compile(Emit::Assembly)?),
        Product::Cfg => {
            let program = source::load(file, args.cells.unwrap_or_default())?;
            write_text(Graph::of_program(program.image.cells()).to_dot().as_bytes())
        }
        Product::Hex | Product::Ino => {
            Err(Error::new("--emit hex and --emit ino need --target avr"))
        }
    }
}

fn parse_triple(text: &str) -> Result<Triple, Error> {
    text.parse().map_err(|error| {
        Error::new(format_args!(
            "unknown target `{text}`: {error}; expected avr or a triple such as {HOST_TRIPLE}"
        ))
    })
}

/// Whether the runtime library in this binary suits `triple`. The vendor makes no difference.
fn links_here(triple: &Triple) -> Result<bool, Error> {
    let host = parse_triple(HOST_TRIPLE)?;
    Ok(Triple { vendor: host.vendor.clone(), ..triple.clone() } == host)
}

fn compile(
    args: &BuildArgs,
    file: &Path,
    target: &Target,
    emit: Emit,
    with_main: bool,
) -> Result<Vec<u8>, Error> {
    let mut object = ObjectFile::new(target, emit, link::VERSION_MARK)?;
    if Language::of(file) == Language::IntScript {
        intscript::add_program(&mut object, file, args.cells, args.symbol.as_deref())?;
    } else {
        let cells = args.cells.unwrap_or_default();
        let source::Program { image, source_map, warning } = source::load(file, cells)?;
        let symbol = args.symbol.as_deref().unwrap_or("intcode_compiled");
        let package = Package { cells, image, source_map, warning, ..Package::default() };
        let program = intcodec_codegen::add_program(&mut object, package, symbol)?;
        if with_main {
            object.export_main("intcode_main", program)?;
        }
    }
    Ok(object.finish()?)
}
