//! The interpreter's fast path: one handler for each instruction word, each ending in a call to the
//! next, which the optimiser turns into a jump.
//!
//! A handler either does all of its instruction or nothing. It declines whatever is unusual: I/O,
//! an overflow, a big value, a cell outside the dense memory, a store into compiled code. Fuel
//! bounds the chain of calls, so the stack is safe even in a build that keeps them as calls.

use intcodec_isa::{Mode, Opcode, Word, is_marker};

use crate::native::{Arithmetic, BAKED, JumpLog, MAX_RB};

/// The most instructions in one call of [`run`].
pub(crate) const MAX_FUEL: u64 = if cfg!(debug_assertions) { 256 } else { 1024 };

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

type Handler = fn(&mut [i64], u32, i64, u64, &mut State<'_>) -> Pause;

/// No two handled words are equal modulo this, so the low bits of a word find its handler.
const TABLE_LEN: usize = 1024;

/// Runs up to `state.fuel` instructions, which must be from 1 to [`MAX_FUEL`].
#[inline]
pub(crate) fn run(cells: &mut [i64], arithmetic: Arithmetic, state: &mut State<'_>) -> Pause {
    // With `rb` this small, a wrapped relative address cannot land inside the dense memory.
    if state.ip >= (cells.len() as u64).min(u32::MAX.into()) || state.rb.unsigned_abs() > MAX_RB {
        return Pause::Declined;
    }
    let watching = !state.guards.is_empty() || state.jumps.is_some();
    let handlers = match (arithmetic, watching) {
        (Arithmetic::Wrapping, false) => Flavour::<false, false, false>::HANDLERS,
        (Arithmetic::Wrapping, true) => Flavour::<false, false, true>::HANDLERS,
        (Arithmetic::Checked, false) => Flavour::<true, false, false>::HANDLERS,
        (Arithmetic::Checked, true) => Flavour::<true, false, true>::HANDLERS,
        (Arithmetic::Tagged, _) => Flavour::<true, true, true>::HANDLERS,
    };
    let handler = handlers[cells[state.ip as usize] as usize % TABLE_LEN];
    handler(cells, state.ip as u32, state.rb, state.fuel, state)
}

#[inline(always)]
fn pause(why: Pause, ip: usize, rb: i64, fuel: u64, state: &mut State<'_>) -> Pause {
    (state.ip, state.rb, state.fuel) = (ip as u64, rb, fuel);
    why
}

#[cold]
#[inline(never)]
fn decline(_: &mut [i64], ip: u32, rb: i64, fuel: u64, state: &mut State<'_>) -> Pause {
    pause(Pause::Declined, ip as usize, rb, fuel, state)
}

/// Where an instruction leaves the machine.
enum Next {
    After { rb: i64 },
    Jump { target: u32 },
}

/// A set of handlers. `CHECKED` declines overflow, `TAGGED` declines big values, and `WATCHING` minds
/// guards, entries and the jump log.
struct Flavour<const CHECKED: bool, const TAGGED: bool, const WATCHING: bool>;

impl<const CHECKED: bool, const TAGGED: bool, const WATCHING: bool>
    Flavour<CHECKED, TAGGED, WATCHING>
{
    const HANDLERS: &[Handler; TABLE_LEN] = &{
        let mut table: [Handler; TABLE_LEN] = [decline; TABLE_LEN];
        let mut taken = [false; TABLE_LEN];
        // Every sum of one number from each list is a handled word.
        macro_rules! handle {
            ($word:expr) => {{
                let slot = $word as usize % TABLE_LEN;
                assert!(!std::mem::replace(&mut taken[slot], true));
                table[slot] = Self::handler::<{ $word }>;
            }};
            ($sum:expr, [$($term:expr),*] $(, $rest:tt)*) => { handle!(@each $sum, [$($term),*], ($($rest)*)) };
            (@each $sum:expr, [$($term:expr),*], $rest:tt) => { $(handle!(@add $sum + $term, $rest);)* };
            (@add $sum:expr, ($($rest:tt)*)) => { handle!($sum $(, $rest)*) };
        }
        handle!(0, [1, 2, 7, 8], [0, 100, 200], [0, 1000, 2000], [0, 20000]);
        handle!(0, [5, 6], [0, 100, 200], [0, 1000, 2000]);
        handle!(9, [0, 100, 200]);
        table
    };

    fn handler<const WORD: i64>(
        cells: &mut [i64],
        ip: u32,
        rb: i64,
        fuel: u64,
        state: &mut State<'_>,
    ) -> Pause {
        let size = const { word(WORD).opcode.size() };
        let after = ip as usize + size;
        // One test covers the operands and the next instruction's word.
        if after >= cells.len() || cells[ip as usize] != WORD {
            return decline(cells, ip, rb, fuel, state);
        }
        match Self::execute::<WORD>(cells, ip as usize, rb, state) {
            None => decline(cells, ip, rb, fuel, state),
            Some(Next::After { rb }) => Self::dispatch(cells, after, rb, fuel - 1, state),
            Some(Next::Jump { target }) => {
                if WATCHING {
                    if let Some(jumps) = &mut state.jumps {
                        jumps.record(ip, target);
                    }
                    if state.entries.get(target as usize).is_some_and(|&entry| entry != 0) {
                        return pause(Pause::Entry, target as usize, rb, fuel - 1, state);
                    }
                }
                Self::dispatch(cells, target as usize, rb, fuel - 1, state)
            }
        }
    }

    #[inline(always)]
    fn dispatch(cells: &mut [i64], ip: usize, rb: i64, fuel: u64, state: &mut State<'_>) -> Pause {
        if fuel == 0 {
            return pause(Pause::Spent, ip, rb, fuel, state);
        }
        Self::HANDLERS[cells[ip] as usize % TABLE_LEN](cells, ip as u32, rb, fuel, state)
    }

    #[inline(always)]
    fn execute<const WORD: i64>(
        cells: &mut [i64],
        ip: usize,
        rb: i64,
        state: &State<'_>,
    ) -> Option<Next> {
        let Word { opcode, modes } = const { word(WORD) };
        let locate = |index: usize| match modes[index] {
            Mode::Position => usize::try_from(cells[ip + 1 + index] as u64).ok(),
            Mode::Immediate => Some(ip + 1 + index),
            Mode::Relative => usize::try_from(rb.wrapping_add(cells[ip + 1 + index]) as u64).ok(),
        };
        let small = |value: i64| (!TAGGED || !is_marker(value)).then_some(value);
        let bits = |index: usize| cells.get(locate(index)?).copied();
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
            Opcode::Jnz | Opcode::Jz => {
                if (bits(0)? != 0) != (opcode == Opcode::Jnz) {
                    return Some(Next::After { rb });
                }
                let target = u32::try_from(read(1)?).ok()?;
                return ((target as usize) < cells.len()).then_some(Next::Jump { target });
            }
            Opcode::Arb => {
                let rb = rb.wrapping_add(read(0)?);
                return (rb.unsigned_abs() <= MAX_RB).then_some(Next::After { rb });
            }
            Opcode::In | Opcode::Out | Opcode::Halt => return None,
        };
        let address = locate(2)?;
        if WATCHING && state.guards.get(address) == Some(&BAKED) {
            return None;
        }
        *cells.get_mut(address)? = value;
        Some(Next::After { rb })
    }
}

const fn word(cell: i64) -> Word {
    match Word::decode(cell) {
        Ok(word) => word,
        Err(_) => panic!("a handler is listed for a cell that is no instruction"),
    }
}
