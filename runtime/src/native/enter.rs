//! The crossing into native code.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use super::abi::{Context, ExitReason};
use super::helpers::{Activation, HELPERS};
use super::marks::MAX_SPAN;
use super::presence;
use super::wide::BigCells;
use crate::{Machine, Ports};

type Trampoline = unsafe extern "C" fn(*mut Activation<'_>);

impl Machine {
    /// Runs native code if some starts at the instruction pointer, and says why it left.
    #[inline]
    pub(crate) fn run_native(&mut self, ports: &mut dyn Ports) -> Option<ExitReason> {
        let [fuel, all_fuel] =
            [self.slice(), self.steps_left()].map(|steps| steps.try_into().unwrap_or(i64::MAX));
        let (code, directory, cache) = self.tier.code_at(self.ip).filter(|_| !self.halted)?;
        let (listings, listing_mask) = directory.table();
        let (reach, marked, gap) = (self.memory.reach(), code.marked(), code.marks().gap());
        let context = Context {
            reach,
            cells: self.memory.dense_mut().as_mut_ptr(),
            marks: code.marks().dense.as_ptr(),
            marked,
            clear: reach.saturating_sub(marked + u64::from(MAX_SPAN)),
            gap_start: gap.start,
            gap_end: gap.end.min(reach),
            entries: code.entries().as_ptr(),
            entry_count: code.entries().len() as u64,
            listings,
            listing_mask,
            helpers: HELPERS.as_ptr().cast(),
            ip: self.ip,
            rb: self.rb,
            fuel,
            spare_fuel: all_fuel - fuel,
            reason: ExitReason::Uncompiled as u64,
            arguments: [0; _],
            stack_limit: 0,
            this: std::ptr::null_mut(),
            saved: MaybeUninit::uninit(),
            spills: MaybeUninit::uninit(),
        };
        let big = self.memory.big_table().map(|(table, limit)| BigCells {
            table,
            limit,
            cache: cache.get_or_insert_default(),
        });
        let held_input = &mut self.held_input;
        let mut activation = Activation { context, ports, held_input, code, big };
        let trampoline = std::ptr::with_exposed_provenance::<u8>(code.trampoline().address());
        let present = &raw mut activation;
        presence::replace(present.cast());
        // SAFETY: `Function::new` vouches for the trampoline and for the entries, and `code` keeps
        // them mapped. They check every access against `reach` or the directory, which `Tier::refresh`
        // has brought up to date, except for the cells that `Footprint::lies_in` found in arrays.
        // Those never shrink.
        unsafe { std::mem::transmute::<*const u8, Trampoline>(trampoline)(present) };
        presence::replace(std::ptr::null_mut());

        let Context { ip, rb, fuel, spare_fuel, reason, .. } = activation.context;
        drop(activation);
        let reason = ExitReason::ALL[reason as usize];
        (self.ip, self.rb) = (ip, rb);
        self.count_steps((all_fuel - fuel - spare_fuel) as u64);
        self.tier.count_exit(reason, ip, rb, &self.memory);
        Some(reason)
    }
}

/// For a thread that has been stopped at `pc`: if that is native code, tells its ports where the
/// program was, and returns `true`. With `must_guess`, an unknown `pc` counts as the place of entry.
///
/// # Safety
///
/// The presence must be that thread's. After `true`, the stopped code must never go on.
#[cfg(all(feature = "console", any(unix, windows)))]
pub(crate) unsafe fn abandon(presence: &presence::Presence, pc: usize, must_guess: bool) -> bool {
    use std::sync::atomic::Ordering::SeqCst;

    let present = presence.swap(std::ptr::null_mut(), SeqCst);
    // SAFETY: a present activation is alive, and the code that has it could as well have called a helper.
    let activation = unsafe { present.cast::<Activation<'_>>().as_mut() };
    let told = activation.and_then(|Activation { context, ports, code, .. }| {
        code.address_of(pc).or(must_guess.then_some(context.ip)).map(|near| ports.abandon(near))
    });
    presence.store(present, SeqCst);
    told.is_some()
}
