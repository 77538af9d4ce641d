//! Chooses the cells whose copies stay in registers where paths meet.
//!
//! Memory is always up to date, so a wrong choice costs a load and nothing else. That is why these
//! sets may be cut short, and need no fixed point.

use std::ops::RangeInclusive;

use intcodec_discover::{NodeId, Region};

use super::Options;
use super::places::{Effect, Key, effects};

/// The most cells that are tracked at a point.
const MAX_WANTED: usize = 16;
/// The most cells that a loop carries, which leaves registers for its temporaries.
const MAX_CARRIED: usize = 7;
/// A longer loop, in nodes, is not worth the search.
const MAX_LOOP: usize = 256;

type Effects = [(usize, Effect)];

pub struct Liveness {
    wanted: Vec<Vec<Key>>,
    carried: Vec<Vec<Key>>,
}

impl Liveness {
    pub fn of(region: &Region, options: Options) -> Liveness {
        let effects: Vec<_> = region.nodes.iter().map(|node| effects(node, options)).collect();
        let successors: Vec<_> = region.nodes.iter().map(|node| node.successors()).collect();
        let flow = Flow { effects: &effects, successors: &successors };
        let carried: Vec<Vec<Key>> = (0..effects.len())
            .map(|head| match region.loop_ends[head] {
                Some(end) if end - head < MAX_LOOP => flow.carried(head..=end),
                _ => Vec::new(),
            })
            .collect();
        let at_head = |id: NodeId| region.is_loop_head(id).then(|| &carried[id][..]);
        Liveness { wanted: flow.wanted(0..=effects.len() - 1, at_head), carried }
    }

    /// Whether a copy of this cell would be used, from the start of a node on.
    pub fn is_wanted(&self, node: NodeId, key: Key) -> bool {
        self.wanted[node].contains(&key)
    }

    /// The cells that stay in registers round the loop that starts at `head`.
    pub fn carried(&self, head: NodeId) -> &[Key] {
        &self.carried[head]
    }
}

struct Flow<'a> {
    effects: &'a [Vec<(usize, Effect)>],
    successors: &'a [Vec<NodeId>],
}

impl Flow<'_> {
    /// For each of `nodes`, the cells that are read before their copies die, soonest first.
    fn wanted<'a>(
        &self,
        nodes: RangeInclusive<NodeId>,
        settled: impl Fn(NodeId) -> Option<&'a [Key]>,
    ) -> Vec<Vec<Key>> {
        let first = *nodes.start();
        let mut wanted = vec![Vec::new(); nodes.clone().count()];
        for id in nodes.clone().rev() {
            let mut keys = Vec::new();
            for &next in self.successors[id].iter().rev().filter(|next| nodes.contains(next)) {
                for key in settled(next).unwrap_or(&wanted[next - first]) {
                    keys.extend((!keys.contains(key)).then_some(*key));
                }
                keys.truncate(MAX_WANTED);
            }
            wanted[id - first] = backwards(&self.effects[id], keys);
        }
        wanted
    }

    /// The cells that a loop reads, and of which it has a copy whenever it goes round.
    fn carried(&self, nodes: RangeInclusive<NodeId>) -> Vec<Key> {
        let head = *nodes.start();
        let mut carried = self.wanted(nodes.clone(), |_| None).swap_remove(0);
        let mut held: Vec<Option<Vec<Key>>> = vec![None; nodes.clone().count()];
        held[0] = Some(carried.clone());
        for id in nodes.clone() {
            let Some(keys) = held[id - head].take().map(|keys| forwards(&self.effects[id], keys))
            else {
                continue;
            };
            for &next in &self.successors[id] {
                if next == head {
                    carried.retain(|key| keys.contains(key));
                } else if next > id && nodes.contains(&next) {
                    held[next - head]
                        .get_or_insert_with(|| keys.clone())
                        .retain(|key| keys.contains(key));
                }
            }
        }
        carried.truncate(MAX_CARRIED);
        carried
    }
}

fn backwards(effects: &Effects, mut wanted: Vec<Key>) -> Vec<Key> {
    for &(_, effect) in effects.iter().rev() {
        match effect {
            Effect::Read(key) => {
                wanted.retain(|&other| other != key);
                wanted.insert(0, key);
                wanted.truncate(MAX_WANTED);
            }
            Effect::Write(key) => wanted.retain(|&other| other != key),
            Effect::Clobber => wanted.clear(),
            Effect::Shift(shift) => wanted.iter_mut().for_each(|key| *key = key.shifted(-shift)),
            Effect::LoseFrame => wanted.retain(|key| key.is_fixed()),
        }
    }
    wanted
}

fn forwards(effects: &Effects, mut held: Vec<Key>) -> Vec<Key> {
    for &(_, effect) in effects {
        match effect {
            Effect::Read(key) | Effect::Write(key) => {
                held.extend((!held.contains(&key)).then_some(key))
            }
            Effect::Clobber => held.clear(),
            Effect::Shift(shift) => held.iter_mut().for_each(|key| *key = key.shifted(shift)),
            Effect::LoseFrame => held.retain(|key| key.is_fixed()),
        }
    }
    held
}
