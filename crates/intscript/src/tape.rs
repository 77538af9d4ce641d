//! The tape: a dense window that grows either way, and hashed cells outside it.
//!
//! The fast tiers touch the window alone and never resize it. Every other access comes here in
//! program order, so growth and the memory limit fall on the same command in every tier. The fast
//! tiers may leave stale entries in the table of big values, so no decision counts those.

use std::borrow::Cow;
use std::ops::Range;

use intcodec_abi::MAX_DENSE_LEN;
use intcodec_isa::{BIG, Int, MAX_BITS, to_i128};
use intcodec_runtime::FaultKind;
use intcodec_runtime::memory::{BigTable, CellArray, headroom};
use rustc_hash::FxHashMap;

use crate::program::{LEAST, small};

const CELL_BYTES: u64 = size_of::<i64>() as u64;
/// A hashed cell with its key, and its share of the table's slack.
const OUTLIER_BYTES: u64 = 48;
const INITIAL_LEN: u64 = 1024;
/// Each access outside the window earns it this many more cells.
const CELLS_PER_MISS: u64 = 256;
const PAGE_CELLS: usize = 512;

#[derive(Clone)]
pub struct Tape {
    window: CellArray,
    /// The position of the window's first cell.
    first: i64,
    /// The cells outside the window that are not 0.
    outliers: FxHashMap<i64, i64>,
    /// The values of the cells that hold [`BIG`], that number itself included.
    big: BigTable,
    misses: u64,
    limit: u64,
}

impl Tape {
    pub fn new(limit: u64) -> Tape {
        let len = INITIAL_LEN.min(limit / CELL_BYTES / 2);
        Tape {
            window: vec![0; len as usize].into(),
            first: -(len as i64 / 2),
            outliers: FxHashMap::default(),
            big: BigTable::default(),
            misses: 0,
            limit,
        }
    }

    #[inline]
    pub fn window(&mut self) -> &mut [i64] {
        &mut self.window
    }

    /// The positions that the window covers.
    #[inline]
    pub fn positions(&self) -> Range<i64> {
        self.first..self.first + self.window.len() as i64
    }

    /// Where in the window a position is, if it is there.
    #[inline]
    pub fn index(&self, position: i64) -> Option<usize> {
        let index = position.wrapping_sub(self.first) as u64;
        (index < self.window.len() as u64).then_some(index as usize)
    }

    #[inline]
    fn raw(&self, position: i64) -> i64 {
        match self.index(position) {
            Some(index) => self.window[index],
            None => self.outliers.get(&position).copied().unwrap_or(0),
        }
    }

    #[inline]
    fn big(&self, position: i64) -> &Int {
        self.big.get(position as u64).expect("every marker has an entry")
    }

