//! The code of a compiled object, offered to machines as a JIT would offer it.
//!
//! Each region starts in the first edition that serves the machine, and moves to the next that suits when a
//! guard keeps failing or a baked cell changes. A guessed region joins in only once a jump reaches
//! it. Until then it marks no cells, so data that was mistaken for code costs nothing at all.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::native::{
    Advice, Compiler, ExitReason, FailedGuard, FailureCounts, FailureRate, Footprint, Function,
    Query, Region, Variant,
};
use crate::package::{Edition, Package, PackagedRegion};

/// The shortest and the longest wait, in interpreted instructions, between two looks at the jumps.
const INTERVAL: (u64, u64) = (64, 1 << 16);
/// How much of a wait has its jumps logged.
const WINDOW: u64 = 1024;
/// How often a guard may fail, while the memory keeps its shape, before its region moves on.
const PATIENCE: u32 = 512;

/// A [`Compiler`] whose work was done ahead of time.
pub struct Precompiled(Mutex<State>);

/// The code at an index of the object's function table, and at an offset from there.
pub type Table = Arc<dyn Fn(usize, usize) -> Function + Send + Sync>;

struct State {
    trampoline: Function,
    stack: u64,
    editions: Vec<LinkedEdition>,
    standings: Vec<Standing>,
    by_entry: FxHashMap<u64, usize>,
    overwritten: FxHashSet<u64>,
    failures: FailureCounts,
    failure_rate: FailureRate,
    interval: u64,
}

struct LinkedEdition {
    edition: Edition,
    table: Table,
    /// The index of its first function there.
    first: usize,
    /// Each region and whether it is guessed; made when a machine first needs one of them.
    regions: Option<Vec<(Arc<Region>, bool)>>,
}

/// What is known of a region, whichever its edition.
#[derive(Clone, Default)]
struct Standing {
    /// Whether it is known to be code.
    is_reached: bool,
    /// The guards that keep failing in it.
    lost: Vec<ExitReason>,
}

impl LinkedEdition {
    fn regions(&mut self) -> &[(Arc<Region>, bool)] {
        self.regions.get_or_insert_with(|| {
            let packaged = self.edition.regions().unwrap_or_default().into_iter();
            let link = |(PackagedRegion { footprint, offsets, landmarks, guessed }, index)| {
                let functions = offsets.into_iter().map(|at| (self.table)(index, at)).collect();
                let base = (self.table)(index, 0).address();
                let landmarks = landmarks.into_iter().map(|mark| mark.placed(base)).collect();
                (Arc::new(Region { functions, footprint, landmarks }), guessed)
            };
            packaged.zip(self.first..).map(link).collect()
        })
    }
}

