//! What running a program has shown, and the regions that follow from it.

use std::cmp::Reverse;

use intcodec_codegen::Options;
use intcodec_discover::{
    BlockEnd, Explorer, Graph, Guide, Hints, Node, Region, Root, plan, plan_program,
};
use intcodec_isa::{MAX_CODE_ADDRESS, Opcode, Word};
use intcodec_runtime::memory::Memory;
use intcodec_runtime::native::{Code, ExitReason, Jump, Profile, Variant};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Batch;

/// The most values of a live opcode that are compiled. Any further one is interpreted.
const MAX_WORDS: usize = 32;

/// A few regions' worth. Exploring all of a huge program for each plan would cost more than running it.
const EXPLORED_PER_ROOT: usize = 4096;

/// How far past the code a fixed address may lie and still be a global, with its place in the tables.
const GLOBALS_REACH: u32 = 1 << 18;

#[derive(Default)]
pub struct Knowledge {
    hints: Hints,
    /// The instructions whose frames lie over code or globals, or whose pointers hit their loop's
    /// cells. Their regions are compiled without that bet.
    lost_bets: FxHashSet<(u32, ExitReason)>,
    /// The jumps logged since the last plan.
    recent: FxHashMap<Jump, u64>,
    /// The guards that have failed since then.
    failures: FxHashMap<u32, u32>,
    /// For each jump, how often it has gone where.
    jumps: FxHashMap<u32, FxHashMap<u32, u64>>,
    /// How often each address has been reached since it was last planned for.
    heat: FxHashMap<u32, u64>,
    /// How often each address has been planned for. Each time doubles its threshold, so that code
    /// which changes for ever is soon left to the interpreter.
    attempts: FxHashMap<u32, u32>,
}

impl Knowledge {
    /// Takes in a profile, and returns the instructions whose code should be compiled again because
    /// a guard has failed `patience` times.
    pub fn learn(&mut self, profile: &Profile, patience: u32) -> Vec<u32> {
        for &jump in profile.jumps() {
            *self.recent.entry(jump).or_default() += 1;
        }
        self.hints.live.extend(&profile.overwritten);
        let mut suspects = Vec::new();
        for failure in &profile.failures {
            let can_heal = match failure.reason {
                ExitReason::Frame | ExitReason::Alias => {
                    !self.lost_bets.contains(&(failure.ip, failure.reason))
                }
                ExitReason::Opcode => self.add_word(failure.ip, failure.word),
                _ => false,
            };
            let count = self.failures.entry(failure.ip).or_default();
            *count += u32::from(can_heal);
            if can_heal && *count == patience {
                self.lost_bets.insert((failure.ip, failure.reason));
                suspects.push(failure.ip);
            }
        }
        suspects
    }

    /// Notes a value of a live opcode, and says whether new code would handle it.
    fn add_word(&mut self, address: u32, word: i64) -> bool {
        let words = self.hints.words.entry(address).or_default();
        if !words.contains(&word) && words.len() < MAX_WORDS && Word::decode(word).is_ok() {
            words.push(word);
        }
        words.contains(&word)
    }

    /// Regions for all the code that can be found, and the effort that it took.
    pub fn plan_everything(&mut self, memory: &Memory, variant: Variant) -> (Batch, usize) {
        let mut explorer = Explorer::new(code_cells(memory), &self.hints);
        explorer.explore(0);
        explorer.guess();
        let graph = explorer.finish();
        (self.adopt(&graph, plan_program(&graph, code_cells(memory)), memory, variant), 0)
    }

    /// Regions for the addresses reached `threshold` times that `code` lacks, and the effort.
    pub fn plan_hot(
        &mut self,
        memory: &Memory,
        variant: Variant,
        code: Option<&Code>,
        threshold: u64,
    ) -> (Batch, usize) {
        let effort = self.recent.len();
        let hot = self.take_hot(code, threshold);
        if hot.is_empty() {
            return (Vec::new(), effort);
        }
        let guide = Run::new(&self.jumps, code);
        let was_reached = |callee| guide.sources.contains_key(&callee);
        let mut explorer = Explorer::new(code_cells(memory), &self.hints)
            .following(&was_reached)
            .within(EXPLORED_PER_ROOT);
        let mut addresses: Vec<u32> = hot.keys().copied().collect();
        addresses.sort_unstable();
        addresses.iter().for_each(|&address| explorer.explore(address));
        let graph = explorer.finish();

        // Functions go first, so that the loops inside them become part of them.
        let is_call = |from: &u32| {
            graph.return_sites.contains(&from.saturating_add(Opcode::Jz.size() as u32))
        };
        let is_called = |address| {
            guide.sources.get(&address).is_some_and(|sources| sources.iter().any(is_call))
        };
        let mut roots: Vec<Root> = addresses
            .into_iter()
            .map(|address| Root { address, is_entry: is_called(address) })
            .collect();
        roots.sort_by_key(|root| !root.is_entry);
        let mut regions = plan(&graph, roots, &guide);
        let heat = |region: &Region| {
            region.entries.iter().filter_map(|&id| hot.get(&region.nodes[id].address)).sum::<u64>()
        };
        regions.sort_by_cached_key(|region| Reverse(heat(region)));
        let effort = effort + self.jumps.len() + graph.blocks.len();
        (self.adopt(&graph, regions, memory, variant), effort)
    }

