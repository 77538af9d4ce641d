//! Calls, which Intcode has only by convention: where one begins, and when it has returned.

use std::cmp::Ordering;

use intcodec_discover::{Explorer, Hints};
use intcodec_isa::{Mode, Opcode};
use intcodec_runtime::Machine;

/// How many cells before a jump are searched for the store of its return address.
const LOOKBEHIND: u64 = 256;

/// A call that has been made. A recursive function comes back to the same address from inner ones.
pub struct Call {
    pub jump: u64,
    site: u64,
    rb: i64,
    /// How the `rb` of an inner frame compares with that, once one has been seen.
    deeper: Option<Ordering>,
    /// The inner calls from the same jump that have left `rb` alone, and not returned.
    flat_calls: u64,
}

impl Call {
    /// The call that the next instruction makes: a jump whose return address has just been stored, or
    /// an unconditional one that finds it at the top of the stack.
    pub fn next(machine: &Machine) -> Option<Call> {
        let word = machine.word_at(machine.ip()).ok().filter(|_| machine.will_jump())?;
        let (jump, rb, memory) = (machine.ip(), machine.rb(), machine.memory());
        let (start, site) = (jump.saturating_sub(LOOKBEHIND), jump + Opcode::Jz.size() as u64);
        let cells: Vec<i64> = (start..site).map(|address| memory.raw(address)).collect();
        let is_stored = Explorer::new(&[], &Hints::default()).and_at(start, &cells).is_call(jump);
        let is_stacked =
            word.modes[0] == Mode::Immediate && rb > 0 && memory.raw(rb as u64) == site as i64;
        (is_stored || is_stacked).then_some(Call { jump, site, rb, deeper: None, flat_calls: 0 })
    }

    /// The addresses to stop at. Its jump is of no more interest once an inner frame has been seen.
    pub fn breakpoints(&self) -> impl Iterator<Item = u64> + use<> {
        [self.site].into_iter().chain(self.deeper.is_none().then_some(self.jump))
    }

    /// Notes that the same jump is taken again.
    pub fn recurs(&mut self, rb: i64) {
        match rb.cmp(&self.rb) {
            Ordering::Equal => self.flat_calls += 1,
            order => self.deeper = self.deeper.or(Some(order)),
        }
    }

    /// Whether reaching the site with this `rb` ends the call. There is no telling if it has moved
    /// before any inner frame was seen: the callee may have popped its arguments.
    pub fn ends(&mut self, rb: i64) -> Option<bool> {
        match rb.cmp(&self.rb) {
            Ordering::Equal if self.flat_calls > 0 => {
                self.flat_calls -= 1;
                Some(false)
            }
            Ordering::Equal => Some(true),
            order => self.deeper.map(|deeper| order != deeper),
        }
    }

    /// Settles that doubt by the machine one step before: only a computed jump is a return.
    pub fn ends_after(&mut self, before: &Machine, rb: i64) -> bool {
        let is_return =
            before.word_at(before.ip()).is_ok_and(|jump| jump.modes[1] != Mode::Immediate);
        if !is_return {
            self.recurs(rb);
        }
        is_return
    }
}
