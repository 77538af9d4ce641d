//! Running until a call returns.
//!
//! A breakpoint at its return address is exact, but stops at each inner return of a recursion too. So after a
//! few of those, a *scout* runs ahead: a copy of the machine in which this one call's return address is no address.
//! It runs in compiled code until it faults, and the true machine follows for as many steps.

use super::calls::Call;
use super::moment::{Moment, Observer};
use super::state::Debugger;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, Stop};
use crate::value::Value;

/// The inner stops after which a scout is worth its copy.
const STOPS_BEFORE_SCOUTING: u64 = 64;
/// What stands for the scout's return address. It is far from any value that overflows, or that is an address.
const NO_ADDRESS: i64 = -(1 << 40);
/// The steps between two comparisons of the scout with the machine.
const STRETCH: u64 = 1 << 22;

impl Debugger {
    /// Runs one instruction or, if that is the jump of a call, the whole call.
    pub fn step_over(&mut self, host: &mut dyn Host) -> Result<Stop> {
        match Call::next(&self.now.core) {
            Some(call) => self.run_to_return(call, host),
            None => self.step(1, host),
        }
    }

    /// Runs until the innermost call of the [backtrace](Debugger::backtrace) returns.
    ///
    /// # Errors
    ///
    /// A fault, or [`ErrorKind::Unsupported`] if no call is in progress.
    pub fn finish(&mut self, host: &mut dyn Host) -> Result<Stop> {
        let Some(stack) = self.call_stack(host)? else { return Ok(Stop::Interrupted) };
        let innermost = stack.calls.last().copied();
        let call = innermost
            .ok_or_else(|| Error::new(ErrorKind::Unsupported, "no call is in progress"))?;
        self.run_to_return(Call::made_at(call.jump, call.rb), host)
    }

    fn run_to_return(&mut self, mut call: Call, host: &mut dyn Host) -> Result<Stop> {
        let (mut ends, mut stops) = (Vec::new(), 0);
        loop {
            stops += 1;
            if stops == STOPS_BEFORE_SCOUTING
                && let Some(cell) = call.return_cell(self.now.core.memory())
            {
                if let Some(stop) = self.follow_scout(cell, host)? {
                    return Ok(stop);
                }
                ends.clear();
            }
            if ends.len() != call.breakpoints().count() {
                ends = call.breakpoints().collect();
                self.set_out(&ends, host);
            }
            let stop = self.forward(u64::MAX, &ends, host)?;
            let (ip, rb) = (self.now.core.ip(), self.rb());
            if stop != Stop::Breakpoint || self.stops_at(&self.now.core) {
                return Ok(stop);
            }
            if ip == call.jump {
                self.now.core.will_jump().then(|| call.recurs(rb));
                continue;
            }
            let has_returned = match call.ends(rb) {
                Some(has_returned) => has_returned,
                None => match self.history.replay(self.now.steps() - 1, host)? {
                    Some(before) => call.ends_after(&before.core, rb),
                    None => return Ok(Stop::Interrupted),
                },
            };
            if has_returned {
                return Ok(Stop::Stepped);
            }
        }
    }

    /// Runs until just before the return through a cell, or as far as a scout can tell that it is still to
    /// come. Only some other stop is returned.
    fn follow_scout(&mut self, cell: u64, host: &mut dyn Host) -> Result<Option<Stop>> {
        let mut scout = self.now.clone();
        scout.core.reconfigure(self.history.compiler.clone(), None);
        if scout.core.set(cell, NO_ADDRESS.into()).is_err() {
            return Ok(None);
        }
        self.set_out(&[], host);
        loop {
            let (start, observer) =
                (self.now.steps(), &mut Observer { host, wants_outputs: false });
            let ran = scout.run(STRETCH, &self.history.inputs, observer);
            if ran == Ok(Some(Stop::Interrupted)) {
                return Ok(Some(Stop::Interrupted));
            }
            if scout.steps() == start {
                return Ok(None);
            }
            // A program that looks at its return address may lead the scout astray, so the outputs wait.
            let mut held = Held { host, outputs: Vec::new() };
            let followed = self.forward(scout.steps(), &[], &mut held);
            let Held { outputs, .. } = held;
            let has_strayed = match followed {
                Ok(Stop::Interrupted | Stop::Breakpoint | Stop::Changed { .. }) => false,
                _ => place(&scout) != place(&self.now),
            };
            if has_strayed {
                self.go_back_to(start, Stop::Stepped, &mut Vec::new())?;
                return Ok(None);
            }
            outputs.into_iter().for_each(|value| host.output(value));
            match followed? {
                Stop::Stepped if ran == Ok(None) => {}
                Stop::Stepped => return Ok(None),
                stop => return Ok(Some(stop)),
            }
        }
    }
}

fn place(moment: &Moment) -> (u64, u64, i64, u64) {
    (moment.steps(), moment.core.ip(), moment.core.rb(), moment.outputs_made)
}

/// Keeps outputs from a host.
struct Held<'a> {
    host: &'a mut dyn Host,
    outputs: Vec<Value>,
}

impl Host for Held<'_> {
    fn output(&mut self, value: Value) {
        self.outputs.push(value);
    }

    fn is_interrupted(&mut self) -> bool {
        self.host.is_interrupted()
    }
}
