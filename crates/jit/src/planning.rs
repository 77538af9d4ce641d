//! From hot addresses to regions, and to the options that suit the machine as it now is.

use std::cmp::Reverse;
use std::ops::Range;

use intcodec_discover::{
    Explorer, Graph, Instruction, Region, Root, plan, plan_call_trees, plan_program,
};
use intcodec_isa::{Mode, return_site};
use intcodec_runtime::memory::{FENCE, Memory, chunk_around};
use intcodec_runtime::native::{Logging, Query};
use intcodec_translate::{Counters, Options, Site};

use crate::feedback::Feedback;
use crate::profile::{Profile, ProfileGuide};

/// A few regions' worth. Exploring all of a huge program for each plan would cost more than running it.
const EXPLORED_PER_ROOT: usize = 2048;
/// How far past the code a fixed address may lie and still be a global, with a mark of its own.
const GLOBALS_REACH: u64 = 1 << 16;

/// Regions, hottest first, and how to compile them.
pub struct Batch {
    pub regions: Vec<Region>,
    pub options: Options,
}

/// Code that has stayed hot, with all that another thread needs in order to plan it.
pub struct HotCode {
    graph: Graph,
    guide: ProfileGuide,
    /// Hottest first.
    addresses: Vec<u64>,
    /// Where the interpreter comes back after a slow instruction.
    entries: Vec<u64>,
    options: Options,
}

impl HotCode {
    /// The instructions that were found around it.
    pub fn size(&self) -> usize {
        self.graph.instructions().count()
    }

    pub fn plan(self) -> Batch {
        let regions = plan_call_trees(&self.graph, &self.addresses, &self.entries, &self.guide);
        let options = Options { counters: Counters::ColdEdges, is_thorough: true, ..self.options };
        Batch { regions, options }
    }
}

/// Addresses in ascending order, each with how often it was reached.
type Arrivals = [(u64, u64)];

/// The start and the cells of an array other than the dense one. It is empty for low addresses.
type FarArray<'a> = (u64, &'a [i64]);

/// The dense cells that code can use by their fixed addresses.
fn low_cells(memory: &Memory) -> &[i64] {
    &memory.dense()[..memory.bound().min(Options::MAX_LOW_LIMIT) as usize]
}

/// The start and the cells of the other array that holds an address, as far as its chunk goes.
fn far_array_of(memory: &Memory, address: u64) -> Option<(u64, &[i64])> {
    if !(Options::MAX_LOW_LIMIT..memory.bound()).contains(&address) {
        return memory.window(address);
    }
    let Range { start, end } = chunk_around(address);
    let start = start.max(Options::MAX_LOW_LIMIT);
    Some((start, &memory.dense()[start as usize..end.min(memory.bound()) as usize]))
}

/// Picks the instructions that a trap is sure to catch.
fn trapped(query: Query<'_>) -> Option<impl Fn(&Instruction) -> bool> {
    let traps = query.traps?;
    Some(|instruction: &Instruction| traps.catch(instruction.address, instruction.stored_cell()))
}

/// Regions for all the code that can be found without running it.
pub fn everything(feedback: &mut Feedback, query: Query<'_>) -> Batch {
    let (cells, trapped) = (low_cells(query.memory), trapped(query));
    let mut explorer =
        Explorer::new(cells, &feedback.hints).without(trapped.as_ref().map(|picks| picks as _));
    explorer.explore(0);
    explorer.guess();
    let graph = explorer.finish();
    let regions = plan_program(&graph, cells);
    Batch { options: options_for(feedback, query, &graph, (0, &[])), regions }
}

/// Regions for the addresses that have got hot in the interpreter: a batch for each array.
pub fn first_tier(
    feedback: &mut Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &Arrivals,
) -> Vec<Batch> {
    let plan = |(group, far)| in_one_array(feedback, profile, query, group, far);
    by_array(query.memory, addresses).map(plan).filter(|batch| !batch.regions.is_empty()).collect()
}

/// The code around the addresses that samples have met, for each array.
pub fn second_tier(
    feedback: &mut Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &Arrivals,
) -> Vec<HotCode> {
    let has_entry = |address: &u64| query.code.is_some_and(|code| code.has_entry(*address));
    let mut entries: Vec<u64> = feedback.after_slow.iter().copied().filter(has_entry).collect();
    entries.sort_unstable();
    let mut addresses = addresses.to_vec();
    addresses.extend(entries.iter().map(|&entry| (entry, 0)));
    addresses.sort_unstable();
    let gather = |(group, far): (&Arrivals, FarArray<'_>)| {
        let graph = explore(feedback, profile, query, group, far);
        let mut sampled: Vec<(u64, u64)> = group.iter().copied().filter(|hot| hot.1 > 0).collect();
        sampled.sort_by_key(|&(_, count)| Reverse(count));
        let addresses: Vec<u64> = sampled.into_iter().map(|hot| hot.0).collect();
        let mut guide = profile.guide(&graph, None);
        guide.current.extend(&addresses);
        let (options, entries) = (options_for(feedback, query, &graph, far), entries.clone());
        HotCode { graph, guide, addresses, entries, options }
    };
    by_array(query.memory, &addresses).map(gather).collect()
}

