//! `intcodec build --target avr`.

use std::path::Path;

use intcodec::{CellMode, Program};
use intcodec_avr::{Build, Mcu, Overflow, Ram};
use intcodec_console::FileKind;

use crate::build_args::{BuildArgs, Product};
use crate::error::{Error, Outcome};
use crate::messages::tell;
use crate::{files, source};

/// Where an Uno usually appears.
const USUAL_PORT: &str = if cfg!(windows) {
    "COM3"
} else if cfg!(target_os = "macos") {
    "/dev/cu.usbmodem1101"
} else {
    "/dev/ttyACM0"
};

/// The cells of a program that was parsed for 64-bit cells.
pub fn board_cells(program: &Program) -> Vec<i64> {
    program.cells().map(|cell| cell.to_i64().expect("its cells have 64 bits")).collect()
}

pub fn build(args: &BuildArgs) -> Outcome {
    let mcu = args.mcu.as_deref().map_or(Ok(Mcu::ATMEGA328P), str::parse).map_err(Error::new)?;
    let cells = args.cells.unwrap_or(CellMode::Checked);
    if cells == CellMode::Exact {
        return Err(Error::new("avr has 64-bit cells: use --cells checked or wrap, not exact"));
    }
    let is_sketch = match args.emit.unwrap_or(Product::Hex) {
        Product::Hex => false,
        Product::Ino => true,
        _ => return Err(Error::new("--target avr makes --emit hex or --emit ino only")),
    };
    let extension = if is_sketch { "ino" } else { "hex" };
    let path = args.output_path(extension);
    let program = match &args.file {
        Some(file) => {
            let program = source::program(file, cells)?;
            files::check_not_included(Some(&path), &program)?;
            Some((file, board_cells(&program)))
        }
        None => None,
    };
    let overflow = if cells == CellMode::Wrap { Overflow::Wrap } else { Overflow::Fault };
    let make = if is_sketch { intcodec_avr::sketch } else { intcodec_avr::hex };
    let build = make(program.as_ref().map(|(_, cells)| &cells[..]), &mcu, overflow);
    let status = args.write(extension, build.text.as_bytes(), FileKind::Plain)?;
    if is_sketch {
        let bytes = build.program_bytes;
        tell(format_args!("flash: {bytes} bytes for the program, beside the interpreter"));
    } else {
        describe_image(&build, &mcu, &path);
    }
    match program.map(|(file, cells)| (file, cells.len())) {
        None => tell(format_args!(
            "note: {} holds no program: run any with `intcodec serial FILE --port {USUAL_PORT}`",
            path.display()
        )),
        Some((file, len)) if build.cells_in_flash < len => tell(format_args!(
            "note: the program is too large for flash: {} of its {len} cells are paged from the host, \
             so run it with `intcodec serial {} --port {USUAL_PORT}`",
            len - build.cells_in_flash,
            file.display(),
        )),
        Some(_) => {}
    }
    Ok(status)
}

fn describe_image(build: &Build, mcu: &Mcu, path: &Path) {
    let (firmware, program) = (mcu.firmware.len(), build.program_bytes);
    let Ram { size, cells, variables, stack } = mcu.ram;
    tell(format_args!(
        "flash:  {} of the {} bytes below the boot loader (interpreter {firmware}, program {program})\n\
         RAM:    {} of {size} bytes (written cells {cells}, variables {variables}, stack at most {stack})\n\
         upload: {}",
        firmware + program,
        mcu.flash,
        cells + variables + stack,
        mcu.upload_command(&path.to_string_lossy(), USUAL_PORT),
    ));
}
