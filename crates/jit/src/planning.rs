//! From hot addresses to regions, and to the options that suit the machine as it now is.

use std::cmp::Reverse;
use std::ops::Range;

use intcodec_discover::{Explorer, Graph, Instruction, Region, Root, plan, plan_program};
use intcodec_isa::{Mode, Opcode};
use intcodec_runtime::memory::{FENCE, Memory, chunk_around};
use intcodec_runtime::native::Query;
use intcodec_translate::{Options, Site};

use crate::feedback::Feedback;
use crate::profile::Profile;

/// A few regions' worth. Exploring all of a huge program for each plan would cost more than running it.
const EXPLORED_PER_ROOT: usize = 2048;
/// How far past the code a fixed address may lie and still be a global, with a mark of its own.
const GLOBALS_REACH: u64 = 1 << 16;

/// Regions, hottest first, and how to compile them.
pub struct Batch {
    pub regions: Vec<Region>,
    pub options: Options,
}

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
    finish(feedback, query, &graph, plan_program(&graph, cells), 0..0)
}

/// Regions for addresses, which are in ascending order and have their arrivals: a batch for each array.
pub fn hot(
    feedback: &mut Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &[(u64, u64)],
) -> Vec<Batch> {
    let far_cells = |&(address, _): &(u64, u64)| far_array_of(query.memory, address);
    let groups = addresses.chunk_by(|a, b| {
        far_cells(a).map(|far_cells| far_cells.0) == far_cells(b).map(|far_cells| far_cells.0)
    });
    let plan = |group: &[(u64, u64)]| {
        in_one_array(feedback, profile, query, group, far_cells(&group[0]).unwrap_or((0, &[])))
    };
    groups.map(plan).filter(|batch| !batch.regions.is_empty()).collect()
}

fn in_one_array(
    feedback: &mut Feedback,
    profile: &Profile,
    query: Query<'_>,
    addresses: &[(u64, u64)],
    (start, far): (u64, &[i64]),
) -> Batch {
    let (was_reached, trapped) = (|callee| profile.was_reached(callee), trapped(query));
    let mut explorer = Explorer::new(low_cells(query.memory), &feedback.hints)
        .and_at(start, far)
        .without(trapped.as_ref().map(|picks| picks as _))
        .following(&was_reached)
        .within(EXPLORED_PER_ROOT);
    addresses.iter().for_each(|&(address, _)| explorer.explore(address));
    let graph = explorer.finish();

    // Functions go first, so that the loops inside them become part of them, and callers before
    // their callees, which they may take in.
    let is_call =
        |from: u64| graph.return_sites.contains(&from.wrapping_add(Opcode::Jz.size() as u64));
    let root = |&(address, count): &(u64, u64)| {
        (Root { address, is_entry: profile.source(address).is_some_and(is_call) }, count)
    };
    let mut roots: Vec<(Root, u64)> = addresses.iter().map(root).collect();
    roots.sort_by_key(|(root, _)| root.is_entry);
    let guide = profile.guide(&graph, query.code.map(AsRef::as_ref));
    let mut regions = plan(&graph, roots.into_iter().map(|root| root.0), &guide);
    let count_at = |address| {
        addresses.binary_search_by_key(&address, |hot| hot.0).map_or(0, |at| addresses[at].1)
    };
    regions.sort_by_cached_key(|region| {
        Reverse(region.entries.iter().map(|&id| count_at(region.nodes[id].address)).sum::<u64>())
    });
    finish(feedback, query, &graph, regions, start..start + far.len() as u64)
}

fn finish(
    feedback: &mut Feedback,
    query: Query<'_>,
    graph: &Graph,
    regions: Vec<Region>,
    far_cells: Range<u64>,
) -> Batch {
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
    let mut options =
        Options { variant, low_limit, far_cells, min_bound, stack, ..Options::default() };
    for node in regions.iter().flat_map(|region| &region.nodes) {
        if let Some(&site) = feedback.sites.get(&node.address) {
            options.sites.insert(node.address, site);
        }
        for instruction in node.instructions() {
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
    Batch { regions, options }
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
