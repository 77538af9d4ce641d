//! The interpreter's fast path: one handler for each instruction word, each ending in a call to the
//! next, which the optimiser turns into a jump.
//!
//! A handler either does all of its instruction or nothing. It declines whatever is unusual: I/O,
//! an overflow, a big value, a cell outside the arrays, a store into compiled code.
//!
//! No build promises those jumps, so fuel bounds a chain of handlers to 256 KiB of stack even if each
//! keeps its call: see [`MAX_CHAIN`]. Unoptimised frames are far larger, and are measured.

#![allow(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use intcodec_isa::{Mode, Opcode, Word, is_marker};

use super::cursor::{Cell, Cursor, Dense, Far, Stretch, marks_at};
use crate::native::marks::{BAKED, ENTRY};
use crate::native::{Arithmetic, Directory, Watched};

/// The longest chain. An instruction takes at most two frames, of some 100 bytes if they are fully
/// optimised and some 500 if partly.
const MAX_CHAIN: u64 = if cfg!(all(optimised, not(debug_assertions))) { 1024 } else { 128 };
/// The stack that a chain may take by the measure of a sample, which shows one frame an instruction.
const CHAIN_BYTES: u64 = 64 << 10;

/// Why [`run`] returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// The steps are spent.
    Spent,
    /// The next instruction is for the reference interpreter.
    Declined,
    /// A jump has reached compiled code.
    Entry,
}

/// What goes in and comes out.
pub(crate) struct Registers {
    pub ip: u64,
    pub rb: i64,
    /// The instructions that may still run.
    pub steps: u64,
}

/// What handlers do not pass in the processor's registers.
struct State<'a> {
    watched: Watched<'a>,
    far: Far<'a>,
    code: Stretch<'a>,
    /// Where a chain ended: `ip`, `rb`, the fuel, and the address of the stack.
    end: (Cursor<'a>, i64, u64, usize),
}

/// Gives the `fn` after the brackets a convention that passes six words in registers. That of Windows
/// passes four, and a call with more is never made a jump.
macro_rules! in_registers {
    ([$($before:tt)*] $($rest:tt)*) => {
        #[cfg(all(windows, target_arch = "x86_64"))]
        #[allow(improper_ctypes_definitions)]
        $($before)* extern "sysv64" $($rest)*
        #[cfg(not(all(windows, target_arch = "x86_64")))]
        $($before)* $($rest)*
    };
}

in_registers! {
    [
        /// A handler needs its cursor to be within the reach of the state's `code`.
        type Handler = for<'a> unsafe
    ] fn(Cursor<'a>, Dense<'a>, i64, u64, &mut State<'a>) -> Pause;
}

/// One more than the largest handled word.
const WORDS: usize = 22_209;

/// A [`Handler`] for each word that has one. It is filled on first use, since as a constant it would
/// make every start of the process relocate it. The rest stays null, and so takes no pages.
type Table = [AtomicPtr<()>; WORDS];

const FLAVOURS: usize = 10;
static TABLES: [Table; FLAVOURS] =
    [const { [const { AtomicPtr::new(std::ptr::null_mut()) }; _] }; _];
/// The fuel for a chain, once a table has been filled.
static CHAINS: [OnceLock<u64>; FLAVOURS] = [const { OnceLock::new() }; _];

/// Handlers that know only the dense array, whose fence must hold zeros, and a 32-bit `rb`.
const PLAIN: u8 = 0;
/// Those that also log jumps, and stop at entries.
const WATCHING: u8 = 1;
/// Those that also reach the far arrays, with any `rb` and any fence.
const ANYWHERE: u8 = 2;
/// Those that also decline a store to a baked cell.
const GUARDING: u8 = 3;
/// Those that also decline what may be a [trap](crate::Traps).
const TRAPPING: u8 = 4;

/// Runs up to `registers.steps` instructions. `watched` must describe the memory of `cells`.
#[inline]
pub(crate) fn run<'a>(
    cells: &'a mut [i64],
    watched: Watched<'a>,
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
    let mut state = State { watched, far, code, end: (ip, registers.rb, 0, 0) };
    let pause = run(cells, &mut state, &mut registers.steps);
    (registers.ip, registers.rb) = (state.code.address(state.end.0), state.end.1);
    pause
}

/// The array with the instruction at an address, the cursor there, and its marks.
#[inline(always)]
fn find_code<'a>(
    address: i64,
    cells: Dense<'a>,
    marks: &'a [u8],
    far: Far<'a>,
) -> Option<(Stretch<'a>, Cursor<'a>, u8)> {
    let code =
        if cells.cell(address).is_some() { cells.stretch(marks) } else { far.stretch(address)? };
    let (cursor, marks) = code.cursor(address)?;
    Some((code, cursor, marks))
}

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

