//! What a session needs of a machine, whichever its language.

use std::ops::Range;

use intcodec::{Host, Value};

use crate::protocol::{Breakpoints, Machine, Memory, Result, State};

/// Tells the time in milliseconds.
pub type Clock = fn() -> f64;

/// The bytes that a machine's cells may take. Going back needs copies, and a phone has little room.
pub const MAX_MEMORY: u64 = 128 << 20;

/// The cells that are in view at once.
const PAGE_LEN: i128 = 40;

pub trait Runner {
    /// Runs up to `steps` instructions, and passes a breakpoint at the first of them.
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<State>;

    /// Undoes one instruction, if any has run.
    fn back(&mut self) -> Result<()>;

    fn steps(&self) -> u64;

    fn outputs_made(&self) -> u64;

    fn push(&mut self, value: Value);

    /// Queues a line as the language reads text.
    fn push_line(&mut self, line: &str) -> Result<()>;

    fn queued(&self) -> usize;

    fn set(&mut self, cell: &str, value: &str) -> Result<()>;

    fn set_breakpoints(&mut self, breakpoints: &Breakpoints) -> Result<()>;

    fn is_at_breakpoint(&self) -> bool;

    /// The machine, with the cells around the one that the user has named.
    fn view(&mut self, cell: &str) -> Machine;
}

/// The cells around the `named` one, or else around the `usual` one, within the `bounds` of memory.
pub fn memory_around(
    named: Result<i64>,
    usual: i64,
    bounds: Range<i128>,
    get: impl Fn(i64) -> Value,
) -> Memory {
    let selected = *named.as_ref().unwrap_or(&usual);
    // A tape goes both ways, so its cell 0 stands in the middle of a page.
    let middle = if bounds.start < 0 { PAGE_LEN / 2 } else { 0 };
    let above = (i128::from(selected) + middle).rem_euclid(PAGE_LEN);
    let first = (i128::from(selected) - above).clamp(bounds.start, bounds.end - PAGE_LEN);
    let cell = |address: i128| (address.to_string(), brief(&get(address as i64)));
    Memory {
        cells: (first..first + PAGE_LEN).map(cell).collect(),
        selected: selected.to_string(),
        problem: named.err().map(|why| why.to_string()),
    }
}

/// A value in full, unless its digits would take long to work out.
pub fn brief(value: &Value) -> String {
    match value.to_le_bytes().len() {
        bytes @ 129.. => format!("<a number of {bytes} bytes>"),
        _ => value.to_string(),
    }
}
