//! What the page asks, and what it is told. `web/protocol.ts` has the same types.
//!
//! Cells and addresses travel as text, since JavaScript's numbers have 53 bits. Files travel in base64.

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
    Restore { name: String, machine: String },
    Load(Source),
    Act { action: Action, focus: Focus, milliseconds: f64 },
    Transcript(Format),
    Save(()),
}

#[derive(Deserialize)]
pub struct Source {
    pub text: String,
    pub language: Language,
    pub cells: String,
    /// A saved machine, which runs in place of the text.
    pub machine: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    Assembly,
    Intcode,
    IntScript,
}

/// How inputs and outputs are spelt.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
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
    Reverse,
    Run(u64),
    Input(String),
    Set(String),
}

/// What the page is looking at.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Focus {
    pub format: Format,
    /// An address, as the user typed it.
    pub cell: String,
    pub stops: Stops,
    pub wants_calls: bool,
    pub wants_heat: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Deserialize)]
pub struct Stops {
    /// The breakpoints of the editor, and those that no line stands for.
    pub lines: BTreeSet<usize>,
    pub addresses: Vec<String>,
    /// The label or the address of each watched cell.
    pub watches: Vec<String>,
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
    /// Another language, which the text seems to be in.
    pub language: Option<Language>,
}

/// What the editor and the settings show of a saved machine.
#[derive(Serialize)]
pub struct Restored {
    pub text: String,
    pub cells: String,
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
    /// At a change of a watched cell.
    Changed,
    Waiting,
    Halted,
    Faulted,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct View {
    pub state: State,
    /// The fault or the change that it has stopped at.
    pub reason: Option<String>,
    /// Whether the time was too short for a move back. It goes on if it is asked for again.
    pub is_unfinished: bool,
    pub steps: u64,
    pub queued: usize,
    pub machine: Machine,
    /// There is none if it is as in the last view.
    pub output: Option<Output>,
    /// Another format, which the outputs plainly suit.
    pub suggestion: Option<Format>,
    /// There is none if the time was too short to count the run. The next view goes on with that.
    pub profile: Option<Profile>,
}

#[derive(Serialize)]
pub struct Machine {
    pub registers: Vec<(&'static str, String)>,
    /// The source line of the next instruction.
    pub line: Option<usize>,
    pub listing: Vec<Row>,
    pub memory: Memory,
    pub map: Option<Map>,
    /// The value of each watched cell, in the order of the focus. A label may have gone.
    pub watches: Vec<(String, Option<String>)>,
    /// The cells that the user has patched, in the order of that.
    pub patches: Vec<String>,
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
    /// The lines whose breakpoints are here. One on a label or a comment falls to the next instruction.
    pub breakpoint_lines: Vec<usize>,
}

#[derive(Serialize)]
pub struct Memory {
    /// The address and the value of each, in whole rows.
    pub cells: Vec<(String, String)>,
    /// The next instruction's address, or IntScript's pointer.
    pub pointer: String,
    pub selected: Option<Selected>,
    /// Why the focus names no cell.
    pub problem: Option<String>,
}

#[derive(Serialize)]
pub struct Selected {
    pub address: String,
    /// Its label, or else its address.
    pub name: String,
    pub value: String,
}

/// Each part is there if the focus wants it.
#[derive(Default, Serialize)]
pub struct Profile {
    pub calls: Option<Calls>,
    pub heat: Option<Heat>,
}

#[derive(Serialize)]
pub struct Calls {
    /// The innermost, from that on.
    pub frames: Vec<Frame>,
    pub depth: usize,
}

#[derive(Serialize)]
pub struct Frame {
    pub function: String,
    pub address: String,
    pub rb: String,
    pub line: Option<usize>,
}

#[derive(Serialize)]
pub struct Heat {
    /// The cells of each instruction on the map that has run, from and up to, with how often.
    pub instructions: Vec<(i64, i64, u64)>,
    /// Each line that has run, with its steps.
    pub lines: Vec<(usize, u64)>,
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
