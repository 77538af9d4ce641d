//! Arithmetic on cells of any size, for native code.
//!
//! Native code passes each operand's bits and its address, and stores the bits that it gets back.
//! Values of up to 128 bits are cached for as long as it runs, so most operations take no hashing,
//! and optimised code does them in line.

use std::cmp::Ordering;

use intcodec_abi::WideCache;
use intcodec_isa::{Int, is_marker, to_i128};

use crate::memory::{BigTable, marker_of, multiply, within_limit};

/// Entries of the side table. It is empty while the table is near its limit.
pub(super) struct Cache {
    /// A bit for each slot in use.
    valid: u64,
    pub slots: WideCache,
}

impl Default for Cache {
    fn default() -> Cache {
        Cache { valid: 0, slots: WideCache::EMPTY.clone() }
    }
}

impl Cache {
    /// No slot may be dirty.
    fn clear(&mut self) {
        while self.valid != 0 {
            self.slots.addresses[self.valid.trailing_zeros() as usize] = WideCache::FREE;
            self.valid &= self.valid - 1;
        }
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
            self.cache.clear();
        }
    }
}

impl BigCells<'_> {
    #[inline(always)]
    fn slot(&self, address: i64) -> Option<usize> {
        let slot = address as usize % WideCache::SLOTS;
        (self.cache.slots.addresses[slot] == address as u64).then_some(slot)
    }

    #[inline(always)]
    fn cached(&self, [a, b, a_at, b_at, _]: Arguments) -> Option<(i128, i128)> {
        Some((self.operand(a, a_at)?, self.operand(b, b_at)?))
    }

    #[inline(always)]
    fn operand(&self, bits: i64, address: i64) -> Option<i128> {
        Some(if is_marker(bits) { self.cache.slots.get(self.slot(address)?) } else { bits.into() })
    }

    /// The bits for a result, unless the table itself has to change.
    #[inline(always)]
    fn put(&mut self, value: i128, address: i64) -> Option<i64> {
        if let Ok(small) = i64::try_from(value) {
            return (!is_marker(small)).then_some(small);
        }
        let slot = self.slot(address)?;
        self.cache.slots.set(slot, value);
        self.cache.slots.dirty |= 1 << slot;
        Some(if value < 0 { i64::MIN } else { i64::MAX })
    }

    fn write_back(&mut self) {
        let slots = &mut self.cache.slots;
        while slots.dirty != 0 {
            let slot = slots.dirty.trailing_zeros() as usize;
            self.table.insert(slots.addresses[slot], slots.get(slot).into());
            slots.dirty &= slots.dirty - 1;
        }
    }

    /// Makes a cell's slot agree with the table. No slot may be dirty.
    fn fill(&mut self, address: u64) {
        let (slot, Cache { valid, slots }) =
            (address as usize % WideCache::SLOTS, &mut *self.cache);
        if let Some(value) = self.table.get(address).and_then(to_i128) {
            slots.addresses[slot] = address;
            slots.set(slot, value);
            *valid |= 1 << slot;
        } else if slots.addresses[slot] == address {
            slots.addresses[slot] = WideCache::FREE;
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
        if self.table.bytes() + BigTable::MIN_COST > self.limit {
            self.cache.clear();
        } else {
            [a_at, b_at, address].into_iter().for_each(|address| self.fill(address as u64));
        }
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
