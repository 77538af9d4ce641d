//! Breakpoints and watched cells.
//!
//! A *trapped* instruction stands at a breakpoint, or stores to a watched cell. Only the reference
//! interpreter may run one, so that is where a run looks for them:
//!
//! - A compiler takes one that it can foresee for no instruction at all, and its code leaves there.
//! - A watched cell has a mark, which fails the guard of any pointer or frame that could store to it.
//! - The threaded interpreter declines the addresses that a small filter suspects.

use std::collections::BTreeSet;

const FILTER_LEN: usize = 1 << 12;
const BREAK: u8 = 1;
const WATCH: u8 = 2;

/// Where a machine is to pause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Traps {
    breakpoints: BTreeSet<u64>,
    watched: BTreeSet<u64>,
    /// For each remainder of an address, the kinds of trap that some such address has.
    filter: [u8; FILTER_LEN],
}

impl Traps {
    /// Traps for the instructions at `breakpoints`, and for those that store to a `watched` cell.
    pub fn new(breakpoints: BTreeSet<u64>, watched: BTreeSet<u64>) -> Traps {
        let mut filter = [0; FILTER_LEN];
        breakpoints.iter().for_each(|&address| filter[address as usize % FILTER_LEN] |= BREAK);
        watched.iter().for_each(|&address| filter[address as usize % FILTER_LEN] |= WATCH);
        Traps { breakpoints, watched, filter }
    }

    /// Whether they catch an instruction at `address` that stores to the cell `stored`, or to none.
    pub fn catch(&self, address: u64, stored: Option<u64>) -> bool {
        self.breakpoints.contains(&address)
            || stored.is_some_and(|cell| self.watched.contains(&cell))
    }

    pub(crate) fn watched(&self) -> &BTreeSet<u64> {
        &self.watched
    }

    #[inline(always)]
    pub(crate) fn may_break_at(&self, address: u64) -> bool {
        self.filter[address as usize % FILTER_LEN] & BREAK != 0
    }

    #[inline(always)]
    pub(crate) fn may_watch(&self, address: u64) -> bool {
        self.filter[address as usize % FILTER_LEN] & WATCH != 0
    }
}
