//! Reads and writes of cells, with the guards that make them safe.
//!
//! A write only changes a copy, which is stored when something could tell. Outside a held loop a
//! pointer can tell: a load through it stores every copy first, and a store forgets them all. Inside
//! one, the pointer is guarded to miss the copies, by their marks or by its distance from the frame.

use intcodec_runtime::memory::NEAR_LIMIT;
use intcodec_runtime::native::marks::{ANY, BAKED, CACHED, DEFERRED, WATCHED};
use intcodec_runtime::native::{Arithmetic, ExitReason};
use rustc_hash::FxHashSet;

use super::state::{Copy, State};
use crate::ir::{
    Access, Builder, Exit, Field, Function, Op, Operand, Operator, Reach, Relation, Snapshot,
    SnapshotId, Sum, Test, Zone,
};
use crate::options::{Options, Site};
use crate::survey::{Direct, Key, Place, Role, Survey, Window};

/// The most cells of which copies are kept; a longer memory would only be spilled.
const MAX_COPIES: usize = 12;
/// The same in a held loop, where those that go round it are never forgotten.
const MAX_HELD_COPIES: usize = 16;

/// The point before an instruction, where a guard would leave.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub node: usize,
    /// The instruction's index in its node.
    pub index: u32,
    pub ip: u64,
}

/// A cell that has passed all guards, and can be touched without fail.
#[derive(Clone, Copy)]
pub enum Guarded {
    Cell(Key),
    Pointer { address: Operand, index: Operand },
}

/// The function so far, and the state of the path that is being added to.
pub struct Cells<'a> {
    pub build: Builder,
    pub survey: &'a Survey<'a>,
    pub options: &'a Options,
    pub state: State,
    pub at: Point,
    /// The marks that the guards so far count on.
    pub marks: Vec<(u64, u8)>,
    /// Values that were guarded against markers where they were made.
    numbers: FxHashSet<Operand>,
    /// The cell that far fixed cells are found by, if any are used.
    anchor: Option<u64>,
    /// The snapshot at this point, once a guard has needed one.
    snapshot: Option<SnapshotId>,
}