/// Where an instruction leaves the machine.
enum Next<'a> {
    After { rb: i64 },
    Jump { target: i64, to: Cursor<'a>, marks: u8, code: Option<Stretch<'a>> },
}

/// A set of handlers. `CHECKED` declines overflow, and `TAGGED` big values.
struct Flavour<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8>;

impl<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8> Flavour<CHECKED, TAGGED, LEVEL> {
    const INDEX: usize = LEVEL as usize + if TAGGED { 5 } else { 4 * CHECKED as usize };

    fn fill_table() {
        let set = |word: usize, handler: Handler| {
            TABLES[Self::INDEX][word].store(handler as *mut (), Ordering::Relaxed)
        };
        // Every sum of one number from each list is a handled word.
        macro_rules! handle {
            ($word:expr) => { set($word, Self::handler::<{ $word }, false>) };
            ($sum:expr, [$($term:expr),*] $(, $rest:tt)*) => { handle!(@each $sum, [$($term),*], ($($rest)*)) };
            (@each $sum:expr, [$($term:expr),*], $rest:tt) => { $(handle!(@add $sum + $term, $rest);)* };
            (@add $sum:expr, ($($rest:tt)*)) => { handle!($sum $(, $rest)*) };
        }
        handle!(0, [1, 2, 7, 8], [0, 100, 200], [0, 1000, 2000], [0, 20000]);
        handle!(0, [5, 6], [0, 100, 200], [0, 1000, 2000]);
        handle!(9, [0, 100, 200]);
    }

    /// Fills the table, and works out the fuel for a chain.
    #[cold]
    fn prepare() -> u64 {
        const STEPS: u64 = 16;
        Self::fill_table();
        let mut endless_loop = [22201, 7, 7, 7, 1106, 0, 0, 0, 0, 0, 0, 0];
        let (cells, _) = Dense::new(&mut endless_loop).expect("it ends in a fence");
        let (ip, directory) = (cells.cell(0).expect("it has cells").cursor(), Directory::default());
        let watched = Watched {
            marks: &[],
            directory: &directory,
            jumps: None,
            guards_stores: false,
            traps: None,
        };
        // SAFETY: the directory is empty.
        let far = unsafe { Far::new(&directory) };
        let mut state = State { watched, far, code: cells.stretch(&[]), end: (ip, 0, 0, 0) };
        let start = stack_address();
        Self::dispatch(ip, cells, 0, STEPS, &mut state);
        let used = start.abs_diff(state.end.3) as u64;
        (CHAIN_BYTES * STEPS / used.max(1)).clamp(1, MAX_CHAIN)
    }

    fn run<'a>(cells: Dense<'a>, state: &mut State<'a>, steps: &mut u64) -> Pause {
        let chain = *CHAINS[Self::INDEX].get_or_init(Self::prepare);
        loop {
            let fuel = chain.min(*steps);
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
        if LEVEL >= ANYWHERE && !state.code.reaches(ip) {
            return decline(ip, cells, rb, fuel, state);
        }
        if LEVEL == TRAPPING
            && state.watched.traps.is_some_and(|traps| traps.may_break_at(state.code.address(ip)))
        {
            return decline(ip, cells, rb, fuel, state);
        }
        // SAFETY: that was just checked, or else the cursor is at most a fence past a cell in reach.
        let word = unsafe { ip.get(0) } as u64;
        if fuel == 0 || word >= WORDS as u64 {
            return decline(ip, cells, rb, fuel, state);
        }
        let handler = TABLES[Self::INDEX][word as usize].load(Ordering::Relaxed);
        if handler.is_null() {
            return decline(ip, cells, rb, fuel, state);
        }
        // SAFETY: the table holds only handlers. The cursor is within reach, as the fence's zeros have none.
        unsafe { std::mem::transmute::<*mut (), Handler>(handler)(ip, cells, rb, fuel, state) }
    }

    const fn has_two(cell: i64) -> bool {
        LEVEL >= ANYWHERE || LEVEL == WATCHING && word(cell).opcode.is_jump()
    }

    in_registers! {
        [
            /// Past [`PLAIN`] a word can have two. The first hands over to the `FULL` one for a cell outside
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
            // SAFETY: the cursor is within reach, and no instruction is longer than the fence.
            let operand = |index: usize| unsafe { ip.get(1 + index) };
            match Self::execute::<WORD, FULL>(operand, cells, rb, state) {
                None if const { !FULL && Self::has_two(WORD) } => {
                    // SAFETY: the cursor is the same.
                    unsafe { Self::handler::<WORD, true>(ip, cells, rb, fuel, state) }
                }
                None => decline(ip, cells, rb, fuel, state),
                Some(Next::After { rb }) => {
                    Self::dispatch(ip.advance(size), cells, rb, fuel - 1, state)
                }
                Some(Next::Jump { target, to, marks, code }) => {
                    if FULL && let Some(jumps) = &mut state.watched.jumps {
                        jumps.record(state.code.address(ip), target as u64);
                    }
                    if let Some(code) = code {
                        state.code = code;
                    }
                    if marks & ENTRY != 0 {
                        state.end = (to, rb, fuel - 1, 0);
                        return Pause::Entry;
                    }
                    Self::dispatch(to, cells, rb, fuel - 1, state)
                }
            }
        }
    }

