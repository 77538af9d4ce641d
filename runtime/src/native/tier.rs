//! A machine's side of compilation: which code it may run, and when it talks to the compiler.
//!
//! The invariant: every cell that `Tier::code` bakes holds the baked value in this machine. It is
//! checked when a region is taken in, and kept by dropping regions before a store breaks it. A
//! compiler only advises, so no mistake of its policy can break it.
//!
//! Far from any compiled code it is cheaper to let the interpreter store freely, and to check every
//! baked cell again before native code next runs.

use std::sync::Arc;
use std::time::Duration;

use super::code::Code;
use super::directory::Directory;
use super::exits::ExitReason;
use super::region::CompiledRegion;
use super::report::{FailedGuard, Jump, JumpLog, Logging, Report, Stats};
use super::variant::Variant;
use super::wide::Cache;
use crate::memory::Memory;
use crate::tally::Tally;
use crate::traps::Traps;

/// About how many instructions could be interpreted in the time that leaving native code takes. So native
/// code would gain nothing on that many for each input or output, and they do not count as effort.
const EXIT_EFFORT: u64 = 16;
/// The same for a new machine, which has to check that it may run the code of others.
const START_EFFORT: u64 = 400;
/// Stores go unguarded after this many interpreted instructions in a row, and this many for each baked cell.
const UNGUARDED_AFTER: (u64, u64) = (256, 4);
/// The fewest instructions that are interpreted in one go, while no jump is logged.
const MIN_STRETCH: u64 = 256;
/// The most instructions that are interpreted before the ports are asked for a pause.
const MAX_STRETCH: u64 = 1 << 22;
/// The most failed guards in one report, and the most missed entries.
const MAX_LISTED: usize = 256;

/// A source of native code, shared by the machines of one program.
pub trait Compiler: Send + Sync {
    /// Takes in what a machine has observed, and says how it should go on.
    fn advise(&self, query: Query<'_>) -> Advice;

    /// Takes in what a machine has observed, when it has no more use for its code.
    fn retire(&self, query: Query<'_>);

    /// Whether dropped code can be compiled again.
    fn recompiles(&self) -> bool;

    /// The regions that it has, and the time that compiling them has added to the run.
    fn work(&self) -> (usize, Duration);

    /// Lines for `--stats`, each ending in a newline.
    fn summary(&self) -> String;
}

/// A machine, as its compiler sees it.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    /// What it has observed since it last asked.
    pub report: &'a Report,
    /// Its cells.
    pub memory: &'a Memory,
    /// Its relative base.
    pub rb: i64,
    /// The checks that its code must make.
    pub variant: Variant,
    /// The code that it has.
    pub code: Option<&'a Arc<Code>>,
    /// That of the last [advice](Advice::generation) that it took.
    pub generation: u64,
    /// The instructions that its code must leave out. They are the same for all machines of a compiler.
    pub traps: Option<&'a Traps>,
}

/// A compiler's answer to a machine. All code in it must be of a variant that serves the machine's.
#[derive(Default)]
pub struct Advice {
    /// If this differs from the last advice's, the machine first gives up all its code.
    pub generation: u64,
    /// Code that another machine has left, for one that has none.
    pub inherited: Option<Arc<Code>>,
    /// Instructions whose regions are to go.
    pub dropped: Vec<u64>,
    /// Regions to add.
    pub added: Vec<Arc<CompiledRegion>>,
    /// Where their frames are expected, if not at the machine's relative base.
    pub stack: Option<u64>,
    /// Which jumps the next report should hold.
    pub logging: Logging,
    /// The [effort](Report::effort) before asking again; at least 1.
    pub interval: u64,
    /// The [work](Report::work) after which to ask sooner.
    pub countdown: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Tier {
    compiler: Option<Arc<dyn Compiler>>,
    pub traps: Option<Arc<Traps>>,
    code: Option<Arc<Code>>,
    generation: u64,
    variant: Variant,
    /// The shape of the memory when it was last looked at.
    shape: u64,
    directory: Directory,
    is_directory_current: bool,
    /// Made when native code first runs in a machine with big values. It is empty between runs.
    wide_cache: Option<Box<Cache>>,
    until_advice: u64,
    /// How many of the next interpreted instructions are no effort.
    overhead: u64,
    /// The work that native code may count before it leaves for advice.
    pub countdown: i64,
    /// The instructions interpreted since native code last ran, and before it did.
    streak: u64,
    last_streak: u64,
    /// Whether a baked cell may have changed unnoticed.
    is_unverified: bool,
    pub report: Report,
    pub stats: Stats,
}

/// What the threaded interpreter must check and log as it runs.
pub(crate) struct Instrumentation<'a> {
    /// The marks of the dense array.
    pub marks: &'a [u8],
    pub directory: &'a Directory,
    pub jumps: Option<&'a mut JumpLog>,
    pub guards_stores: bool,
    /// Whether a jump to compiled code ends the run.
    pub stops_at_entries: bool,
    pub traps: Option<&'a Traps>,
    pub tally: Option<&'a mut Tally>,
}

impl<'a> Instrumentation<'a> {
    #[inline(always)]
    pub fn none(directory: &'a Directory) -> Instrumentation<'a> {
        Instrumentation {
            marks: &[],
            directory,
            jumps: None,
            guards_stores: false,
            stops_at_entries: false,
            traps: None,
            tally: None,
        }
    }
}

impl Tier {
    pub fn new(compiler: Option<Arc<dyn Compiler>>, traps: Option<Arc<Traps>>) -> Tier {
        Tier { compiler, traps, overhead: START_EFFORT, ..Tier::default() }
    }