impl<'a> Cells<'a> {
    pub fn new(survey: &'a Survey<'a>, options: &'a Options) -> Cells<'a> {
        let function = Function { sure_reach: options.sure_reach, ..Function::default() };
        let anchor =
            survey.effects.iter().flatten().find_map(|(_, effect)| match effect.key()? {
                Key::Fixed(cell) if cell >= options.low_limit => Some(cell),
                _ => None,
            });
        Cells {
            build: Builder::new(function),
            survey,
            options,
            state: State::unknown(0.into()),
            at: Point::default(),
            marks: Vec::new(),
            numbers: FxHashSet::default(),
            anchor,
            snapshot: None,
        }
    }

    pub fn move_to(&mut self, at: Point) {
        (self.at, self.snapshot) = (at, None);
    }

    /// Moves past an instruction that has run, to the address `ip`.
    pub fn retire(&mut self, ip: u64) {
        self.state.registers.fuel = self.state.registers.fuel.map(|fuel| fuel.plus(-1));
        self.move_to(Point { index: self.at.index + 1, ip, ..self.at });
    }

    pub fn has_home(&self) -> bool {
        self.anchor.is_some()
    }

    pub fn site(&self) -> Site {
        self.options.site(self.at.ip)
    }

    /// Starts to know the machine, at an entry or after a call, where memory is up to date.
    pub fn arrive(&mut self, rb: Operand, at: Point) {
        self.state = State::unknown(rb);
        self.move_to(at);
        if self.options.variant.counted {
            self.state.registers.fuel = Some(Sum::of(self.build.push(Op::LoadField(Field::Fuel))));
        }
        if let Some(anchor) = self.anchor {
            let reasons = [ExitReason::Range; 2];
            let home = self.reach(Sum::of(anchor as i64), 1, 0, Zone::Far, reasons);
            self.state.registers.home = Some(Sum::of(home));
        }
    }

    /// Brings the machine up to date for other code, which starts after the current instruction if `is_done`.
    pub fn depart(&mut self, is_done: bool) -> Sum {
        self.flush_all();
        if let Some(fuel) = self.state.registers.fuel {
            self.build.push(Op::StoreField(Field::Fuel, fuel.plus(-i32::from(is_done))));
        }
        self.state.registers.rb
    }

    pub fn snapshot(&mut self) -> SnapshotId {
        if let Some(snapshot) = self.snapshot {
            return snapshot;
        }
        let dirty = self.state.copies.iter().filter(|copy| copy.is_dirty);
        let stores = dirty.map(|copy| (self.index_of(copy.key), copy.bits)).collect();
        let (rb, fuel) = (self.state.registers.rb, self.state.registers.fuel);
        let snapshots = &mut self.build.function.snapshots;
        snapshots.push(Snapshot { ip: self.at.ip, rb, fuel, stores });
        *self.snapshot.insert(snapshots.len() as SnapshotId - 1)
    }

    pub fn exit(&mut self, reason: ExitReason) -> Exit {
        Exit { reason, snapshot: self.snapshot() }
    }

    pub fn guard(&mut self, test: Test, reason: ExitReason) {
        if test.decided() != Some(true) {
            let exit = self.exit(reason);
            self.build.push(Op::Guard(test, exit));
        }
    }

    pub fn checked(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        reason: ExitReason,
    ) -> Operand {
        Builder::fold(operator, a, b, true).unwrap_or_else(|| {
            let exit = self.exit(reason);
            self.build.compute(operator, a, b, Some(exit))
        })
    }

    pub fn is_tagged(&self) -> bool {
        self.options.variant.arithmetic == Arithmetic::Tagged
    }

    /// Makes sure that the bits are the value, and no marker. Every use of a cell as a number, an
    /// address or a target must pass through here, or else be right for markers too.
    pub fn small(&mut self, bits: Operand) -> Operand {
        if self.is_tagged() {
            self.guard(Test::new(bits, Relation::Less, i64::MAX), ExitReason::Big);
            self.guard(Test::new(i64::MIN, Relation::Less, bits), ExitReason::Big);
        }
        bits
    }

    /// Makes sure that a result may be stored as it is, and so is a number wherever it is used.
    pub fn result(&mut self, bits: Operand) -> Operand {
        if self.is_tagged() {
            self.small(bits);
            self.numbers.insert(bits);
        }
        bits
    }

    pub fn is_number(&self, bits: Operand) -> bool {
        bits.constant().is_some() || self.numbers.contains(&bits)
    }

    /// As [`Cells::small`], for arithmetic. It bets that the value has at most 62 bits: one test then
    /// rules out both markers, and proves the next few sums safe.
    pub fn term(&mut self, bits: Operand) -> Operand {
        if !self.is_tagged()
            || self.survey.flags.has(Site::LARGE)
            || self.survey.flags.has(Site::WIDE)
        {
            return self.small(bits);
        }
        if !self.is_number(bits) {
            self.guard(Test::new(bits, Relation::Fits(Operator::Mul), 4), ExitReason::Large);
        }
        bits
    }

    /// The index of a keyed cell, whose slot must have been guarded.
    fn index_of(&self, key: Key) -> Sum {
        let registers = &self.state.registers;
        match (key, registers.home.zip(self.anchor)) {
            (Key::Fixed(cell), Some((home, anchor))) if cell >= self.options.low_limit => {
                home.plus(cell.wrapping_sub(anchor) as i32)
            }
            (Key::Fixed(cell), _) => Sum::of(cell as i64),
            (Key::Slot(offset), _) => registers.frame.unwrap_or(registers.rb).plus(offset),
        }
    }

    fn access(&self, key: Key) -> Access {
        Access { index: self.index_of(key), is_pointer: false }
    }

    pub fn address_of(&mut self, cell: Guarded) -> Operand {
        match cell {
            Guarded::Cell(Key::Fixed(cell)) => (cell as i64).into(),
            Guarded::Cell(Key::Slot(offset)) => {
                self.build.total(self.state.registers.rb.plus(offset))
            }
            Guarded::Pointer { address, .. } => address,
        }
    }

    /// Stores bits to a cell, whatever its copy says.
    pub fn store(&mut self, key: Key, bits: Operand) {
        self.build.push(Op::Store(self.access(key), bits));
    }

    /// Stores the dirty copies that `is_due` picks.
    pub fn flush(&mut self, is_due: impl Fn(&Copy) -> bool) {
        for index in 0..self.state.copies.len() {
            let copy = self.state.copies[index];
            if copy.is_dirty && is_due(&copy) {
                self.store(copy.key, copy.bits);
                self.state.copies[index].is_dirty = false;
                self.snapshot = None;
            }
        }
    }

    pub fn flush_all(&mut self) {
        self.flush(|_| true);
    }

    pub fn forget(&mut self, is_doomed: impl Fn(&Copy) -> bool) {
        self.flush(&is_doomed);
        self.state.copies.retain(|copy| !is_doomed(copy));
    }

    fn role(&self, key: Key) -> Option<&'a Role> {
        self.survey.held.get(self.state.held?).role(key, self.state.shift)
    }

