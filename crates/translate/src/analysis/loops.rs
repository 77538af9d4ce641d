//! Finds the loops that run in registers, and peels the small ones.
//!
//! A loop with *promoted* cells is the warm part of an innermost loop that makes no call and names few cells. It
//! keeps the main ones in registers, across pointers too, and postpones their stores to each exit.
//!
//! Peeling puts a copy of the first trip before it, and sends every entry to that copy. What the
//! loop computes or guards afresh on each trip is then already known, so later passes need not hoist.

use intcodec_discover::{Miss, Node, NodeEnd, NodeId, Region, Transfer};
use smallvec::SmallVec;

use super::effects::{CellKey, Effect, Effects, Naming};
use super::promotion::{self, Member, Promotion};
use crate::options::{Options, Site};

/// The most nodes in a loop with promoted cells.
const MAX_NODES: usize = 48;
/// The most instructions in a loop that is peeled.
const MAX_PEELED: usize = 40;

/// A loop that runs in registers.
#[derive(Clone)]
pub struct PromotedLoop {
    pub header: NodeId,
    pub cells: Vec<Promotion>,
    pub is_peeled: bool,
    /// In ascending order.
    members: Vec<NodeId>,
    /// For each of them, how far `rb` has moved since the header.
    shifts: Vec<i32>,
}

impl PromotedLoop {
    /// What it does with a cell, where `rb` has moved this far since the header.
    pub fn promotion(&self, key: CellKey, shift: i32) -> Option<&Promotion> {
        self.cells.iter().find(|promotion| promotion.key == key.shifted(-shift))
    }
}

pub struct PromotedLoops {
    /// For each node of such a loop or of its first trip, the loop's index.
    indices: Vec<Option<usize>>,
    shifts: Vec<i32>,
    loops: Vec<PromotedLoop>,
}

impl PromotedLoops {
    pub fn index(&self, node: NodeId) -> Option<usize> {
        self.indices[node]
    }

    /// How far `rb` has moved from the header of a node's loop to the node.
    pub fn shift(&self, node: NodeId) -> i32 {
        self.shifts[node]
    }

    pub fn get(&self, index: usize) -> &PromotedLoop {
        &self.loops[index]
    }

    /// The loop that starts at this node.
    pub fn at(&self, header: NodeId) -> Option<&PromotedLoop> {
        Some(&self.loops[self.indices[header]?]).filter(|found| found.header == header)
    }
}

/// The peeled region, with the effects of its nodes and its loops with promoted cells.
pub fn promote_and_peel(
    region: &Region,
    naming: &Naming<'_>,
) -> (Region, Vec<Effects>, PromotedLoops) {
    let mut effects: Vec<Effects> = region.nodes.iter().map(|node| naming.effects(node)).collect();
    let loop_ends = region.loop_ends();
    let finder =
        Finder { region, loop_ends: &loop_ends, effects: &effects, options: naming.options };
    let mut loops: Vec<PromotedLoop> = Vec::new();
    let mut owners = vec![None; region.nodes.len()];
    for header in (0..region.nodes.len()).rev() {
        if let Some(found) = finder.promoted_loop(header)
            && found.members.iter().all(|&id| owners[id].is_none())
        {
            found.members.iter().for_each(|&id| owners[id] = Some(loops.len()));
            loops.push(found);
        }
    }

    // The new order of the nodes: each with its old place, and whether it is a first trip's copy.
    let mut order = Vec::with_capacity(region.nodes.len());
    for (id, owner) in owners.iter().enumerate() {
        if let Some(found) =
            owner.map(|index| &loops[index]).filter(|l| l.header == id && l.is_peeled)
        {
            order.extend(found.members.iter().map(|&member| (member, true)));
        }
        order.push((id, false));
    }
    let (mut own, mut entered_at) = (vec![0; owners.len()], vec![NodeId::MAX; owners.len()]);
    for (new, &(old, _)) in order.iter().enumerate() {
        (own[old], entered_at[old]) = (new, entered_at[old].min(new));
    }
    let copy = |&(old, is_first_trip): &(NodeId, bool)| {
        let mut node = region.nodes[old].clone();
        node.redirect(|next| match owners[old].filter(|_| owners[next] == owners[old]) {
            Some(index) if !is_first_trip || next == loops[index].header => own[next],
            _ => entered_at[next],
        });
        node
    };
    let peeled = Region {
        nodes: order.iter().map(copy).collect(),
        entries: region.entries.iter().map(|&entry| entered_at[entry]).collect(),
        guessed: region.guessed,
    };
    loops.iter_mut().for_each(|found| found.header = own[found.header]);
    let indices = order.iter().map(|&(old, _)| owners[old]).collect();
    let shift = |&(old, _): &(NodeId, bool)| {
        let found = &loops[owners[old]?];
        Some(found.shifts[found.members.binary_search(&old).ok()?])
    };
    let shifts = order.iter().map(|placed| shift(placed).unwrap_or(0)).collect();
    let mut take = |&(old, is_copy): &(NodeId, bool)| {
        if is_copy { effects[old].clone() } else { std::mem::take(&mut effects[old]) }
    };
    (peeled, order.iter().map(&mut take).collect(), PromotedLoops { indices, shifts, loops })
}

