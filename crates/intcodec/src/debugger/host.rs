//! What passes between a debugger and its user.

use crate::value::Value;

/// Whoever hears a debugged program, and may want it to stop. A `Vec<Value>` just gathers its outputs.
pub trait Host {
    /// Takes an output. An instruction that was undone and runs again gives its output again.
    fn output(&mut self, value: Value);

    /// Whether to stop with [`Stop::Interrupted`]. It is asked many times a second, also from
    /// compiled code, where a panic aborts the process.
    fn is_interrupted(&mut self) -> bool {
        false
    }
}

impl Host for Vec<Value> {
    fn output(&mut self, value: Value) {
        self.push(value);
    }
}

/// Why a [`Debugger`](crate::Debugger) has stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It has gone as far as was asked.
    Stepped,
    /// The next instruction has a breakpoint.
    Breakpoint,
    /// The last instruction has changed a watched cell or, going back, the next one will.
    Changed {
        /// The cell.
        address: i64,
        /// Its value before that instruction.
        old: Value,
        /// Its value after it.
        new: Value,
    },
    /// The next instruction reads, and no input is queued.
    NeedsInput,
    /// The program has halted.
    Halted,
    /// The host has asked for it. A search backwards then leaves the machine where it was.
    Interrupted,
    /// There is no further back to go.
    Beginning,
}
