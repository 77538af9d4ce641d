//! What native code sees of a machine.

use std::mem::MaybeUninit;
use std::ptr;

use crate::directory::Bucket;
use crate::wide::WideCache;

/// What a function returns after a failed guard. No entry has this address, so every caller passes it on.
pub const EXITED: i64 = -1;

/// No dense array is longer, so an index that has wrapped round is never in bounds.
pub const MAX_DENSE_LEN: u64 = 1 << 40;

/// The most cells whose marks one bounds check can test.
pub const MAX_SPAN: u32 = 64;

/// The marks of a dense array that has none.
pub static NO_MARKS: [u8; MAX_SPAN as usize] = [0; _];

/// The helper that returns the code to enter at the address in its argument, or 0. It is called only
/// for an address past [`Context::entries`].
pub const FIND_HELPER: u8 = 0;

/// The stack that native calls may use. A deeper program unwinds them, and loses only the
/// prediction of their returns.
pub const STACK_BYTES: i32 = 128 << 10;

/// The length of [`Context::spills`].
pub const SPILL_SLOTS: usize = 128;

/// The machine as native code sees it. Only the fields from `exit` on change while it runs.
#[repr(C)]
#[derive(Debug)]
pub struct Context {
    /// The dense array.
    pub cells: *mut i64,
    /// How many of its cells may be touched.
    pub bound: u64,
    /// Their marks.
    pub marks: *const u8,
    /// The cells from here on have no marks. It is at most `bound`, and [`MAX_SPAN`] zeros follow.
    pub marks_len: u64,
    /// How many addresses from `marks_len` on start a whole span that is in bounds.
    pub unmarked_len: u64,
    /// The start of a run of dense cells with no marks, where low frames are expected.
    pub gap_start: u64,
    /// Its end, which is at most `bound`.
    pub gap_end: u64,
    /// For each low address, the code to enter there, or 0.
    pub entries: *const usize,
    /// The length of that table. [`FIND_HELPER`] knows the other addresses.
    pub entry_count: u64,
    /// The hash table of the far arrays.
    pub buckets: *const Bucket,
    /// Turns a hash into an offset in that table, in bytes.
    pub bucket_mask: u64,
    /// The values of some cells that are too small for them.
    pub wide: *mut WideCache,
    /// The host's functions, each an `extern "C" fn(context) -> u64`. All but [`FIND_HELPER`] return 0
    /// if native code is to go on, and otherwise it exits.
    pub helpers: *const usize,
    /// A [`ShortExit`](crate::ShortExit), if native code has left by one, and else 0. It stands for `ip`
    /// and `reason` until the run returns.
    pub exit: u64,
    /// The base pointer, on entering and on leaving.
    pub bp: i64,
    /// The steps that may run before the host is polled. Only counted code keeps it.
    pub fuel: i64,
    /// Those that the step limit allows besides. Only the skipped trips of a loop use them.
    pub spare_fuel: i64,
    /// The next instruction, on entering and on leaving.
    pub ip: u64,
    /// Code that is being profiled takes its work off this, and leaves once it is negative.
    pub countdown: i64,
    /// Why native code has left, in the language's numbering. It stays 0 if no code was found for `ip`.
    pub reason: u64,
    /// What a helper is given. It leaves its result in the first.
    pub arguments: [i64; 5],
    /// The stack pointer below which a function makes no more native calls. The trampoline sets it.
    pub stack_limit: usize,
    /// The context's own address. A copy loaded from here has a live range of its own, which keeps the
    /// calling convention's fixed registers from fragmenting the main one. The trampoline sets it.
    pub this: *mut Context,
    /// Where the direct emitter keeps registers for a moment, so that its code never moves the stack pointer.
    pub saved: MaybeUninit<[i64; 8]>,
    /// Room for the values that do not fit in registers. None is kept across a call.
    pub spills: MaybeUninit<[i64; SPILL_SLOTS]>,
}

impl Context {
    /// A context with these dense cells, entries and helpers. It has no marks, far arrays or fuel.
    #[inline(always)]
    pub fn new<Helper>(
        cells: &mut [i64],
        entries: &[usize],
        helpers: &'static [Helper],
    ) -> Context {
        const { assert!(size_of::<Helper>() == size_of::<usize>()) };
        Context {
            bound: cells.len() as u64,
            cells: cells.as_mut_ptr(),
            marks: NO_MARKS.as_ptr(),
            marks_len: 0,
            unmarked_len: 0,
            gap_start: 0,
            gap_end: 0,
            entries: entries.as_ptr(),
            entry_count: entries.len() as u64,
            buckets: &Bucket::EMPTY,
            bucket_mask: 0,
            wide: ptr::from_ref(WideCache::EMPTY).cast_mut(),
            helpers: helpers.as_ptr().cast(),
            exit: 0,
            bp: 0,
            fuel: 0,
            spare_fuel: 0,
            ip: 0,
            countdown: i64::MAX,
            reason: 0,
            arguments: [0; _],
            stack_limit: 0,
            this: ptr::null_mut(),
            saved: MaybeUninit::uninit(),
            spills: MaybeUninit::uninit(),
        }
    }

    /// Shares out the steps that are left: at most `slice` of them as fuel, and the rest as spare fuel.
    #[inline(always)]
    pub fn set_fuel(&mut self, steps_left: u64, slice: u64) {
        let all = i64::try_from(steps_left).unwrap_or(i64::MAX);
        self.fuel = i64::try_from(slice).map_or(all, |slice| slice.min(all));
        self.spare_fuel = all - self.fuel;
    }

    /// The fuel of both kinds.
    #[inline(always)]
    pub fn all_fuel(&self) -> i64 {
        self.fuel + self.spare_fuel
    }
}
