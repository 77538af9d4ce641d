//! The calls in progress. Compiled code keeps no record of them, so they are found by running again.

use intcodec_runtime::Tally;

use super::moment::Observer;
use super::state::{Debugger, Follower};
use crate::call_stack::CallStack;
use crate::error::Result;
use crate::host::Host;
use crate::machine::signed;

/// A function that has not returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The address at which it was called, or at which the debugger began.
    pub function: i64,
    /// The next instruction in the innermost frame, and in any other the jump of the call that it waits for.
    pub address: i64,
    /// The relative base at that instruction.
    pub rb: i64,
}

impl Debugger {
    /// The calls in progress, from the innermost, or `None` if the host interrupts. It interprets the run since
    /// the last backtrace, and what counts as a call is as for a [`Profile`](crate::Profile::functions).
    pub fn backtrace(&mut self, host: &mut dyn Host) -> Result<Option<Vec<Frame>>> {
        let (start, here) = (self.history.beginning().core.ip(), (self.now.core.ip(), self.rb()));
        let Some(CallStack { calls, .. }) = self.call_stack(host)? else { return Ok(None) };
        let functions = calls.iter().rev().map(|call| call.callee).chain([start]);
        let places = [here].into_iter().chain(calls.iter().rev().map(|call| (call.jump, call.rb)));
        let frame = |(function, (address, rb))| Frame {
            function: signed(function),
            address: signed(address),
            rb,
        };
        Ok(Some(functions.zip(places).map(frame).collect()))
    }

    /// The address of the last instruction, if that was a jump which was taken.
    pub fn last_jump(&mut self, host: &mut dyn Host) -> Result<Option<i64>> {
        if self.now.steps() == self.history.first_step() {
            return Ok(None);
        }
        let before = self.history.replay(self.now.steps() - 1, host)?;
        Ok(before.filter(|before| before.core.will_jump()).map(|before| signed(before.core.ip())))
    }

    pub(super) fn call_stack(&mut self, host: &mut dyn Host) -> Result<Option<&CallStack>> {
        let (history, goal) = (&self.history, self.now.steps());
        let Follower { moment, stack, tally } = self
            .follower
            .get_or_insert_with(|| {
                Box::new(Follower {
                    moment: history.beginning().clone(),
                    stack: CallStack::default(),
                    tally: Tally::default(),
                })
            })
            .as_mut();
        let observer = &mut Observer { host, wants_outputs: false };
        while moment.steps() < goal {
            if observer.host.is_interrupted() {
                return Ok(None);
            }
            let steps = history.catch_up(moment)?.min(goal) - moment.steps();
            moment.drive(steps, &history.inputs, observer, |core, ports| {
                core.run_batch(ports, tally)
            })?;
            tally.jumps().iter().for_each(|jump| _ = stack.follow(jump, moment.core.memory()));
        }
        Ok(Some(stack))
    }
}
