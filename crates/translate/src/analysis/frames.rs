//! Looks ahead for relative accesses, so that one guard can cover all that a function will touch.

use std::ops::RangeInclusive;

use intcodec_abi::MAX_SPAN;
use intcodec_discover::{NodeId, Region};

use super::effects::{CellKey, Effect, Effects};
use super::loops::loop_successors;

/// The slots from `low` to `high`, as offsets from the current `rb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slots {
    pub low: i32,
    pub high: i32,
}

impl Slots {
    pub fn one(offset: i32) -> Slots {
        Slots { low: offset, high: offset }
    }

    pub fn span(self) -> u32 {
        self.high.abs_diff(self.low) + 1
    }

    pub fn covers(self, other: Slots) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// The same cells after `rb` has grown by `shift`.
    pub fn shifted(self, shift: i32) -> Slots {
        Slots { low: self.low - shift, high: self.high - shift }
    }

    pub fn intersection(self, other: Slots) -> Option<Slots> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Slots { low, high })
    }

    pub fn hull(self, other: Slots) -> Slots {
        Slots { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// These slots, widened over `other` if one guard can still cover all.
    pub fn widened(self, other: Option<Slots>) -> Slots {
        other.map(|other| self.hull(other)).filter(|hull| hull.span() <= MAX_SPAN).unwrap_or(self)
    }
}

/// The slots that are used before the frame is lost, from the start and from the end of each node.
pub struct Frames {
    at_start: Vec<Option<Slots>>,
    at_end: Vec<Option<Slots>>,
    /// How many of the nodes before each one make `rb` unknown.
    losses: Vec<u32>,
}

fn backwards(effects: &[(u32, Effect)], at_end: Option<Slots>) -> Option<Slots> {
    effects.iter().rev().fold(at_end, |slots, &(_, effect)| match effect {
        Effect::Read(CellKey::Slot(offset)) | Effect::Write(CellKey::Slot(offset)) => {
            Some(Slots::one(offset).widened(slots))
        }
        Effect::Shift(shift) => slots.map(|slots| slots.shifted(-shift)),
        Effect::LoseFrame | Effect::Call => None,
        _ => slots,
    })
}

impl Frames {
    pub fn of(region: &Region, loop_ends: &[Option<NodeId>], effects: &[Effects]) -> Frames {
        let mut losses = vec![0];
        for effects in effects {
            let is_lost = effects.iter().any(|e| matches!(e.1, Effect::LoseFrame | Effect::Call));
            losses.push(losses[losses.len() - 1] + u32::from(is_lost));
        }
        let unknown = vec![None; effects.len()];
        let mut frames = Frames { at_start: unknown.clone(), at_end: unknown, losses };
        // The first sweep sees no back edges. The second lets a guard inside a loop serve the next
        // trip too. A fixed point need not exist, since a loop may move `rb`.
        let sweeps = if loop_ends.iter().any(Option::is_some) { 2 } else { 1 };
        for sweep in 0..sweeps {
            for (id, node) in region.nodes.iter().enumerate().rev() {
                // A return may lead to any caller, so the frame of one of them is no guide.
                let ahead =
                    loop_successors(node).into_iter().filter_map(|next| frames.at_start[next]);
                frames.at_end[id] = ahead.reduce(|all, slots| all.widened(Some(slots)));
                if sweep == 0 || loop_ends[id].is_none() {
                    frames.at_start[id] = backwards(&effects[id], frames.at_end[id]);
                }
            }
        }
        frames
    }

    pub fn at_start(&self, node: NodeId) -> Option<Slots> {
        self.at_start[node]
    }

    /// Whether `rb` stays known all through these nodes.
    pub fn is_kept(&self, nodes: RangeInclusive<NodeId>) -> bool {
        self.losses[*nodes.start()] == self.losses[nodes.end() + 1]
    }

    /// The slots that are used from the instruction at `index` on, in a node with these effects.
    pub fn ahead(&self, node: NodeId, effects: &Effects, index: u32) -> Option<Slots> {
        let first = effects.partition_point(|effect| effect.0 < index);
        backwards(&effects[first..], self.at_end[node])
    }
}
