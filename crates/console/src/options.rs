//! The run options, defined once for `jit`, `interp` and built executables.

use std::collections::VecDeque;
use std::path::PathBuf;

use clap::Args;
use intcodec_isa::{Int, parse_int};
use intcodec_runtime::DEFAULT_MAX_MEMORY;

use crate::addresses::{Address, AddressRange};

/// How values are encoded on the standard streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// As decimal numbers.
    Decimal,
    /// As bytes, with CRLF read as LF.
    Ascii,
    /// As bytes.
    Bytes,
    /// As the code points of UTF-8 text, with CRLF read as LF.
    Utf8,
    /// IntScript's own: a line of input, or an output, is the bytes of one number in two's complement.
    ByteLines,
    /// IntScript's `--decimal`: one number a line, and 0 for an empty line.
    DecimalLines,
}

impl Encoding {
    /// That of an IntScript run, with or without `--decimal`.
    pub fn of_intscript(decimal: bool) -> Encoding {
        if decimal { Encoding::DecimalLines } else { Encoding::ByteLines }
    }
}

// Clap would make a plain doc comment the help of each command that takes in these options.
#[doc = concat!("Where input comes from, and how input and output are encoded.")]
#[derive(Args, Clone, Debug, Default)]
pub struct IoOptions {
    /// The first inputs; standard input follows them
    #[arg(value_name = "VALUE", value_parser = integer, value_delimiter = ',', allow_negative_numbers = true)]
    pub values: Vec<Int>,

    /// Read and write text, a byte a value; CRLF is read as LF
    #[arg(long, group = "text")]
    pub ascii: bool,

    /// As --ascii, with input untouched
    #[arg(long, group = "text")]
    pub bytes: bool,

    /// As --ascii, with a code point a value
    #[arg(long, group = "text")]
    pub utf8: bool,

    /// In a text mode: input TEXT and a newline, after the VALUEs; repeats
    #[arg(long, value_name = "TEXT", requires = "text", allow_hyphen_values = true)]
    pub line: Vec<String>,

    /// Read V at the end of input instead of faulting
    #[arg(long, value_name = "V", value_parser = integer, allow_negative_numbers = true)]
    pub eof: Option<Int>,
}

impl IoOptions {
    /// The encoding that the flags choose.
    pub fn encoding(&self) -> Encoding {
        match self {
            IoOptions { ascii: true, .. } => Encoding::Ascii,
            IoOptions { bytes: true, .. } => Encoding::Bytes,
            IoOptions { utf8: true, .. } => Encoding::Utf8,
            _ => Encoding::Decimal,
        }
    }

    /// The inputs that precede standard input: the values, and then the lines.
    pub fn first_inputs(&self) -> VecDeque<Int> {
        let text: String = self.line.iter().flat_map(|line| [line, "\n"]).collect();
        let mut inputs = VecDeque::from(self.values.clone());
        if self.utf8 {
            inputs.extend(text.chars().map(|character| Int::from(u32::from(character))));
        } else {
            inputs.extend(text.bytes().map(Int::from));
        }
        inputs
    }
}

#[doc = concat!("Everything that shapes one run of a program.")]
#[derive(Args, Clone, Debug, Default)]
pub struct RunOptions {
    /// Input and output
    #[command(flatten)]
    pub io: IoOptions,

    /// Patch a cell before the run; A is an address, a label or a sum such as row+1; repeats
    #[arg(long, value_name = "A=V", value_parser = patch)]
    pub set: Vec<(Address, Int)>,

    /// Print a cell after the halt, or the cells from A up to but not B; repeats
    #[arg(long, value_name = "A[..B]", allow_negative_numbers = true)]
    pub peek: Vec<AddressRange>,

    /// Save the machine to FILE when input runs out, at the step limit, or at Ctrl-C
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,

    /// Go on from the machine saved in FILE, instead of starting the program
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,

    /// Fault instead of running instruction N + 1
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_steps: Option<u64>,

    /// Fault when the cells outgrow SIZE, such as 64M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size, allow_negative_numbers = true)]
    pub max_memory: Option<u64>,

    /// Fault on a write in immediate mode
    #[arg(long)]
    pub strict: bool,

    /// Print "Waiting for input... " before reading each line, and "Done" after the halt
    #[arg(long)]
    pub handshake: bool,

    /// Show each instruction with its values, on standard error
    #[arg(long)]
    pub trace: bool,

    /// Show time, regions compiled and guard exits, on standard error
    #[arg(long)]
    pub stats: bool,

    /// Where to leave the figures for `bench`
    #[arg(long, value_name = "FILE", hide = true)]
    pub figures: Option<PathBuf>,
}

impl RunOptions {
    /// The bytes that the cells may grow to.
    pub fn memory_limit(&self) -> u64 {
        self.max_memory.unwrap_or(DEFAULT_MAX_MEMORY)
    }
}

/// The parser of a `VALUE`.
pub fn integer(text: &str) -> Result<Int, String> {
    parse_int(text.trim()).map_err(|why| format!("it {why}"))
}

/// The parser of `--set`.
pub fn patch(text: &str) -> Result<(Address, Int), String> {
    let (cell, value) =
        text.split_once('=').ok_or("expected an address and a value, such as 1=12")?;
    Ok((cell.parse()?, parse_int(value.trim()).map_err(|why| format!("the value {why}"))?))
}

/// The parser of a `SIZE`.
pub fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes.ok_or_else(|| {
        "expected a whole number below 2^64 bytes, with K, M, G or T if wanted".into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary_multiples() {
        assert_eq!(
            ["512", "64M", "2 GiB", "1kb"].map(size),
            [Ok(512), Ok(64 << 20), Ok(2 << 30), Ok(1024)]
        );
        assert!(
            ["", "M", "-1", "1.5G", "7X", "99999999T"].into_iter().all(|text| size(text).is_err())
        );
    }
}
