//! `intcodec build --target avr` and `intcodec serial`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use intcodec_avr::host::{self, Job, Terminal, Totals};
use intcodec_avr::{Build, LAST_ADDRESS, Mcu, Overflow, Ram};
use intcodec_isa::{CellMode, Int, SourceMap};
use intcodec_runtime::console::{Console, InputError, IoOptions, Place, Span};

use crate::build_args::{BuildArgs, Product};
use crate::error::{Error, Outcome};
use crate::files::Access;
use crate::source;

/// Where an Uno usually appears.
const USUAL_PORT: &str = if cfg!(windows) {
    "COM3"
} else if cfg!(target_os = "macos") {
    "/dev/cu.usbmodem1101"
} else {
    "/dev/ttyACM0"
};

/// At 115200 baud, a board needs most of an hour to show this many cells.
const MAX_PEEKS: u64 = 1 << 20;

#[derive(Args)]
pub struct SerialArgs {
    /// The program, which must be the one in the image if that holds any
    file: PathBuf,

    #[command(flatten)]
    io: IoOptions,

    /// The board's serial port, such as /dev/ttyACM0 or COM3
    #[arg(long, value_name = "DEVICE")]
    port: String,

    /// The speed of the line
    #[arg(long, value_name = "N", default_value_t = 115_200, value_parser = clap::value_parser!(u32).range(1..))]
    baud: u32,

    /// Give up on a board that sends nothing for this long
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,

    /// Patch a cell before the run; A is an address or a label; repeats
    #[arg(long, value_name = "A=V", value_parser = patch)]
    set: Vec<(Place, i64)>,

    /// Print a cell after the halt, or the cells from A up to but not B; repeats
    #[arg(long, value_name = "A[..B]", allow_negative_numbers = true)]
    peek: Vec<Span>,

    /// Print "Waiting for input... " before reading each line, and "Done" after the halt
    #[arg(long)]
    handshake: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a positive number of seconds")
}

fn board_address(address: u64) -> Result<u32, String> {
    u32::try_from(address).ok().filter(|&cell| cell <= LAST_ADDRESS).ok_or_else(|| {
        format!("no cell {address}: on a board, an address runs from 0 to {LAST_ADDRESS}")
    })
}

fn patch(text: &str) -> Result<(Place, i64), String> {
    let parts =
        text.split_once('=').and_then(|(cell, value)| Some((cell, value.trim().parse().ok()?)));
    let (cell, value) = parts.ok_or("expected an address and a 64-bit value, such as 1=12")?;
    Ok((cell.parse()?, value))
}

impl SerialArgs {
    fn patches(&self, source_map: &SourceMap) -> Result<Vec<(u32, i64)>, String> {
        let address = |place: &Place| board_address(place.resolve(source_map)?);
        self.set.iter().map(|(place, value)| Ok((address(place)?, *value))).collect()
    }

    fn peeks(&self, source_map: &SourceMap) -> Result<Vec<u32>, String> {
        let mut peeks = Vec::new();
        for span in &self.peek {
            let range = span.resolve(source_map)?;
            if peeks.len() as u64 + (range.end - range.start) > MAX_PEEKS {
                return Err(format!("--peek {span}: a board shows at most {MAX_PEEKS} cells"));
            }
            for address in range {
                peeks.push(board_address(address)?);
            }
        }
        Ok(peeks)
    }
}

/// Writes to standard error, which may be gone.
fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// What to make for which board.
struct Recipe {
    mcu: Mcu,
    cells: CellMode,
    overflow: Overflow,
    is_sketch: bool,
}

impl Recipe {
    fn of(args: &BuildArgs) -> Result<Recipe, Error> {
        let mcu =
            args.mcu.as_deref().map_or(Ok(Mcu::ATMEGA328P), str::parse).map_err(Error::new)?;
        let cells = args.cells.unwrap_or(CellMode::Checked);
        let overflow = match cells {
            CellMode::Checked => Overflow::Fault,
            CellMode::Wrap => Overflow::Wrap,
            CellMode::Exact => {
                return Err(Error::new(
                    "avr has 64-bit cells: use --cells checked or wrap, not exact",
                ));
            }
        };
        let is_sketch = match args.emit.unwrap_or(Product::Hex) {
            Product::Hex => false,
            Product::Ino => true,
            _ => return Err(Error::new("--target avr makes --emit hex or --emit ino only")),
        };
        Ok(Recipe { mcu, cells, overflow, is_sketch })
    }

