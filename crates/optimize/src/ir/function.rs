//! Instructions, blocks and functions.

use std::mem::offset_of;

use intcodec_runtime::native::{Context, ExitReason, Helper};

use super::operand::{Operand, Operator, Sum, Test, Value};

/// An index into [`Function::blocks`].
pub type BlockId = usize;
/// An index into [`Function::snapshots`].
pub type SnapshotId = u32;

/// The code of one region.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// In the order to emit them. Each but an entry follows a block that leads to it.
    pub blocks: Vec<Block>,
    /// Each address that it can be entered at, and a block whose one parameter is `rb`.
    pub entries: Vec<(u64, BlockId)>,
    /// The states that guards leave with.
    pub snapshots: Vec<Snapshot>,
    /// How many values there are.
    pub value_count: usize,
    /// The dense cells that it may count on.
    pub sure_reach: u64,
}

/// Instructions that run one after the other.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// What each edge to it passes.
    pub params: Vec<Value>,
    /// The instructions.
    pub insts: Vec<Inst>,
    /// What follows them.
    pub end: End,
    /// Whether it is expected to run seldom.
    pub is_cold: bool,
    /// Whether it is the head of an innermost loop that has no other way in.
    pub is_steady: bool,
    /// For such a head with one edge from before the loop: the state on that edge, if bets may be made there.
    pub way_in: Option<SnapshotId>,
    /// The address of the Intcode that it starts with, if it is an entry or a place where paths join.
    pub address: Option<u64>,
    /// Where it would like to stand among the blocks.
    pub rank: u32,
}

/// An operation, and the value that it gives.
#[derive(Clone, Debug)]
pub struct Inst {
    /// The value. Nothing uses it if the operation gives none.
    pub result: Value,
    /// The operation.
    pub op: Op,
}

/// An operation.
#[derive(Clone, Debug)]
pub enum Op {
    /// Arithmetic, which wraps unless it has an exit for overflow.
    Compute(Operator, Operand, Operand, Option<Exit>),
    /// 1 if the test holds, else 0.
    Truth(Test),
    /// The first operand if the test holds, else the second.
    Select(Test, Operand, Operand),
    /// Reads a cell.
    Load(Access),
    /// Writes one.
    Store(Access, Operand),
    /// Reads a field of the context.
    LoadField(Field),
    /// Writes one.
    StoreField(Field, Sum),
    /// Leaves unless the test holds.
    Guard(Test, Exit),
    /// Leaves unless some cells may be touched.
    Reach(Reach),
    /// Calls a helper with these arguments, and gives its result. Leaves if it did not go on.
    Help(Helper, Vec<Operand>, Exit),
}

/// A count of steps in the context, which is never negative.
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
    /// Whether it may be any cell at all.
    pub is_pointer: bool,
}

impl Access {
    /// Whether the two may be one cell although their indices differ. A fixed cell is never a slot,
    /// but one frame can be found by two bases.
    pub fn may_hide(self, other: Access) -> bool {
        let bases = self.index.base.value().zip(other.index.base.value());
        self.is_pointer || other.is_pointer || bases.is_some_and(|(a, b)| a != b)
    }
}

/// The guard on a pointer or a frame. Its outcome cannot change while native code runs.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The first address.
    pub first: Sum,
    /// How many cells from there must lie in one array.
    pub span: u32,
    /// The marks that none of them may have: all marks, if there is more than one cell.
    pub shunned: u8,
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
    /// In any array. The guard gives the first cell's [index](Access::index).
    Far,
}

/// A way out of native code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exit {
    /// Why.
    pub reason: ExitReason,
    /// In which state.
    pub snapshot: SnapshotId,
}

/// What the machine lacks, at the point before an instruction.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The instruction's address.
    pub ip: u64,
    /// The relative base.
    pub rb: Sum,
    /// The fuel, in counted code.
    pub fuel: Option<Sum>,
    /// The stores that have been postponed: each cell's index, and its value.
    pub stores: Vec<(Sum, Operand)>,
}

/// A way to a block.
#[derive(Clone, Debug)]
pub struct Edge {
    /// The block.
    pub block: BlockId,
    /// An argument for each of its parameters.
    pub args: Vec<Operand>,
}

/// How a block ends.
#[derive(Clone, Debug, Default)]
pub enum End {
    /// It is still being built, or nothing leads to it.
    #[default]
    Unreachable,
    /// In another block.
    Jump(Edge),
    /// In the first edge, which is the likelier one, if the test holds. With a snapshot of the point
    /// before the branch, it may be turned into selects.
    Branch(Test, [Edge; 2], Option<SnapshotId>),
    /// In the edge at this index. None has arguments, and no other block leads to their blocks.
    Table(Operand, Vec<Edge>),
    /// In the interpreter.
    Exit(Exit),
    /// At this address, which is not negative, in another region, with this relative base.
    Leave(Operand, Sum),
    /// The same, by way of the native caller.
    Return(Operand, Sum),
    /// In a native call.
    Call {
        /// The callee's address, which is not negative.
        target: Operand,
        /// The relative base.
        rb: Sum,
        /// The exit for a stack that is full.
        too_deep: Exit,
        /// The address that it should come back with; any other is left to.
        resume_at: u64,
        /// Where it then goes on: in a block with no other way in, whose one parameter is the new `rb`.
        resume: Edge,
    },
}

