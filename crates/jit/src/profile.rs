//! The profile, summed up from logged jumps: which addresses are hot, and what the planner wants to know of them.

use std::cmp::Reverse;

use intcodec_discover::{Graph, Guide};
use intcodec_runtime::native::{Code, Jump};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::policy::{Threshold, Weight};

/// Past this many addresses all is forgotten, so that code which moves for ever takes no more memory.
const MAX_ADDRESSES: usize = 1 << 15;
/// When one address gets hot, those with this fraction of their threshold are compiled with it.
const WARM_DIVISOR: u64 = 2;
/// The most such addresses that wait for a hot one.
const MAX_WARM: usize = 1024;

/// A window is *diffuse* if one jump goes to this many places in it. The handlers are then so short that
/// mispredicted jumps dominate, and native code gains little. So thresholds are this many times as high.
const DIFFUSE: (usize, u64) = (64, 8);
/// In such a window, an address that is reached more often than this is part of the dispatch.
const MAX_HANDLER_ARRIVALS: usize = 16;

/// Addresses, each with a count.
type Counts = SmallVec<[(u64, u64); 2]>;

fn count(counts: &mut Counts, address: u64, more: u64) {
    match counts.iter_mut().find(|entry| entry.0 == address) {
        Some(entry) => entry.1 += more,
        None => counts.push((address, more)),
    }
}

/// What is known of a jump's target.
#[derive(Default)]
struct Target {
    /// The estimated and the logged arrivals since it was last planned for.
    arrivals: (u64, u64),
    /// Where the straight runs from it have ended.
    run_ends: Counts,
    /// The last jump that led to it.
    source: u64,
}

#[derive(Default)]
pub struct Profile {
    targets: FxHashMap<u64, Target>,
    /// For each jump, where it has gone, as far as that is few places.
    jumps: FxHashMap<u64, Counts>,
    /// How often each address has been planned for. Each time doubles its threshold, so that code
    /// which changes for ever is soon left to the interpreter.
    attempts: FxHashMap<u64, u32>,
    /// The targets that are at least warm.
    warm: Vec<u64>,
    /// If the last window was diffuse, the addresses of its dispatch. Compiling only those would add exits.
    dispatch: Option<Vec<u64>>,
    /// One window's jumps, each with the start of the run that led to it.
    window: FxHashMap<(Option<u64>, Jump), u64>,
}

/// The most targets that are kept for one jump: one more than the planner has a use for.
const MAX_TARGETS: usize = 65;

impl Profile {
    /// Takes in a window's jumps, and returns their targets.
    pub fn record(&mut self, jumps: &[Jump], Weight { weight, exit_cost }: Weight) -> Vec<u64> {
        if self.targets.len() > MAX_ADDRESSES {
            *self = Profile { attempts: std::mem::take(&mut self.attempts), ..Profile::default() };
        }
        let mut start = None;
        for repeats in jumps.chunk_by(Jump::eq) {
            let jump = repeats[0];
            *self.window.entry((start.replace(jump.to), jump)).or_default() += 1;
            if repeats.len() > 1 {
                *self.window.entry((start, jump)).or_default() += repeats.len() as u64 - 1;
            }
        }
        self.dispatch = self.is_diffuse().then(|| {
            let mut targets: Vec<u64> = jumps.iter().map(|jump| jump.to).collect();
            targets.sort_unstable();
            targets
                .chunk_by(u64::eq)
                .filter(|same| same.len() > MAX_HANDLER_ARRIVALS)
                .map(|same| same[0])
                .collect()
        });
        let mut reached = Vec::with_capacity(self.window.len());
        for ((start, Jump { from, to }), times) in self.window.drain() {
            if from != Jump::FROM_NATIVE {
                let targets = self.jumps.entry(from).or_default();
                if targets.len() < MAX_TARGETS {
                    count(targets, to, times);
                }
                if let Some(start) = start.filter(|&start| start <= from) {
                    count(&mut self.targets.entry(start).or_default().run_ends, from, times);
                }
            }
            let cost = if from == Jump::FROM_NATIVE { exit_cost } else { 1 };
            let target = self.targets.entry(to).or_default();
            target.arrivals =
                (target.arrivals.0 + times * weight * cost, target.arrivals.1 + times);
            target.source = from;
            reached.push(to);
        }
        reached
    }

    fn is_diffuse(&self) -> bool {
        let mut sources: Vec<u64> = Vec::new();
        if self.window.len() >= DIFFUSE.0 {
            sources.extend(
                self.window
                    .keys()
                    .map(|(_, jump)| jump.from)
                    .filter(|&from| from != Jump::FROM_NATIVE),
            );
            sources.sort_unstable();
        }
        sources.chunk_by(u64::eq).any(|same| same.len() >= DIFFUSE.0)
    }

