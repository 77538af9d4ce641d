//! The debugger's standard output.

use intcodec::{Host, Value};
use intcodec_console::{Console, interrupt};

use crate::machines::to_int;

/// A debugger's host, which prints outputs as a run would, and stops at Ctrl-C or a closed pipe.
pub struct Printer {
    pub console: Console,
}

impl Host for Printer {
    fn output(&mut self, value: Value) {
        self.console.write(&to_int(&value));
    }

    fn is_interrupted(&mut self) -> bool {
        interrupt::is_pending() || self.console.is_broken()
    }
}