struct Finder<'a> {
    region: &'a Region,
    loop_ends: &'a [Option<NodeId>],
    effects: &'a [Effects],
    options: &'a Options,
}

impl Finder<'_> {
    fn promoted_loop(&self, header: NodeId) -> Option<PromotedLoop> {
        let members = self.members(header, self.loop_ends[header]?)?;
        let described = self.describe(&members)?;
        // A loop with one way out is likely to be counted, and to run for long.
        let leaves = |&&id: &&NodeId| {
            loop_successors(&self.region.nodes[id])
                .iter()
                .any(|next| members.binary_search(next).is_err())
        };
        let may_hoist = self.options.is_thorough && members.iter().filter(leaves).count() == 1;
        let (cells, shifts) = (
            promotion::of(&described, may_hoist)?,
            described.iter().map(|member| member.shift).collect(),
        );
        let size: usize =
            members.iter().map(|&id| self.region.nodes[id].instructions().count()).sum();
        Some(PromotedLoop { header, cells, is_peeled: size <= MAX_PEELED, members, shifts })
    }

    /// Whether a node can be part of a loop with promoted cells.
    fn is_simple(&self, id: NodeId) -> bool {
        let node = &self.region.nodes[id];
        let is_aliased = |&(index, effect): &(u32, Effect)| {
            let site =
                || node.instructions().nth(index as usize).map(|at| self.options.site(at.address));
            matches!(effect, Effect::PointerLoad | Effect::PointerStore)
                && site().is_some_and(|site| site.has(Site::ALIASED))
        };
        !node.is_cold
            && !self.effects[id].iter().any(|effect| {
                matches!(effect.1, Effect::Call | Effect::LoseFrame) || is_aliased(effect)
            })
    }

    /// The simple nodes on the paths from `header` back to it, if no other loop starts among them.
    fn members(&self, header: NodeId, end: NodeId) -> Option<Vec<NodeId>> {
        let (mut is_reached, mut reached) = (vec![false; end + 1 - header], Vec::new());
        is_reached[0] = true;
        for id in header..=end {
            if is_reached[id - header] && self.is_simple(id) {
                reached.push(id);
                for next in loop_successors(&self.region.nodes[id]) {
                    if next > id && next <= end {
                        is_reached[next - header] = true;
                    }
                }
            }
        }
        let mut members: Vec<NodeId> = Vec::new();
        for &id in reached.iter().rev() {
            let onwards = loop_successors(&self.region.nodes[id]);
            if onwards.iter().any(|next| *next == header || members.contains(next)) {
                if members.len() == MAX_NODES || id != header && self.loop_ends[id].is_some() {
                    return None;
                }
                members.push(id);
            }
        }
        members.reverse();
        (members.first() == Some(&header)).then_some(members)
    }

    /// The nodes with their places in the loop, if `rb` is the same on each trip.
    fn describe(&self, members: &[NodeId]) -> Option<Vec<Member<'_>>> {
        let (mut described, mut shifts, mut skipped_to) =
            (Vec::new(), vec![None; members.len()], 0);
        for (index, &id) in members.iter().enumerate() {
            let (node, effects, shift) =
                (&self.region.nodes[id], &self.effects[id], *shifts[index].get_or_insert(0));
            let moves = effects
                .iter()
                .map(|effect| if let Effect::Shift(more) = effect.1 { more } else { 0 });
            let (after, is_on_every_trip) = (shift + moves.sum::<i32>(), skipped_to <= index);
            let mut ways = 0;
            for next in
                loop_successors(node).iter().filter_map(|next| members.binary_search(next).ok())
            {
                if *shifts[next].get_or_insert(after) != after {
                    return None;
                }
                skipped_to = skipped_to.max(if next == 0 { members.len() } else { next });
                ways += 1;
            }
            described.push(Member {
                node,
                effects,
                shift,
                is_on_every_trip,
                has_one_loop_successor: ways == 1,
            });
        }
        Some(described)
    }
}

/// The successors of a node, less those of a return to the same function, which is no edge of a loop.
pub fn loop_successors(node: &Node) -> SmallVec<[NodeId; 4]> {
    match node.end {
        NodeEnd::Jump {
            taken: Transfer::Computed { miss: Miss::Return, .. }, otherwise, ..
        } => otherwise.into_iter().collect(),
        _ => node.successors(),
    }
}