    pub fn compiler(&self) -> Option<&Arc<dyn Compiler>> {
        self.compiler.as_ref()
    }

    /// Catches up with the memory, and takes the compiler's advice if it is time to. This must
    /// precede each run of a fast path.
    #[inline]
    pub fn refresh(&mut self, memory: &mut Memory, ip: u64, rb: i64, variant: Variant) {
        if variant != self.variant {
            self.retire(memory, rb);
            (self.variant, self.until_advice, self.is_directory_current) = (variant, 0, false);
        }
        if self.shape != memory.shape() {
            self.follow_shape(memory);
        }
        if self.until_advice == 0 {
            self.consult(memory, rb);
        }
        if self.is_unverified && self.code.as_ref().is_some_and(|code| code.has_entry(ip)) {
            self.verify(memory);
        }
        if !self.is_directory_current {
            self.directory = Directory::of(memory, self.code.as_deref().map(Code::marks));
            self.is_directory_current = true;
        }
    }

    #[inline(never)]
    fn follow_shape(&mut self, memory: &Memory) {
        (self.shape, self.report.reshaped, self.is_directory_current) =
            (memory.shape(), true, false);
        self.report.failures.clear();
        if let Some(old) = self.code.take_if(|code| code.has_hidden_marks(memory)) {
            self.add(old.regions().cloned().collect(), memory);
        }
    }

    fn query<'a>(&'a self, memory: &'a Memory, rb: i64) -> Query<'a> {
        let (report, variant, code) = (&self.report, self.variant, self.code.as_ref());
        let (generation, traps) = (self.generation, self.traps.as_deref());
        Query { report, memory, rb, variant, code, generation, traps }
    }

    #[inline(never)]
    fn consult(&mut self, memory: &Memory, rb: i64) {
        let Some(compiler) = &self.compiler else { return self.until_advice = u64::MAX };
        let advice = compiler.advise(self.query(memory, rb));
        self.report.restart(advice.logging);
        self.until_advice = advice.interval;
        self.countdown = advice.countdown.and_then(|work| work.try_into().ok()).unwrap_or(i64::MAX);
        if advice.generation != self.generation {
            (self.generation, self.code) = (advice.generation, None);
            (self.is_directory_current, self.is_unverified) = (false, false);
        }
        if let Some(code) = advice.inherited.filter(|code| code.lies_in(memory)) {
            (self.code, self.is_directory_current) = (Some(code), false);
            self.verify(memory);
        }
        if let Some(code) = self.code_mut_if(!advice.dropped.is_empty()) {
            advice.dropped.iter().for_each(|&address| code.remove_holding(address));
        }
        if !advice.added.is_empty() {
            let stack = advice.stack.unwrap_or(rb as u64);
            self.add(advice.added, memory).expect_frames_at(stack);
        }
    }