impl Edge {
    /// The edge to a block with no arguments.
    pub fn to(block: BlockId) -> Edge {
        Edge { block, args: Vec::new() }
    }
}

/// Defines a method that visits operands by value, and one that visits them in place.
macro_rules! visitors {
    ($(#[$doc:meta])* $read:ident, $write:ident, |$this:ident, $visit:ident| $body:block) => {
        $(#[$doc])*
        #[inline]
        pub fn $read(&$this, mut visit: impl FnMut(Operand)) {
            let mut $visit = |operand: &Operand| visit(*operand);
            $body
        }

        /// The same, to change them.
        #[inline]
        pub fn $write(&mut $this, mut $visit: impl FnMut(&mut Operand)) $body
    };
}

impl Op {
    visitors! {
        /// Visits its operands, but not those of its snapshot.
        operands, operands_mut, |self, visit| {
            match self {
                Op::Compute(_, a, b, _)
                | Op::Truth(Test { a, b, .. })
                | Op::Guard(Test { a, b, .. }, _)
                | Op::Store(Access { index: Sum { base: a, .. }, .. }, b) => {
                    [a, b].into_iter().for_each(&mut visit);
                }
                Op::Select(Test { a, b, .. }, then, otherwise) => {
                    [a, b, then, otherwise].into_iter().for_each(&mut visit);
                }
                Op::Load(Access { index: Sum { base, .. }, .. })
                | Op::StoreField(_, Sum { base, .. })
                | Op::Reach(Reach { first: Sum { base, .. }, .. }) => visit(base),
                Op::Help(_, arguments, _) => IntoIterator::into_iter(arguments).for_each(&mut visit),
                Op::LoadField(_) => {}
            }
        }
    }

    /// The snapshot that it may leave with.
    #[inline]
    pub fn snapshot(&self) -> Option<SnapshotId> {
        match self {
            Op::Compute(.., Some(exit)) | Op::Guard(_, exit) | Op::Help(.., exit) => {
                Some(exit.snapshot)
            }
            Op::Reach(reach) => Some(reach.outside.snapshot),
            _ => None,
        }
    }

    /// Whether it must run even if nothing uses its result.
    #[inline]
    pub fn has_effect(&self) -> bool {
        matches!(self, Op::Store(..) | Op::StoreField(..)) || self.snapshot().is_some()
    }
}

impl Snapshot {
    visitors! {
        /// Visits its operands.
        operands, operands_mut, |self, visit| {
            let Snapshot { rb: Sum { base, .. }, fuel, stores, .. } = self;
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

impl End {
    visitors! {
        /// Visits its operands, but not those of its edges or its snapshot.
        operands, operands_mut, |self, visit| {
            match self {
                End::Branch(Test { a, b, .. }, ..)
                | End::Leave(a, Sum { base: b, .. })
                | End::Return(a, Sum { base: b, .. })
                | End::Call { target: a, rb: Sum { base: b, .. }, .. } => {
                    [a, b].into_iter().for_each(&mut visit);
                }
                End::Table(index, _) => visit(index),
                End::Unreachable | End::Jump(_) | End::Exit(_) => {}
            }
        }
    }

    /// The snapshot that it may leave with.
    #[inline]
    pub fn snapshot(&self) -> Option<SnapshotId> {
        match self {
            End::Exit(exit) | End::Call { too_deep: exit, .. } => Some(exit.snapshot),
            _ => None,
        }
    }

    /// Its edges.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        match self {
            End::Jump(edge) | End::Call { resume: edge, .. } => std::slice::from_ref(edge),
            End::Branch(_, edges, _) => edges,
            End::Table(_, edges) => edges,
            _ => &[],
        }
    }

    /// The same, to change them.
    #[inline]
    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            End::Jump(edge) | End::Call { resume: edge, .. } => std::slice::from_mut(edge),
            End::Branch(_, edges, _) => edges,
            End::Table(_, edges) => edges,
            _ => &mut [],
        }
    }
}

impl Function {
    pub(crate) fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count as u32 - 1)
    }

    pub(crate) fn new_block(&mut self, is_cold: bool) -> BlockId {
        self.blocks.push(Block { is_cold, ..Block::default() });
        self.blocks.len() - 1
    }

    pub(crate) fn push(&mut self, block: BlockId, op: Op) -> Operand {
        let result = self.new_value();
        self.blocks[block].insts.push(Inst { result, op });
        result.into()
    }

    /// For each block, whether it is entered with nothing but `rb`: at an entry, or after a call.
    pub fn roots(&self) -> Vec<bool> {
        let mut roots = vec![false; self.blocks.len()];
        self.entries.iter().for_each(|&(_, block)| roots[block] = true);
        for block in &self.blocks {
            if let End::Call { resume, .. } = &block.end {
                roots[resume.block] = true;
            }
        }
        roots
    }

    /// How many edges lead to each block.
    pub fn edge_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.blocks.len()];
        let edges = self.blocks.iter().flat_map(|block| block.end.edges());
        edges.for_each(|edge| counts[edge.block] += 1);
        counts
    }
}
