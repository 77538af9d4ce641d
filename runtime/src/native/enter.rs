//! The crossing into native code.

#![allow(unsafe_code)]

use intcodec_abi::{Context, MAX_SPAN};

use super::exits::ExitReason;
use super::helpers::{Activation, HELPERS};
use super::presence;
use super::wide::BigCells;
use crate::ports::SmallPorts;
use crate::{Machine, Ports};

impl Machine {
    /// Runs native code if some starts at the instruction pointer, and says why it left.
    #[inline(never)]
    pub(crate) fn run_native(&mut self, ports: &mut dyn Ports) -> Option<ExitReason> {
        let (steps_left, slice) = (self.steps_left(), self.slice());
        let countdown = self.tier.countdown;
        let (code, directory, cache) = self.tier.for_native_run().filter(|_| !self.halted)?;
        let table = code.table_for(self.ip)?;
        let (bound, marks_len, gap) = (self.memory.bound(), code.marked(), code.marks().gap());
        let mut context = Context::new(self.memory.dense_mut(), table.low(), &HELPERS);
        (context.bound, context.marks, context.marks_len) =
            (bound, code.marks().dense.as_ptr(), marks_len);
        context.unmarked_len = bound.saturating_sub(marks_len + u64::from(MAX_SPAN));
        (context.gap_start, context.gap_end) = (gap.start, gap.end.min(bound));
        (context.buckets, context.bucket_mask) = directory.table();
        (context.ip, context.bp, context.countdown) = (self.ip, self.rb, countdown);
        context.set_fuel(steps_left, slice);
        let fuel = context.all_fuel();
        let big = self.memory.big_table().map(|(table, limit)| BigCells {
            table,
            limit,
            cache: cache.get_or_insert_default(),
        });
        let host = SmallPorts { ports, held_input: &mut self.held_input };
        let mut activation = Activation { context, host, code, table, big };
        if let Some(big) = &mut activation.big {
            activation.context.wide = &raw mut big.cache.slots;
        }
        let present = &raw mut activation;
        presence::replace(present.cast());
        // SAFETY: a compiler offers its regions with their trampoline, and `code` keeps them mapped. They
        // check every access against `bound` or the directory, which `Tier::refresh` has brought up to
        // date, except for the cells that `Footprint::lies_in` found in arrays. Those never shrink.
        // The helpers take an activation, which starts with its context.
        unsafe { table.trampoline.run(present.cast()) };
        presence::replace(std::ptr::null_mut());

        let Context { ip, bp: rb, reason, countdown, .. } = activation.context;
        let steps = fuel - activation.context.all_fuel();
        drop(activation);
        let reason = ExitReason::ALL[reason as usize];
        (self.ip, self.rb) = (ip, rb);
        self.count_steps(steps as u64);
        self.tier.count_native(steps as u64, countdown);
        self.tier.count_exit(reason, ip, rb, &self.memory);
        Some(reason)
    }
}

/// For a thread that has been stopped at `pc`: if that is native code, the address that the program
/// was near. With `must_guess`, an unknown `pc` counts as the place of entry.
///
/// # Safety
///
/// The presence must be that thread's.
#[cfg(feature = "interrupt")]
pub unsafe fn stopped_address(
    presence: &presence::Presence,
    pc: usize,
    must_guess: bool,
) -> Option<u64> {
    let present = presence.load(std::sync::atomic::Ordering::SeqCst);
    // SAFETY: a present activation is alive, and the code that has it could as well have called a helper.
    let Activation { context, code, .. } = unsafe { present.cast::<Activation<'_>>().as_ref() }?;
    code.address_of(pc).or(must_guess.then_some(context.ip))
}