    fn extension(&self) -> &'static str {
        if self.is_sketch { "ino" } else { "hex" }
    }

    fn make(&self, program: Option<&[i64]>) -> Build {
        let make = if self.is_sketch { intcodec_avr::sketch } else { intcodec_avr::hex };
        make(program, &self.mcu, self.overflow)
    }

    fn describe(&self, build: &Build, path: &Path) {
        if self.is_sketch {
            let bytes = build.program_bytes;
            tell(&format!("flash: {bytes} bytes for the program, beside the interpreter"));
        } else {
            describe_image(build, &self.mcu, path);
        }
    }
}

pub fn build(args: &BuildArgs) -> Outcome {
    let recipe = Recipe::of(args)?;
    let load = |file| source::load(file, recipe.cells).map(|program| (file, program.image));
    let program = args.file.as_deref().map(load).transpose()?;
    let build = recipe.make(program.as_ref().map(|(_, image)| image.cells()));
    let status = args.write(recipe.extension(), build.text.as_bytes(), Access::Plain)?;
    let path = args.output_path(recipe.extension());
    recipe.describe(&build, &path);
    match program {
        None => tell(&format!(
            "note: {} holds no program: run any with `intcodec serial FILE --port {USUAL_PORT}`",
            path.display()
        )),
        Some((file, image)) if build.cells_in_flash < image.len() => tell(&format!(
            "note: the program is too large for flash: {} of its {} cells are paged from the host, \
             so run it with `intcodec serial {} --port {USUAL_PORT}`",
            image.len() - build.cells_in_flash,
            image.len(),
            file.display(),
        )),
        Some(_) => {}
    }
    Ok(status)
}

fn describe_image(build: &Build, mcu: &Mcu, path: &Path) {
    let (firmware, program) = (mcu.firmware.len(), build.program_bytes);
    let Ram { size, cells, variables, stack } = mcu.ram;
    tell(&format!(
        "flash:  {} of the {} bytes below the boot loader (interpreter {firmware}, program {program})\n\
         RAM:    {} of {size} bytes (written cells {cells}, variables {variables}, stack at most {stack})\n\
         upload: {}",
        firmware + program,
        mcu.flash,
        cells + variables + stack,
        mcu.upload_command(&path.to_string_lossy(), USUAL_PORT),
    ));
}

pub fn serial(args: &SerialArgs) -> Outcome {
    let source::Program { image, source_map, .. } = source::load(&args.file, CellMode::Checked)?;
    let patches = args.patches(&source_map).map_err(Error::new)?;
    let peeks = args.peeks(&source_map).map_err(Error::new)?;
    for value in args.io.values.iter().chain(&args.io.eof) {
        board_value(value).map_err(Error::new)?;
    }
    let port = host::open(&args.port, args.baud).map_err(Error::new)?;
    let job = Job { cells: image.cells(), patches: &patches, peeks: &peeks, timeout: args.timeout };
    let mut terminal = Streams(Console::new(&args.io, args.handshake));
    let report = host::serve(port, job, &mut terminal);

    let Streams(mut console) = terminal;
    let status = match report.outcome {
        Ok(peeked) => {
            peeked.iter().for_each(|value| console.write_bytes(format!("{value}\n").as_bytes()));
            console.finish(Ok::<(), String>(()))
        }
        Err(error @ (host::Error::Fault(_) | host::Error::Input(_))) => console.finish(Err(error)),
        Err(error) => console.finish(Err(format!("{}: {error}", args.port))),
    };
    if let Totals { instructions: Some(count), time, gets, sets } = report.totals {
        let seconds = time.as_secs_f64().max(1e-6);
        tell(&format!(
            "{count} instructions in {seconds:.2} s: {:.0} instructions a second, {gets} GET, {sets} SET",
            count as f64 / seconds
        ));
    }
    Ok(status)
}

fn board_value(value: &Int) -> Result<i64, String> {
    i64::try_from(value)
        .map_err(|_| format!("input {value} would overflow the board's 64-bit cells"))
}

/// The standard streams as a board's terminal.
struct Streams(Console);

impl Terminal for Streams {
    fn input(&mut self) -> Result<i64, String> {
        match self.0.read() {
            Ok(Some(value)) => board_value(&value),
            Ok(None) => Err("no more input, and the board asks for another value".into()),
            Err(error @ InputError::Malformed { .. }) => {
                Err(format!("{error} (for text, use `--ascii`)"))
            }
            Err(error) => Err(error.to_string()),
        }
    }

    fn output(&mut self, value: i64) {
        self.0.write(&value.into());
    }

    fn is_closed(&self) -> bool {
        self.0.is_broken()
    }
}
