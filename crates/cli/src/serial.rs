//! `intcodec serial`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use intcodec::CellMode;
use intcodec::command::board::{Session, Totals};
use intcodec::command::{IoOptions, Place, Span};

use crate::error::Outcome;
use crate::messages::tell;
use crate::source;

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

fn patch(text: &str) -> Result<(Place, i64), String> {
    let parts =
        text.split_once('=').and_then(|(cell, value)| Some((cell, value.trim().parse().ok()?)));
    let (cell, value) = parts.ok_or("expected an address and a 64-bit value, such as 1=12")?;
    Ok((cell.parse()?, value))
}

pub fn serial(args: &SerialArgs) -> Outcome {
    let SerialArgs { file, io, port, baud, timeout, set, peek, handshake } = args;
    let program = source::program(file, CellMode::Checked)?;
    let session =
        Session { port, baud: *baud, timeout: *timeout, io, handshake: *handshake, set, peek };
    let (status, totals) = session.serve(&program)?;
    if let Totals { instructions: Some(count), time, gets, sets } = totals {
        let seconds = time.as_secs_f64().max(1e-6);
        tell(format_args!(
            "{count} instructions in {seconds:.2} s: {:.0} instructions a second, {gets} GET, {sets} SET",
            count as f64 / seconds
        ));
    }
    Ok(status)
}
