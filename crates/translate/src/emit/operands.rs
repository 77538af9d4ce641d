//! Reads and writes of operands, with the guards on pointers and frames that make them safe.
//!
//! A pointer may alias a cached cell. So a load through one flushes the cache first, and a store empties
//! it. In a loop with promoted cells the pointer is instead guarded to miss them, by their marks or by its
//! distance from the frame.

use intcodec_ir::{Access, Condition, Op, Operand, Operator, Relation, Sum, Zone};
use intcodec_runtime::memory::NEAR_LIMIT;
use intcodec_runtime::native::ExitReason;
use intcodec_runtime::native::marks::{ANY, BAKED, CACHED, DEFERRED, NAMED, STORED, WATCHED};

use super::translator::{Point, Translator};
use crate::analysis::{CellKey, Direct, OperandRef, Slots};
use crate::options::Site;

/// A cell that has passed all guards, and can be touched without fail.
#[derive(Clone, Copy)]
pub enum CheckedCell {
    Keyed(CellKey),
    Pointer { address: Operand, index: Operand },
}

fn through_pointer(index: Operand) -> Access {
    Access { index: Sum::of(index), is_pointer: true }
}

fn zone_of(site: Site) -> Zone {
    match site {
        _ if site.has(Site::FAR) => Zone::Far,
        _ if site.has(Site::LOW) => Zone::Low,
        _ => Zone::High,
    }
}

