//! One call, as breakpoints see it: where it begins, and when it has returned.

use std::cmp::Ordering;

use intcodec_isa::{Mode, return_site};
use intcodec_runtime::Machine;
use intcodec_runtime::memory::Memory;

use crate::call_stack::with_code_before;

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
        let is_stored = with_code_before(memory, jump, |code| code.is_call(jump));
        let is_stacked = word.modes[0] == Mode::Immediate
            && rb > 0
            && memory.raw(rb as u64) as u64 == return_site(jump);
        (is_stored || is_stacked).then(|| Call::made_at(jump, rb))
    }

    /// The call of a jump that is taken with this `rb`, and that has no inner one in progress.
    pub fn made_at(jump: u64, rb: i64) -> Call {
        Call { jump, site: return_site(jump), rb, deeper: None, flat_calls: 0 }
    }

    /// The cell of the stack that holds its return address, if it has a frame of its own.
    pub fn return_cell(&self, memory: &Memory) -> Option<u64> {
        let slot = with_code_before(memory, self.jump, |code| {
            if code.is_call(self.jump) { code.return_slot(self.jump) } else { Some(0) }
        });
        let cell = self.rb.checked_add(slot?)?.try_into().ok()?;
        (self.flat_calls == 0 && memory.raw(cell) as u64 == self.site).then_some(cell)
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