    /// Drops the regions whose baked cells have changed.
    #[inline(never)]
    fn verify(&mut self, memory: &Memory) {
        let regions = self.code.iter().flat_map(|code| code.regions());
        let stale = regions.filter(|region| region.footprint.has_changed_in(memory));
        let changed: Vec<u64> =
            stale.flat_map(|region| region.footprint.changed_in(memory)).collect();
        changed.into_iter().for_each(|cell| self.evict(cell));
        self.is_unverified = false;
    }

    fn add(&mut self, regions: Vec<Arc<CompiledRegion>>, memory: &Memory) -> &mut Code {
        let code = Arc::make_mut(self.code.get_or_insert_with(|| {
            let mut code = Code::default();
            let watched = self.traps.iter().flat_map(|traps| traps.watched());
            watched.for_each(|&cell| code.watch(cell, memory));
            Arc::new(code)
        }));
        for region in regions {
            code.insert(region, memory, &mut self.report.overwritten);
        }
        self.is_directory_current = false;
        code
    }

    /// The code, which is first copied if it is shared.
    fn code_mut_if(&mut self, is_wanted: bool) -> Option<&mut Code> {
        let code = self.code.as_mut().filter(|_| is_wanted)?;
        self.is_directory_current = false;
        Some(Arc::make_mut(code))
    }

    /// Gives up the code, and makes a last report, so that many short runs add up to a hot program.
    pub fn retire(&mut self, memory: &Memory, rb: i64) {
        if let Some(compiler) = &self.compiler
            && (self.report.effort > 0 || !self.report.overwritten.is_empty())
        {
            compiler.retire(self.query(memory, rb));
        }
        self.report.restart(Logging::Off);
        self.code = None;
    }

    /// Must precede every store that is not made by a fast path.
    #[inline]
    pub fn before_store(&mut self, memory: &Memory, address: u64, value: i64) {
        if self.code.as_ref().is_some_and(|code| code.bakes(address)) {
            // Storing the same value again breaks nothing, but the guard would fail each time.
            let recompiles = self.compiler.as_ref().is_some_and(|compiler| compiler.recompiles());
            if recompiles || memory.raw(address) != value {
                self.evict(address);
            }
        }
    }

    fn evict(&mut self, cell: u64) {
        self.report.overwritten.push(cell);
        if let Some(code) =
            self.code_mut_if(self.code.as_ref().is_some_and(|code| code.bakes(cell)))
        {
            code.evict(cell);
            self.stats.deoptimisations += 1;
        }
    }

    /// What native code needs, as of the last refresh.
    #[inline]
    pub(super) fn for_native_run(
        &mut self,
    ) -> Option<(&Code, &Directory, &mut Option<Box<Cache>>)> {
        Some((self.code.as_deref()?, &self.directory, &mut self.wide_cache))
    }

    /// Whether native code is to be entered at `ip`.
    #[inline]
    pub fn has_entry(&self, ip: u64) -> bool {
        self.code.as_ref().is_some_and(|code| code.has_entry(ip)) && !self.is_sampling()
    }

    #[inline]
    fn is_sampling(&self) -> bool {
        self.report.logging() == Logging::Sample
    }

    /// Whether a refresh would do nothing, and the interpreter has nothing to check or log.
    #[inline]
    pub fn is_idle(&self, memory: &Memory, variant: Variant) -> bool {
        self.code.is_none()
            && self.traps.is_none()
            && self.report.logging() == Logging::Off
            && self.until_advice > 0
            && self.is_directory_current
            && (self.variant, self.shape) == (variant, memory.shape())
    }

    /// As [`Tier::watched`], while it is idle.
    #[inline(always)]
    pub fn unwatched(&self) -> (Instrumentation<'_>, u64) {
        (Instrumentation::none(&self.directory), self.stretch().min(MAX_STRETCH))
    }

