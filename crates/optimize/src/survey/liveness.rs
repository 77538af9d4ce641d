//! Chooses the cells whose copies stay in registers where paths meet.
//!
//! A wrong choice costs a load and nothing else. That is why these sets may be cut short, and need
//! no fixed point.

use std::ops::RangeInclusive;

use intcodec_discover::{NodeId, Region};
use smallvec::SmallVec;

use super::loops::HeldLoops;
use super::places::{Effect, Effects, Key};

/// The most cells that are tracked at a point.
const MAX_WANTED: usize = 12;
/// The most cells that a loop carries unless it is held, which leaves registers for its temporaries.
const MAX_CARRIED: usize = 7;
/// A longer loop, in nodes, is not worth the search.
const MAX_LOOP: usize = 128;

type Keys = SmallVec<[Key; MAX_WANTED]>;

/// For each node, the cells that are read before their copies die, soonest first. For the head of a
/// loop, those that stay in registers round it.
pub struct Liveness(Vec<Keys>);

impl Liveness {
    pub fn of(
        region: &Region,
        loop_ends: &[Option<NodeId>],
        effects: &[Effects],
        held: &HeldLoops,
    ) -> Liveness {
        let flow = Flow { region, effects, held };
        let carried = |head: NodeId| {
            let end = loop_ends[head]?;
            Some(match held.at(head) {
                Some(found) => {
                    found.cells.iter().filter(|role| role.is_carried).map(|role| role.key).collect()
                }
                None if end - head < MAX_LOOP => flow.carried(head..=end),
                None => Keys::new(),
            })
        };
        let at_heads = (0..effects.len()).map(carried).collect();
        Liveness(flow.wanted(0..=effects.len() - 1, at_heads))
    }

    pub fn wanted(&self, node: NodeId) -> &[Key] {
        &self.0[node]
    }
}

struct Flow<'a> {
    region: &'a Region,
    effects: &'a [Effects],
    held: &'a HeldLoops,
}

impl Flow<'_> {
    fn kills_copies(&self, id: NodeId, effect: Effect) -> bool {
        effect == Effect::Call || effect == Effect::Poke && self.held.index(id).is_none()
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
                        keys.extend(
                            (keys.len() < MAX_WANTED && !keys.contains(key)).then_some(*key),
                        );
                    }
                }
            }
            settled[id - first] = Some(self.backwards(id, keys));
        }
        settled.into_iter().flatten().collect()
    }

    /// The cells that a loop reads, and of which it has a copy whenever it goes round.
    fn carried(&self, nodes: RangeInclusive<NodeId>) -> Keys {
        let (head, count) = (*nodes.start(), nodes.clone().count());
        let mut carried = self.wanted(nodes.clone(), vec![None; count]).swap_remove(0);
        let mut copied: Vec<Option<Keys>> = vec![None; count];
        copied[0] = Some(carried.clone());
        for id in nodes.clone() {
            let node = &self.region.nodes[id];
            let Some(keys) = copied[id - head].take().filter(|_| !node.is_cold) else { continue };
            let keys = self.forwards(id, keys);
            for next in node.successors() {
                if next == head {
                    carried.retain(|key| keys.contains(key));
                } else if next > id && nodes.contains(&next) {
                    let known = copied[next - head].get_or_insert_with(|| keys.clone());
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
                _ if self.kills_copies(id, effect) => wanted.clear(),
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
                Effect::Peek | Effect::Poke | Effect::Call => {}
            }
        }
        wanted
    }

    fn forwards(&self, id: NodeId, mut copied: Keys) -> Keys {
        for &(_, effect) in &self.effects[id] {
            match effect {
                _ if self.kills_copies(id, effect) => copied.clear(),
                Effect::Read(key) | Effect::Write(key) if !copied.contains(&key) => {
                    if copied.len() == 2 * MAX_WANTED {
                        copied.remove(0);
                    }
                    copied.push(key);
                }
                Effect::Shift(shift) => copied.iter_mut().for_each(|key| *key = key.shifted(shift)),
                Effect::LoseFrame => copied.retain(|key| key.slot().is_none()),
                _ => {}
            }
        }
        copied
    }
}
