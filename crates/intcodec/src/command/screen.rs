//! Standard output for a program whose input comes from elsewhere.

use intcodec_runtime::console::{Console, IoOptions, Status, interrupt};

use crate::debugger::Host;
use crate::value::Value;

/// A debugger's host, which prints outputs as a run would, and stops at Ctrl-C or a closed pipe.
pub struct Screen(Console);

impl Screen {
    /// Spells outputs as the options say.
    pub fn new(options: &IoOptions) -> Screen {
        Screen(Console::new(options, false))
    }

    /// Prints a text on a line of its own.
    pub fn print(&mut self, text: &str) {
        self.0.write_line(text);
    }

    /// Writes out the output so far, and readies a terminal for a message.
    pub fn start_line(&mut self) {
        self.0.start_line();
    }

    /// Whether the output can no longer be written.
    pub fn is_broken(&self) -> bool {
        self.0.is_broken()
    }

    /// Writes out the rest, and reports a failure to do so.
    pub fn finish(self) -> Status {
        self.0.finish(None)
    }
}

impl Host for Screen {
    fn output(&mut self, value: Value) {
        self.0.write(&value.0);
    }

    fn is_interrupted(&mut self) -> bool {
        interrupt::is_pending() || self.is_broken()
    }
}
