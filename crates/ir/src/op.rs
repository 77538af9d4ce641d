//! Operations, and the exits that they leave by.

use std::mem::offset_of;

use intcodec_abi::Context;

use crate::operand::{Condition, Operand, Operator, Sum, visitors};

/// An index into [`Function::snapshots`](crate::Function::snapshots).
pub type SnapshotId = u32;

/// An operation.
#[derive(Clone, Debug)]
pub enum Op {
    /// Arithmetic, which wraps unless it has an exit for overflow.
    Binary(Operator, Operand, Operand, Option<Exit>),
    /// 1 if the condition holds, else 0.
    Compare(Condition),
    /// The first operand if the condition holds, else the second.
    Select(Condition, Operand, Operand),
    /// Reads a cell.
    Load(Access),
    /// Writes one.
    Store(Access, Operand),
    /// Reads a field of the context.
    LoadField(Field),
    /// Writes one.
    StoreField(Field, Sum),
    /// Reads an unsigned number from one of the host's tables.
    LoadHost {
        /// The table's host address.
        table: Operand,
        /// The distance from there, in bytes.
        offset: Sum,
        /// The number's size: 1, 2, 4 or 8.
        bytes: u32,
    },
    /// Exits unless the condition holds.
    Guard(Condition, Exit),
    /// Takes this much off [`Context::countdown`], and exits if that is then negative.
    CountDown(i32, Exit),
    /// Exits unless some cells may be touched. Legalisation expands it.
    BoundsCheck(BoundsCheck),
    /// Calls the helper with this number, and gives its result. Exits if the helper says so.
    CallHelper(u8, Vec<Operand>, Exit),
    /// The same for a helper that takes two cells' bits, their addresses and the result's address, and gives
    /// the result's bits. A back end may work in line on what the [`WideCache`](intcodec_abi::WideCache) holds.
    Wide(WideOperator, u8, Vec<Operand>, Exit),
}

/// What [`Op::Wide`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WideOperator {
    /// The sum.
    Add,
    /// The product.
    Mul,
    /// 1 if the first is less than the second, else 0.
    Less,
    /// 1 if they are equal, else 0.
    Equal,
}

/// A count of steps in the context. It is not negative when it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// [`Context::fuel`]
    Fuel,
    /// [`Context::spare_fuel`]
    SpareFuel,
}

impl Field {
    /// Where it lies in the context.
    pub fn offset(self) -> usize {
        match self {
            Field::Fuel => offset_of!(Context, fuel),
            Field::SpareFuel => offset_of!(Context, spare_fuel),
        }
    }
}

/// A cell that is known to lie in an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// Its distance from the start of the dense array: its address, unless it is far.
    pub index: Sum,
    /// Whether it may be any cell at all. If not, the front end has made sure that a constant index
    /// and one that is not never name the same cell.
    pub is_pointer: bool,
}

impl Access {
    /// Whether the two may be one cell although their indices differ.
    pub fn may_alias(self, other: Access) -> bool {
        let bases = self.index.base.value().zip(other.index.base.value());
        self.is_pointer || other.is_pointer || bases.is_some_and(|(a, b)| a != b)
    }
}

/// The guard on the cells at a computed address. Its outcome cannot change while native code runs.
#[derive(Clone, Copy, Debug)]
pub struct BoundsCheck {
    /// The first address.
    pub first: Sum,
    /// How many cells from there must lie in one array.
    pub span: u32,
    /// The marks that none of them may have: all marks, if there is more than one cell.
    pub forbidden: u8,
    /// Where they are expected.
    pub zone: Zone,
    /// The exit for cells outside the arrays.
    pub outside: Exit,
    /// The exit for a marked one, with the same snapshot.
    pub marked: Exit,
}

/// Where an address is expected to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Zone {
    /// In the dense array, and most likely below its last mark.
    Low,
    /// In the dense array, and most likely above that.
    High,
    /// In any array. The check gives the first cell's [index](Access::index).
    Far,
}

