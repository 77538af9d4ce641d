//! How values enter and leave a machine.

use std::collections::VecDeque;

use intcodec_isa::{Int, is_marker};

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

    /// The next input if it is small and no marker. Any other goes to `held`. The fast tiers call this and
    /// the next, so that each implementation gets a copy of its methods that knows the value to be small.
    fn input_small(&mut self, held: &mut Option<Int>) -> Option<i64> {
        small_or_held(self.input()?, held)
    }

    /// Takes an output of 64 bits.
    fn output_small(&mut self, value: i64) -> Flow {
        self.output(value.into())
    }

    /// Whether the machine should pause as soon as it can. Native code that calls no helper never asks.
    #[inline]
    fn wants_pause(&mut self) -> bool {
        false
    }
}

/// The ports as the fast tiers use them, for values of 64 bits that are no markers.
pub(crate) struct SmallPorts<'a> {
    pub ports: &'a mut dyn Ports,
    /// An input that was taken from them, and is left to the reference interpreter.
    pub held_input: &'a mut Option<Int>,
}

impl SmallPorts<'_> {
    /// The next input, if there is one and it is small. Any other is held.
    #[inline]
    pub fn input(&mut self) -> Option<i64> {
        if self.held_input.is_some() {
            return small_or_held(self.held_input.take()?, self.held_input);
        }
        self.ports.input_small(self.held_input)
    }
}

#[inline(always)]
fn small_or_held(value: Int, held: &mut Option<Int>) -> Option<i64> {
    let small = i64::try_from(&value).ok().filter(|&small| !is_marker(small));
    if small.is_none() {
        *held = Some(value);
    }
    small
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
    #[inline(always)]
    fn input(&mut self) -> Option<Int> {
        self.inputs.pop_front()
    }

    #[inline(always)]
    fn output(&mut self, value: Int) -> Flow {
        self.output = Some(value);
        Flow::Pause
    }
}