    /// Whether the bits are those of a cell whose copy goes round the current loop.
    pub fn is_carried(&self, bits: Operand) -> bool {
        let mut copies = self.state.copies.iter().filter(|copy| copy.bits == bits);
        copies.any(|copy| self.role(copy.key).is_some_and(|role| role.is_carried))
    }

    fn remember(&mut self, key: Key, bits: Operand, is_dirty: bool) {
        let is_postponed = self.role(key).is_some_and(|role| role.is_postponed);
        let copy = Copy { key, bits, is_dirty, is_postponed };
        self.state.copies.retain(|old| old.key != copy.key);
        let is_loose = |copy: &&Copy| !self.role(copy.key).is_some_and(|role| role.is_carried);
        let most = if self.state.held.is_some() { MAX_HELD_COPIES } else { MAX_COPIES };
        if self.state.copies.len() >= most
            && let Some(&Copy { key: oldest, .. }) = self.state.copies.iter().find(is_loose)
        {
            self.forget(|copy| copy.key == oldest);
        }
        self.state.copies.push(copy);
    }

    /// The bits of a cell that has been guarded, without keeping them.
    pub fn peek(&mut self, key: Key) -> Operand {
        self.state
            .copy(key)
            .map_or_else(|| self.build.push(Op::Load(self.access(key))), |copy| copy.bits)
    }

    pub fn read_direct(&mut self, direct: Direct) -> Operand {
        match direct {
            Direct::Constant(value) => value.into(),
            Direct::Cell(key) => {
                self.guard_slot(key);
                let is_dirty = self.state.copy(key).is_some_and(|copy| copy.is_dirty);
                let bits = self.peek(key);
                self.remember(key, bits, is_dirty);
                bits
            }
        }
    }

    /// An operand's bits, which may be the marker of a big value, and its cell if it has one.
    pub fn read(&mut self, place: Place) -> (Operand, Option<Guarded>) {
        match place {
            Place::Direct(direct @ Direct::Constant(_)) => (self.read_direct(direct), None),
            Place::Direct(direct @ Direct::Cell(key)) => {
                (self.read_direct(direct), Some(Guarded::Cell(key)))
            }
            Place::Pointer { address, relative } => {
                let (address, index) = self.guard_pointer(address, relative, false);
                let access = Access { index: Sum::of(index), is_pointer: true };
                (self.build.push(Op::Load(access)), Some(Guarded::Pointer { address, index }))
            }
        }
    }

    /// Guards a store to an operand. No other cell may be read between this and the write.
    pub fn destination(&mut self, place: Place) -> Guarded {
        match place {
            Place::Direct(Direct::Cell(key)) => {
                self.guard_slot(key);
                Guarded::Cell(key)
            }
            Place::Direct(Direct::Constant(_)) => {
                unreachable!("an operand that is written in immediate mode is live")
            }
            Place::Pointer { address, relative } => {
                let (address, index) = self.guard_pointer(address, relative, true);
                Guarded::Pointer { address, index }
            }
        }
    }

    pub fn write(&mut self, destination: Guarded, bits: Operand) {
        match destination {
            Guarded::Cell(key) if self.state.copy(key).is_some_and(|old| old.bits == bits) => {}
            Guarded::Cell(key) => self.remember(key, bits, true),
            Guarded::Pointer { index, .. } => {
                self.build
                    .push(Op::Store(Access { index: Sum::of(index), is_pointer: true }, bits));
            }
        }
        self.snapshot = None;
    }

    fn reach(
        &mut self,
        first: Sum,
        span: u32,
        shunned: u8,
        zone: Zone,
        reasons: [ExitReason; 2],
    ) -> Operand {
        let [outside, marked] = reasons.map(|reason| self.exit(reason));
        self.build.push(Op::Reach(Reach { first, span, shunned, zone, outside, marked }))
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
        // As it is, a marker lies outside the dense array.
        if relative || zone == Zone::Far {
            self.small(address);
        }
        if relative {
            let rb = self.build.total(self.state.registers.rb);
            address = self.checked(Operator::Add, rb, address, ExitReason::Range);
        }
        let protected = if is_store { BAKED | WATCHED } else { 0 };
        let shunned = self.shun_copies(address, is_store) | protected;
        let reasons = [ExitReason::Range, ExitReason::Marked];
        let index = self.reach(Sum::of(address), 1, shunned, zone, reasons);
        (address, if zone == Zone::Far { index } else { address })
    }

