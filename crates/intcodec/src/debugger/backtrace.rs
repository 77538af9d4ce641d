//! How a run has come to where it is: the calls in progress, its last jump, and its profile.

use super::state::Debugger;
use crate::call_stack::CallStack;
use crate::error::Result;
use crate::host::Host;
use crate::machine::signed;
use crate::profile::Profile;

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

    /// The profile of the run up to here, or `None` if the host interrupts. It interprets the run since the last
    /// profile or backtrace, so an interruption loses no work.
    ///
    /// ```
    /// let program = intcodec::Program::assemble("top: ADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 50")?;
    /// let (mut debugger, host) = (intcodec::Debugger::new(program.start()), &mut vec![]);
    /// debugger.step(5, host)?;
    /// let profile = debugger.profile(host)?.expect("a vector does not interrupt");
    /// assert_eq!(profile.counts().collect::<Vec<_>>(), [(0, 3), (4, 2)]);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    pub fn profile(&mut self, host: &mut dyn Host) -> Result<Option<&Profile>> {
        self.follower.catch_up(&self.history, self.now.steps(), host)
    }

    pub(super) fn call_stack(&mut self, host: &mut dyn Host) -> Result<Option<&CallStack>> {
        Ok(self.profile(host)?.map(Profile::call_stack))
    }
}
