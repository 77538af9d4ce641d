//! The function so far, the point that it has come to, and the guards on values.

use intcodec_ir::{
    BoundsCheck, Builder, Condition, Exit, Field, Function, Names, Op, Operand, Operator, Relation,
    Snapshot, SnapshotId, Sum, Zone,
};
use intcodec_runtime::native::{Arithmetic, ExitReason, Helper};
use rustc_hash::FxHashSet;

use super::state::State;
use crate::analysis::{Analysis, CellKey};
use crate::options::{Counters, Options, Site};

/// The point before an instruction, where a guard would leave.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub node: usize,
    /// The instruction's index in its node.
    pub index: u32,
    pub ip: u64,
}

/// The function so far, and the state of the path that is being added to.
pub struct Translator<'a> {
    pub build: Builder,
    pub analysis: &'a Analysis<'a>,
    pub options: &'a Options,
    pub state: State,
    pub at: Point,
    /// The marks that the guards so far count on.
    pub marks: Vec<(u64, u8)>,
    /// The cell that far fixed cells are found by, if any are used.
    pub far_anchor: Option<u64>,
    /// The snapshot at this point, once a guard has needed one. A change to the cache resets it.
    pub snapshot: Option<SnapshotId>,
    /// Values that were guarded against markers where they were made.
    numbers: FxHashSet<Operand>,
}