/// A way out of native code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exit {
    /// Why, in the front end's numbering.
    pub reason: u8,
    /// In which state.
    pub snapshot: SnapshotId,
}

/// A deoptimisation snapshot: what the machine lacks at the point before an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    /// The instruction's address.
    pub ip: u64,
    /// The base pointer.
    pub bp: Sum,
    /// The fuel, in counted code.
    pub fuel: Option<Sum>,
    /// The stores that have been postponed: each cell's index and its value, in their order.
    pub stores: Vec<(Sum, Operand)>,
    /// How many of the first of those may be to the same cell as a later one. The order of the rest is free.
    pub ordered: usize,
}

impl Op {
    visitors! {
        /// Visits its operands, but not those of its snapshot.
        operands, operands_mut, |self, visit| {
            match self {
                Op::Binary(_, a, b, _)
                | Op::Compare(Condition { a, b, .. })
                | Op::Guard(Condition { a, b, .. }, _)
                | Op::LoadHost { table: a, offset: Sum { base: b, .. }, .. }
                | Op::Store(Access { index: Sum { base: a, .. }, .. }, b) => {
                    [a, b].into_iter().for_each(&mut visit);
                }
                Op::Select(Condition { a, b, .. }, then, otherwise) => {
                    [a, b, then, otherwise].into_iter().for_each(&mut visit);
                }
                Op::Load(Access { index: Sum { base, .. }, .. })
                | Op::StoreField(_, Sum { base, .. })
                | Op::BoundsCheck(BoundsCheck { first: Sum { base, .. }, .. }) => visit(base),
                Op::CallHelper(_, arguments, _) | Op::Wide(_, _, arguments, _) => {
                    IntoIterator::into_iter(arguments).for_each(&mut visit);
                }
                Op::LoadField(_) | Op::CountDown(..) => {}
            }
        }
    }

    /// The snapshot that it may leave with.
    #[inline]
    pub fn snapshot(&self) -> Option<SnapshotId> {
        match self {
            Op::Binary(.., Some(exit))
            | Op::Guard(_, exit)
            | Op::CountDown(_, exit)
            | Op::CallHelper(.., exit)
            | Op::Wide(.., exit) => Some(exit.snapshot),
            Op::BoundsCheck(check) => Some(check.outside.snapshot),
            _ => None,
        }
    }

    /// Visits its exits, to change them.
    pub(crate) fn exits_mut(&mut self, mut visit: impl FnMut(&mut Exit)) {
        match self {
            Op::Binary(.., Some(exit))
            | Op::Guard(_, exit)
            | Op::CountDown(_, exit)
            | Op::CallHelper(.., exit)
            | Op::Wide(.., exit) => visit(exit),
            Op::BoundsCheck(check) => {
                [&mut check.outside, &mut check.marked].into_iter().for_each(visit)
            }
            _ => {}
        }
    }

    /// Whether it must run even if nothing uses its result.
    #[inline]
    pub fn has_effect(&self) -> bool {
        matches!(self, Op::Store(..) | Op::StoreField(..)) || self.snapshot().is_some()
    }

    /// Whether it gives a value.
    pub fn has_result(&self) -> bool {
        match self {
            Op::Store(..) | Op::StoreField(..) | Op::Guard(..) | Op::CountDown(..) => false,
            Op::BoundsCheck(check) => check.zone == Zone::Far,
            _ => true,
        }
    }

    /// Whether legalisation has to expand it.
    #[inline]
    pub fn is_compound(&self) -> bool {
        matches!(self, Op::BoundsCheck(_) | Op::Binary(Operator::FloorDivide, ..))
    }
}

impl Snapshot {
    visitors! {
        /// Visits its operands.
        operands, operands_mut, |self, visit| {
            let Snapshot { bp: Sum { base, .. }, fuel, stores, .. } = self;
            visit(base);
            if let Some(Sum { base, .. }) = fuel {
                visit(base);
            }
            for (Sum { base, .. }, value) in stores {
                visit(base);
                visit(value);
            }
        }
    }
}
