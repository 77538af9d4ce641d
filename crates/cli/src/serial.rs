//! `intcodec serial`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use intcodec::CellMode;
use intcodec_avr::LAST_ADDRESS;
use intcodec_avr::host::{self, Job, Terminal, Totals};
use intcodec_console::{Address, AddressRange, Console, InputError, Int, IoOptions};

use crate::avr::board_cells;
use crate::error::{Error, Outcome};
use crate::messages::tell;
use crate::runnable::Intcode;
use crate::source;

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

    /// Patch a cell before the run; A is an address, a label or a sum such as row+1; repeats
    #[arg(long, value_name = "A=V", value_parser = patch)]
    set: Vec<(Address, i64)>,

    /// Print a cell after the halt, or the cells from A up to but not B; repeats
    #[arg(long, value_name = "A[..B]", allow_negative_numbers = true)]
    peek: Vec<AddressRange>,

    /// Print "Waiting for input... " before reading each line, and "Done" after the halt
    #[arg(long)]
    handshake: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a positive number of seconds")
}

fn patch(text: &str) -> Result<(Address, i64), String> {
    let parts =
        text.split_once('=').and_then(|(cell, value)| Some((cell, value.trim().parse().ok()?)));
    let (cell, value) = parts.ok_or("expected an address and a 64-bit value, such as 1=12")?;
    Ok((cell.parse()?, value))
}

pub fn serial(args: &SerialArgs) -> Outcome {
    let SerialArgs { file, io, port, baud, timeout, set, peek, handshake } = args;
    let program = source::program(file, CellMode::Checked)?;
    let (cells, program) = (&board_cells(&program), Intcode::from(program));
    let patches = &patches(set, &program).map_err(Error::Usage)?;
    let peeks = &peeks(peek, &program).map_err(Error::Usage)?;
    for value in io.values.iter().chain(&io.eof) {
        board_value(value).map_err(Error::Usage)?;
    }
    let line = host::open(port, *baud).map_err(Error::new)?;
    let console = Console::new(io.encoding(), *handshake);
    let mut terminal =
        Streams(console.with_eof(io.eof.clone()).with_first_inputs(io.first_inputs()));
    let report = host::serve(line, Job { cells, patches, peeks, timeout: *timeout }, &mut terminal);

    let Streams(mut console) = terminal;
    let fault = match report.outcome {
        Ok(peeked) => {
            peeked.iter().for_each(|value| console.write_bytes(format!("{value}\n").as_bytes()));
            None
        }
        Err(error @ (host::Error::Fault(_) | host::Error::Input(_))) => Some(error.to_string()),
        Err(error) => Some(format!("{port}: {error}")),
    };
    let status = console.finish(fault.as_deref());
    if let Totals { instructions: Some(count), time, gets, sets } = report.totals {
        let seconds = time.as_secs_f64().max(1e-6);
        tell(format_args!(
            "{count} instructions in {seconds:.2} s: {:.0} instructions a second, {gets} GET, {sets} SET",
            count as f64 / seconds
        ));
    }
    Ok(status)
}

fn patches(set: &[(Address, i64)], program: &Intcode) -> Result<Vec<(u32, i64)>, String> {
    set.iter().map(|(cell, value)| Ok((board_address(cell.resolve(program)?)?, *value))).collect()
}

fn peeks(ranges: &[AddressRange], program: &Intcode) -> Result<Vec<u32>, String> {
    let mut peeks = Vec::new();
    for range in ranges {
        let addresses = range.resolve(program)?;
        if peeks.len() as u64 + (addresses.end - addresses.start) > MAX_PEEKS {
            return Err(format!("--peek {range}: a board shows at most {MAX_PEEKS} cells"));
        }
        for address in addresses {
            peeks.push(board_address(address)?);
        }
    }
    Ok(peeks)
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
        self.0.write_small(value);
        // A board is slow, and this leaves Ctrl-C nothing to lose.
        self.0.flush();
    }

    fn is_closed(&self) -> bool {
        self.0.is_broken()
    }
}
