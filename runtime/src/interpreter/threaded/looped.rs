//! All handlers in one loop, for WebAssembly, where an indirect call or tail call costs far more than a
//! jump table. Elsewhere the feature `looped` picks it, so that the tests can run it.

use super::handlers::{Flavour, Next, Pause, State, WATCHING, WORDS, each_word, word};
use crate::interpreter::cursor::Dense;
use crate::native::marks::ENTRY;

/// The most instructions in one call. A browser's optimised code takes over only at the next call.
const MAX_ROUND: u64 = 1 << 12;

/// A number from 1 for each handled word, dense enough for a jump table, and 0 for the others.
static CASES: [u8; WORDS] = {
    let (mut cases, mut count) = ([0; WORDS], 0);
    macro_rules! number {
        ($word:expr) => {{
            count += 1;
            cases[$word] = count;
        }};
    }
    each_word!(number);
    cases
};

impl<const CHECKED: bool, const TAGGED: bool, const LEVEL: u8, const COUNTS: bool>
    Flavour<CHECKED, TAGGED, LEVEL, COUNTS>
{
    pub fn run<'a>(cells: Dense<'a>, state: &mut State<'a>, steps: &mut u64) -> Pause {
        let all = *steps;
        loop {
            let fuel = MAX_ROUND.min(*steps);
            if COUNTS && let Some(tally) = &mut state.watched.tally {
                tally.refuel(all - *steps, fuel);
            }
            let pause = Self::round(cells, fuel, state);
            *steps -= fuel - state.end.2;
            if pause != Pause::Spent || *steps == 0 {
                return pause;
            }
        }
    }

    #[inline(never)]
    fn round<'a>(cells: Dense<'a>, mut fuel: u64, state: &mut State<'a>) -> Pause {
        let (mut ip, mut rb, ..) = state.end;
        while let Some(first_cell) = Self::fetch(ip, fuel, state) {
            let case = CASES[first_cell];
            if COUNTS && (case == 0 || !Self::count(ip, state, 1)) {
                break;
            }
            // SAFETY: only a handler calls it, so the cursor is in bounds, and no instruction is
            // longer than the fence.
            let operand = move |index: usize| unsafe { ip.get(1 + index) };
            macro_rules! handle {
                ($word:expr) => {
                    if case == const { CASES[$word] } {
                        let next = Self::execute::<{ $word }, true>(operand, cells, rb, state);
                        if COUNTS && matches!(next, None | Some(Next::Pause(Pause::Input))) {
                            Self::count(ip, state, -1);
                        }
                        match next {
                            None => break,
                            Some(Next::After { rb: moved }) => {
                                (ip, rb) = (ip.advance(const { word($word).opcode.size() }), moved);
                            }
                            Some(Next::Pause(pause)) => {
                                if pause == Pause::Output {
                                    (ip, fuel) =
                                        (ip.advance(const { word($word).opcode.size() }), fuel - 1);
                                }
                                state.end = (ip, rb, fuel, 0);
                                return pause;
                            }
                            Some(Next::Jump { target, to, marks, code }) => {
                                if COUNTS {
                                    Self::log_jump::<{ $word }>(
                                        ip,
                                        target,
                                        cells,
                                        rb,
                                        fuel - 1,
                                        state,
                                    );
                                }
                                state.jump(LEVEL >= WATCHING, ip, target, code);
                                if marks & ENTRY != 0 && state.watched.stops_at_entries {
                                    state.end = (to, rb, fuel - 1, 0);
                                    return Pause::Entry;
                                }
                                ip = to;
                            }
                        }
                        fuel -= 1;
                        continue;
                    }
                };
            }
            each_word!(handle);
            break;
        }
        state.end = (ip, rb, fuel, 0);
        if fuel == 0 { Pause::Spent } else { Pause::Declined }
    }
}
