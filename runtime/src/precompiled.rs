//! The code of a compiled object, offered to machines as a JIT would offer it.
//!
//! Each region starts in the first level that serves the machine, and moves to the next that suits when a
//! guard keeps failing or a baked cell changes. A guessed region joins in only once a jump reaches
//! it. Until then it marks no cells, so data that was mistaken for code costs nothing at all.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::native::{
    Advice, CodePointer, CompiledRegion, Compiler, ExitReason, FailedGuard, FailureCounts,
    FailureRate, Footprint, Logging, NativeCode, Query, Variant,
};
use crate::package::{Level, Package, PackagedRegion};

/// The shortest and the longest wait, in interpreted instructions, between two looks at the jumps.
const INTERVAL: (u64, u64) = (64, 1 << 16);
/// How much of a wait has its jumps logged.
const WINDOW: u64 = 1024;
/// How often a guard may fail, while the memory keeps its shape, before its region moves on.
const TOLERANCE: u32 = 512;

/// A [`Compiler`] whose work was done ahead of time.
pub struct Precompiled(Mutex<State>);

/// The code at an index of the object's function table, and at an offset from there.
pub type Table = Arc<dyn Fn(usize, usize) -> CodePointer + Send + Sync>;

struct State {
    trampoline: CodePointer,
    stack: u64,
    levels: Vec<LinkedLevel>,
    states: Vec<RegionState>,
    by_entry: FxHashMap<u64, usize>,
    overwritten: FxHashSet<u64>,
    failures: FailureCounts,
    failure_rate: FailureRate,
    interval: u64,
}

struct LinkedLevel {
    level: Level,
    table: Table,
    /// The index of its first function there.
    first: usize,
    /// Each region and whether it is guessed; made when a machine first needs one of them.
    regions: Option<Vec<(Arc<CompiledRegion>, bool)>>,
}

/// What is known of a region, whichever its level.
#[derive(Clone, Default)]
struct RegionState {
    /// Whether it is known to be code.
    is_reached: bool,
    /// The guards that keep failing in it.
    failing: Vec<ExitReason>,
}

impl LinkedLevel {
    fn regions(&mut self) -> &[(Arc<CompiledRegion>, bool)] {
        self.regions.get_or_insert_with(|| {
            let packaged = self.level.regions().unwrap_or_default().into_iter();
            let link = |(PackagedRegion { footprint, offsets, pc_map, guessed }, index)| {
                let entries = offsets.into_iter().map(|at| (self.table)(index, at)).collect();
                let base = (self.table)(index, 0).address();
                let pc_map = pc_map.into_iter().map(|range| range.placed(base)).collect();
                let code = NativeCode { entries, pc_map };
                (Arc::new(CompiledRegion { code, footprint, is_optimized: false }), guessed)
            };
            packaged.zip(self.first..).map(link).collect()
        })
    }
}

