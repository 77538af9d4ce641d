//! The calls in progress, followed from the jumps of a run. Intcode has calls only by convention.

use intcodec_discover::{Explorer, Hints};
use intcodec_isa::return_site;
use intcodec_runtime::memory::Memory;
use intcodec_runtime::{AddressMap, TakenJump};

/// How many cells before a jump are searched for the store of its return address.
const LOOKBEHIND: u64 = 256;
/// How many calls one jump may return from.
const MAX_UNWOUND: usize = 8;

/// Asks a question about the code that leads up to a jump.
pub fn with_code_before<T>(memory: &Memory, jump: u64, ask: impl FnOnce(&Explorer<'_>) -> T) -> T {
    let start = jump.saturating_sub(LOOKBEHIND);
    let cells: Vec<i64> = (start..return_site(jump)).map(|address| memory.raw(address)).collect();
    ask(&Explorer::new(&[], &Hints::default()).and_at(start, &cells))
}

/// A call that has not returned.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    pub jump: u64,
    pub callee: u64,
    /// The relative base at its jump.
    pub rb: i64,
}

/// What a jump has done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Call,
    /// It has returned from this many calls.
    Return(usize),
    Other,
}

#[derive(Clone, Debug, Default)]
pub struct CallStack {
    /// The outermost comes first.
    pub calls: Vec<Activation>,
    /// Whether the code before each jump stores its return address, as of the first time that it was taken.
    stores_site: AddressMap<Option<bool>>,
}

impl CallStack {
    /// Takes in the next jump of a run.
    #[inline]
    pub fn follow(&mut self, jump: &TakenJump, memory: &Memory) -> Transfer {
        let TakenJump { from, to, rb, is_computed, has_stacked_site, .. } = *jump;
        let stores_site = self.stores_site.entry(from);
        let is_call = has_stacked_site
            || *stores_site
                .get_or_insert_with(|| with_code_before(memory, from, |code| code.is_call(from)));
        if is_call {
            // A true call keeps its return address in a cell. Any more than that are jumps that only look so.
            if self.calls.len() as u64 >= memory.bytes() / size_of::<i64>() as u64 {
                return Transfer::Other;
            }
            self.calls.push(Activation { jump: from, callee: to, rb });
            return Transfer::Call;
        }
        // A jump with a patched target returns too, but a recursive function may also just skip its inner call.
        let ends =
            |call: &Activation| return_site(call.jump) == to && (is_computed || call.rb == rb);
        let searched = if is_computed { MAX_UNWOUND } else { 1 };
        match self.calls.iter().rev().take(searched).position(ends) {
            Some(depth) => {
                self.calls.truncate(self.calls.len() - depth - 1);
                Transfer::Return(depth + 1)
            }
            None => Transfer::Other,
        }
    }
}
