//! Chooses the cells that stay in registers where paths meet.
//!
//! A wrong choice costs a load and nothing else. That is why these sets may be cut short, and need
//! no fixed point.

use std::ops::RangeInclusive;

use intcodec_discover::{NodeId, Region};
use smallvec::SmallVec;

use super::effects::{CellKey, Effect, Effects};
use super::loops::PromotedLoops;

/// The most cells that are tracked at a point.
const MAX_WANTED: usize = 12;
/// The most cells that a loop carries unless they are promoted, which leaves registers for its temporaries.
const MAX_CARRIED: usize = 7;
/// A longer loop, in nodes, is not worth the search.
const MAX_LOOP: usize = 128;

type Keys = SmallVec<[CellKey; MAX_WANTED]>;

/// For each node, the cells that are read while they are still cached, soonest first. For the header of a
/// loop, those that stay in registers round it.
pub struct Liveness(Vec<Keys>);

impl Liveness {
    pub fn of(
        region: &Region,
        loop_ends: &[Option<NodeId>],
        effects: &[Effects],
        promoted: &PromotedLoops,
    ) -> Liveness {
        let flow = Dataflow { region, effects, promoted };
        let carried = |header: NodeId| {
            let end = loop_ends[header]?;
            Some(match promoted.at(header) {
                Some(found) => found
                    .cells
                    .iter()
                    .filter(|promotion| promotion.is_carried)
                    .map(|promotion| promotion.key)
                    .collect(),
                None if end - header < MAX_LOOP => flow.carried(header..=end),
                None => Keys::new(),
            })
        };
        let at_headers = (0..effects.len()).map(carried).collect();
        Liveness(flow.wanted(0..=effects.len() - 1, at_headers))
    }

    pub fn wanted(&self, node: NodeId) -> &[CellKey] {
        &self.0[node]
    }
}

struct Dataflow<'a> {
    region: &'a Region,
    effects: &'a [Effects],
    promoted: &'a PromotedLoops,
}

impl Dataflow<'_> {
    fn kills_cache(&self, id: NodeId, effect: Effect) -> bool {
        effect == Effect::Call
            || effect == Effect::PointerStore && self.promoted.index(id).is_none()
    }

    /// The wanted cells of each of `nodes`, where `settled` does not give them already.
    fn wanted(&self, nodes: RangeInclusive<NodeId>, mut settled: Vec<Option<Keys>>) -> Vec<Keys> {
        let first = *nodes.start();
        for id in nodes.clone().rev() {
            if settled[id - first].is_some() {
                continue;
            }
            let mut keys = Keys::new();
            for next in self.region.nodes[id].successors().into_iter().rev() {
                if nodes.contains(&next) && !self.region.nodes[next].is_cold {
                    for key in settled[next - first].iter().flatten() {
                        if keys.len() < MAX_WANTED && !keys.contains(key) {
                            keys.push(*key);
                        }
                    }
                }
            }
            settled[id - first] = Some(self.backwards(id, keys));
        }
        settled.into_iter().flatten().collect()
    }

    /// The cells that a loop reads, and that are cached on every back edge.
    fn carried(&self, nodes: RangeInclusive<NodeId>) -> Keys {
        let (header, count) = (*nodes.start(), nodes.clone().count());
        let mut carried = self.wanted(nodes.clone(), vec![None; count]).swap_remove(0);
        let mut cached: Vec<Option<Keys>> = vec![None; count];
        cached[0] = Some(carried.clone());
        for id in nodes.clone() {
            let node = &self.region.nodes[id];
            let Some(keys) = cached[id - header].take().filter(|_| !node.is_cold) else { continue };
            let keys = self.forwards(id, keys);
            for next in node.successors() {
                if next == header {
                    carried.retain(|key| keys.contains(key));
                } else if next > id && nodes.contains(&next) {
                    let known = cached[next - header].get_or_insert_with(|| keys.clone());
                    known.retain(|key| keys.contains(key));
                }
            }
        }
        carried.truncate(MAX_CARRIED);
        carried
    }

    fn backwards(&self, id: NodeId, mut wanted: Keys) -> Keys {
        for &(_, effect) in self.effects[id].iter().rev() {
            match effect {
                _ if self.kills_cache(id, effect) => wanted.clear(),
                Effect::Read(key) => {
                    wanted.retain(|other| *other != key);
                    wanted.truncate(MAX_WANTED - 1);
                    wanted.insert(0, key);
                }
                Effect::Write(key) => wanted.retain(|other| *other != key),
                Effect::Shift(shift) => {
                    wanted.iter_mut().for_each(|key| *key = key.shifted(-shift))
                }
                Effect::LoseFrame => wanted.retain(|key| key.slot().is_none()),
                Effect::PointerLoad | Effect::PointerStore | Effect::Call => {}
            }
        }
        wanted
    }

    fn forwards(&self, id: NodeId, mut cached: Keys) -> Keys {
        for &(_, effect) in &self.effects[id] {
            match effect {
                _ if self.kills_cache(id, effect) => cached.clear(),
                Effect::Read(key) | Effect::Write(key) if !cached.contains(&key) => {
                    if cached.len() == 2 * MAX_WANTED {
                        cached.remove(0);
                    }
                    cached.push(key);
                }
                Effect::Shift(shift) => cached.iter_mut().for_each(|key| *key = key.shifted(shift)),
                Effect::LoseFrame => cached.retain(|key| key.slot().is_none()),
                _ => {}
            }
        }
        cached
    }
}