impl Translator<'_> {
    pub fn address_of(&mut self, cell: CheckedCell) -> Operand {
        match cell {
            CheckedCell::Keyed(CellKey::Fixed(cell)) => (cell as i64).into(),
            CheckedCell::Keyed(CellKey::Slot(offset)) => {
                self.build.total(self.state.registers.rb.plus(offset))
            }
            CheckedCell::Pointer { address, .. } => address,
        }
    }

    pub fn read_direct(&mut self, direct: Direct) -> Operand {
        match direct {
            Direct::Constant(value) => value.into(),
            Direct::Cell(key) => {
                self.guard_slot(key);
                let bits = self.peek(key);
                self.cache(key, bits, self.state.is_dirty(key));
                bits
            }
        }
    }

    /// The same operand by a fixed address, with these marks, if it is a pointer that is known to lead there.
    fn resolve(&mut self, source: OperandRef, marks: u8) -> OperandRef {
        // A loop's first trip knows where its pointers start, but the others do not.
        if let OperandRef::Pointer { address: Direct::Cell(key), relative: false } = source
            && self.state.promoted_loop.is_none()
            && let Some(address) = self.state.cached(key).and_then(|cell| cell.bits.constant())
            && self.options.nameable.contains(&(address as u64))
        {
            self.marks.push((address as u64, marks));
            return OperandRef::Direct(Direct::Cell(CellKey::Fixed(address as u64)));
        }
        source
    }

    /// An operand's bits, which may be the marker of a big value, and its cell if it has one.
    pub fn read(&mut self, source: OperandRef) -> (Operand, Option<CheckedCell>) {
        match self.resolve(source, NAMED) {
            OperandRef::Direct(direct @ Direct::Constant(_)) => (self.read_direct(direct), None),
            OperandRef::Direct(direct @ Direct::Cell(key)) => {
                (self.read_direct(direct), Some(CheckedCell::Keyed(key)))
            }
            OperandRef::Pointer { address, relative } => {
                let (address, index) = self.guard_pointer(address, relative, false);
                let bits = self.build.push(Op::Load(through_pointer(index)));
                (bits, Some(CheckedCell::Pointer { address, index }))
            }
        }
    }

    /// Guards a store to an operand. No other cell may be read between this and the write.
    pub fn destination(&mut self, source: OperandRef) -> CheckedCell {
        match self.resolve(source, NAMED | STORED) {
            OperandRef::Direct(Direct::Cell(key)) => {
                self.guard_slot(key);
                CheckedCell::Keyed(key)
            }
            OperandRef::Direct(Direct::Constant(_)) => {
                unreachable!("an operand that is written in immediate mode is live")
            }
            OperandRef::Pointer { address, relative } => {
                let (address, index) = self.guard_pointer(address, relative, true);
                CheckedCell::Pointer { address, index }
            }
        }
    }

    pub fn write(&mut self, destination: CheckedCell, bits: Operand) {
        match destination {
            CheckedCell::Keyed(key)
                if self.state.cached(key).is_some_and(|old| old.bits == bits) => {}
            CheckedCell::Keyed(key) => self.cache(key, bits, true),
            CheckedCell::Pointer { index, .. } => {
                self.build.push(Op::Store(through_pointer(index), bits));
            }
        }
        self.snapshot = None;
    }

    /// A pointer's address, and its cell's index.
    fn guard_pointer(
        &mut self,
        operand: Direct,
        relative: bool,
        is_store: bool,
    ) -> (Operand, Operand) {
        let mut address = self.read_direct(operand);
        let is_far = matches!(operand, Direct::Constant(fixed) if fixed >= NEAR_LIMIT as i64);
        let stack = if relative { self.options.stack } else { Site::default() };
        let zone = if is_far { Zone::Far } else { zone_of(self.site() | stack) };
        // Taken as an address, a marker fails the dense array's bounds check.
        if relative || zone == Zone::Far {
            self.guard_small(address);
        }
        if relative {
            let rb = self.build.total(self.state.registers.rb);
            address = self.checked(Operator::Add, rb, address, ExitReason::Range);
        }
        let protected = if is_store { BAKED | WATCHED } else { 0 };
        let forbidden = self.guard_aliasing(address, is_store) | protected;
        let reasons = [ExitReason::Range, ExitReason::Marked];
        let index = self.check_bounds(Sum::of(address), 1, forbidden, zone, reasons);
        (address, if zone == Zone::Far { index } else { address })
    }

    /// Makes sure that an access through a pointer cannot tell the cache from memory. Returns the marks
    /// that its cell must lack for that.
    fn guard_aliasing(&mut self, address: Operand, is_store: bool) -> u8 {
        let promoted = self.state.promoted_loop.map(|index| self.analysis.promoted.get(index));
        let shift = self.state.shift;
        match (promoted, is_store) {
            (None, true) => self.evict(|_| true),
            (None, false) => self.flush_all(),
            // A cell from before the loop may well be an element of the array that it walks.
            (Some(promoted), true) => {
                self.evict(|cell| promoted.promotion(cell.key, shift).is_none())
            }
            (Some(_), false) => self.flush(|cell| !cell.is_postponed),
        }
        let mark = if is_store { CACHED } else { DEFERRED };
        let (mut forbidden, mut slots) = (0, None::<Slots>);
        for cell in self.state.cache.iter().filter(|cell| is_store || cell.is_dirty) {
            match cell.key {
                CellKey::Fixed(cell) => {
                    self.marks.push((cell, mark));
                    forbidden = mark;
                }
                CellKey::Slot(offset) => {
                    slots = Some(slots.unwrap_or(Slots::one(offset)).hull(Slots::one(offset)));
                }
            }
        }
        if let Some(slots) = slots {
            let first = self.build.total(self.state.registers.rb.plus(slots.low));
            let distance = self.build.wrapping(Operator::Sub, address, first);
            let is_slot = Condition::new(distance, Relation::Below, i64::from(slots.span()));
            self.guard(is_slot.negated(), ExitReason::Marked);
        }
        forbidden
    }

    /// The slots that are used from the current instruction on.
    fn slots_ahead(&self) -> Option<Slots> {
        let Point { node, index, .. } = self.at;
        self.analysis.frames.ahead(node, &self.analysis.effects[node], index)
    }

    fn guard_slot(&mut self, key: CellKey) {
        if let Some(offset) = key.slot().filter(|_| !self.state.may_cache(key)) {
            self.guard_frame(Slots::one(offset).widened(self.slots_ahead()));
        }
    }

    /// Makes sure that some slots lie in one array, clear of all marked cells.
    pub fn guard_frame(&mut self, mut slots: Slots) {
        let (zone, reasons) = (zone_of(self.options.stack), [ExitReason::Edge, ExitReason::Frame]);
        // Two ranges that overlap lie in the same array.
        let old = self.state.guarded.filter(|old| old.intersection(slots).is_some());
        let known = old.map_or(slots, |old| old.hull(slots));
        self.evict(|cell| cell.key.slot().is_some_and(|slot| !known.covers(Slots::one(slot))));
        match old {
            Some(old) if old.low <= slots.low => slots.low = old.high,
            Some(old) if old.high >= slots.high => slots.high = old.low,
            _ => {}
        }
        let rb = self.state.registers.rb;
        if zone == Zone::Far {
            let rb = self.build.total(rb);
            let first = self.checked(Operator::Add, rb, i64::from(slots.low).into(), reasons[0]);
            let index = self.check_bounds(Sum::of(first), slots.span(), ANY, zone, reasons);
            self.state.registers.frame = Some(Sum::of(index).plus(-slots.low));
        } else {
            // A sum that wraps is far from the dense array.
            self.check_bounds(rb.plus(slots.low), slots.span(), ANY, zone, reasons);
        }
        self.state.guarded = Some(known);
    }

    /// Adds a small constant to `rb`.
    pub fn shift_rb(&mut self, shift: i32) {
        let is_near = !self.options.stack.has(Site::FAR);
        if let Some(ahead) = self.slots_ahead().filter(|_| is_near && self.state.guarded.is_none())
        {
            self.guard_frame(ahead);
        }
        let rb = self.state.registers.rb;
        // With a frame in the dense array, `rb` is too small to overflow.
        self.state.registers.rb = if is_near && self.state.guarded.is_some() {
            rb.plus(shift)
        } else {
            let rb = self.build.total(rb);
            Sum::of(self.checked(Operator::Add, rb, i64::from(shift).into(), ExitReason::Range))
        };
        self.state.shift_slots(shift);
    }

    /// Adds any amount to `rb`.
    pub fn move_rb(&mut self, amount: Operand) {
        self.evict(|cell| cell.key.slot().is_some());
        let (rb, amount) = (self.build.total(self.state.registers.rb), self.guard_small(amount));
        let rb = self.checked(Operator::Add, rb, amount, ExitReason::Range);
        (self.state.registers.rb, self.state.registers.frame) = (Sum::of(rb), None);
        self.state.guarded = None;
    }
}