    /// Digests the recent jumps, and returns the addresses that have become hot, with their heat.
    fn take_hot(&mut self, code: Option<&Code>, threshold: u64) -> FxHashMap<u32, u64> {
        self.failures.clear();
        let mut reached = Vec::new();
        for (Jump { from, to }, count) in
            self.recent.drain().filter(|(jump, _)| jump.to < MAX_CODE_ADDRESS)
        {
            *self.jumps.entry(from).or_default().entry(to).or_default() += count;
            if !code.is_some_and(|code| code.has_entry(to.into())) {
                *self.heat.entry(to).or_default() += count;
                reached.push(to);
            }
        }
        let mut hot = FxHashMap::default();
        for address in reached {
            let attempts = self.attempts.entry(address).or_default();
            let needed = threshold.max(1).saturating_mul(2u64.saturating_pow(*attempts));
            if self.heat.get(&address).is_some_and(|&heat| heat >= needed) {
                *attempts += 1;
                hot.extend(self.heat.remove_entry(&address));
            }
        }
        hot
    }

    /// Remembers what discovery found, so that later code agrees with this, and picks each region's options.
    fn adopt(
        &mut self,
        graph: &Graph,
        regions: Vec<Region>,
        memory: &Memory,
        variant: Variant,
    ) -> Batch {
        self.hints.live.extend(&graph.stored);
        self.hints.return_sites.extend(&graph.return_sites);
        for (&address, block) in &graph.blocks {
            if let BlockEnd::Decode(readings) = &block.end {
                readings.iter().for_each(|&(word, _)| _ = self.add_word(address, word));
            }
        }
        let code_end = graph.blocks.keys().next_back().copied().unwrap_or(0);
        let fixed_limit = (code_cells(memory).len() as u32).min(code_end + GLOBALS_REACH);
        let sure_len = fixed_limit.min(memory.first_len().try_into().unwrap_or(u32::MAX));
        let with_options = |region: Region| {
            let holds = |bet| {
                let mut instructions = region.nodes.iter().flat_map(Node::instructions);
                !instructions
                    .any(|instruction| self.lost_bets.contains(&(instruction.address, bet)))
            };
            let (frames, stores_miss_loops) = (holds(ExitReason::Frame), holds(ExitReason::Alias));
            (region, Options { variant, fixed_limit, sure_len, frames, stores_miss_loops })
        };
        regions.into_iter().map(with_options).collect()
    }
}

fn code_cells(memory: &Memory) -> &[i64] {
    let cells = memory.dense();
    &cells[..cells.len().min(MAX_CODE_ADDRESS as usize)]
}

/// The logged jumps, arranged for the planner's questions.
struct Run<'a> {
    targets: FxHashMap<u32, Vec<u32>>,
    sources: FxHashMap<u32, Vec<u32>>,
    code: Option<&'a Code>,
}

impl<'a> Run<'a> {
    fn new(jumps: &FxHashMap<u32, FxHashMap<u32, u64>>, code: Option<&'a Code>) -> Run<'a> {
        let mut run = Run { targets: FxHashMap::default(), sources: FxHashMap::default(), code };
        for (&from, counts) in jumps {
            let mut targets: Vec<u32> = counts.keys().copied().collect();
            targets.sort_unstable_by_key(|to| (Reverse(counts[to]), *to));
            targets.iter().for_each(|&to| run.sources.entry(to).or_default().push(from));
            run.targets.insert(from, targets);
        }
        run
    }
}

impl Guide for Run<'_> {
    fn targets(&self, address: u32) -> &[u32] {
        self.targets.get(&address).map_or(&[], Vec::as_slice)
    }

    fn is_hot(&self, address: u32) -> bool {
        self.targets.contains_key(&address)
    }

    fn is_compiled(&self, address: u32) -> bool {
        self.code.is_some_and(|code| code.has_entry(address.into()))
    }

    fn is_exhaustive(&self) -> bool {
        false
    }
}
