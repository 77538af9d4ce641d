//! The contract with native code, and the crossing into it.
//!
//! A region is `extern "C" fn(&mut Context) -> u64`. It starts at its first command, with the
//! pointer in the window and the fuel at least 0. It returns the index of the next command, shifted
//! left by [`Exit::BITS`], plus an [`Exit`].

#![allow(unsafe_code)]

use intcodec_runtime::Ports;

use crate::Program;
use crate::interpreter::Cursor;
use crate::reference::{self, Outcome};
use crate::tape::Tape;

/// What a region's code does with a command that meets a big value, or a far cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// It leaves. So it knows its results to be small, and is about twice as fast.
    Leaving,
    /// It calls the helper, and goes on.
    Helped,
}

impl Variant {
    pub const ALL: [Variant; 2] = [Variant::Leaving, Variant::Helped];
}

/// Why native code left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Finished,
    Fuel,
    Range,
    Slow,
    LongMove,
    /// The helper has had the next command, and left its outcome with the [`Host`].
    Helper,
}

impl Exit {
    pub const BITS: u32 = 3;

    /// Every reason in numeric order, with its text in `--stats`.
    pub const ALL: [(Exit, &str); 6] = [
        (Exit::Finished, "end of the region"),
        (Exit::Fuel, "end of a time slice, or near the step limit"),
        (Exit::Range, "cell outside the dense tape"),
        (Exit::Slow, "big value or far cell"),
        (Exit::LongMove, "move of over 2^48 cells"),
        (Exit::Helper, "fault, pause or growth of the tape"),
    ];
}

/// What native code reaches only through the helper.
pub struct Host<'a> {
    pub program: &'a Program,
    pub tape: &'a mut Tape,
    pub ports: &'a mut dyn Ports,
    /// How the command ended that the helper made native code leave at.
    pub outcome: &'a mut Outcome,
}

/// The machine as native code sees it. It changes only `pointer` and `fuel`, as it leaves.
#[repr(C)]
pub struct Context<'a> {
    pub pointer: *mut i64,
    /// The commands that may still run, less the region's length. Since no path without a backward
    /// jump is longer than that, it is enough to test the sign once in each round of a loop.
    pub fuel: i64,
    /// The window's first cell.
    pub start: *mut i64,
    /// Just past its last.
    pub end: *mut i64,
    /// Runs the command of this index, with the pointer at this address, which may be outside the
    /// window. Unless it returns 0, native code must leave without touching the tape again.
    pub helper: extern "C" fn(&mut Context<'_>, u64, *mut i64) -> u64,
    host: Host<'a>,
    helper_calls: u64,
}

impl Context<'_> {
    /// The cells from the window's start to an address.
    fn distance(&self, address: *mut i64) -> isize {
        address.addr().wrapping_sub(self.start.addr()) as isize / size_of::<i64>() as isize
    }
}

extern "C" fn helper(context: &mut Context<'_>, index: u64, pointer: *mut i64) -> u64 {
    let here = context.distance(pointer) as i64;
    context.helper_calls += 1;
    let Host { program, tape, ports, outcome } = &mut context.host;
    let window = tape.positions();
    match reference::apply(program, index as usize, window.start + here, tape, *ports) {
        Ok(None) if tape.positions() == window && !ports.wants_pause() => 0,
        other => {
            **outcome = other;
            1
        }
    }
}

/// A compiled region.
#[derive(Clone, Copy)]
pub struct Function(unsafe extern "C" fn(&mut Context<'_>) -> u64);

impl Function {
    /// # Safety
    ///
    /// `address` must be code from this version's lowering, and stay mapped while this is in use.
    pub unsafe fn new(address: *const u8) -> Function {
        // SAFETY: the caller's promise.
        Function(unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(&mut Context<'_>) -> u64>(address)
        })
    }

    /// Runs a region of `len` commands for about `slice` steps at most, unless the step limit is too
    /// near. Also gives the calls to the helper. Afterwards the cursor may be outside the window,
    /// and its index is then to be read as signed.
    #[inline]
    pub fn call(
        self,
        len: usize,
        slice: i64,
        cursor: &mut Cursor,
        host: Host<'_>,
    ) -> Option<(Exit, u64)> {
        let cells = host.tape.window();
        assert!(cursor.here < cells.len());
        let fuel = i64::try_from(cursor.fuel.checked_sub(len as u64)?)
            .map_or(slice, |fuel| fuel.min(slice));
        let std::ops::Range { start, end } = cells.as_mut_ptr_range();
        let pointer = start.wrapping_add(cursor.here);
        let mut context = Context { pointer, fuel, start, end, helper, host, helper_calls: 0 };
        // SAFETY: `new` vouches for the code, which takes the cell under the pointer to be in the
        // window, as asserted, and checks every other against `start` and `end`. The window moves
        // only when it grows, and then the helper makes the code leave.
        let code = unsafe { self.0(&mut context) };
        *cursor = Cursor {
            next: (code >> Exit::BITS) as usize,
            here: context.distance(context.pointer) as usize,
            fuel: cursor.fuel - fuel.abs_diff(context.fuel),
        };
        Some((Exit::ALL[code as usize % (1 << Exit::BITS)].0, context.helper_calls))
    }
}