    /// If any of `reached` has got hot: the addresses to compile, with their arrivals. The program's first
    /// cells end at `first_len`.
    pub fn take_hot(
        &mut self,
        reached: &[u64],
        threshold: Threshold,
        first_len: u64,
    ) -> Vec<(u64, u64)> {
        let mut is_due = false;
        for &address in reached {
            let Some(&Target { arrivals: (runs, samples), .. }) = self.targets.get(&address) else {
                continue;
            };
            let needed = if address < first_len { threshold.runs.0 } else { threshold.runs.1 };
            let needed =
                needed.saturating_mul(if self.dispatch.is_some() && threshold.samples > 1 {
                    DIFFUSE.1
                } else {
                    1
                });
            if runs < needed / WARM_DIVISOR || samples < threshold.samples {
                continue;
            }
            let attempts = self.attempts.get(&address).copied().unwrap_or(0);
            let needed = needed.saturating_mul(2u64.saturating_pow(attempts));
            is_due |= runs >= needed
                && !self.dispatch.as_ref().is_some_and(|dispatch| dispatch.contains(&address));
            let is_warm = threshold.samples > 1 && runs >= needed / WARM_DIVISOR;
            if runs >= needed || is_warm {
                self.warm.push(address);
            }
        }
        if !is_due {
            // What the program has written may be gone by the next window.
            self.warm.retain(|&address| address < first_len);
            self.warm.drain(..self.warm.len().saturating_sub(MAX_WARM));
            return Vec::new();
        }
        self.warm.sort_unstable();
        self.warm.dedup();
        let take_count = |address: u64| {
            Some((address, std::mem::take(&mut self.targets.get_mut(&address)?.arrivals).0))
        };
        self.warm.drain(..).filter_map(take_count).collect()
    }

    pub fn count_attempt(&mut self, address: u64) {
        *self.attempts.entry(address).or_default() += 1;
    }

    /// Takes an attempt back: a retry after new feedback does not raise the threshold.
    pub fn retract_attempt(&mut self, address: u64) {
        self.attempts.entry(address).and_modify(|attempts| *attempts = attempts.saturating_sub(1));
    }

    pub fn was_reached(&self, address: u64) -> bool {
        self.targets.contains_key(&address)
    }

    /// The last jump that led to an address.
    pub fn source(&self, address: u64) -> Option<u64> {
        self.targets.get(&address).map(|target| target.source)
    }

    /// What the planner is told of a graph, for a machine that has this code.
    pub fn guide<'a>(&self, graph: &Graph, code: Option<&'a Code>) -> ProfileGuide<'a> {
        let mut guide =
            ProfileGuide { jumps: FxHashMap::default(), runs: FxHashMap::default(), code };
        for (&address, block) in &graph.blocks {
            if let Some(target) = self.targets.get(&address) {
                guide.runs.entry(address).or_insert(u64::from(target.run_ends.is_empty()));
                for &(end, times) in &target.run_ends {
                    graph.blocks.range(address..=end).for_each(|(&on_the_way, _)| {
                        *guide.runs.entry(on_the_way).or_default() += times
                    });
                }
            }
            let last = block.instructions().last().map(|jump| jump.address);
            if let Some((jump, targets)) = last.and_then(|jump| self.jumps.get_key_value(&jump)) {
                let mut targets = targets.clone();
                targets.sort_unstable_by_key(|&(to, times)| (Reverse(times), to));
                let taken: u64 = targets.iter().map(|target| target.1).sum();
                // The run that led to it may have started outside the graph.
                guide
                    .runs
                    .entry(address)
                    .and_modify(|runs| *runs = taken.max(*runs))
                    .or_insert(taken);
                guide.jumps.insert(*jump, (targets.iter().map(|target| target.0).collect(), taken));
            }
        }
        guide
    }
}

/// The logged jumps, arranged for the planner's questions.
pub struct ProfileGuide<'a> {
    /// Each jump's targets, and how often it was taken.
    jumps: FxHashMap<u64, (SmallVec<[u64; 2]>, u64)>,
    runs: FxHashMap<u64, u64>,
    code: Option<&'a Code>,
}

impl Guide for ProfileGuide<'_> {
    fn targets(&self, address: u64) -> &[u64] {
        self.jumps.get(&address).map_or(&[], |jump| &jump.0)
    }

    fn runs(&self, address: u64) -> Option<u64> {
        Some(self.runs.get(&address).copied().unwrap_or(0))
    }

    fn taken(&self, address: u64) -> u64 {
        self.jumps.get(&address).map_or(0, |jump| jump.1)
    }

    fn is_compiled(&self, address: u64) -> bool {
        self.code.is_some_and(|code| code.has_entry(address))
    }

    fn is_exhaustive(&self) -> bool {
        false
    }
}
