//! What each instruction word does, whichever way control passes from one to the next.

use intcodec_isa::{Mode, Opcode, Word, is_marker};

use crate::Flow;
use crate::interpreter::cursor::{Cell, Cursor, Dense, Far, Stretch, marks_at};
use crate::native::Instrumentation;
use crate::native::marks::BAKED;
use crate::ports::SmallPorts;

/// One more than the largest handled word.
pub const WORDS: usize = 22_209;

/// Calls a macro with each handled word, which is every sum of one number from each list.
macro_rules! each_word {
    ($with:ident) => {
        each_word!($with, 0, [1, 2, 7, 8], [0, 100, 200], [0, 1000, 2000], [0, 20000]);
        each_word!($with, 0, [5, 6], [0, 100, 200], [0, 1000, 2000]);
        each_word!($with, 0, [4, 9], [0, 100, 200]);
        each_word!($with, 3, [0, 200]);
    };
    ($with:ident, $word:expr) => { $with!($word) };
    ($with:ident, $sum:expr, [$($term:expr),*] $(, $rest:tt)*) => { each_word!(@each $with, $sum, [$($term),*], ($($rest)*)) };
    (@each $with:ident, $sum:expr, [$($term:expr),*], $rest:tt) => { $(each_word!(@add $with, $sum + $term, $rest);)* };
    (@add $with:ident, $sum:expr, ($($rest:tt)*)) => { each_word!($with, $sum $(, $rest)*) };
}
pub(super) use each_word;

/// A closure that is always inlined, which for WebAssembly it would not be.
macro_rules! inlined {
    ($closure:expr) => {
        std::convert::identity(
            #[inline(always)]
            $closure,
        )
    };
}

/// Handlers that know only the dense array, whose fence must hold zeros, and a 32-bit `rb`.
pub const PLAIN: u8 = 0;
/// Those that also log jumps, and stop at entries.
pub const WATCHING: u8 = 1;
/// Those that also reach the far arrays, with any `rb` and any fence.
pub const ANYWHERE: u8 = 2;
/// Those that also decline a store to a baked cell.
pub const GUARDING: u8 = 3;
/// Those that also decline what may be a [trap](crate::Traps).
pub const TRAPPING: u8 = 4;

/// Why a run has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// The steps are spent.
    Spent,
    /// The next instruction is for the reference interpreter.
    Declined,
    /// A jump has reached compiled code.
    Entry,
    /// An output has asked for a pause.
    Output,
    /// The next instruction reads, and there is no input.
    Input,
}

/// What handlers do not pass in the processor's registers.
pub struct State<'a> {
    pub watched: Instrumentation<'a>,
    pub host: SmallPorts<'a>,
    /// How often it has been called.
    pub exchanges: u64,
    pub far: Far<'a>,
    pub code: Stretch<'a>,
    /// Where the handlers have ended: `ip`, `rb`, the fuel, and the address of the stack.
    pub end: (Cursor<'a>, i64, u64, usize),
}

impl<'a> State<'a> {
    /// It stays out of line, or else its values on the stack would keep a handler from ending in a jump.
    #[inline(never)]
    fn input(&mut self) -> Option<i64> {
        self.exchanges += 1;
        self.host.input()
    }

    /// Logs a jump if it `may_log`, and follows it into another array.
    #[inline(always)]
    pub fn jump(
        &mut self,
        may_log: bool,
        from: Cursor<'a>,
        target: i64,
        code: Option<Stretch<'a>>,
    ) {
        if may_log && let Some(jumps) = &mut self.watched.jumps {
            jumps.record(self.code.address(from), target as u64);
        }
        if let Some(code) = code {
            self.code = code;
        }
    }
}

/// The array with the instruction at an address, the cursor there, and its marks.
#[inline(always)]
pub fn find_code<'a>(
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

/// Where an instruction leaves the machine.
pub enum Next<'a> {
    After {
        rb: i64,
    },
    /// The run ends: after the instruction for an output, and before it for an input.
    Pause(Pause),
    Jump {
        target: i64,
        to: Cursor<'a>,
        marks: u8,
        code: Option<Stretch<'a>>,
    },
}

