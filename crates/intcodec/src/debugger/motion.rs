//! Going forwards and back.

use std::collections::BTreeSet;

use super::inputs::Inputs;
use super::moment::{Moment, Observer};
use super::search::Search;
use super::state::{Armed, Debugger};
use super::survey::next_look;
use crate::error::Result;
use crate::host::{Host, Stop};
use crate::machine::signed;
use crate::value::Value;

/// Each of these returns a fault as an error, with the machine as it was before that instruction. Going
/// forwards, a breakpoint at the very first instruction is passed. A move backwards that the host interrupts
/// leaves the machine where it was, and goes on with its work if it is asked for again.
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
        let mut search = (self.search.take())
            .unwrap_or_else(|| Box::new(Search::back_from(self.now.steps(), &self.history)));
        let stop = match self.last_stop(&mut search, host)? {
            Some((step, stop)) => self.go_back_to(step, stop, host)?,
            None => Stop::Interrupted,
        };
        self.search = (stop == Stop::Interrupted).then_some(search);
        Ok(stop)
    }

    pub(super) fn set_out(&mut self, more_breakpoints: &[u64], host: &mut dyn Host) {
        (self.search, self.history.unfinished) = (None, None);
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

    /// The last stop or else the beginning, with the step before its instruction, unless the host interrupts.
    fn last_stop(
        &mut self,
        search: &mut Search,
        host: &mut dyn Host,
    ) -> Result<Option<(u64, Stop)>> {
        let Armed { compiler, traps } = self.arm(&[]);
        while traps.is_some() && !search.is_over(&self.history) {
            if search.probe.is_none() {
                search.probe = self.history.replay(search.start(&self.history), host)?;
            }
            let Search { probe: Some(probe), end, last, .. } = search else { return Ok(None) };
            probe.core.reconfigure(compiler.clone(), traps.clone());
            if !self.scan(probe, *end, last, host)? {
                return Ok(None);
            }
            search.finish_window(&self.history);
        }
        Ok(search.last.clone().or(Some((self.history.first_step(), Stop::Beginning))))
    }

    /// Runs a probe to the step `end`, notes the `last` stop on its way, and says whether it has got there.
    fn scan(
        &mut self,
        probe: &mut Moment,
        end: u64,
        last: &mut Option<(u64, Stop)>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        let observer = &mut Observer { host, wants_outputs: false };
        while self.history.advance(probe, end, observer)?.is_none() {
            let step = probe.steps();
            if step == end {
                return Ok(true);
            }
            let is_breakpoint = self.stops_at(&probe.core);
            match step_watching(probe, &self.history.inputs, &self.watched, observer)? {
                Some(changed @ Stop::Changed { .. }) => *last = Some((step, changed)),
                _ if is_breakpoint => *last = Some((step, Stop::Breakpoint)),
                _ => {}
            }
        }
        Ok(false)
    }

    pub(super) fn go_back_to(
        &mut self,
        step: u64,
        stop: Stop,
        host: &mut dyn Host,
    ) -> Result<Stop> {
        let Some(then) = self.history.replay(step, host)? else { return Ok(Stop::Interrupted) };
        (self.now, self.search) = (then, None);
        self.history.forget_after(&self.now);
        self.follower.forget_after(step);
        if let Some(survey) = &mut self.survey {
            survey.forget_writes(&self.now.core);
        }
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
