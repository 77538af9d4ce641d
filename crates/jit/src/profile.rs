//! The profile, summed up from logged jumps: which addresses are hot, and what the planner wants to know of them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use intcodec_discover::{Block, Graph, Guide};
use intcodec_isa::MAX_INSTRUCTION_LEN;
use intcodec_runtime::native::{Code, Jump};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::cost::Shape;
use crate::policy::{Threshold, Weight};

/// Past this many addresses all is forgotten, so that code which moves for ever takes no more memory.
const MAX_ADDRESSES: usize = 1 << 15;
/// When one address gets hot, those with this fraction of their threshold are compiled with it.
const WARM_DIVISOR: u64 = 4;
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

impl Target {
    /// The shape of the straight runs from its address. One that jumps back there is a loop.
    fn shape(&self, address: u64) -> Shape {
        let end = self.run_ends.iter().map(|&(end, _)| end).max().unwrap_or(address);
        let is_loop = self.run_ends.iter().any(|&(end, _)| end == self.source);
        Shape {
            instructions: 1 + (end - address) / MAX_INSTRUCTION_LEN as u64,
            loops: is_loop.into(),
        }
    }
}

#[derive(Default)]
pub struct Profile {
    targets: FxHashMap<u64, Target>,
    /// How often each jump has gone to each place, and the same in this round of samples.
    edges: FxHashMap<Jump, u64>,
    sampled: FxHashMap<Jump, u64>,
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

impl Profile {
    /// Takes in a window's jumps, and returns their targets.
    pub fn record(&mut self, jumps: &[Jump], Weight { weight, exit_cost }: Weight) -> Vec<u64> {
        self.read_window(jumps);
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
        self.add_window(|Jump { from, to }, times, target| {
            let cost = if from == Jump::FROM_NATIVE { exit_cost } else { 1 };
            target.arrivals =
                (target.arrivals.0 + times * weight * cost, target.arrivals.1 + times);
            reached.push(to);
        });
        reached
    }

    /// Takes in the jumps of a sample, and says whether any is new to the profile.
    pub fn record_sample(&mut self, jumps: &[Jump]) -> bool {
        self.read_window(jumps);
        let (known, mut sampled) = (self.edges.len(), std::mem::take(&mut self.sampled));
        self.add_window(|jump, times, _| *sampled.entry(jump).or_default() += times);
        self.sampled = sampled;
        self.edges.len() > known
    }

    fn read_window(&mut self, jumps: &[Jump]) {
        if self.targets.len().max(self.edges.len() / 2) > MAX_ADDRESSES {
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
    }

    /// Moves the window into the profile, and visits each jump with its count and its target.
    fn add_window(&mut self, mut visit: impl FnMut(Jump, u64, &mut Target)) {
        for ((start, jump @ Jump { from, to }), times) in self.window.drain() {
            if from != Jump::FROM_NATIVE {
                *self.edges.entry(jump).or_default() += times;
                if let Some(start) = start.filter(|&start| start <= from) {
                    count(&mut self.targets.entry(start).or_default().run_ends, from, times);
                }
            }
            let target = self.targets.entry(to).or_default();
            target.source = from;
            visit(jump, times, target);
        }
    }

    /// The shape of the code that the samples went through.
    pub fn sampled_shape(&self) -> Shape {
        let starts: FxHashSet<u64> = self.sampled.keys().map(|jump| jump.to).collect();
        starts.iter().filter_map(|&start| Some(self.targets.get(&start)?.shape(start))).sum()
    }

    /// How many addresses have been jumped to.
    pub fn size(&self) -> usize {
        self.targets.len()
    }

    /// Ends a round of samples. Returns the targets of their jumps with how often each was seen, and
    /// with 0 the other places that those jumps have gone to, in ascending order.
    pub fn take_sampled(&mut self) -> Vec<(u64, u64)> {
        let sources: FxHashSet<u64> = self.sampled.keys().map(|jump| jump.from).collect();
        let mut targets = BTreeMap::new();
        targets.extend(
            self.edges.keys().filter(|jump| sources.contains(&jump.from)).map(|jump| (jump.to, 0)),
        );
        for (jump, times) in self.sampled.drain() {
            *targets.entry(jump.to).or_default() += times;
        }
        targets.into_iter().collect()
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
            let Some(target) = self.targets.get(&address) else { continue };
            let (runs, samples) = target.arrivals;
            let needed = threshold.runs(target.shape(address), address >= first_len);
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
    pub fn guide(&self, graph: &Graph, code: Option<Arc<Code>>) -> ProfileGuide {
        let mut guide = ProfileGuide { code, ..ProfileGuide::default() };
        let last_of = |block: &Block| block.instructions().last().map(|jump| jump.address);
        let jumps: FxHashSet<u64> = graph.blocks.values().filter_map(last_of).collect();
        let mut edges: Vec<(&Jump, &u64)> =
            self.edges.iter().filter(|edge| jumps.contains(&edge.0.from)).collect();
        edges.sort_unstable_by_key(|&(jump, &times)| (Reverse(times), jump.to));
        for (jump, times) in edges {
            let (targets, taken) = guide.jumps.entry(jump.from).or_default();
            targets.push(jump.to);
            *taken += times;
        }
        for (&address, block) in &graph.blocks {
            if let Some(target) = self.targets.get(&address) {
                guide.runs.entry(address).or_insert(u64::from(target.run_ends.is_empty()));
                for &(end, times) in &target.run_ends {
                    graph.blocks.range(address..=end).for_each(|(&on_the_way, _)| {
                        *guide.runs.entry(on_the_way).or_default() += times
                    });
                }
            }
            // The run that led to its jump may have started outside the graph.
            if let Some(&(_, taken)) = last_of(block).and_then(|jump| guide.jumps.get(&jump)) {
                let runs = guide.runs.entry(address).or_default();
                *runs = taken.max(*runs);
            }
        }
        guide
    }
}

/// The logged jumps, arranged for the planner's questions.
#[derive(Default)]
pub struct ProfileGuide {
    /// Each jump's targets, and how often it was taken.
    jumps: FxHashMap<u64, (SmallVec<[u64; 2]>, u64)>,
    runs: FxHashMap<u64, u64>,
    code: Option<Arc<Code>>,
    /// Whether the prebuilt part of that code is to be compiled again.
    pub replaces_prebuilt: bool,
    /// The addresses that the last samples have jumped to.
    pub current: FxHashSet<u64>,
}

impl ProfileGuide {
    fn keeps_prebuilt(&self, address: u64) -> bool {
        let is_prebuilt =
            |code: &Arc<Code>| code.has_entry(address) && !code.has_jit_entry(address);
        !self.replaces_prebuilt && self.code.as_ref().is_some_and(is_prebuilt)
    }
}

impl Guide for ProfileGuide {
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
        self.code.as_ref().is_some_and(|code| code.has_jit_entry(address))
            || self.keeps_prebuilt(address)
    }

    fn is_optimized(&self, address: u64) -> bool {
        self.code.as_ref().is_some_and(|code| code.has_optimized_entry(address))
            || self.keeps_prebuilt(address)
    }

    fn is_current(&self, address: u64) -> bool {
        self.current.contains(&address)
    }

    fn is_exhaustive(&self) -> bool {
        false
    }
}