impl Precompiled {
    /// Takes a package's editions, and pairs them with the object's functions.
    pub fn new(package: &mut Package, table: Table) -> Precompiled {
        let (trampoline, mut next) = (table(0, 0), 1);
        let link = |edition: Edition| {
            let first = next;
            next += edition.count();
            LinkedEdition { edition, table: table.clone(), first, regions: None }
        };
        let mut editions: Vec<LinkedEdition> = package.editions.drain(..).map(link).collect();
        let (mut standings, mut by_entry) = (Vec::new(), FxHashMap::default());
        let regions = editions.first_mut().map_or(&[][..], LinkedEdition::regions);
        for (index, (region, guessed)) in regions.iter().enumerate() {
            standings.push(Standing { is_reached: !guessed, ..Standing::default() });
            by_entry.extend(region.footprint.entries.iter().map(|&entry| (entry, index)));
        }
        let (overwritten, failures, failure_rate) = Default::default();
        let interval = INTERVAL.0;
        let state = State {
            trampoline,
            stack: package.stack,
            editions,
            standings,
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
    /// The best edition of a region that is left, and its index.
    fn best(&mut self, index: usize, variant: Variant) -> Option<(usize, Arc<Region>)> {
        let lost = &self.standings[index].lost;
        let mut serving =
            self.editions.iter_mut().enumerate().filter(|(_, LinkedEdition { edition, .. })| {
                edition.variant.serves(variant)
                    && lost.iter().all(|reason| edition.mends.contains(reason))
            });
        serving.find_map(|(level, linked)| {
            let (region, _) = linked.regions().get(index)?;
            let is_stale = !self.overwritten.is_empty()
                && region.footprint.baked.iter().any(|(cell, _)| self.overwritten.contains(cell));
            (!is_stale).then(|| (level, region.clone()))
        })
    }

    /// The regions in use that hold any of these cells, which are in ascending order.
    fn holders(&mut self, cells: &[u64]) -> Vec<usize> {
        // Search the longer list for each of the shorter.
        let holds_any = |footprint: &Footprint| {
            if cells.len() <= footprint.baked.len().max(1) {
                return cells.iter().any(|&cell| footprint.holds(cell));
            }
            footprint.baked.iter().any(|(cell, _)| cells.binary_search(cell).is_ok())
        };
        let regions = self.editions[0].regions().iter().enumerate();
        let holders = regions.filter(|(_, (region, _))| holds_any(&region.footprint));
        holders.map(|(index, _)| index).filter(|&index| self.standings[index].is_reached).collect()
    }

    /// Moves the regions of a guard that keeps failing to an edition without it. Returns them, if any moved.
    fn mend(&mut self, ip: u64, reason: ExitReason, variant: Variant) -> Option<Vec<usize>> {
        self.editions.iter().find(|linked| linked.edition.mends.contains(&reason))?;
        let (holders, mut has_moved) = (self.holders(&[ip]), false);
        for &index in &holders {
            if !self.standings[index].lost.contains(&reason) {
                let before = self.best(index, variant).map(|best| best.0);
                self.standings[index].lost.push(reason);
                has_moved |= before != self.best(index, variant).map(|best| best.0);
            }
        }
        has_moved.then_some(holders)
    }

    fn remedy(&mut self, failure: &FailedGuard, variant: Variant) -> Option<Vec<usize>> {
        let mut mend = |reason| self.mend(failure.ip, reason, variant);
        match (failure.reason, failure.is_far) {
            // Such an address is one for the interpreter in any edition.
            (ExitReason::Range, false) => None,
            (ExitReason::Edge, true) => mend(ExitReason::Range).or_else(|| mend(ExitReason::Edge)),
            (reason, _) => mend(reason),
        }
    }

    /// Takes in a profile. Returns the instructions whose regions must go, and the regions to offer.
    fn learn(&mut self, query: Query<'_>) -> (Vec<u64>, Vec<usize>) {
        let Query { profile, variant, code, .. } = query;
        let (mut dropped, mut wanted) = (Vec::new(), Vec::new());
        if profile.reshaped {
            self.failures.clear();
            // That may be all that a frame at the edge needed.
            for (index, Standing { lost, .. }) in self.standings.iter_mut().enumerate() {
                wanted.extend(
                    lost.extract_if(.., |&mut reason| reason == ExitReason::Edge).map(|_| index),
                );
            }
        }
        let is_costly = self.failure_rate.is_costly(profile);
        for failure in profile.failures.iter().filter(|_| is_costly) {
            if self.failures.add(failure, PATIENCE)
                && let Some(moved) = self.remedy(failure, variant)
            {
                dropped.push(failure.ip);
                wanted.extend(moved);
            }
        }
        if !profile.overwritten.is_empty() {
            let mut cells = profile.overwritten.clone();
            cells.sort_unstable();
            wanted.extend(self.holders(&cells));
            self.overwritten.extend(cells);
        }
        for jump in profile.jumps() {
            if let Some(&index) = self.by_entry.get(&jump.to)
                && !code.is_some_and(|code| code.has_entry(jump.to))
            {
                self.standings[index].is_reached = true;
                wanted.push(index);
            }
        }
        if code.is_none() {
            wanted.extend(
                (0..self.standings.len()).filter(|&index| self.standings[index].is_reached),
            );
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
        let regions: Vec<Arc<Region>> = best.map(|(_, region)| region).collect();
        let wait = if regions.is_empty() { state.interval * 9 / 8 } else { state.interval / 2 };
        state.interval = wait.clamp(INTERVAL.0, INTERVAL.1);
        let added = (!regions.is_empty()).then(|| (state.trampoline.clone(), regions));
        let log_jumps = state.interval <= WINDOW || !query.profile.has_jumps();
        let interval = if log_jumps { state.interval.min(WINDOW) } else { state.interval };
        let stack = (query.rb == 0).then_some(state.stack);
        Advice { inherited: None, dropped, added, stack, log_jumps, interval }
    }

    fn retire(&self, _: Query<'_>) {}

    fn recompiles(&self) -> bool {
        false
    }

    fn work(&self) -> (usize, Option<Duration>) {
        (self.state().standings.len(), None)
    }

    fn summary(&self) -> String {
        let state = self.state();
        let moved = state.standings.iter().filter(|standing| !standing.lost.is_empty()).count();
        let regions = state.standings.len();
        format!("regions compiled: {regions} (ahead of time)\nregions that lost a bet: {moved}\n")
    }
}