    #[inline]
    pub fn get(&self, position: i64) -> Cow<'_, Int> {
        match self.raw(position) {
            BIG => Cow::Borrowed(self.big(position)),
            small => Cow::Owned(small.into()),
        }
    }

    /// A cell's value, if it fits in 128 bits.
    #[inline]
    pub fn get_wide(&self, position: i64) -> Option<i128> {
        match self.raw(position) {
            BIG => to_i128(self.big(position)),
            small => Some(small.into()),
        }
    }

    /// As [`Tape::set`], but in place where that takes no more memory.
    #[inline]
    pub fn set_wide(&mut self, position: i64, value: i128) -> Result<(), FaultKind> {
        if let Some(index) = self.index(position) {
            if let Ok(small @ LEAST..) = i64::try_from(value) {
                self.window[index] = small;
                return Ok(());
            }
            if self.bytes_with_stale() <= self.limit
                && self.big.update_wide(position as u64, |_| Some(value))
            {
                self.window[index] = BIG;
                return Ok(());
            }
        }
        self.set(position, value.into())
    }

    /// Changes a value of 65 to 128 bits into another such with one lookup, and says if it did.
    #[inline]
    pub fn update_wide(
        &mut self,
        position: i64,
        change: impl FnOnce(i128) -> Option<i128>,
    ) -> bool {
        let is_big = |&value: &i128| !matches!(i64::try_from(value), Ok(LEAST..));
        self.raw(position) == BIG
            && self.bytes_with_stale() <= self.limit
            && self.big.update_wide(position as u64, |old| change(old).filter(is_big))
    }

    pub fn set(&mut self, position: i64, value: Int) -> Result<(), FaultKind> {
        let new = small(&value).unwrap_or(BIG);
        let index = self.index(position);
        let cost = |raw, value: &Int| {
            let entry = if raw == BIG { BigTable::cost(value) } else { 0 };
            entry + if index.is_none() && raw != 0 { OUTLIER_BYTES } else { 0 }
        };
        let (old, needed) = (self.raw(position), cost(new, &value));
        if self.bytes_with_stale() + needed > self.limit {
            let growth = needed.saturating_sub(cost(old, &self.get(position)));
            if self.bytes() + growth > self.limit {
                return Err(FaultKind::MemoryLimit(self.limit));
            }
        }
        if new == BIG {
            self.big.reserve(position as u64, &value)?;
        }
        match index {
            Some(index) => self.window[index] = new,
            None if new == 0 => drop(self.outliers.remove(&position)),
            None => {
                headroom::reserve_entry(&mut self.outliers)?;
                self.outliers.insert(position, new);
            }
        }
        if new == BIG {
            self.big.insert(position as u64, value);
        } else if old == BIG {
            self.big.remove(position as u64);
        }
        Ok(())
    }

    /// Lets `change` add or take up to `bits` bits in place, and says if it did. It does not if the
    /// value may end up within 128 bits, or past a limit.
    #[inline]
    pub fn update(&mut self, position: i64, bits: usize, change: impl FnOnce(&mut Int)) -> bool {
        self.raw(position) == BIG
            && self.bytes_with_stale() + bits.div_ceil(8) as u64 <= self.limit
            && headroom::claim(bits.div_ceil(8)).is_ok()
            && self.big.update(position as u64, 129 + bits..MAX_BITS - bits, change)
    }

    pub fn swap(&mut self, here: i64, there: i64) -> Result<(), FaultKind> {
        if let (Some(near), Some(far)) = (self.index(here), self.index(there)) {
            self.big.swap(here as u64, there as u64)?;
            self.window.swap(near, far);
            return Ok(());
        }
        let [near, far] = [here, there].map(|position| self.get(position).into_owned());
        // Cleared first, so that no value counts twice against the limit.
        self.set(here, Int::ZERO)?;
        self.set(there, near)?;
        self.set(here, far)
    }

    /// Every cell that is not 0, from left to right.
    pub fn contents(&self) -> Vec<(i64, Int)> {
        let inside = (self.first..).zip(self.window.iter()).filter(|&(_, &raw)| raw != 0);
        let mut used: Vec<i64> = inside.map(|(position, _)| position).collect();
        used.extend(self.outliers.keys());
        used.sort_unstable();
        used.into_iter().map(|position| (position, self.get(position).into_owned())).collect()
    }

    #[inline]
    fn bytes_with_stale(&self) -> u64 {
        self.window.len() as u64 * CELL_BYTES
            + self.outliers.len() as u64 * OUTLIER_BYTES
            + self.big.bytes()
    }

    /// The bytes that count against the limit.
    pub fn bytes(&mut self) -> u64 {
        let mut big = std::mem::take(&mut self.big);
        big.sweep(|position| self.raw(position as i64) == BIG);
        self.big = big;
        self.bytes_with_stale()
    }

    /// Notes that a command names a cell, and extends the window over it once that pays.
    #[inline]
    pub fn touch(&mut self, position: i64) {
        if self.index(position).is_none() {
            self.miss(position);
        }
    }

    fn miss(&mut self, position: i64) {
        let len = self.window.len() as u64;
        let is_left = position < self.first;
        let distance =
            position.abs_diff(if is_left { self.first } else { self.first + len as i64 - 1 });
        let wanted = distance.saturating_add(CELLS_PER_MISS).max(len);
        self.misses += 1;
        if self.misses < wanted / CELLS_PER_MISS || distance > self.limit / CELL_BYTES {
            return;
        }
        self.misses = 0;
        let spare = (self.limit - self.bytes()) / CELL_BYTES;
        let is_adjacent = distance <= len / 8;
        // A leap over unused cells must leave most of the limit to the cells that are used.
        let allowed = if is_adjacent { spare - spare / 16 } else { spare / 4 };
        let extra = wanted.min(allowed).min(MAX_DENSE_LEN - len);
        // Growing to the left moves every cell, which a sliver is not worth.
        if extra < distance.max(len / 64)
            || !usize::try_from(len + extra).is_ok_and(|len| self.window.grow(len, is_adjacent))
        {
            return;
        }
        if is_left {
            shift_right(&mut self.window, extra as usize);
            self.first -= extra as i64;
        }
        let covered = self.positions();
        for (position, raw) in self.outliers.extract_if(|position, _| covered.contains(position)) {
            self.window[(position - self.first) as usize] = raw;
        }
        self.outliers.shrink_to_fit();
    }
}

