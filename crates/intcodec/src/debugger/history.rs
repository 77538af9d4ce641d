//! All that is needed to bring back any step of a run: its inputs, its patches, and some checkpoints.
//!
//! Checkpoints thin out with their distance from the present, so the time to go back follows the
//! distance, and their number stays small.

use std::sync::Arc;

use intcodec_isa::Int;
use intcodec_runtime::memory::headroom;
use intcodec_runtime::native::Compiler;

use super::inputs::Inputs;
use super::moment::{Moment, Observer};
use crate::error::Result;
use crate::host::{Host, Stop};
use crate::machine::patch;

const DEFAULT_BUDGET: u64 = 256 << 20;
const MAX_CHECKPOINTS: usize = 64;
/// The steps between checkpoints, and between two looks at the host: some milliseconds.
const SPACING: u64 = 1 << 24;
/// A larger machine runs this many steps for each of its bytes, so that copying it costs a few percent.
const STEPS_PER_BYTE: u64 = 16;
/// A long replay leaves a checkpoint this many times nearer than the spacing, for the next step back.
const APPROACH: u64 = 256;

struct Patch {
    step: u64,
    address: u64,
    value: Int,
}

pub struct History {
    pub inputs: Inputs,
    patches: Vec<Patch>,
    /// In the order of their steps. The first is the beginning, which always stays.
    checkpoints: Vec<Moment>,
    /// How far a replay had got when it was interrupted. The next one may go on from there.
    pub unfinished: Option<Moment>,
    /// The bytes that the checkpoints after the first may take.
    budget: u64,
    pub spacing: u64,
    /// It compiles with no traps.
    pub compiler: Option<Arc<dyn Compiler>>,
}

impl History {
    pub fn new(beginning: &Moment, inputs: Vec<Int>) -> History {
        History {
            inputs: Inputs::new(inputs),
            patches: Vec::new(),
            checkpoints: vec![bare(beginning)],
            unfinished: None,
            budget: DEFAULT_BUDGET,
            spacing: SPACING,
            compiler: beginning.core.compiler().cloned(),
        }
    }

    pub fn beginning(&self) -> &Moment {
        &self.checkpoints[0]
    }

    pub fn first_step(&self) -> u64 {
        self.beginning().steps()
    }

    pub fn bytes(&self) -> u64 {
        self.checkpoints[1..].iter().map(bytes_of).sum()
    }

    pub fn set_budget(&mut self, bytes: u64, now: &Moment) {
        self.budget = bytes;
        self.make_room(0, now.steps());
    }

    pub fn patch(&mut self, now: &mut Moment, address: u64, value: Int) -> Result<()> {
        patch(&mut now.core, address, value.clone())?;
        self.patches.push(Patch { step: now.steps(), address, value });
        now.patches_made = self.patches.len();
        Ok(())
    }

    /// Runs up to the step `goal` or a trapped instruction, unless something else stops it first.
    pub fn advance(
        &mut self,
        now: &mut Moment,
        goal: u64,
        to: &mut Observer<'_>,
    ) -> Result<Option<Stop>> {
        loop {
            let next_patch = self.catch_up(now)?;
            if now.steps() >= goal {
                return Ok(None);
            }
            if to.host.is_interrupted() {
                return Ok(Some(Stop::Interrupted));
            }
            let since = now.steps() - self.checkpoint_for(now.steps()).steps();
            if since >= self.spacing_for(now) {
                self.keep(now);
            }
            if now.core.is_trapped() {
                return Ok(None);
            }
            let steps = self.spacing.min(goal.min(next_patch) - now.steps());
            match now.run(steps, &self.inputs, to)? {
                // A replay may end with the halt, and patches may follow that.
                Some(Stop::Halted) if !to.wants_outputs && now.steps() == goal => {}
                None => {}
                stop => return Ok(stop),
            }
        }
    }