/// A set of handlers. `CHECKED` declines overflow, and `TAGGED` big values. `COUNTS` fills a tally.
pub struct Flavour<
    const CHECKED: bool,
    const TAGGED: bool,
    const LEVEL: u8,
    const COUNTS: bool = false,
>;

impl<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8, const COUNTS: bool>
    Flavour<CHECKED, TAGGED, LEVEL, COUNTS>
{
    /// The word at a cursor, unless the run must end before it. If the word is not 0, the cursor
    /// is in bounds.
    #[inline(always)]
    pub fn fetch<'a>(ip: Cursor<'a>, fuel: u64, state: &State<'a>) -> Option<usize> {
        if LEVEL >= ANYWHERE && !state.code.reaches(ip) {
            return None;
        }
        if LEVEL == TRAPPING
            && state.watched.traps.is_some_and(|traps| traps.may_break_at(state.code.address(ip)))
        {
            return None;
        }
        // SAFETY: that was just checked, or else the cursor is at most a fence past a cell in bounds.
        let word = unsafe { ip.get(0) } as u64;
        (fuel != 0 && word < WORDS as u64).then_some(word as usize)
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
    pub fn execute<'a, const WORD: i64, const FULL: bool>(
        operand: impl Fn(usize) -> i64,
        cells: Dense<'a>,
        rb: i64,
        state: &mut State<'a>,
    ) -> Option<Next<'a>> {
        let Word { opcode, modes } = const { word(WORD) };
        let small = |value: i64| (!TAGGED || !is_marker(value)).then_some(value);
        let address = inlined!(|index: usize| {
            Some(match (modes[index], small(operand(index))?) {
                (Mode::Relative, offset) if LEVEL >= ANYWHERE => rb.checked_add(offset)?,
                // With `rb` this small, a wrapped address cannot land inside the dense array.
                (Mode::Relative, offset) => rb.wrapping_add(offset),
                (_, address) => address,
            })
        });
        let locate = inlined!(|index: usize| Self::cell::<FULL>(address(index)?, cells, state));
        let bits = inlined!(|index: usize| {
            if modes[index] == Mode::Immediate {
                Some(operand(index))
            } else {
                Some(locate(index)?.0.get())
            }
        });
        let read = inlined!(|index: usize| small(bits(index)?));
        // Only two equal markers hide how their values compare.
        let compared =
            inlined!(|| Some((bits(0)?, bits(1)?)).filter(|&(a, b)| a != b || small(a).is_some()));
        let destination = inlined!(|index: usize| {
            let traps = state.watched.traps.filter(|_| LEVEL == TRAPPING);
            if traps.is_some_and(|traps| {
                address(index).is_some_and(|cell| traps.may_watch(cell as u64))
            }) {
                return None;
            }
            let (cell, marks) = locate(index)?;
            (LEVEL < GUARDING || marks & BAKED == 0).then_some(cell)
        });
        let value = match opcode {
            Opcode::Add if CHECKED => small(read(0)?.checked_add(read(1)?)?)?,
            Opcode::Mul if CHECKED => small(product(read(0)?, read(1)?)?)?,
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
            Opcode::Out => {
                let value = read(0)?;
                state.exchanges += 1;
                let flow = state.host.ports.output_small(value);
                return Some(if flow == Flow::Pause {
                    Next::Pause(Pause::Output)
                } else {
                    Next::After { rb }
                });
            }
            Opcode::In => {
                let cell = destination(0)?;
                let Some(value) = state.input() else {
                    return state.host.held_input.is_none().then_some(Next::Pause(Pause::Input));
                };
                cell.set(value);
                return Some(Next::After { rb });
            }
            Opcode::Halt => return None,
        };
        destination(2)?.set(value);
        Some(Next::After { rb })
    }
}

/// WebAssembly has no overflow flag, so there a checked product is a call.
#[inline(always)]
fn product(a: i64, b: i64) -> Option<i64> {
    let is_small = |factor: i64| i32::try_from(factor).is_ok();
    if cfg!(target_family = "wasm") && is_small(a) && is_small(b) {
        Some(a * b)
    } else {
        a.checked_mul(b)
    }
}

pub const fn word(cell: i64) -> Word {
    match Word::decode(cell) {
        Ok(word) => word,
        Err(_) => panic!("a handler is listed for a cell that is no instruction"),
    }
}
