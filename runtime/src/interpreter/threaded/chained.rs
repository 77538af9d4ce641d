//! Each handler is a function that ends in a call to the next, which the optimiser turns into a jump.
//!
//! No build promises those jumps, so fuel bounds a chain of handlers to 256 KiB of stack even if each
//! keeps its call: see [`MAX_CHAIN`]. Unoptimised frames are far larger, and are measured.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::handlers::{ANYWHERE, Flavour, Next, Pause, State, WATCHING, WORDS, each_word, word};
use crate::Queues;
use crate::interpreter::cursor::{Cursor, Dense, Far};
use crate::native::marks::ENTRY;
use crate::native::{Directory, Instrumentation};
use crate::ports::SmallPorts;

/// The longest chain. An instruction takes at most two frames, of some 100 bytes if they are fully
/// optimised and some 500 if partly.
const MAX_CHAIN: u64 = if cfg!(all(optimised, not(debug_assertions))) { 1024 } else { 128 };
/// The stack that a chain may take by the measure of a sample, which shows one frame an instruction.
const CHAIN_BYTES: u64 = 64 << 10;

/// Gives the `fn` after the brackets a convention that passes six words in registers. That of Windows
/// passes four, and a call with more is never made a jump.
macro_rules! in_registers {
    ([$($before:tt)*] $($rest:tt)*) => {
        #[cfg(all(windows, target_arch = "x86_64"))]
        #[allow(improper_ctypes_definitions)]
        $($before)* extern "sysv64-unwind" $($rest)*
        #[cfg(not(all(windows, target_arch = "x86_64")))]
        $($before)* $($rest)*
    };
}

in_registers! {
    [
        /// A handler needs its cursor to be within the bounds of the state's `code`.
        type Handler = for<'a> unsafe
    ] fn(Cursor<'a>, Dense<'a>, i64, u64, &mut State<'a>) -> Pause;
}

/// A [`Handler`] for each word that has one. It is filled on first use, since as a constant it would
/// make every start of the process relocate it. The rest stays null, and so takes no pages.
type Table = [AtomicPtr<()>; WORDS];

const FLAVOURS: usize = 13;
static TABLES: [Table; FLAVOURS] =
    [const { [const { AtomicPtr::new(std::ptr::null_mut()) }; _] }; _];
/// The fuel for a chain, once a table has been filled.
static CHAINS: [OnceLock<u64>; FLAVOURS] = [const { OnceLock::new() }; _];

#[inline(always)]
fn stack_address() -> usize {
    let local = 0u8;
    std::hint::black_box(&raw const local).addr()
}

in_registers! {
    [
        #[cold]
        #[inline(never)]
    ] fn decline<'a>(ip: Cursor<'a>, _: Dense<'a>, rb: i64, fuel: u64, state: &mut State<'a>) -> Pause {
        state.end = (ip, rb, fuel, stack_address());
        if fuel == 0 { Pause::Spent } else { Pause::Declined }
    }
}