    /// Makes the patches of this step, and returns the step of the next one.
    pub fn catch_up(&self, now: &mut Moment) -> Result<u64> {
        for Patch { step, address, value } in &self.patches[now.patches_made..] {
            if *step > now.steps() {
                return Ok(*step);
            }
            patch(&mut now.core, *address, value.clone())?;
            now.patches_made += 1;
        }
        Ok(u64::MAX)
    }

    /// The machine as it was at an earlier step, with no traps, unless the host interrupts.
    pub fn replay(&mut self, step: u64, host: &mut dyn Host) -> Result<Option<Moment>> {
        let observer = &mut Observer { host, wants_outputs: false };
        let useful = self.checkpoint_for(step).steps()..=step;
        let unfinished = self.unfinished.take().filter(|then| useful.contains(&then.steps()));
        let mut then = unfinished.unwrap_or_else(|| self.checkpoint_for(step).clone());
        then.core.reconfigure(self.compiler.clone(), None);
        if self.approach(&mut then, step, observer)?.is_some() {
            self.unfinished = Some(then);
            return Ok(None);
        }
        Ok(Some(then))
    }

    /// As [`History::advance`], and leaves a checkpoint shortly before a distant goal.
    fn approach(
        &mut self,
        then: &mut Moment,
        goal: u64,
        to: &mut Observer<'_>,
    ) -> Result<Option<Stop>> {
        let near = self.spacing_for(then) / APPROACH;
        if goal - then.steps() > 2 * near {
            if let Some(stop) = self.advance(then, goal - near, to)? {
                return Ok(Some(stop));
            }
            self.keep(then);
        }
        self.advance(then, goal, to)
    }

    /// Drops the patches and the checkpoints that came after a moment, and queues the inputs again.
    pub fn forget_after(&mut self, now: &Moment) {
        self.inputs.requeue(now.inputs_read);
        self.patches.truncate(now.patches_made);
        self.checkpoints.retain(|checkpoint| checkpoint.steps() <= now.steps());
    }

    /// The last checkpoint at or before a step.
    pub fn checkpoint_for(&self, step: u64) -> &Moment {
        &self.checkpoints[self.count_up_to(step) - 1]
    }

    fn count_up_to(&self, step: u64) -> usize {
        self.checkpoints.partition_point(|checkpoint| checkpoint.steps() <= step)
    }

    fn spacing_for(&self, moment: &Moment) -> u64 {
        let scale = STEPS_PER_BYTE * bytes_of(moment) / SPACING;
        self.spacing * scale.max(1)
    }

    fn keep(&mut self, now: &Moment) {
        let is_new = self.checkpoint_for(now.steps()).steps() < now.steps();
        if is_new && bytes_of(now) <= self.budget && headroom::claim(bytes_of(now) as usize).is_ok()
        {
            self.make_room(bytes_of(now), now.steps());
            self.checkpoints.insert(self.count_up_to(now.steps()), bare(now));
        }
    }

    /// Drops the checkpoints that leave the smallest gaps for their distance from the step `now`.
    fn make_room(&mut self, bytes: u64, now: u64) {
        while self.checkpoints.len() > MAX_CHECKPOINTS || self.bytes() + bytes > self.budget {
            let step = |index: usize| self.checkpoints.get(index).map_or(now, Moment::steps);
            let loss = |index: usize| {
                step(index + 1).abs_diff(step(index - 1)) as f64
                    / (step(index).abs_diff(now) + 1) as f64
            };
            let spare = (1..self.checkpoints.len()).min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
            self.checkpoints.remove(spare.expect("the beginning alone takes none of the budget"));
        }
    }
}

/// A copy that keeps no compiled code alive.
fn bare(moment: &Moment) -> Moment {
    let mut copy = moment.clone();
    copy.core.reconfigure(None, None);
    copy
}

fn bytes_of(moment: &Moment) -> u64 {
    moment.core.memory().bytes() + size_of::<Moment>() as u64
}