    /// The cell at an address, with its marks.
    #[inline(always)]
    fn cell<'a, const FULL: bool>(
        address: i64,
        cells: Dense<'a>,
        state: &State<'a>,
    ) -> Option<(Cell<'a>, u8)> {
        match cells.cell(address) {
            Some(cell) if LEVEL == PLAIN => Some((cell, 0)),
            Some(cell) => Some((cell, marks_at((0, state.watched.marks), address))),
            None if FULL && LEVEL >= ANYWHERE => state.far.cell(address),
            None => None,
        }
    }

    #[inline(always)]
    fn jump<'a, const FULL: bool>(
        target: i64,
        cells: Dense<'a>,
        state: &State<'a>,
    ) -> Option<Next<'a>> {
        if !FULL && LEVEL >= WATCHING && state.watched.jumps.is_some() {
            return None;
        }
        let (code, to, marks) = if LEVEL < ANYWHERE {
            Self::cell::<false>(target, cells, state)
                .map(|(cell, marks)| (None, cell.cursor(), marks))?
        } else if let Some((to, marks)) = state.code.cursor(target) {
            (None, to, marks)
        } else {
            let found =
                FULL.then(|| find_code(target, cells, state.watched.marks, state.far))??;
            (Some(found.0), found.1, found.2)
        };
        Some(Next::Jump { target, to, marks, code })
    }

    #[inline(always)]
    fn execute<'a, const WORD: i64, const FULL: bool>(
        operand: impl Fn(usize) -> i64,
        cells: Dense<'a>,
        rb: i64,
        state: &State<'a>,
    ) -> Option<Next<'a>> {
        let Word { opcode, modes } = const { word(WORD) };
        let small = |value: i64| (!TAGGED || !is_marker(value)).then_some(value);
        let address = |index: usize| {
            Some(match (modes[index], small(operand(index))?) {
                (Mode::Relative, offset) if LEVEL >= ANYWHERE => rb.checked_add(offset)?,
                // With `rb` this small, a wrapped address cannot land inside the dense array.
                (Mode::Relative, offset) => rb.wrapping_add(offset),
                (_, address) => address,
            })
        };
        let locate = |index: usize| Self::cell::<FULL>(address(index)?, cells, state);
        let bits = |index: usize| {
            if modes[index] == Mode::Immediate {
                Some(operand(index))
            } else {
                Some(locate(index)?.0.get())
            }
        };
        let read = |index: usize| small(bits(index)?);
        // Only two equal markers hide how their values compare.
        let compared = || Some((bits(0)?, bits(1)?)).filter(|&(a, b)| a != b || small(a).is_some());
        let value = match opcode {
            Opcode::Add if CHECKED => small(read(0)?.checked_add(read(1)?)?)?,
            Opcode::Mul if CHECKED => small(read(0)?.checked_mul(read(1)?)?)?,
            Opcode::Add => read(0)?.wrapping_add(read(1)?),
            Opcode::Mul => read(0)?.wrapping_mul(read(1)?),
            Opcode::Lt => compared().map(|(a, b)| i64::from(a < b))?,
            Opcode::Eq => compared().map(|(a, b)| i64::from(a == b))?,
            Opcode::Jnz | Opcode::Jz if (bits(0)? != 0) == (opcode == Opcode::Jnz) => {
                return Self::jump::<FULL>(read(1)?, cells, state);
            }
            Opcode::Jnz | Opcode::Jz => return Some(Next::After { rb }),
            Opcode::Arb if LEVEL >= ANYWHERE => {
                return Some(Next::After { rb: rb.checked_add(read(0)?)? });
            }
            Opcode::Arb => {
                let rb = i32::try_from(rb.wrapping_add(read(0)?)).ok()?;
                return Some(Next::After { rb: rb.into() });
            }
            Opcode::In | Opcode::Out | Opcode::Halt => return None,
        };
        if LEVEL == TRAPPING
            && state
                .watched
                .traps
                .is_some_and(|traps| address(2).is_some_and(|cell| traps.may_watch(cell as u64)))
        {
            return None;
        }
        let (cell, marks) = locate(2)?;
        (LEVEL < GUARDING || marks & BAKED == 0).then(|| cell.set(value))?;
        Some(Next::After { rb })
    }
}

const fn word(cell: i64) -> Word {
    match Word::decode(cell) {
        Ok(word) => word,
        Err(_) => panic!("a handler is listed for a cell that is no instruction"),
    }
}
