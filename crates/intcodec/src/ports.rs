//! Ports that let a machine run past its outputs.

use std::collections::VecDeque;

use intcodec_isa::Int;
use intcodec_runtime::{Flow, Ports, queued_bytes};

/// Queues each output, and pauses only once the queue has outgrown its room, so that a program
/// that writes for ever cannot exhaust the host.
pub(crate) struct Collector<'a> {
    inputs: &'a mut VecDeque<Int>,
    outputs: &'a mut VecDeque<Int>,
    bytes: u64,
    room: u64,
}

impl<'a> Collector<'a> {
    pub fn new(inputs: &'a mut VecDeque<Int>, outputs: &'a mut VecDeque<Int>, room: u64) -> Self {
        let bytes = outputs.iter().map(queued_bytes).sum();
        Collector { inputs, outputs, bytes, room }
    }

    pub fn is_full(&self) -> bool {
        self.bytes > self.room
    }
}

impl Ports for Collector<'_> {
    fn input(&mut self) -> Option<Int> {
        self.inputs.pop_front()
    }

    fn output(&mut self, value: Int) -> Flow {
        self.bytes += queued_bytes(&value);
        self.outputs.push_back(value);
        if self.is_full() { Flow::Pause } else { Flow::Continue }
    }
}

/// Gathers some outputs, and pauses when its host says so.
pub(crate) struct Interruptible<'a> {
    pub collector: Collector<'a>,
    pub wanted: usize,
    pub ask: &'a mut dyn FnMut() -> bool,
    pub is_interrupted: bool,
}

impl Interruptible<'_> {
    pub fn has_enough(&self) -> bool {
        self.collector.outputs.len() >= self.wanted
    }
}

impl Ports for Interruptible<'_> {
    fn input(&mut self) -> Option<Int> {
        self.collector.input()
    }

    fn output(&mut self, value: Int) -> Flow {
        let flow = self.collector.output(value);
        if self.has_enough() { Flow::Pause } else { flow }
    }

    fn wants_pause(&mut self) -> bool {
        self.is_interrupted = self.is_interrupted || (self.ask)();
        self.is_interrupted
    }
}
