//! How values enter and leave a machine.

use std::collections::VecDeque;

use intcodec_isa::Int;

/// Whether a machine goes on after an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// It goes on.
    Continue,
    /// It stops, and can be resumed.
    Pause,
}

/// A machine's input and output. Native code calls these too, so a panic in them aborts.
pub trait Ports {
    /// The next input, if there is one now. After a `None` the machine may ask once more.
    fn input(&mut self) -> Option<Int>;

    /// Takes an output.
    fn output(&mut self, value: Int) -> Flow;

    /// Whether the machine should pause as soon as it can. Native code that calls no helper never asks.
    #[inline]
    fn wants_pause(&mut self) -> bool {
        false
    }
}

/// What a value in a queue counts against a memory limit.
#[inline]
pub fn queued_bytes(value: &Int) -> u64 {
    (size_of::<Int>() + size_of_val(value.as_sign_words().1)) as u64
}

/// Ports for a host that drives a machine: inputs wait in a queue, and each output pauses.
#[derive(Clone, Debug, Default)]
pub struct Queues {
    /// The inputs not yet read.
    pub inputs: VecDeque<Int>,
    /// The output that paused the machine.
    pub output: Option<Int>,
}

impl Ports for Queues {
    fn input(&mut self) -> Option<Int> {
        self.inputs.pop_front()
    }

    fn output(&mut self, value: Int) -> Flow {
        self.output = Some(value);
        Flow::Pause
    }
}