fn by_array<'a>(
    memory: &'a Memory,
    addresses: &'a Arrivals,
) -> impl Iterator<Item = (&'a Arrivals, FarArray<'a>)> {
    let array = |&(address, _): &(u64, u64)| far_array_of(memory, address).unwrap_or((0, &[]));
    let groups = addresses.chunk_by(move |a, b| array(a).0 == array(b).0);
    groups.map(move |group| (group, array(&group[0])))
}

fn explore(
    feedback: &Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &Arrivals,
    (start, far): FarArray<'_>,
) -> Graph {
    let (was_reached, trapped) = (|callee| profile.was_reached(callee), trapped(query));
    let mut explorer = Explorer::new(low_cells(query.memory), &feedback.hints)
        .and_at(start, far)
        .without(trapped.as_ref().map(|picks| picks as _))
        .following(&was_reached)
        .within(EXPLORED_PER_ROOT);
    addresses.iter().for_each(|&(address, _)| explorer.explore(address));
    explorer.finish()
}

fn in_one_array(
    feedback: &mut Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &Arrivals,
    far: FarArray<'_>,
) -> Batch {
    let graph = explore(feedback, profile, query, addresses, far);

    // The starts of functions go last, so that their callers may take them in.
    let is_call = |from: u64| graph.return_sites.contains(&return_site(from));
    let root = |&(address, count): &(u64, u64)| {
        (Root { address, is_entry: profile.source(address).is_some_and(is_call) }, count)
    };
    let mut roots: Vec<(Root, u64)> = addresses.iter().map(root).collect();
    roots.sort_by_key(|(root, _)| root.is_entry);
    let mut guide = profile.guide(&graph, query.code.cloned());
    guide.replaces_prebuilt = query.report.logging() == Logging::Sample;
    let mut regions = plan(&graph, roots.into_iter().map(|root| root.0), &guide);
    let count_at = |address| {
        addresses.binary_search_by_key(&address, |hot| hot.0).map_or(0, |at| addresses[at].1)
    };
    regions.sort_by_cached_key(|region| {
        Reverse(region.entries.iter().map(|&id| count_at(region.nodes[id].address)).sum::<u64>())
    });
    Batch { options: options_for(feedback, query, &graph, far), regions }
}

/// How to compile the code of a graph. The feedback takes in what was found.
fn options_for(
    feedback: &mut Feedback,
    query: Query<'_>,
    graph: &Graph,
    (far_start, far): FarArray<'_>,
) -> Options {
    feedback.adopt(graph);
    let Query { memory, rb, variant, code, .. } = query;
    let low_len = low_cells(memory).len() as u64;
    let min_bound = low_len.min((memory.first_len() - FENCE) as u64);
    let code_end = graph.blocks.range(..low_len).next_back().map_or(0, |(&address, _)| address);
    let low_limit = low_len.min(min_bound.max(code_end + GLOBALS_REACH));

    let last_stored = graph.stored.range(..low_limit).next_back().copied().unwrap_or(0);
    let top = code_end.max(last_stored).max(code.map_or(0, |code| code.marked()));
    let zone = |address: i64| match address as u64 {
        address if memory.window(address).is_some() => Site::FAR,
        address if (1..top).contains(&address) => Site::LOW,
        _ => Site::default(),
    };
    let stack = if feedback.has_far_stack { Site::FAR } else { zone(rb) };
    let far_cells = far_start..far_start + far.len() as u64;
    let mut options =
        Options { variant, low_limit, far_cells, min_bound, stack, ..Options::default() };
    // A trap is sure to catch only the stores that discovery can see.
    if query.traps.is_none() {
        let last = graph.blocks.get(&code_end).and_then(|block| block.instructions().last());
        options.name_cells_past(last_stored.max(last.map_or(0, Instruction::end)), rb as u64);
    }
    for (&address, block) in &graph.blocks {
        for address in [address].into_iter().chain(block.successors()) {
            if let Some(&site) = feedback.sites.get(&address) {
                *options.sites.entry(address).or_default() |= site;
            }
        }
        for instruction in block.instructions() {
            // A pointer is an operand's cell, which still holds where it last led.
            let pointers = pointer_slots(instruction, &options).map(|slot| zone(memory.raw(slot)));
            let known = feedback.sites.get(&instruction.address).copied().unwrap_or_default();
            let wide =
                if names_big_cell(instruction, memory) { Site::WIDE } else { Site::default() };
            let site = pointers.fold(known | wide, |all, site| all | site);
            if site != Site::default() {
                options.sites.insert(instruction.address, site);
            }
        }
    }
    options
}

/// Whether an instruction names, by a fixed address, a cell that has held a big value.
fn names_big_cell(instruction: &Instruction, memory: &Memory) -> bool {
    let cell = |index: usize| match instruction.word.modes[index] {
        Mode::Position => instruction.operands[index].map(|address| address as u64),
        Mode::Immediate => Some(instruction.slot(index)),
        Mode::Relative => None,
    };
    memory.has_held_big()
        && (0..instruction.word.opcode.arity())
            .filter_map(cell)
            .any(|cell| memory.has_been_big(cell))
}

/// The cells of an instruction that hold an address which is not used as a fixed one.
fn pointer_slots(instruction: &Instruction, options: &Options) -> impl Iterator<Item = u64> {
    let operands = (0..instruction.word.opcode.arity()).filter(move |&index| {
        instruction.word.modes[index] == Mode::Position
            && !instruction.operands[index].is_some_and(|address| options.is_fixed(address))
    });
    operands.map(|index| instruction.slot(index))
}
