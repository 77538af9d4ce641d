//! The interpreter's fast path: one handler for each instruction word, each ending in a call to the
//! next, which the optimiser turns into a jump.
//!
//! A handler either does all of its instruction or nothing. It declines whatever is unusual: I/O,
//! an overflow, a big value, a cell outside the dense memory, a store into compiled code. Fuel
//! bounds the chain of calls, so the stack is safe even in a build that keeps them as calls.

#![allow(unsafe_code)]

use std::sync::Once;
use std::sync::atomic::{AtomicPtr, Ordering};

use intcodec_isa::{Mode, Opcode, Word, is_marker};

use super::cursor::{Cursor, Dense};
use crate::native::{Arithmetic, BAKED, JumpLog, MAX_RB};

/// The most instructions in one call of [`run`].
pub(crate) const MAX_FUEL: u64 = if cfg!(debug_assertions) { 256 } else { 2048 };

/// Why [`run`] returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// The fuel is spent.
    Spent,
    /// The next instruction is for the reference interpreter.
    Declined,
    /// A jump has reached compiled code.
    Entry,
}

/// The registers going in and coming out, and what there is to watch for meanwhile.
pub(crate) struct State<'a> {
    pub ip: u64,
    pub rb: i64,
    pub fuel: u64,
    pub guards: &'a [u8],
    pub entries: &'a [usize],
    pub jumps: Option<&'a mut JumpLog>,
}

/// Any handler but [`decline`] needs its cursor to be below the fence.
type Handler = for<'a> unsafe fn(Cursor<'a>, Dense<'a>, i64, u64, &mut State<'_>) -> Pause;

/// One more than the largest handled word.
const WORDS: usize = 22_209;

/// A [`Handler`] for each word. It is filled on first use, since as a constant it would make every
/// start of the process relocate it.
type Table = [AtomicPtr<()>; WORDS];

const FLAVOURS: usize = 6;
static TABLES: [Table; FLAVOURS] =
    [const { [const { AtomicPtr::new(std::ptr::null_mut()) }; _] }; _];
static FILLED: [Once; FLAVOURS] = [const { Once::new() }; _];

/// Runs up to `state.fuel` instructions, which must be from 1 to [`MAX_FUEL`].
#[inline]
pub(crate) fn run(cells: &mut [i64], arithmetic: Arithmetic, state: &mut State<'_>) -> Pause {
    // With `rb` this small, a wrapped relative address cannot land inside the dense memory.
    let Some((cells, is_closed)) = Dense::new(cells).filter(|_| state.rb.unsigned_abs() <= MAX_RB)
    else {
        return Pause::Declined;
    };
    let Some(ip) = cells.cursor(state.ip as i64) else { return Pause::Declined };
    let watching = !state.guards.is_empty() || state.jumps.is_some() || !is_closed;
    match (arithmetic, watching) {
        (Arithmetic::Wrapping, false) => Flavour::<false, false, false>::start(ip, cells, state),
        (Arithmetic::Wrapping, true) => Flavour::<false, false, true>::start(ip, cells, state),
        (Arithmetic::Checked, false) => Flavour::<true, false, false>::start(ip, cells, state),
        (Arithmetic::Checked, true) => Flavour::<true, false, true>::start(ip, cells, state),
        (Arithmetic::Tagged, _) => Flavour::<true, true, true>::start(ip, cells, state),
    }
}

#[inline(always)]
fn pause<'a>(
    why: Pause,
    ip: Cursor<'a>,
    cells: Dense<'a>,
    rb: i64,
    fuel: u64,
    state: &mut State<'_>,
) -> Pause {
    (state.ip, state.rb, state.fuel) = (cells.address(ip) as u64, rb, fuel);
    why
}

#[cold]
#[inline(never)]
fn decline<'a>(
    ip: Cursor<'a>,
    cells: Dense<'a>,
    rb: i64,
    fuel: u64,
    state: &mut State<'_>,
) -> Pause {
    pause(if fuel == 0 { Pause::Spent } else { Pause::Declined }, ip, cells, rb, fuel, state)
}

/// Where an instruction leaves the machine.
enum Next<'a> {
    After { rb: i64 },
    Jump(Cursor<'a>),
}

/// A set of handlers. `CHECKED` declines overflow, and `TAGGED` big values. `WATCHING` minds the
/// guards, the entries, the jump log and the fence; without it, the fence must hold only zeros.
struct Flavour<const CHECKED: bool, const TAGGED: bool, const WATCHING: bool>;