    /// Sees to it that a pointer meets no copy that it could tell from memory. Returns the marks that
    /// its cell must lack for that.
    fn shun_copies(&mut self, address: Operand, is_store: bool) -> u8 {
        let Some(held) = self.state.held.map(|index| self.survey.held.get(index)) else {
            if is_store {
                self.forget(|_| true)
            } else {
                self.flush_all()
            }
            return 0;
        };
        if is_store {
            // A cell from before the loop may well be an element of the array that it walks.
            let shift = self.state.shift;
            self.forget(|copy| held.role(copy.key, shift).is_none());
        } else {
            self.flush(|copy| !copy.is_postponed);
        }
        let mark = if is_store { CACHED } else { DEFERRED };
        let (mut shunned, mut slots) = (0, None::<Window>);
        for copy in self.state.copies.iter().filter(|copy| is_store || copy.is_dirty) {
            match copy.key {
                Key::Fixed(cell) => {
                    self.marks.push((cell, mark));
                    shunned = mark;
                }
                Key::Slot(offset) => {
                    slots = Some(slots.unwrap_or(Window::slot(offset)).hull(Window::slot(offset)));
                }
            }
        }
        if let Some(window) = slots {
            let first = self.build.total(self.state.registers.rb.plus(window.low));
            let distance = self.build.wrapping(Operator::Sub, address, first);
            let is_slot = Test::new(distance, Relation::Below, i64::from(window.span()));
            self.guard(is_slot.negated(), ExitReason::Marked);
        }
        shunned
    }

    /// The slots that are used from the current instruction on.
    pub fn slots_ahead(&self) -> Option<Window> {
        let Point { node, index, .. } = self.at;
        self.survey.frames.ahead(node, &self.survey.effects[node], index)
    }

    fn guard_slot(&mut self, key: Key) {
        if let Some(offset) = key.slot().filter(|_| !self.state.admits(key)) {
            self.guard_frame(Window::slot(offset).widened(self.slots_ahead()));
        }
    }

    /// Makes sure that a window lies in one array, clear of all marked cells.
    pub fn guard_frame(&mut self, mut window: Window) {
        let (zone, reasons) = (zone_of(self.options.stack), [ExitReason::Edge, ExitReason::Frame]);
        // Two windows that overlap lie in the same array.
        let old = self.state.window.filter(|old| old.intersection(window).is_some());
        let known = old.map_or(window, |old| old.hull(window));
        self.forget(|copy| copy.key.slot().is_some_and(|slot| !known.covers(Window::slot(slot))));
        if let Some(old) = old.filter(|old| old.low <= window.low) {
            window.low = old.high;
        } else if let Some(old) = old.filter(|old| old.high >= window.high) {
            window.high = old.low;
        }
        let rb = self.state.registers.rb;
        if zone == Zone::Far {
            let rb = self.build.total(rb);
            let first = self.checked(Operator::Add, rb, i64::from(window.low).into(), reasons[0]);
            let index = self.reach(Sum::of(first), window.span(), ANY, zone, reasons);
            self.state.registers.frame = Some(Sum::of(index).plus(-window.low));
        } else {
            // A sum that wraps is far from the dense array.
            self.reach(rb.plus(window.low), window.span(), ANY, zone, reasons);
        }
        self.state.window = Some(known);
    }

    /// Adds a small constant to `rb`.
    pub fn shift_rb(&mut self, shift: i32) {
        let is_near = !self.options.stack.has(Site::FAR);
        if let Some(ahead) = self.slots_ahead().filter(|_| is_near && self.state.window.is_none()) {
            self.guard_frame(ahead);
        }
        let rb = self.state.registers.rb;
        // With a frame in the dense array, `rb` is too small to overflow.
        self.state.registers.rb = if is_near && self.state.window.is_some() {
            rb.plus(shift)
        } else {
            let rb = self.build.total(rb);
            Sum::of(self.checked(Operator::Add, rb, i64::from(shift).into(), ExitReason::Range))
        };
        self.state.shift_slots(shift);
    }

    /// Adds any amount to `rb`.
    pub fn move_rb(&mut self, amount: Operand) {
        self.forget(|copy| copy.key.slot().is_some());
        let (rb, amount) = (self.build.total(self.state.registers.rb), self.small(amount));
        let rb = self.checked(Operator::Add, rb, amount, ExitReason::Range);
        (self.state.registers.rb, self.state.registers.frame) = (Sum::of(rb), None);
        self.state.window = None;
    }
}

fn zone_of(site: Site) -> Zone {
    match site {
        _ if site.has(Site::FAR) => Zone::Far,
        _ if site.has(Site::LOW) => Zone::Low,
        _ => Zone::High,
    }
}
