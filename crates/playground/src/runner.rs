//! What a session needs of a machine, whichever its language.

use std::ops::Range;

use intcodec::{Error, Host, Stop, Value};

use crate::protocol::{Focus, Machine, Memory, Profile, Result, Selected, Stops};

/// Tells the time in milliseconds.
pub type Clock = fn() -> f64;

/// The bytes that a machine's cells may take. Going back needs copies, and a phone has little room.
pub const MAX_MEMORY: u64 = 128 << 20;

/// The cells that are in view at once.
const PAGE_LEN: i128 = 40;

/// The methods that have a body here are Intcode's alone.
pub trait Runner {
    /// Runs up to `steps` instructions, and passes a breakpoint at the first of them.
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<Stop>;

    /// Undoes one instruction, if any has run. If the host interrupts, the next call goes on with that.
    fn back(&mut self, host: &mut dyn Host) -> Result<Stop>;

    /// Likewise goes back to the last breakpoint or change of a watched cell.
    fn reverse(&mut self, _: &mut dyn Host) -> Result<Stop> {
        Err("an IntScript program goes back only by single steps".into())
    }

    fn steps(&self) -> u64;

    fn outputs_made(&self) -> u64;

    fn push(&mut self, value: Value);

    /// Queues a line as the language reads text.
    fn push_line(&mut self, line: &str) -> Result<()>;

    fn queued(&self) -> usize;

    fn set(&mut self, _cell: &str, _value: &str) -> Result<()> {
        Err("only an IntScript program itself can change its tape".into())
    }

    fn set_stops(&mut self, stops: &Stops) -> Result<()>;

    fn is_at_breakpoint(&self) -> bool;

    /// What a user would call a cell.
    fn name_of(&self, address: i64) -> String {
        address.to_string()
    }

    /// The fault of the next instruction, with its place in the text.
    fn describe(&self, fault: &Error) -> String {
        fault.to_string()
    }

    /// The machine, with the cells around the one that the user has named.
    fn view(&mut self, cell: &str) -> Machine;

    /// What the focus wants to know of the run so far, unless the host interrupts.
    fn profile(&mut self, _: &Focus, _: &mut dyn Host) -> Result<Option<Profile>> {
        Ok(Some(Profile::default()))
    }

    /// The machine as an `.icsave` file.
    fn save(&self) -> Result<Vec<u8>> {
        Err("only an Intcode machine can be saved".into())
    }
}

/// A machine's memory, as far as a view needs it.
pub struct Cells<'a> {
    pub bounds: Range<i128>,
    pub pointer: i64,
    pub get: &'a dyn Fn(i64) -> Value,
    pub name_of: &'a dyn Fn(i64) -> String,
}

impl Cells<'_> {
    /// The page that holds the `named` cell, or else the pointer.
    pub fn around(&self, named: Result<i64>) -> Memory {
        let Cells { bounds, pointer, get, name_of } = self;
        let shown = i128::from(*named.as_ref().unwrap_or(pointer));
        // A tape goes both ways, so its cell 0 stands in the middle of a page.
        let middle = if bounds.start < 0 { PAGE_LEN / 2 } else { 0 };
        let above = (shown + middle).rem_euclid(PAGE_LEN);
        let first = (shown - above).clamp(bounds.start, bounds.end - PAGE_LEN);
        let cell = |address: i128| (address.to_string(), brief(&get(address as i64)));
        Memory {
            cells: (first..first + PAGE_LEN).map(cell).collect(),
            pointer: pointer.to_string(),
            selected: named.as_ref().ok().map(|&address| Selected {
                address: address.to_string(),
                name: name_of(address),
                value: brief(&get(address)),
            }),
            problem: named.err().map(|why| why.to_string()),
        }
    }
}

/// A value in full, unless its digits would take long to work out.
pub fn brief(value: &Value) -> String {
    match value.to_le_bytes().len() {
        bytes @ 129.. => format!("<a number of {bytes} bytes>"),
        _ => value.to_string(),
    }
}
