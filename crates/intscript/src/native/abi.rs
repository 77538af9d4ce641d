//! The contract with native code, and the crossing into it.
//!
//! A region is `extern "C" fn(&mut Context) -> u64`. It starts at its first command, with the
//! pointer in the window and the fuel at least 0. It returns the index of the next command, shifted
//! left by [`Exit::BITS`], plus an [`Exit`].

#![allow(unsafe_code)]

use intcodec_isa::{BIG, Int};
use intcodec_runtime::{Flow, Ports};

use crate::interpreter::Cursor;
use crate::program::small;

/// Why native code left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Finished,
    Paused,
    Fuel,
    Range,
    Big,
    Input,
    Unsupported,
}

impl Exit {
    pub const BITS: u32 = 3;

    /// Every reason in numeric order, with its text in `--stats`.
    pub const ALL: [(Exit, &str); 7] = [
        (Exit::Finished, "end of the region"),
        (Exit::Paused, "paused after an output"),
        (Exit::Fuel, "near the step limit"),
        (Exit::Range, "cell outside the dense tape"),
        (Exit::Big, "big value"),
        (Exit::Input, "no small input at hand"),
        (Exit::Unsupported, "command left to the interpreter"),
    ];
}

/// What native code reaches only through the functions in its context.
pub struct Io<'a> {
    pub ports: &'a mut dyn Ports,
    pub held_input: &'a mut Option<Int>,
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
    /// Returns an input, or [`BIG`] to leave the command to the reference step.
    pub input: extern "C" fn(&mut Context<'_>) -> i64,
    /// Returns 1 if the machine is to pause, or else 0.
    pub output: extern "C" fn(&mut Context<'_>, i64) -> i64,
    io: Io<'a>,
}

extern "C" fn input(context: &mut Context<'_>) -> i64 {
    let Io { ports, held_input } = &mut context.io;
    let value = held_input.take().or_else(|| ports.input());
    value.as_ref().and_then(small).unwrap_or_else(|| {
        **held_input = value;
        BIG
    })
}

extern "C" fn output(context: &mut Context<'_>, value: i64) -> i64 {
    i64::from(context.io.ports.output(value.into()) == Flow::Pause)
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

    /// Runs a region of `len` commands, unless the step limit is too near. Afterwards the cursor
    /// may be outside the window, and its index is then to be read as signed.
    #[inline]
    pub fn call(
        self,
        len: usize,
        cells: &mut [i64],
        cursor: &mut Cursor,
        io: Io<'_>,
    ) -> Option<Exit> {
        assert!(cursor.here < cells.len());
        let fuel = i64::try_from(cursor.fuel.checked_sub(len as u64)?).unwrap_or(i64::MAX);
        let std::ops::Range { start, end } = cells.as_mut_ptr_range();
        let pointer = start.wrapping_add(cursor.here);
        let mut context = Context { pointer, fuel, start, end, input, output, io };
        // SAFETY: `new` vouches for the code, which takes the cell under the pointer to be in the
        // window, as asserted, and checks every other against `start` and `end`.
        let code = unsafe { self.0(&mut context) };
        let distance = context.pointer.addr().wrapping_sub(start.addr()) as isize;
        *cursor = Cursor {
            next: (code >> Exit::BITS) as usize,
            here: (distance / size_of::<i64>() as isize) as usize,
            fuel: cursor.fuel - fuel.abs_diff(context.fuel),
        };
        Some(Exit::ALL[code as usize % (1 << Exit::BITS)].0)
    }
}
