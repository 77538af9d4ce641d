//! What the handlers that fill a tally do besides.

use intcodec_isa::{Mode, return_site};

use super::handlers::{ANYWHERE, Flavour, State, word};
use crate::interpreter::cursor::{Cursor, Dense};
use crate::tally::TakenJump;

impl<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8, const COUNTS: bool>
    Flavour<CHECKED, TAGGED, LEVEL, COUNTS>
{
    /// Adds to the count of an instruction, and says whether the tally has room for it.
    #[inline(always)]
    pub fn count<'a>(ip: Cursor<'a>, state: &mut State<'a>, more: i64) -> bool {
        let address = state.code.address(ip);
        // The sample that measures the stack has no tally.
        let Some(tally) = &mut state.watched.tally else { return true };
        tally.counter(address).map(|count| *count = count.wrapping_add_signed(more)).is_some()
    }

    /// Logs a jump that is taken, and leaves this much `fuel`.
    #[inline(always)]
    pub fn log_jump<'a, const WORD: i64>(
        ip: Cursor<'a>,
        target: i64,
        cells: Dense<'a>,
        rb: i64,
        fuel: u64,
        state: &mut State<'a>,
    ) {
        let (from, [tested, to, _]) = (state.code.address(ip), const { word(WORD).modes });
        let top = || {
            cells.cell(rb).or_else(|| (LEVEL >= ANYWHERE).then(|| Some(state.far.cell(rb)?.0))?)
        };
        let has_stacked_site = tested == Mode::Immediate
            && rb > 0
            && top().is_some_and(|cell| cell.get() as u64 == return_site(from));
        if let Some(tally) = &mut state.watched.tally {
            let (to, is_computed) = (target as u64, to != Mode::Immediate);
            tally.log_at(fuel, TakenJump { from, to, steps: 0, rb, is_computed, has_stacked_site });
        }
    }
}