impl<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8, const COUNTS: bool>
    Flavour<CHECKED, TAGGED, LEVEL, COUNTS>
{
    const INDEX: usize = match (COUNTS, TAGGED) {
        (true, _) => 10 + CHECKED as usize + TAGGED as usize,
        (false, true) => 5 + LEVEL as usize,
        (false, false) => 4 * CHECKED as usize + LEVEL as usize,
    };

    fn fill_table() {
        let set = |word: usize, handler: Handler| {
            TABLES[Self::INDEX][word].store(handler as *mut (), Ordering::Relaxed)
        };
        macro_rules! handle {
            ($word:expr) => {
                set($word, Self::handler::<{ $word }, false>)
            };
        }
        each_word!(handle);
    }

    /// Fills the table, and works out the fuel for a chain.
    #[cold]
    fn prepare() -> u64 {
        const STEPS: u64 = 16;
        Self::fill_table();
        let mut endless_loop = [22201, 7, 7, 7, 1106, 0, 0, 0, 0, 0, 0, 0];
        let (cells, _) = Dense::new(&mut endless_loop).expect("it ends in a fence");
        let (ip, directory) = (cells.cell(0).expect("it has cells").cursor(), Directory::default());
        let watched = Instrumentation::none(&directory);
        // SAFETY: the directory is empty.
        let far = unsafe { Far::new(&directory) };
        let host = SmallPorts { ports: &mut Queues::default(), held_input: &mut None };
        let mut state = State {
            watched,
            host,
            exchanges: 0,
            far,
            code: cells.stretch(&[]),
            end: (ip, 0, 0, 0),
        };
        let start = stack_address();
        Self::dispatch(ip, cells, 0, STEPS, &mut state);
        let used = start.abs_diff(state.end.3) as u64;
        (CHAIN_BYTES * STEPS / used.max(1)).clamp(1, MAX_CHAIN)
    }

    pub fn run<'a>(cells: Dense<'a>, state: &mut State<'a>, steps: &mut u64) -> Pause {
        let (chain, all) = (*CHAINS[Self::INDEX].get_or_init(Self::prepare), *steps);
        loop {
            let fuel = chain.min(*steps);
            if COUNTS && let Some(tally) = &mut state.watched.tally {
                tally.refuel(all - *steps, fuel);
            }
            let pause = Self::dispatch(state.end.0, cells, state.end.1, fuel, state);
            *steps -= fuel - state.end.2;
            if pause != Pause::Spent || *steps == 0 {
                return pause;
            }
        }
    }

    #[inline(always)]
    fn dispatch<'a>(
        ip: Cursor<'a>,
        cells: Dense<'a>,
        rb: i64,
        fuel: u64,
        state: &mut State<'a>,
    ) -> Pause {
        let Some(word) = Self::fetch(ip, fuel, state) else {
            return decline(ip, cells, rb, fuel, state);
        };
        let handler = TABLES[Self::INDEX][word].load(Ordering::Relaxed);
        if handler.is_null() {
            return decline(ip, cells, rb, fuel, state);
        }
        // SAFETY: the table holds only handlers. The cursor is in bounds, as the fence's zeros have none.
        unsafe { std::mem::transmute::<*mut (), Handler>(handler)(ip, cells, rb, fuel, state) }
    }

    const fn has_two(cell: i64) -> bool {
        LEVEL >= ANYWHERE || LEVEL == WATCHING && word(cell).opcode.is_jump()
    }

    in_registers! {
        [
            /// Past `PLAIN` a word can have two. The first hands over to the `FULL` one for a cell outside
            /// the dense array, a jump to another array or a jump to log, and so needs no stack of its own.
            #[inline(never)]
            unsafe
        ] fn handler<'a, const WORD: i64, const FULL: bool>(
            ip: Cursor<'a>,
            cells: Dense<'a>,
            rb: i64,
            fuel: u64,
            state: &mut State<'a>,
        ) -> Pause {
            let size = const { word(WORD).opcode.size() };
            // SAFETY: the cursor is in bounds, and no instruction is longer than the fence.
            let operand = |index: usize| unsafe { ip.get(1 + index) };
            if COUNTS && !Self::count(ip, state, 1) {
                return decline(ip, cells, rb, fuel, state);
            }
            let next = Self::execute::<WORD, FULL>(operand, cells, rb, state);
            if COUNTS && matches!(next, None | Some(Next::Pause(Pause::Input))) {
                Self::count(ip, state, -1);
            }
            match next {
                None if const { !FULL && Self::has_two(WORD) } => {
                    // SAFETY: the cursor is the same.
                    unsafe { Self::handler::<WORD, true>(ip, cells, rb, fuel, state) }
                }
                None => decline(ip, cells, rb, fuel, state),
                Some(Next::After { rb }) => {
                    Self::dispatch(ip.advance(size), cells, rb, fuel - 1, state)
                }
                Some(Next::Pause(pause)) => {
                    let (ip, fuel) = if pause == Pause::Output { (ip.advance(size), fuel - 1) } else { (ip, fuel) };
                    state.end = (ip, rb, fuel, 0);
                    pause
                }
                Some(Next::Jump { target, to, marks, code }) => {
                    if COUNTS {
                        Self::log_jump::<WORD>(ip, target, cells, rb, fuel - 1, state);
                    }
                    state.jump(FULL, ip, target, code);
                    if marks & ENTRY != 0 && state.watched.stops_at_entries {
                        state.end = (to, rb, fuel - 1, 0);
                        return Pause::Entry;
                    }
                    Self::dispatch(to, cells, rb, fuel - 1, state)
                }
            }
        }
    }
}