impl<'a> Translator<'a> {
    pub fn new(analysis: &'a Analysis<'a>, options: &'a Options) -> Translator<'a> {
        let names = Names { reasons: ExitReason::NAMES, helpers: &Helper::NAMES };
        let function = Function { min_bound: options.min_bound, names, ..Function::default() };
        let far_anchor =
            analysis.effects.iter().flatten().find_map(|(_, effect)| match effect.key()? {
                CellKey::Fixed(cell) if cell >= options.low_limit => Some(cell),
                _ => None,
            });
        Translator {
            build: Builder::new(function),
            analysis,
            options,
            state: State::unknown(0.into()),
            at: Point::default(),
            marks: Vec::new(),
            far_anchor,
            snapshot: None,
            numbers: FxHashSet::default(),
        }
    }

    pub fn start_of(&self, node: usize) -> Point {
        Point { node, index: 0, ip: self.analysis.region.nodes[node].address }
    }

    pub fn move_to(&mut self, at: Point) {
        (self.at, self.snapshot) = (at, None);
    }

    /// Moves past an instruction that has run, to the address `ip`.
    pub fn advance(&mut self, ip: u64) {
        self.state.registers.fuel = self.state.registers.fuel.map(|fuel| fuel.plus(-1));
        self.move_to(Point { index: self.at.index + 1, ip, ..self.at });
    }

    pub fn site(&self) -> Site {
        self.options.site(self.at.ip)
    }

    /// Starts with nothing cached, at an entry or after a call.
    pub fn load_state(&mut self, rb: Operand, at: Point) {
        self.state = State::unknown(rb);
        self.move_to(at);
        if self.options.variant.counted {
            self.state.registers.fuel = Some(Sum::of(self.build.push(Op::LoadField(Field::Fuel))));
        }
        if let Some(anchor) = self.far_anchor {
            let reasons = [ExitReason::Range; 2];
            let index = self.check_bounds(Sum::of(anchor as i64), 1, 0, Zone::Far, reasons);
            self.state.registers.far_base = Some(Sum::of(index));
        }
    }

    /// Brings the machine up to date for other code, which starts after the current instruction if
    /// `has_run`. Returns `rb`.
    pub fn store_state(&mut self, has_run: bool) -> Sum {
        self.flush_all();
        if let Some(fuel) = self.state.registers.fuel {
            self.build.push(Op::StoreField(Field::Fuel, fuel.plus(-i32::from(has_run))));
        }
        self.state.registers.rb
    }

    /// The index of a keyed cell, whose slot must have been guarded.
    pub fn index_of(&self, key: CellKey) -> Sum {
        let registers = &self.state.registers;
        match (key, registers.far_base.zip(self.far_anchor)) {
            (CellKey::Fixed(cell), Some((base, anchor))) if cell >= self.options.low_limit => {
                base.plus(cell.wrapping_sub(anchor) as i32)
            }
            (CellKey::Fixed(cell), _) => Sum::of(cell as i64),
            (CellKey::Slot(offset), _) => registers.frame.unwrap_or(registers.rb).plus(offset),
        }
    }

    /// An exit to the current point.
    pub fn exit(&mut self, reason: ExitReason) -> Exit {
        let snapshot = self.snapshot.unwrap_or_else(|| {
            let dirty = self.state.cache.iter().filter(|cell| cell.is_dirty);
            let stores = dirty.map(|cell| (self.index_of(cell.key), cell.bits)).collect();
            let (bp, fuel) = (self.state.registers.rb, self.state.registers.fuel);
            self.build.function.new_snapshot(Snapshot {
                ip: self.at.ip,
                bp,
                fuel,
                stores,
                ordered: 0,
            })
        });
        Exit { reason: reason as u8, snapshot: *self.snapshot.insert(snapshot) }
    }

    pub fn guard(&mut self, condition: Condition, reason: ExitReason) {
        if condition.decided() != Some(true) {
            let exit = self.exit(reason);
            self.build.push(Op::Guard(condition, exit));
        }
    }

    /// Counts about this many instructions of work, in code that has `counters`.
    pub fn count(&mut self, work: i32, counters: Counters) {
        if self.options.counters >= counters {
            let exit = self.exit(ExitReason::Hot);
            self.build.push(Op::CountDown(work, exit));
        }
    }

    /// `reasons` are those for a cell outside the arrays, and for a marked one.
    pub fn check_bounds(
        &mut self,
        first: Sum,
        span: u32,
        forbidden: u8,
        zone: Zone,
        reasons: [ExitReason; 2],
    ) -> Operand {
        let [outside, marked] = reasons.map(|reason| self.exit(reason));
        self.build.push(Op::BoundsCheck(BoundsCheck {
            first,
            span,
            forbidden,
            zone,
            outside,
            marked,
        }))
    }

    /// Arithmetic that exits if it overflows.
    pub fn checked(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        reason: ExitReason,
    ) -> Operand {
        Builder::fold(operator, a, b, true).unwrap_or_else(|| {
            let exit = self.exit(reason);
            self.build.binary(operator, a, b, Some(exit))
        })
    }

    pub fn is_tagged(&self) -> bool {
        self.options.variant.arithmetic == Arithmetic::Tagged
    }

    /// Makes sure that the bits are the value, and no marker. Every use of a cell as a number, an
    /// address or a target must pass through here, or else be right for markers too.
    pub fn guard_small(&mut self, bits: Operand) -> Operand {
        if self.is_tagged() {
            self.guard(Condition::new(bits, Relation::Less, i64::MAX), ExitReason::Big);
            self.guard(Condition::new(i64::MIN, Relation::Less, bits), ExitReason::Big);
        }
        bits
    }

    /// Makes sure that a result may be stored as it is, and so is a number wherever it is used.
    pub fn guard_result(&mut self, bits: Operand) -> Operand {
        if self.is_tagged() {
            self.guard_small(bits);
            self.numbers.insert(bits);
        }
        bits
    }

    pub fn is_number(&self, bits: Operand) -> bool {
        bits.constant().is_some() || self.numbers.contains(&bits)
    }

    /// As [`Translator::guard_small`], for arithmetic. It speculates that the value has at most 62 bits:
    /// one guard then rules out both markers, and proves the next few sums safe.
    pub fn guard_term(&mut self, bits: Operand) -> Operand {
        let flags = self.analysis.flags;
        if !self.is_tagged() || flags.has(Site::LARGE) || flags.has(Site::WIDE) {
            return self.guard_small(bits);
        }
        if !self.is_number(bits) {
            self.guard(Condition::new(bits, Relation::Fits(Operator::Mul), 4), ExitReason::Large);
        }
        bits
    }
}