/// Moves the cells over the `distance` zeros at their end, and writes to no page of zeros.
fn shift_right(cells: &mut [i64], distance: usize) {
    let len = cells.len() - distance;
    for start in (0..len).step_by(PAGE_CELLS).rev() {
        let end = len.min(start + PAGE_CELLS);
        if cells[start..end].iter().any(|&cell| cell != 0) {
            cells.copy_within(start..end, start + distance);
            cells[start..end.min(start + distance)].fill(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(tape: &mut Tape, position: i64, value: impl Into<Int>) -> Result<(), FaultKind> {
        tape.touch(position);
        tape.set(position, value.into())
    }

    #[test]
    fn a_filled_range_becomes_dense_and_keeps_its_values() {
        let mut tape = Tape::new(1 << 30);
        for position in (1..300_000).flat_map(|distance| [distance, -distance]) {
            write(&mut tape, position, position).unwrap();
        }
        assert!(tape.outliers.is_empty());
        let expected = (-299_999..300_000).filter(|&p| p != 0).map(|p| (p, Int::from(p)));
        assert!(tape.contents().into_iter().eq(expected));
    }

    #[test]
    fn scattered_cells_stay_cheap() {
        let mut tape = Tape::new(1 << 32);
        for position in (-1000..1000).map(|i| i * 1_000_000).chain([i64::MIN, i64::MAX]) {
            write(&mut tape, position, 7).unwrap();
        }
        assert!(tape.bytes() < 1 << 20, "{} bytes", tape.bytes());
        assert_eq!(tape.contents().len(), 2002);
    }

    #[test]
    fn nearly_all_of_the_limit_can_be_filled_either_way() {
        for direction in [1, -1] {
            let mut tape = Tape::new(3 << 20);
            let refused = (0..).find(|&n| write(&mut tape, n * direction, 1).is_err()).unwrap();
            assert!((2_900_000..=3 << 20).contains(&(refused * 8)), "{refused} cells");
        }
    }

    #[test]
    fn overwritten_big_values_do_not_count_against_the_limit() {
        let mut tape = Tape::new(20_000);
        for position in 0..100 {
            write(&mut tape, position, Int::ONE << 40_000).unwrap();
            tape.window().fill(0);
        }
        assert_eq!(write(&mut tape, 0, Int::ONE << 400_000), Err(FaultKind::MemoryLimit(20_000)));
    }

    #[test]
    fn shifting_moves_every_cell_and_leaves_zeros() {
        for distance in [1, 511, 512, 513, 5000] {
            let old: Vec<i64> =
                (0..2000).map(|i| if (500..1100).contains(&i) { 0 } else { i }).collect();
            let mut cells = [old.clone(), vec![0; distance]].concat();
            shift_right(&mut cells, distance);
            assert_eq!(cells, [vec![0; distance], old].concat(), "by {distance}");
        }
    }
}
