//! Going forwards and back.

use std::collections::BTreeSet;

use super::inputs::Inputs;
use super::moment::{Moment, Observer};
use super::state::{Armed, Debugger};
use super::survey::next_look;
use crate::error::Result;
use crate::host::{Host, Stop};
use crate::machine::signed;
use crate::value::Value;

/// A search backwards first looks through this many steps, and then through this many times more each
/// time, so that it does not wade through a long run of stops to find the last.
const FIRST_WINDOW: u64 = 1024;
const WINDOW_GROWTH: u64 = 8;

/// Each of these returns a fault as an error, with the machine as it was before that instruction. Going
/// forwards, a breakpoint at the very first instruction is passed.
impl Debugger {
    /// Runs `count` instructions, unless something stops it sooner.
    pub fn step(&mut self, count: u64, host: &mut dyn Host) -> Result<Stop> {
        if count == 0 {
            return Ok(Stop::Stepped);
        }
        self.set_out(&[], host);
        self.forward(self.now.steps().saturating_add(count), &[], host)
    }

    /// Runs until something stops it.
    pub fn resume(&mut self, host: &mut dyn Host) -> Result<Stop> {
        self.step(u64::MAX, host)
    }

    /// Undoes `count` instructions, or as many as there are. No breakpoint stops that.
    pub fn back(&mut self, count: u64, host: &mut dyn Host) -> Result<Stop> {
        let undone = count.min(self.now.steps() - self.history.first_step());
        let stop = if undone < count { Stop::Beginning } else { Stop::Stepped };
        self.go_back_to(self.now.steps() - undone, stop, host)
    }

    /// Goes back to the last breakpoint, or to just before the last change of a watched cell.
    pub fn reverse(&mut self, host: &mut dyn Host) -> Result<Stop> {
        let (first, Armed { compiler, traps }) = (self.history.first_step(), self.arm(&[]));
        let (mut end, mut window) = (self.now.steps(), FIRST_WINDOW.min(self.history.spacing));
        while end > first && traps.is_some() {
            let start = end.saturating_sub(window).max(first);
            let Some(mut probe) = self.history.replay(start, host)? else {
                return Ok(Stop::Interrupted);
            };
            probe.core.reconfigure(compiler.clone(), traps.clone());
            match self.last_stop(probe, end, host)? {
                Some((_, Stop::Interrupted)) => return Ok(Stop::Interrupted),
                Some((step, stop)) => return self.go_back_to(step, stop, host),
                None => end = start,
            }
            // Where checkpoints are few, a window must be worth the replay that leads to it.
            let replayed =
                end - self.history.checkpoint_for(end.saturating_sub(1).max(first)).steps();
            window =
                window.saturating_mul(WINDOW_GROWTH).min(self.history.spacing.max(replayed / 2));
        }
        self.go_back_to(first, Stop::Beginning, host)
    }

    pub(super) fn set_out(&mut self, more_breakpoints: &[u64], host: &mut dyn Host) {
        self.unread.drain(..).for_each(|value| host.output(Value(value)));
        let Armed { compiler, traps } = self.arm(more_breakpoints);
        self.now.core.reconfigure(compiler, traps);
    }

    pub(super) fn forward(
        &mut self,
        goal: u64,
        more_breakpoints: &[u64],
        host: &mut dyn Host,
    ) -> Result<Stop> {
        let (observer, first) = (&mut Observer { host, wants_outputs: true }, self.now.steps());
        loop {
            let Debugger { now, history, watched, survey, .. } = self;
            let mut pause = goal;
            if let Some(survey) = survey {
                survey.observe(&now.core);
                pause = goal.min(first + next_look(now.steps() + 1 - first));
            }
            if let Some(stop) = step_watching(now, &history.inputs, watched, observer)? {
                return Ok(stop);
            }
            if let Some(stop) = history.advance(now, pause, observer)? {
                return Ok(stop);
            }
            if self.stops_at(&self.now.core) || more_breakpoints.contains(&self.now.core.ip()) {
                return Ok(Stop::Breakpoint);
            }
            if self.now.steps() == goal {
                return Ok(Stop::Stepped);
            }
            if pause < goal && observer.host.is_interrupted() {
                return Ok(Stop::Interrupted);
            }
        }
    }

    /// The last stop between a moment and the step `end`, with the step before its instruction.
    fn last_stop(
        &mut self,
        mut probe: Moment,
        end: u64,
        host: &mut dyn Host,
    ) -> Result<Option<(u64, Stop)>> {
        let (observer, mut last) = (&mut Observer { host, wants_outputs: false }, None);
        loop {
            if let Some(interrupted) = self.history.advance(&mut probe, end, observer)? {
                return Ok(Some((end, interrupted)));
            }
            let step = probe.steps();
            if step == end {
                return Ok(last);
            }
            let is_breakpoint = self.stops_at(&probe.core);
            match step_watching(&mut probe, &self.history.inputs, &self.watched, observer)? {
                Some(changed @ Stop::Changed { .. }) => last = Some((step, changed)),
                _ if is_breakpoint => last = Some((step, Stop::Breakpoint)),
                _ => {}
            }
        }
    }

    pub(super) fn go_back_to(
        &mut self,
        step: u64,
        stop: Stop,
        host: &mut dyn Host,
    ) -> Result<Stop> {
        let Some(then) = self.history.replay(step, host)? else { return Ok(Stop::Interrupted) };
        self.now = then;
        self.history.forget_after(&self.now);
        self.follower.take_if(|follower| follower.moment.steps() > step);
        Ok(stop)
    }
}

/// Runs one instruction, and says so if it changes a watched cell.
fn step_watching(
    now: &mut Moment,
    inputs: &Inputs,
    watched: &BTreeSet<u64>,
    observer: &mut Observer<'_>,
) -> Result<Option<Stop>> {
    let value = |now: &Moment, cell| Value(now.core.memory().get(cell));
    let cell = now.core.next_store().filter(|cell| watched.contains(cell));
    let before = cell.map(|cell| (cell, value(now, cell)));
    let stop = now.step(inputs, observer)?;
    Ok(stop.or_else(|| {
        let (cell, old) = before?;
        let new = value(now, cell);
        (new != old).then(|| Stop::Changed { address: signed(cell), old, new })
    }))
}
