//! Ports that let a machine run past its outputs.

use std::collections::VecDeque;

use intcodec_isa::Int;
use intcodec_runtime::memory::headroom;
use intcodec_runtime::{FaultKind, Flow, Ports, queued_bytes};

use crate::error::{Error, Result};
use crate::host::Host;
use crate::value::Value;

/// Reads the queued inputs and then the host's, and gives it each output.
pub(crate) struct HostPorts<'a, H> {
    pub queued: &'a mut VecDeque<Int>,
    pub host: &'a mut H,
}

impl<H: Host> Ports for HostPorts<'_, H> {
    #[inline(always)]
    fn input(&mut self) -> Option<Int> {
        if self.queued.is_empty() { Some(self.host.input()?.0) } else { self.queued.pop_front() }
    }

    #[inline(always)]
    fn output(&mut self, value: Int) -> Flow {
        self.host.output(Value(value));
        if self.host.is_interrupted() { Flow::Pause } else { Flow::Continue }
    }

    fn wants_pause(&mut self) -> bool {
        self.host.is_interrupted()
    }
}

/// Queues each output, and pauses only once the queue has outgrown the limit or the system's memory,
/// so that a program that writes for ever cannot exhaust the host.
pub(crate) struct Collector<'a> {
    inputs: &'a mut VecDeque<Int>,
    outputs: &'a mut VecDeque<Int>,
    /// At least what the outputs take. Some may have been read since they were counted.
    bytes: &'a mut u64,
    limit: u64,
}

impl<'a> Collector<'a> {
    pub fn new(
        inputs: &'a mut VecDeque<Int>,
        outputs: &'a mut VecDeque<Int>,
        bytes: &'a mut u64,
        limit: u64,
    ) -> Self {
        if outputs.is_empty() || *bytes == 0 {
            *bytes = outputs.iter().map(queued_bytes).sum();
        }
        Collector { inputs, outputs, bytes, limit }
    }

    /// Makes room for one more output, or says why there is none.
    #[inline]
    pub fn reserve(&mut self) -> Result<()> {
        if *self.bytes > self.limit {
            *self.bytes = self.outputs.iter().map(queued_bytes).sum();
        }
        if *self.bytes > self.limit {
            return Err(Error::unread_outputs(FaultKind::MemoryLimit(self.limit)));
        }
        let last = self.outputs.back().map_or(Ok(()), headroom::claim_value);
        last.and(headroom::reserve_element(self.outputs)).map_err(Error::unread_outputs)
    }
}

impl Ports for Collector<'_> {
    #[inline(always)]
    fn input(&mut self) -> Option<Int> {
        self.inputs.pop_front()
    }

    #[inline(always)]
    fn output(&mut self, value: Int) -> Flow {
        *self.bytes += queued_bytes(&value);
        self.outputs.push_back(value);
        if self.reserve().is_ok() { Flow::Continue } else { Flow::Pause }
    }

    #[inline]
    fn output_small(&mut self, value: i64) -> Flow {
        if self.outputs.len() + 1 >= self.outputs.capacity() {
            return self.output(value.into());
        }
        *self.bytes += queued_bytes(&value.into());
        self.outputs.push_back(value.into());
        if *self.bytes <= self.limit { Flow::Continue } else { Flow::Pause }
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
    #[inline(always)]
    fn input(&mut self) -> Option<Int> {
        self.collector.input()
    }

    #[inline(always)]
    fn output(&mut self, value: Int) -> Flow {
        let flow = self.collector.output(value);
        if self.has_enough() { Flow::Pause } else { flow }
    }

    fn wants_pause(&mut self) -> bool {
        self.is_interrupted = self.is_interrupted || (self.ask)();
        self.is_interrupted
    }
}