impl<const CHECKED: bool, const TAGGED: bool, const WATCHING: bool>
    Flavour<CHECKED, TAGGED, WATCHING>
{
    const INDEX: usize = 2 * (CHECKED as usize + TAGGED as usize) + WATCHING as usize;

    fn fill_table() {
        let set = |word: usize, handler: Handler| {
            TABLES[Self::INDEX][word].store(handler as *mut (), Ordering::Relaxed)
        };
        (0..WORDS).for_each(|word| set(word, decline));
        // Every sum of one number from each list is a handled word.
        macro_rules! handle {
            ($word:expr) => { set($word, Self::handler::<{ $word }>) };
            ($sum:expr, [$($term:expr),*] $(, $rest:tt)*) => { handle!(@each $sum, [$($term),*], ($($rest)*)) };
            (@each $sum:expr, [$($term:expr),*], $rest:tt) => { $(handle!(@add $sum + $term, $rest);)* };
            (@add $sum:expr, ($($rest:tt)*)) => { handle!($sum $(, $rest)*) };
        }
        handle!(0, [1, 2, 7, 8], [0, 100, 200], [0, 1000, 2000], [0, 20000]);
        handle!(0, [5, 6], [0, 100, 200], [0, 1000, 2000]);
        handle!(9, [0, 100, 200]);
    }

    #[inline(always)]
    fn start<'a>(ip: Cursor<'a>, cells: Dense<'a>, state: &mut State<'_>) -> Pause {
        FILLED[Self::INDEX].call_once(Self::fill_table);
        Self::dispatch(ip, cells, state.rb, state.fuel, state)
    }

    #[inline(always)]
    fn dispatch<'a>(
        ip: Cursor<'a>,
        cells: Dense<'a>,
        rb: i64,
        fuel: u64,
        state: &mut State<'_>,
    ) -> Pause {
        let word = ip.get() as u64;
        if fuel == 0 || word >= WORDS as u64 || WATCHING && !cells.is_below_fence(ip) {
            return decline(ip, cells, rb, fuel, state);
        }
        let handler = TABLES[Self::INDEX][word as usize].load(Ordering::Relaxed);
        // SAFETY: `start` has filled the table with handlers. The cursor is below the fence, or else
        // the word is one of the fence's zeros, whose handler is `decline`.
        unsafe { std::mem::transmute::<*mut (), Handler>(handler)(ip, cells, rb, fuel, state) }
    }

    unsafe fn handler<'a, const WORD: i64>(
        ip: Cursor<'a>,
        cells: Dense<'a>,
        rb: i64,
        fuel: u64,
        state: &mut State<'_>,
    ) -> Pause {
        // SAFETY: the cursor is below the fence, and no instruction is longer than the fence.
        let cell = |offset: usize| unsafe { ip.advance(offset) };
        match Self::execute::<WORD>(|index| cell(1 + index).get(), cells, rb, state) {
            None => decline(ip, cells, rb, fuel, state),
            Some(Next::After { rb }) => {
                Self::dispatch(cell(const { word(WORD).opcode.size() }), cells, rb, fuel - 1, state)
            }
            Some(Next::Jump(target)) => {
                if WATCHING {
                    if let Some(jumps) = &mut state.jumps {
                        jumps.record(cells.address(ip) as u32, cells.address(target) as u32);
                    }
                    if state.entries.get(cells.address(target)).is_some_and(|&entry| entry != 0) {
                        return pause(Pause::Entry, target, cells, rb, fuel - 1, state);
                    }
                }
                Self::dispatch(target, cells, rb, fuel - 1, state)
            }
        }
    }

    #[inline(always)]
    fn execute<'a, const WORD: i64>(
        operand: impl Fn(usize) -> i64,
        cells: Dense<'a>,
        rb: i64,
        state: &State<'_>,
    ) -> Option<Next<'a>> {
        let Word { opcode, modes } = const { word(WORD) };
        let locate = |index: usize| {
            operand(index).wrapping_add(if modes[index] == Mode::Relative { rb } else { 0 })
        };
        let bits = |index: usize| {
            if modes[index] == Mode::Immediate {
                Some(operand(index))
            } else {
                cells.get(locate(index))
            }
        };
        let small = |value: i64| (!TAGGED || !is_marker(value)).then_some(value);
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
                return cells.cursor(bits(1)?).map(Next::Jump);
            }
            Opcode::Jnz | Opcode::Jz => return Some(Next::After { rb }),
            Opcode::Arb => {
                return i32::try_from(rb.wrapping_add(bits(0)?))
                    .ok()
                    .map(|rb| Next::After { rb: rb.into() });
            }
            Opcode::In | Opcode::Out | Opcode::Halt => return None,
        };
        let address = locate(2);
        if WATCHING && state.guards.get(address as usize) == Some(&BAKED) {
            return None;
        }
        cells.set(address, value).map(|()| Next::After { rb })
    }
}

const fn word(cell: i64) -> Word {
    match Word::decode(cell) {
        Ok(word) => word,
        Err(_) => panic!("a handler is listed for a cell that is no instruction"),
    }
}
