//! Arduino images, and being the host of a board.

use std::time::Duration;

pub use intcodec_avr::host::Totals;
use intcodec_avr::host::{self, Job, Terminal};
pub use intcodec_avr::{Build, Mcu, Ram};
use intcodec_avr::{LAST_ADDRESS, Overflow};
use intcodec_isa::{Int, SourceMap};
use intcodec_runtime::console::{Console, InputError, IoOptions, Place, Span, Status};

use crate::cell_mode::CellMode;
use crate::error::{Error, Result};
use crate::program::Program;

/// At 115200 baud, a board needs most of an hour to show this many cells.
const MAX_PEEKS: u64 = 1 << 20;

/// What to make for which board.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// The microcontroller.
    pub mcu: Mcu,
    /// The mode of the cells. Any but `Wrap` faults at an overflow.
    pub cells: CellMode,
    /// Whether to make a sketch, and not an image.
    pub is_sketch: bool,
}

impl Recipe {
    /// Makes it, with a program in flash or with none.
    pub fn make(&self, program: Option<&Program>) -> Build {
        let overflow = if self.cells == CellMode::Wrap { Overflow::Wrap } else { Overflow::Fault };
        let make = if self.is_sketch { intcodec_avr::sketch } else { intcodec_avr::hex };
        make(program.map(|program| program.image().cells()), &self.mcu, overflow)
    }
}

/// One run on a board.
pub struct Session<'a> {
    /// The serial port.
    pub port: &'a str,
    /// Its speed.
    pub baud: u32,
    /// How long the board may send nothing.
    pub timeout: Duration,
    /// The input, and its spelling and the output's.
    pub io: &'a IoOptions,
    /// Whether each line of input is announced.
    pub handshake: bool,
    /// The cells to patch before the run.
    pub set: &'a [(Place, i64)],
    /// The cells to print after the halt.
    pub peek: &'a [Span],
}

impl Session<'_> {
    /// Serves the board on the standard streams, and reports there how its run ended.
    pub fn serve(&self, program: &Program) -> Result<(Status, Totals)> {
        let patches = self.patches(program.source_map()).map_err(Error::unsupported)?;
        let peeks = self.peeks(program.source_map()).map_err(Error::unsupported)?;
        for value in self.io.values.iter().chain(&self.io.eof) {
            board_value(value).map_err(Error::unsupported)?;
        }
        let port = host::open(self.port, self.baud).map_err(Error::unsupported)?;
        let cells = program.image().cells();
        let job = Job { cells, patches: &patches, peeks: &peeks, timeout: self.timeout };
        let mut terminal = Streams(Console::new(self.io, self.handshake));
        let report = host::serve(port, job, &mut terminal);

        let Streams(mut console) = terminal;
        let fault = match report.outcome {
            Ok(peeked) => {
                peeked
                    .iter()
                    .for_each(|value| console.write_bytes(format!("{value}\n").as_bytes()));
                None
            }
            Err(error @ (host::Error::Fault(_) | host::Error::Input(_))) => Some(error.to_string()),
            Err(error) => Some(format!("{}: {error}", self.port)),
        };
        Ok((console.finish(fault.as_deref()), report.totals))
    }

    fn patches(&self, source_map: &SourceMap) -> Result<Vec<(u32, i64)>, String> {
        let address = |place: &Place| board_address(place.resolve(source_map)?);
        self.set.iter().map(|(place, value)| Ok((address(place)?, *value))).collect()
    }

    fn peeks(&self, source_map: &SourceMap) -> Result<Vec<u32>, String> {
        let mut peeks = Vec::new();
        for span in self.peek {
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

fn board_address(address: u64) -> Result<u32, String> {
    u32::try_from(address).ok().filter(|&cell| cell <= LAST_ADDRESS).ok_or_else(|| {
        format!("no cell {address}: on a board, an address runs from 0 to {LAST_ADDRESS}")
    })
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
        // A board is slow, and this leaves Ctrl-C nothing to lose.
        self.0.flush();
    }

    fn is_closed(&self) -> bool {
        self.0.is_broken()
    }
}