impl Precompiled {
    /// Takes a package's levels, and pairs them with the object's functions.
    pub fn new(package: &mut Package, table: Table) -> Precompiled {
        let (trampoline, mut next) = (table(0, 0), 1);
        let link = |level: Level| {
            let first = next;
            next += level.count();
            LinkedLevel { level, table: table.clone(), first, regions: None }
        };
        let mut levels: Vec<LinkedLevel> = package.levels.drain(..).map(link).collect();
        let (mut states, mut by_entry) = (Vec::new(), FxHashMap::default());
        let regions = levels.first_mut().map_or(&[][..], LinkedLevel::regions);
        for (index, (region, guessed)) in regions.iter().enumerate() {
            states.push(RegionState { is_reached: !guessed, ..RegionState::default() });
            by_entry.extend(region.footprint.entries.iter().map(|&entry| (entry, index)));
        }
        let (overwritten, failures, failure_rate) = Default::default();
        let interval = INTERVAL.0;
        let state = State {
            trampoline,
            stack: package.stack,
            levels,
            states,
            by_entry,
            overwritten,
            failures,
            failure_rate,
            interval,
        };
        Precompiled(Mutex::new(state))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// The best level of a region that is left, and its index.
    fn best(&mut self, index: usize, variant: Variant) -> Option<(usize, Arc<CompiledRegion>)> {
        let failing = &self.states[index].failing;
        let mut serving =
            self.levels.iter_mut().enumerate().filter(|(_, LinkedLevel { level, .. })| {
                level.variant.serves(variant)
                    && failing.iter().all(|reason| level.avoids.contains(reason))
            });
        serving.find_map(|(rank, linked)| {
            let (region, _) = linked.regions().get(index)?;
            let is_stale = !self.overwritten.is_empty()
                && region.footprint.baked.iter().any(|(cell, _)| self.overwritten.contains(cell));
            (!is_stale).then(|| (rank, region.clone()))
        })
    }

    /// The regions in use that hold any of these cells, which are in ascending order.
    fn regions_holding(&mut self, cells: &[u64]) -> Vec<usize> {
        // Search the longer list for each of the shorter.
        let holds_any = |footprint: &Footprint| {
            if cells.len() <= footprint.baked.len().max(1) {
                return cells.iter().any(|&cell| footprint.holds(cell));
            }
            footprint.baked.iter().any(|(cell, _)| cells.binary_search(cell).is_ok())
        };
        let regions = self.levels[0].regions().iter().enumerate();
        let regions_holding = regions.filter(|(_, (region, _))| holds_any(&region.footprint));
        regions_holding
            .map(|(index, _)| index)
            .filter(|&index| self.states[index].is_reached)
            .collect()
    }

    /// Moves the regions of a guard that keeps failing to a level without it. Returns them, if any moved.
    fn step_down(&mut self, ip: u64, reason: ExitReason, variant: Variant) -> Option<Vec<usize>> {
        self.levels.iter().find(|linked| linked.level.avoids.contains(&reason))?;
        let (regions_holding, mut has_moved) = (self.regions_holding(&[ip]), false);
        for &index in &regions_holding {
            if !self.states[index].failing.contains(&reason) {
                let before = self.best(index, variant).map(|best| best.0);
                self.states[index].failing.push(reason);
                has_moved |= before != self.best(index, variant).map(|best| best.0);
            }
        }
        has_moved.then_some(regions_holding)
    }

    fn react_to(&mut self, failure: &FailedGuard, variant: Variant) -> Option<Vec<usize>> {
        let mut step_down = |reason| self.step_down(failure.ip, reason, variant);
        match (failure.reason, failure.is_far) {
            // No level can run an access outside the arrays.
            (ExitReason::Range, false) => None,
            (ExitReason::Edge, true) => {
                step_down(ExitReason::Range).or_else(|| step_down(ExitReason::Edge))
            }
            (reason, _) => step_down(reason),
        }
    }

    /// Takes in a report. Returns the instructions whose regions must go, and the regions to offer.
    fn learn(&mut self, query: Query<'_>) -> (Vec<u64>, Vec<usize>) {
        let Query { report, variant, code, .. } = query;
        let (mut dropped, mut wanted) = (Vec::new(), Vec::new());
        if report.reshaped {
            self.failures.clear();
            // A frame at the edge of an array may fit now.
            for (index, RegionState { failing, .. }) in self.states.iter_mut().enumerate() {
                wanted.extend(
                    failing.extract_if(.., |&mut reason| reason == ExitReason::Edge).map(|_| index),
                );
            }
        }
        if self.failure_rate.is_costly(report) {
            for failure in &report.failures {
                if self.failures.add(failure, TOLERANCE)
                    && let Some(moved) = self.react_to(failure, variant)
                {
                    dropped.push(failure.ip);
                    wanted.extend(moved);
                }
            }
        }
        if !report.overwritten.is_empty() {
            let mut cells = report.overwritten.clone();
            cells.sort_unstable();
            wanted.extend(self.regions_holding(&cells));
            self.overwritten.extend(cells);
        }
        for jump in report.jumps() {
            if let Some(&index) = self.by_entry.get(&jump.to)
                && !code.is_some_and(|code| code.has_entry(jump.to))
            {
                self.states[index].is_reached = true;
                wanted.push(index);
            }
        }
        if code.is_none() {
            wanted.extend((0..self.states.len()).filter(|&index| self.states[index].is_reached));
        }
        wanted.sort_unstable();
        wanted.dedup();
        (dropped, wanted)
    }
}

impl Compiler for Precompiled {
    fn advise(&self, query: Query<'_>) -> Advice {
        let mut state = self.state();
        let (dropped, wanted) = state.learn(query);
        let best = wanted.into_iter().filter_map(|index| state.best(index, query.variant));
        let regions: Vec<Arc<CompiledRegion>> = best.map(|(_, region)| region).collect();
        let wait = if regions.is_empty() { state.interval * 9 / 8 } else { state.interval / 2 };
        state.interval = wait.clamp(INTERVAL.0, INTERVAL.1);
        let added = (!regions.is_empty()).then(|| (state.trampoline.clone(), regions));
        let log_jumps = state.interval <= WINDOW || query.report.logging() == Logging::Off;
        let interval = if log_jumps { state.interval.min(WINDOW) } else { state.interval };
        let stack = (query.rb == 0).then_some(state.stack);
        let logging = if log_jumps { Logging::Interpreted } else { Logging::Off };
        Advice { dropped, added, stack, logging, interval, ..Advice::default() }
    }

    fn retire(&self, _: Query<'_>) {}

    fn recompiles(&self) -> bool {
        false
    }

    fn work(&self) -> (usize, Duration) {
        (self.state().states.len(), Duration::ZERO)
    }

    fn summary(&self) -> String {
        let state = self.state();
        let moved = state.states.iter().filter(|standing| !standing.failing.is_empty()).count();
        let regions = state.states.len();
        format!(
            "regions compiled: {regions} (ahead of time)\nregions that speculate less: {moved}\n"
        )
    }
}