    /// What the interpreter must check and log, and for how many instructions.
    #[inline]
    pub fn watched(&mut self) -> (Instrumentation<'_>, u64) {
        let code = self.code.as_deref();
        let guarded =
            code.map_or(0, |code| UNGUARDED_AFTER.0 + UNGUARDED_AFTER.1 * code.baked_count());
        let guards_stores = self.streak.max(self.last_streak) < guarded && !self.is_unverified;
        self.is_unverified = code.is_some() && !guards_stores;
        let steps =
            self.stretch().min(if guards_stores { guarded - self.streak } else { MAX_STRETCH });
        let marks = code.map_or(&[][..], |code| code.marks().dense.bytes());
        let (directory, traps) = (&self.directory, self.traps.as_deref());
        let stops_at_entries = !self.is_sampling();
        let jumps = self.report.log();
        (
            Instrumentation {
                marks,
                directory,
                jumps,
                guards_stores,
                stops_at_entries,
                traps,
                tally: None,
            },
            steps,
        )
    }

    /// The instructions to interpret before it may be time for advice. An exit can use that time up, and
    /// a program that talks much may never do so.
    #[inline(always)]
    fn stretch(&self) -> u64 {
        self.until_advice.max(if self.report.logging() == Logging::Off { MIN_STRETCH } else { 1 })
    }

    /// Notes a run of the interpreter, with this many inputs and outputs.
    #[inline]
    pub fn count_interpreted(&mut self, steps: u64, exchanges: u64) {
        self.stats.interpreted += steps;
        self.streak += steps;
        if self.report.logging() != Logging::Off {
            return self.spend(steps);
        }
        let overhead = self.overhead + exchanges * EXIT_EFFORT;
        self.overhead = overhead.saturating_sub(steps).min(START_EFFORT);
        self.spend(steps.saturating_sub(overhead));
    }

    #[inline]
    fn spend(&mut self, effort: u64) {
        self.report.effort += effort;
        self.until_advice = self.until_advice.saturating_sub(effort);
    }

    /// Notes the steps that native code has counted, and what it has left of the countdown.
    #[inline]
    pub fn count_native(&mut self, steps: u64, left: i64) {
        self.report.native_steps = self.report.native_steps.saturating_add(steps);
        self.report.work += self.countdown.abs_diff(left);
        self.countdown = left;
    }

    #[inline]
    pub fn count_exit(&mut self, reason: ExitReason, ip: u64, rb: i64, memory: &Memory) {
        self.stats.exits[reason as usize] += 1;
        self.last_streak = std::mem::take(&mut self.streak);
        self.report.exits += 1;
        self.spend(EXIT_EFFORT);
        match reason {
            ExitReason::Uncompiled => {
                self.report.record_jump(Jump::FROM_NATIVE, ip);
                self.report.miss_count += 1;
                if self.report.missed_entries.len() < MAX_LISTED {
                    self.report.missed_entries.push(ip);
                }
            }
            ExitReason::Halt | ExitReason::Pause | ExitReason::Input => {}
            ExitReason::Depth | ExitReason::Fuel => {}
            ExitReason::Hot => self.until_advice = 0,
            _ if self.report.failures.len() == MAX_LISTED => self.report.failure_count += 1,
            _ => {
                self.report.failure_count += 1;
                let is_far = match reason {
                    ExitReason::Edge => memory.window(rb as u64).is_some(),
                    _ => memory.has_windows(),
                };
                self.report.failures.push(FailedGuard { ip, reason, word: memory.raw(ip), is_far });
            }
        }
    }
}

impl Clone for Tier {
    /// A fork starts a report of its own, and asks for advice at once, as it may be short-lived.
    fn clone(&self) -> Tier {
        Tier {
            compiler: self.compiler.clone(),
            traps: self.traps.clone(),
            code: self.code.clone(),
            generation: self.generation,
            variant: self.variant,
            shape: self.shape,
            is_unverified: self.is_unverified,
            stats: self.stats.clone(),
            overhead: START_EFFORT,
            ..Tier::default()
        }
    }
}
