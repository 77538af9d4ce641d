//! A machine at one step of its run, and how it gets to the next.

use intcodec_isa::Int;
use intcodec_runtime::{Fault, FaultKind, Flow, Machine, Ports};

use super::inputs::{Cursor, Inputs};
use crate::error::{Error, Result};
use crate::host::{Host, Stop};
use crate::value::Value;

#[derive(Clone)]
pub struct Moment {
    pub core: Machine,
    pub inputs_read: Cursor,
    /// How many of the run's patches it has.
    pub patches_made: usize,
    pub outputs_made: u64,
}

/// The host, and whether it gets outputs. In a replay it has had them already.
pub struct Observer<'a> {
    pub host: &'a mut dyn Host,
    pub wants_outputs: bool,
}

impl Moment {
    pub fn steps(&self) -> u64 {
        self.core.steps()
    }

    /// Runs up to `steps` instructions, and stops short at a trap, an output or an interruption.
    pub fn run(
        &mut self,
        steps: u64,
        inputs: &Inputs,
        to: &mut Observer<'_>,
    ) -> Result<Option<Stop>> {
        self.drive(steps, inputs, to, |core, ports| core.run(ports).map(Some))
    }

    /// Runs one instruction, even a trapped one.
    pub fn step(&mut self, inputs: &Inputs, to: &mut Observer<'_>) -> Result<Option<Stop>> {
        self.drive(1, inputs, to, Machine::step)
    }

    /// Lets `run` do up to `steps` instructions.
    pub fn drive(
        &mut self,
        steps: u64,
        inputs: &Inputs,
        observer: &mut Observer<'_>,
        run: impl FnOnce(&mut Machine, &mut dyn Ports) -> Result<Option<intcodec_runtime::Stop>, Fault>,
    ) -> Result<Option<Stop>> {
        let Moment { core, inputs_read, outputs_made, .. } = self;
        let mut ports = Recording {
            inputs,
            inputs_read,
            observer,
            outputs_made,
            output: None,
            is_interrupted: false,
        };
        core.limit_steps(Some(steps));
        let stop = run(core, &mut ports);
        let Recording { output, is_interrupted, .. } = ports;
        if let Some(value) = output {
            observer.host.output(Value(value));
        }
        match stop {
            Ok(Some(intcodec_runtime::Stop::Halted)) => Ok(Some(Stop::Halted)),
            Ok(Some(intcodec_runtime::Stop::NeedsInput)) => Ok(Some(Stop::NeedsInput)),
            Ok(_) | Err(Fault { kind: FaultKind::StepLimit(_), .. }) => {
                Ok(is_interrupted.then_some(Stop::Interrupted))
            }
            Err(fault) => Err(Error::fault(fault)),
        }
    }
}

/// Ports that read from the run's list of inputs. An output reaches the host outside compiled code.
struct Recording<'a, 'b> {
    inputs: &'a Inputs,
    inputs_read: &'a mut Cursor,
    observer: &'a mut Observer<'b>,
    outputs_made: &'a mut u64,
    output: Option<Int>,
    is_interrupted: bool,
}

impl Ports for Recording<'_, '_> {
    fn input(&mut self) -> Option<Int> {
        self.inputs.read(self.inputs_read)
    }

    fn output(&mut self, value: Int) -> Flow {
        *self.outputs_made += 1;
        self.output = self.observer.wants_outputs.then_some(value);
        if self.observer.wants_outputs { Flow::Pause } else { Flow::Continue }
    }

    fn wants_pause(&mut self) -> bool {
        self.is_interrupted = self.is_interrupted || self.observer.host.is_interrupted();
        self.is_interrupted
    }
}
