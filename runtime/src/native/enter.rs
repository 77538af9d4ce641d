//! The crossing into native code, and the functions through which it does I/O.

#![allow(unsafe_code)]

use intcodec_isa::{Int, is_marker};

use super::{Context, Exit, ExitReason, MAX_FRAME_SPAN, MAX_RB};
use crate::{Flow, Machine, Ports};

/// The name of `extern "C" fn(context, cell: *mut i64) -> u8`, which reads an input into a cell
/// and returns 0, or returns 1 to leave the instruction to the interpreter.
pub const INPUT_SYMBOL: &str = "intcode_native_input";

/// The name of `extern "C" fn(context, value: i64) -> u8`, which outputs a value and returns 1 if
/// the machine is to pause.
pub const OUTPUT_SYMBOL: &str = "intcode_native_output";

/// The functions that native code imports, for a JIT to link as the system's linker would.
pub fn symbols() -> [(&'static str, *const u8); 2] {
    [
        (INPUT_SYMBOL, intcode_native_input as *const u8),
        (OUTPUT_SYMBOL, intcode_native_output as *const u8),
    ]
}

/// A context, followed by the part that only the I/O functions see.
#[repr(C)]
struct Activation<'a> {
    context: Context,
    ports: &'a mut dyn Ports,
    held_input: &'a mut Option<Int>,
}

type Trampoline = unsafe extern "C" fn(&mut Activation<'_>, u64) -> i64;

#[cfg_attr(feature = "capi", unsafe(no_mangle))]
extern "C" fn intcode_native_input(activation: &mut Activation<'_>, cell: &mut i64) -> u8 {
    let value = activation.held_input.take().or_else(|| activation.ports.input());
    match value.as_ref().map(i64::try_from) {
        Some(Ok(small)) if !is_marker(small) => {
            *cell = small;
            0
        }
        _ => {
            *activation.held_input = value;
            1
        }
    }
}

#[cfg_attr(feature = "capi", unsafe(no_mangle))]
extern "C" fn intcode_native_output(activation: &mut Activation<'_>, value: i64) -> u8 {
    u8::from(activation.ports.output(value.into()) == Flow::Pause)
}

impl Machine {
    /// Runs native code if some starts at the instruction pointer, and says why it left.
    #[inline]
    pub(crate) fn run_native(&mut self, ports: &mut dyn Ports) -> Option<ExitReason> {
        let code = self
            .tier
            .code_at(self.ip)
            .filter(|_| self.rb.unsigned_abs() <= MAX_RB && !self.halted)?;
        let fuel = i64::try_from(self.steps_left()).unwrap_or(i64::MAX);
        let cells = self.memory.dense_mut();
        let context = Context {
            len: cells.len() as u64,
            cells: cells.as_mut_ptr(),
            guards: code.guards().as_ptr(),
            last_guard: code.guards().len() as u64 - 1,
            entries: code.entries().as_ptr(),
            entry_count: code.entries().len() as u64,
            rb: self.rb,
            fuel,
            stack_limit: 0,
            this: std::ptr::null_mut(),
        };
        let mut activation = Activation { context, ports, held_input: &mut self.held_input };
        let trampoline = std::ptr::with_exposed_provenance::<u8>(code.trampoline().address());
        // SAFETY: `Function::new` vouches for the trampoline and for the regions in `entries`, and
        // `code` keeps them mapped. They check every access against `len`, except for their fixed
        // cells, which `Code::differences` found inside the dense memory; that never shrinks.
        let next = unsafe {
            std::mem::transmute::<*const u8, Trampoline>(trampoline)(&mut activation, self.ip)
        };

        let Context { rb, fuel: fuel_left, .. } = activation.context;
        let uncompiled = Exit { ip: 0, reason: ExitReason::Uncompiled, refund: 0, delta: 0 };
        let exit = if next < 0 { Exit::decode(next) } else { uncompiled };
        self.ip = u64::try_from(next).unwrap_or(exit.ip.into());
        self.rb = rb + i64::from(exit.delta);
        self.steps += (fuel - fuel_left) as u64 - u64::from(exit.refund);
        // The frame guard also tests the end of dense memory, which a growing stack meets by design.
        let is_at_the_end = self.rb + i64::from(MAX_FRAME_SPAN) >= self.memory.dense().len() as i64;
        let reason = if exit.reason == ExitReason::Frame && is_at_the_end {
            ExitReason::Range
        } else {
            exit.reason
        };
        self.tier.count_exit(reason, self.ip, &self.memory);
        Some(reason)
    }
}
