//! Runs a machine to its end, and records all that a tier must get right.

use std::collections::VecDeque;

use intcodec_isa::{Image, Int};
use intcodec_runtime::{Config, Fault, FaultKind, Flow, Machine, Ports, Stop};

/// Everything that can be observed of a finished run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    /// The outputs.
    pub outputs: Vec<Int>,
    /// How it ended: in a halt, a lack of input or a fault.
    pub end: Result<Stop, Fault>,
    /// The instruction pointer and the relative base at the end.
    pub registers: (u64, i64),
    /// The cells that are not 0.
    pub memory: Vec<(u64, Int)>,
    /// The bytes that count against the memory limit.
    pub bytes: u64,
}

impl Run {
    /// The step limits under which a run must be this one: its own, and none if it ended anyway.
    pub fn step_limits(&self, limit: u64) -> impl Iterator<Item = Option<u64>> + use<> {
        let ended = !matches!(self.end, Err(Fault { kind: FaultKind::StepLimit(_), .. }));
        [Some(limit)].into_iter().chain(ended.then_some(None))
    }
}

struct Script {
    inputs: VecDeque<Int>,
    outputs: Vec<Int>,
}

impl Ports for Script {
    fn input(&mut self) -> Option<Int> {
        self.inputs.pop_front()
    }

    /// Pauses now and then, so that resuming is tested too.
    fn output(&mut self, value: Int) -> Flow {
        self.outputs.push(value);
        if self.outputs.len().is_multiple_of(5) { Flow::Pause } else { Flow::Continue }
    }
}

fn drive(
    machine: &mut Machine,
    inputs: &[i64],
    advance: impl Fn(&mut Machine, &mut Script) -> Result<Option<Stop>, Fault>,
) -> Run {
    let mut script =
        Script { inputs: inputs.iter().map(|&input| input.into()).collect(), outputs: Vec::new() };
    let end = loop {
        match advance(machine, &mut script).transpose() {
            None | Some(Ok(Stop::Paused)) => {}
            Some(end) => break end,
        }
    };
    let (registers, memory) = ((machine.ip(), machine.rb()), machine.memory());
    Run {
        outputs: script.outputs,
        end,
        registers,
        memory: memory.contents(),
        bytes: memory.bytes(),
    }
}

/// Runs a program on the reference interpreter alone.
pub fn reference(image: &Image, config: Config, inputs: &[i64]) -> Run {
    drive(&mut Machine::new(image, config), inputs, |machine, script| machine.step(script))
}

/// Runs a machine with all its tiers.
pub fn run(machine: &mut Machine, inputs: &[i64]) -> Run {
    drive(machine, inputs, |machine, script| machine.run(script).map(Some))
}
