//! The interpreter's fast path: one handler for each instruction word, in the flavour that the machine needs.
//!
//! A handler either does all of its instruction or nothing. It declines whatever is unusual:
//! an overflow, a big value, a cell outside the arrays, a store into compiled code.

#![allow(unsafe_code)]

#[cfg(not(any(target_family = "wasm", feature = "looped")))]
mod chained;
mod counting;
mod handlers;
#[cfg(any(target_family = "wasm", feature = "looped"))]
mod looped;

pub(crate) use handlers::Pause;

use super::cursor::{Dense, Far};
use crate::native::{Arithmetic, Instrumentation};
use crate::ports::SmallPorts;
use handlers::{ANYWHERE, Flavour, GUARDING, PLAIN, State, TRAPPING, WATCHING, find_code};

/// What goes in and comes out.
pub(crate) struct Registers {
    pub ip: u64,
    pub rb: i64,
    /// The instructions that may still run.
    pub steps: u64,
    /// How often the ports were called.
    pub exchanges: u64,
}

/// Runs up to `registers.steps` instructions. `watched` must describe the memory of `cells`.
#[inline(always)]
pub(crate) fn run<'a>(
    cells: &'a mut [i64],
    watched: Instrumentation<'a>,
    host: SmallPorts<'a>,
    arithmetic: Arithmetic,
    registers: &mut Registers,
) -> Pause {
    let Some((cells, is_closed)) = Dense::new(cells) else { return Pause::Declined };
    // SAFETY: the directory is refreshed before each run, and its arrays belong to the memory whose
    // dense array is borrowed here.
    let far = unsafe { Far::new(watched.directory) };
    let Some((code, ip, _)) = find_code(registers.ip as i64, cells, watched.marks, far) else {
        return Pause::Declined;
    };
    let is_near = is_closed && watched.directory.is_empty() && i32::try_from(registers.rb).is_ok();
    let level = match (is_near, watched.marks.is_empty() && watched.jumps.is_none()) {
        _ if watched.traps.is_some() => TRAPPING,
        _ if watched.guards_stores => GUARDING,
        (true, true) => PLAIN,
        (true, false) => WATCHING,
        (false, _) => ANYWHERE,
    };
    let run = match (arithmetic, level) {
        _ if watched.tally.is_some() => cfg_select! {
            all(feature = "debug", not(any(target_family = "wasm", feature = "looped"))) => match (arithmetic, level) {
                (Arithmetic::Wrapping, PLAIN) => Flavour::<false, false, PLAIN, true>::run,
                (Arithmetic::Checked, PLAIN) => Flavour::<true, false, PLAIN, true>::run,
                _ => Flavour::<true, true, ANYWHERE, true>::run,
            },
            // Each flavour of the loop adds much to a page's download.
            feature = "debug" => Flavour::<true, true, ANYWHERE, true>::run,
            _ => return Pause::Declined,
        },
        #[cfg(feature = "debug")]
        (_, TRAPPING) => Flavour::<true, true, TRAPPING>::run,
        #[cfg(not(feature = "debug"))]
        (_, TRAPPING) => return Pause::Declined,
        (Arithmetic::Wrapping, PLAIN) => Flavour::<false, false, PLAIN>::run,
        (Arithmetic::Wrapping, WATCHING) => Flavour::<false, false, WATCHING>::run,
        (Arithmetic::Wrapping, ANYWHERE) => Flavour::<false, false, ANYWHERE>::run,
        (Arithmetic::Wrapping, _) => Flavour::<false, false, GUARDING>::run,
        (Arithmetic::Checked, PLAIN) => Flavour::<true, false, PLAIN>::run,
        (Arithmetic::Checked, WATCHING) => Flavour::<true, false, WATCHING>::run,
        (Arithmetic::Checked, ANYWHERE) => Flavour::<true, false, ANYWHERE>::run,
        (Arithmetic::Checked, _) => Flavour::<true, false, GUARDING>::run,
        (Arithmetic::Tagged, _) => Flavour::<true, true, GUARDING>::run,
    };
    let mut state = State { watched, host, exchanges: 0, far, code, end: (ip, registers.rb, 0, 0) };
    let pause = run(cells, &mut state, &mut registers.steps);
    (registers.ip, registers.rb) = (state.code.address(state.end.0), state.end.1);
    registers.exchanges = state.exchanges;
    pause
}
