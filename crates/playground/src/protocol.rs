//! What the page asks, and what it is told. `web/protocol.ts` has the same types.
//!
//! Cells and addresses travel as text, since JavaScript's numbers have 53 bits.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// A result whose error is a sentence for the user.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Request {
    Check(Source),
    Identify { name: Option<String>, source: Source },
    Translate(Source),
    Load(Source),
    Act { action: Action, focus: Focus },
    Transcript(Format),
}

#[derive(Deserialize)]
pub struct Source {
    pub text: String,
    pub language: Language,
    pub cells: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    Assembly,
    Intcode,
    IntScript,
}

/// How inputs and outputs are spelt.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Numbers,
    Text,
    Screen,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Look,
    Step,
    Back,
    Run { steps: u64, milliseconds: f64 },
    Input(String),
    Set(String),
}

/// What the page is looking at.
#[derive(Deserialize)]
pub struct Focus {
    pub format: Format,
    /// An address, as the user typed it.
    pub cell: String,
    pub breakpoints: Breakpoints,
}

#[derive(Default, Deserialize)]
pub struct Breakpoints {
    pub lines: BTreeSet<usize>,
    pub addresses: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Problem {
    pub is_error: bool,
    pub line: usize,
    /// In characters, from 1, and up to but not the second.
    pub columns: [usize; 2],
    pub message: String,
    pub help: Vec<String>,
}

#[derive(Serialize)]
pub struct Translation {
    pub text: String,
    pub language: Language,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Paused,
    Breakpoint,
    Waiting,
    Halted,
    Faulted,
}

#[derive(Serialize)]
pub struct View {
    pub state: State,
    pub fault: Option<String>,
    pub steps: u64,
    pub queued: usize,
    pub machine: Machine,
    /// There is none if it is as in the last view.
    pub output: Option<Output>,
}

#[derive(Serialize)]
pub struct Machine {
    pub registers: Vec<(&'static str, String)>,
    /// The source line of the next instruction.
    pub line: Option<usize>,
    pub listing: Vec<Row>,
    pub memory: Memory,
    pub map: Option<Map>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Row {
    pub address: Option<String>,
    /// The source line that begins at that address.
    pub line: Option<usize>,
    pub text: String,
    pub is_next: bool,
    pub has_breakpoint: bool,
}

#[derive(Serialize)]
pub struct Memory {
    /// The address and the value of each, in whole rows.
    pub cells: Vec<(String, String)>,
    pub selected: String,
    /// Why the focus names no cell.
    pub problem: Option<String>,
}

#[derive(Serialize)]
pub struct Map {
    /// A letter for each cell: `b` for baked, `l` for live and `d` for data.
    pub roles: String,
    pub rewritten: Vec<i64>,
    /// The program's length, which may be more than is mapped.
    pub len: usize,
    pub ip: i64,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    Console(Console),
    Screen(Picture),
}

#[derive(Serialize)]
pub struct Console {
    /// How many outputs come before these.
    pub omitted: u64,
    pub pieces: Vec<Piece>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Piece {
    pub text: String,
    pub is_input: bool,
}

#[derive(Serialize)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    /// A hexadecimal digit for the colour of each, row by row.
    pub tiles: String,
    pub score: Option<String>,
    /// How many triples had no place on it.
    pub strays: u64,
}
