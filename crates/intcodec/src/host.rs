//! What passes between a running machine and its host.

use crate::value::Value;

/// What a machine or a debugger calls during a run. A `Vec<Value>` just gathers the outputs.
///
/// Compiled code makes these calls too, and a panic there aborts the process. One that unwinds out of the
/// interpreter leaves the machine in no defined place, so it should be dropped.
pub trait Host {
    /// Gives an input when none is queued, or else stops the run with [`Stop::NeedsInput`]. After a
    /// `None` it may be asked once more. A debugger never asks, and reads only what is pushed.
    fn input(&mut self) -> Option<Value> {
        None
    }

    /// Takes an output. An instruction that was undone and runs again gives its output again.
    fn output(&mut self, value: Value);

    /// Whether to stop with [`Stop::Interrupted`]. It is asked after each output, and many times a
    /// second, except in the compiled code of a machine that [does not poll](crate::Machine::poll_every).
    fn is_interrupted(&mut self) -> bool {
        false
    }
}

impl Host for Vec<Value> {
    fn output(&mut self, value: Value) {
        self.push(value);
    }
}

/// Why a run with a [`Host`] has stopped. Only a debugger has breakpoints and watches, or goes back.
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
    /// The next instruction reads, and there is no input.
    NeedsInput,
    /// The program has halted.
    Halted,
    /// The host has asked for it. A search backwards then leaves the machine where it was.
    Interrupted,
    /// There is no further back to go.
    Beginning,
}

impl Stop {
    pub(crate) fn of(stop: Option<intcodec_runtime::Stop>) -> Stop {
        match stop {
            None => Stop::Stepped,
            Some(intcodec_runtime::Stop::Halted) => Stop::Halted,
            Some(intcodec_runtime::Stop::NeedsInput) => Stop::NeedsInput,
            Some(intcodec_runtime::Stop::Paused) => Stop::Interrupted,
        }
    }
}
