//! Which cells of a loop with promoted cells stay in registers round it, and whose stores wait until it ends.

use intcodec_discover::{Node, NodeEnd};

use super::effects::{CellKey, Effect, Effects};

/// The most cells that a loop with promoted cells may name.
const MAX_CELLS: usize = 40;
/// The most that take a register all the way round.
const MAX_IN_REGISTERS: usize = 10;
/// About how many stores cost as much as keeping one pointer off the fixed cells, and off the slots.
const ALIAS_GUARD_COST: (usize, usize) = (1, 5);

/// What a loop does with a cell, which is keyed as at the loop's header.
#[derive(Clone, Copy)]
pub struct Promotion {
    pub key: CellKey,
    /// Whether it stays in a register from trip to trip.
    pub is_carried: bool,
    /// Whether its stores wait.
    pub is_postponed: bool,
}

/// A node of a loop.
pub struct Member<'a> {
    pub node: &'a Node,
    pub effects: &'a Effects,
    /// How far `rb` has moved from the header to here.
    pub shift: i32,
    pub is_on_every_trip: bool,
    /// Whether just one of its edges stays in the loop.
    pub has_one_loop_successor: bool,
}

#[derive(Clone, Copy)]
struct Usage {
    key: CellKey,
    is_read_first: bool,
    is_written: bool,
    is_always_written: bool,
    /// Whether its last write is of a flag that is the same whenever the loop goes round.
    ends_constant: bool,
    count: usize,
}

/// What a loop does with each of its cells, unless they are too many. If it `may_hoist` the guards of its
/// pointers, they are taken to be free, and each register that runs over costs no more than a store.
pub fn of(members: &[Member<'_>], may_hoist: bool) -> Option<Vec<Promotion>> {
    let (mut usages, mut loads) = (Vec::<Usage>::new(), 0);
    for member in members {
        let mut shift = member.shift;
        for (at, &(index, effect)) in member.effects.iter().enumerate() {
            loads += usize::from(effect == Effect::PointerLoad);
            shift += if let Effect::Shift(more) = effect { more } else { 0 };
            let Some(own) = effect.key() else { continue };
            let (key, is_write) = (own.shifted(-shift), effect == Effect::Write(own));
            let known = usages.iter().position(|usage| usage.key == key).unwrap_or_else(|| {
                let (is_written, is_always_written, ends_constant, count) = Default::default();
                usages.push(Usage {
                    key,
                    is_read_first: !is_write,
                    is_written,
                    is_always_written,
                    ends_constant,
                    count,
                });
                usages.len() - 1
            });
            if known >= MAX_CELLS {
                return None;
            }
            let usage = &mut usages[known];
            usage.count += 1 + usize::from(member.is_on_every_trip);
            if is_write {
                let is_tested = matches!(member.node.end, NodeEnd::Jump { .. })
                    && index as usize + 1 == member.node.body.len()
                    && member.effects.get(at + 1).is_some_and(|next| next.1 == Effect::Read(own));
                usage.is_written = true;
                usage.is_always_written |= member.is_on_every_trip;
                usage.ends_constant = is_tested
                    && member.has_one_loop_successor
                    && member.is_on_every_trip
                    && !usage.is_read_first;
            }
        }
    }

    // A cell that only some trips write would have to be merged with its old value on all others.
    let is_worth_it =
        |usage: &Usage| usage.is_written && (usage.is_read_first || usage.is_always_written);
    let pays = [(false, ALIAS_GUARD_COST.0), (true, ALIAS_GUARD_COST.1)].map(|(is_slot, cost)| {
        let of_kind = usages.iter().filter(|usage| usage.key.slot().is_some() == is_slot);
        of_kind.filter(|usage| is_worth_it(usage)).count()
            > if may_hoist { 0 } else { loads * cost }
    });
    usages.sort_by_key(|usage| {
        std::cmp::Reverse((usage.is_read_first, usage.is_written, usage.count))
    });
    let (mut registers, max_registers) =
        (0, if may_hoist { 2 * MAX_IN_REGISTERS } else { MAX_IN_REGISTERS });
    let promotion = |usage: &Usage| {
        let is_postponed = is_worth_it(usage) && pays[usize::from(usage.key.slot().is_some())];
        let is_wanted = usage.is_read_first || is_postponed;
        registers += usize::from(is_wanted && !usage.ends_constant);
        let is_carried = is_wanted && (usage.ends_constant || registers <= max_registers);
        Promotion { key: usage.key, is_carried, is_postponed: is_postponed && is_carried }
    };
    Some(usages.iter().map(promotion).collect())
}
