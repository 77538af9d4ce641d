//! The crossing into native code, and the helper that it calls.
//!
//! A region starts at its first command, with the pointer in the window. Its fuel is the commands that
//! may still run, less the region's length. No path without a back edge is longer than that, so it is
//! enough to test the sign once in each trip of a loop.

#![allow(unsafe_code)]

use intcodec_abi::{CodePointer, Context};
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

intcodec_abi::exit_reasons! {
    Exit,
    Finished: "end of the region",
    Fuel: "end of a time slice, or near the step limit",
    Range: "cell outside the dense tape",
    Slow: "big value or far cell",
    LongMove: "move of over 2^48 cells",
    Helper: "fault, pause or growth of the tape",
}

/// What native code reaches only through the helper.
pub struct Host<'a> {
    pub program: &'a Program,
    pub tape: &'a mut Tape,
    pub ports: &'a mut dyn Ports,
    /// After [`Exit::Helper`], how the helper's command ended.
    pub outcome: &'a mut Outcome,
}

/// A context, followed by the part that only the helper sees.
#[repr(C)]
struct Activation<'a> {
    context: Context,
    host: Host<'a>,
    helper_calls: u64,
}

/// The helper that takes a command's index and the pointer's, which may be outside the window, and runs
/// that command. If it says to exit, native code must not touch the tape again.
pub const RUN_COMMAND: u8 = 1;
pub const HELPER_NAMES: &[&str] = &["Find", "RunCommand"];
static HELPERS: [extern "C" fn(&mut Activation<'_>) -> u64; 2] = [find, run_command];

/// No region leads to another.
extern "C" fn find(_: &mut Activation<'_>) -> u64 {
    0
}

extern "C" fn run_command(activation: &mut Activation<'_>) -> u64 {
    let [index, here, ..] = activation.context.arguments;
    activation.helper_calls += 1;
    let Host { program, tape, ports, outcome } = &mut activation.host;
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
pub struct NativeRegion {
    trampoline: CodePointer,
    entry: CodePointer,
}

impl NativeRegion {
    /// # Safety
    ///
    /// `entry` must be that of a region from this version's translator, and `trampoline` that of the
    /// back end which compiled it.
    pub unsafe fn new(trampoline: CodePointer, entry: CodePointer) -> NativeRegion {
        NativeRegion { trampoline, entry }
    }

    /// Runs a region of `len` commands for about `slice` steps at most, unless the step limit is too
    /// near. Also gives the calls to the helper. Afterwards the cursor may be outside the window,
    /// and its index is then to be read as signed.
    #[inline]
    pub fn run(
        &self,
        len: usize,
        slice: u64,
        cursor: &mut Cursor,
        host: Host<'_>,
    ) -> Option<(Exit, u64)> {
        let steps_left = cursor.fuel.checked_sub(len as u64)?;
        // A region has one entry, which it takes whatever the address.
        let (cells, entries) = (host.tape.window(), [self.entry.address()]);
        assert!(cursor.here < cells.len());
        let context = Context::new(cells, &entries, &HELPERS);
        let mut activation = Activation { context, host, helper_calls: 0 };
        activation.context.bp = cursor.here as i64;
        activation.context.set_fuel(steps_left, slice);
        let fuel = activation.context.all_fuel();
        // SAFETY: `new` vouches for the code, which takes the cell under the pointer to be in the
        // window, as asserted, and checks every other against its bound. The window moves only when
        // it grows, and then the helper makes the code leave.
        unsafe { self.trampoline.run((&raw mut activation).cast()) };
        let context = &activation.context;
        let fuel = cursor.fuel - fuel.abs_diff(context.all_fuel());
        *cursor = Cursor { next: context.ip as usize, here: context.bp as usize, fuel };
        Some((Exit::ALL[context.reason as usize], activation.helper_calls))
    }
}
