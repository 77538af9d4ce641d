//! Arithmetic on cells of any size, for native code.
//!
//! Native code passes each operand's bits and its address, and stores the bits that it gets back.
//! Values of up to 128 bits are cached for as long as it runs, so most operations take no hashing.

use std::cmp::Ordering;

use intcodec_isa::{Int, is_marker, to_i128};

use crate::memory::{BigTable, marker_of, multiply, within_limit};

const SLOTS: usize = 64;

/// Entries of the side table, by their addresses' low bits.
pub(super) struct Cache {
    /// As bits: the slots in use, and those that are newer than the table.
    valid: u64,
    dirty: u64,
    addresses: [u64; SLOTS],
    values: [i128; SLOTS],
}

impl Default for Cache {
    fn default() -> Cache {
        Cache { valid: 0, dirty: 0, addresses: [0; _], values: [0; _] }
    }
}

/// The operands' bits and addresses, and the result's address.
pub(super) type Arguments = [i64; 5];

/// The side table of a machine that has held a big value. Dropping this brings the table up to date.
pub(super) struct BigCells<'a> {
    pub table: &'a mut BigTable,
    /// The bytes that the table may grow to.
    pub limit: u64,
    pub cache: &'a mut Cache,
}

impl Drop for BigCells<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.cache.valid != 0 {
            self.write_back();
            self.cache.valid = 0;
        }
    }
}

impl BigCells<'_> {
    #[inline(always)]
    fn slot(&self, address: i64) -> Option<usize> {
        let slot = address as usize % SLOTS;
        (self.cache.valid >> slot & 1 != 0 && self.cache.addresses[slot] == address as u64)
            .then_some(slot)
    }

    #[inline(always)]
    fn cached(&self, [a, b, a_at, b_at, _]: Arguments) -> Option<(i128, i128)> {
        Some((self.operand(a, a_at)?, self.operand(b, b_at)?))
    }

    #[inline(always)]
    fn operand(&self, bits: i64, address: i64) -> Option<i128> {
        Some(if is_marker(bits) { self.cache.values[self.slot(address)?] } else { bits.into() })
    }

    /// The bits for a result, unless the table itself has to change.
    #[inline(always)]
    fn put(&mut self, value: i128, address: i64) -> Option<i64> {
        if let Ok(small) = i64::try_from(value) {
            return (!is_marker(small)).then_some(small);
        }
        let slot =
            self.slot(address).filter(|_| self.table.bytes() + BigTable::MIN_COST <= self.limit)?;
        (self.cache.values[slot], self.cache.dirty) = (value, self.cache.dirty | 1 << slot);
        Some(if value < 0 { i64::MIN } else { i64::MAX })
    }

    fn write_back(&mut self) {
        let Cache { dirty, addresses, values, .. } = self.cache;
        while *dirty != 0 {
            let slot = dirty.trailing_zeros() as usize;
            self.table.insert(addresses[slot], values[slot].into());
            *dirty &= *dirty - 1;
        }
    }

    /// Makes a cell's slot agree with the table. No slot may be dirty.
    fn fill(&mut self, address: i64) {
        let (slot, cache) = (address as usize % SLOTS, &mut *self.cache);
        if let Some(value) = self.table.get(address as u64).and_then(to_i128) {
            (cache.addresses[slot], cache.values[slot]) = (address as u64, value);
            cache.valid |= 1 << slot;
        } else if cache.addresses[slot] == address as u64 {
            cache.valid &= !(1 << slot);
        }
    }

    /// Works by the table. The interpreter must decide any result that comes near the memory limit.
    #[cold]
    fn exactly(
        &mut self,
        arguments: Arguments,
        operation: fn(&Int, &Int) -> Option<Int>,
    ) -> Option<i64> {
        self.write_back();
        let [a, b, a_at, b_at, address] = arguments;
        let (small_a, small_b) = (Int::from(a), Int::from(b));
        let big = |bits, address| self.table.value_of(bits, address as u64).err();
        let value = operation(big(a, a_at).unwrap_or(&small_a), big(b, b_at).unwrap_or(&small_b))?;
        let bits = i64::try_from(&value).ok();
        let marker = marker_of(&value);
        match bits {
            Some(small) if is_marker(small) => self.table.remove(address as u64),
            Some(_) => {}
            None if self.table.bytes() + BigTable::cost(&value) > self.limit => return None,
            None => {
                self.table.reserve(address as u64, &value).ok()?;
                self.table.insert(address as u64, value);
            }
        }
        [a_at, b_at, address].into_iter().for_each(|address| self.fill(address));
        Some(bits.unwrap_or(marker))
    }

    #[inline(always)]
    pub fn add(&mut self, arguments: Arguments) -> Option<i64> {
        let quick =
            self.cached(arguments).and_then(|(a, b)| self.put(a.checked_add(b)?, arguments[4]));
        quick.or_else(|| self.exactly(arguments, |a, b| within_limit(a + b).ok()))
    }

    #[inline(always)]
    pub fn mul(&mut self, arguments: Arguments) -> Option<i64> {
        let quick =
            self.cached(arguments).and_then(|(a, b)| self.put(a.checked_mul(b)?, arguments[4]));
        quick.or_else(|| self.exactly(arguments, |a, b| multiply(a, b).ok()))
    }

    /// 1 if the operands stand in this order, which is `Less` or `Equal`, and else 0.
    #[inline(always)]
    pub fn compare(&mut self, arguments: Arguments, order: Ordering) -> Option<i64> {
        match self.cached(arguments) {
            Some((a, b)) => Some((a.cmp(&b) == order).into()),
            None if order.is_lt() => self.exactly(arguments, |a, b| Some((a < b).into())),
            None => self.exactly(arguments, |a, b| Some((a == b).into())),
        }
    }
}
