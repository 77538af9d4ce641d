//! Functions and their blocks.

use crate::op::{Exit, Op, Snapshot, SnapshotId};
use crate::operand::{Condition, Operand, Sum, Value, visitors};

/// An index into [`Function::blocks`].
pub type BlockId = usize;

/// Code that is compiled together, and may have several entries.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// In the order to emit them. Each but an entry follows a block that leads to it.
    pub blocks: Vec<Block>,
    /// Each address that it can be entered at, and a block whose one parameter is the base pointer.
    pub entries: Vec<(u64, BlockId)>,
    /// The states that guards leave with.
    pub snapshots: Vec<Snapshot>,
    /// How many values there are.
    pub value_count: usize,
    /// The dense cells below this index are in bounds wherever it runs.
    pub min_bound: u64,
    /// How far it has come.
    pub stage: Stage,
    /// For its listing.
    pub names: Names,
}

/// How far a function has come. Each stage rules out the passes that it would make unsound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Its loops are entered as the front end made them.
    #[default]
    Built,
    /// A loop may be entered after skipped trips, so no [`Block::preheader_exit`] holds any more.
    LoopsSkipped,
    /// Checks may be gone because of the branches above them, so no code may move above a branch.
    Narrowed,
    /// The blocks are in their final order.
    LaidOut,
    /// No operation is [compound](Op::is_compound).
    Legal,
}

/// What a front end calls its exit reasons and its helpers, by their numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Names {
    /// For [`Exit::reason`].
    pub reasons: &'static [&'static str],
    /// For [`Op::CallHelper`].
    pub helpers: &'static [&'static str],
}

/// Instructions that run one after the other.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// What each edge to it passes.
    pub params: Vec<Value>,
    /// The instructions.
    pub insts: Vec<Inst>,
    /// What follows them.
    pub terminator: Terminator,
    /// Whether it is expected to run seldom.
    pub is_cold: bool,
    /// Whether it is the header of a loop that has no other way in, and that the passes should work on.
    pub is_loop_header: bool,
    /// For such a header with one preheader: the exit for guards that are added to the end of that.
    pub preheader_exit: Option<Exit>,
    /// The address in the program that it starts with, if the PC map is to have it.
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

/// A way to a block.
#[derive(Clone, Debug)]
pub struct Edge {
    /// The block.
    pub block: BlockId,
    /// An argument for each of its parameters.
    pub args: Vec<Operand>,
}

impl Edge {
    /// The edge to a block with no arguments.
    pub fn to(block: BlockId) -> Edge {
        Edge { block, args: Vec::new() }
    }
}

/// How a block ends.
#[derive(Clone, Debug, Default)]
pub enum Terminator {
    /// It is still being built, or nothing leads to it.
    #[default]
    Unreachable,
    /// In another block.
    Jump(Edge),
    /// In the first edge, which is the likelier one, if the condition holds. With an exit to the point
    /// before the branch, it may be turned into selects.
    Branch(Condition, [Edge; 2], Option<Exit>),
    /// In the edge at this index. None has arguments, and no other block leads to their blocks.
    JumpTable(Operand, Vec<Edge>),
    /// In the host.
    Exit(Exit),
    /// At this address, which is not negative, in another function, with this base pointer.
    TailCall(Operand, Sum),
    /// The same, by way of the native caller.
    Return(Operand, Sum),
    /// In a native call.
    Call {
        /// The callee's address, which is not negative.
        target: Operand,
        /// The base pointer.
        bp: Sum,
        /// The exit for a stack that is full.
        too_deep: Exit,
        /// The address that it should come back with. Any other gets a tail call.
        resume_at: u64,
        /// Where it then goes on: in a block with no other way in, whose one parameter is the new
        /// base pointer.
        resume: Edge,
    },
}

impl Terminator {
    visitors! {
        /// Visits its operands, but not those of its edges or its snapshot.
        operands, operands_mut, |self, visit| {
            match self {
                Terminator::Branch(Condition { a, b, .. }, ..)
                | Terminator::TailCall(a, Sum { base: b, .. })
                | Terminator::Return(a, Sum { base: b, .. })
                | Terminator::Call { target: a, bp: Sum { base: b, .. }, .. } => {
                    [a, b].into_iter().for_each(&mut visit);
                }
                Terminator::JumpTable(index, _) => visit(index),
                Terminator::Unreachable | Terminator::Jump(_) | Terminator::Exit(_) => {}
            }
        }
    }

    /// The snapshot that it may leave with.
    #[inline]
    pub fn snapshot(&self) -> Option<SnapshotId> {
        match self {
            Terminator::Exit(exit) | Terminator::Call { too_deep: exit, .. } => Some(exit.snapshot),
            _ => None,
        }
    }

    /// Its exit, or that of the selects which it may become, to change it.
    pub(crate) fn exit_mut(&mut self) -> Option<&mut Exit> {
        match self {
            Terminator::Exit(exit) | Terminator::Call { too_deep: exit, .. } => Some(exit),
            Terminator::Branch(.., exit) => exit.as_mut(),
            _ => None,
        }
    }

    /// Its edges.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        match self {
            Terminator::Jump(edge) | Terminator::Call { resume: edge, .. } => {
                std::slice::from_ref(edge)
            }
            Terminator::Branch(_, edges, _) => edges,
            Terminator::JumpTable(_, edges) => edges,
            _ => &[],
        }
    }

    /// The same, to change them.
    #[inline]
    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Terminator::Jump(edge) | Terminator::Call { resume: edge, .. } => {
                std::slice::from_mut(edge)
            }
            Terminator::Branch(_, edges, _) => edges,
            Terminator::JumpTable(_, edges) => edges,
            _ => &mut [],
        }
    }
}

impl Function {
    pub(crate) fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count as u32 - 1)
    }

    /// Adds an empty block.
    pub fn new_block(&mut self, is_cold: bool) -> BlockId {
        self.blocks.push(Block { is_cold, ..Block::default() });
        self.blocks.len() - 1
    }

    /// Adds a snapshot.
    pub fn new_snapshot(&mut self, snapshot: Snapshot) -> SnapshotId {
        self.snapshots.push(snapshot);
        self.snapshots.len() as SnapshotId - 1
    }

    pub(crate) fn push(&mut self, block: BlockId, op: Op) -> Operand {
        let result = self.new_value();
        self.blocks[block].insts.push(Inst { result, op });
        result.into()
    }

    /// Keeps these blocks, in this order. No edge may lead from them to another.
    pub(crate) fn reorder(&mut self, order: &[BlockId]) {
        let mut new_ids = vec![BlockId::MAX; self.blocks.len()];
        for (new, &old) in order.iter().enumerate() {
            new_ids[old] = new;
        }
        self.blocks = order.iter().map(|&old| std::mem::take(&mut self.blocks[old])).collect();
        for edge in self.blocks.iter_mut().flat_map(|block| block.terminator.edges_mut()) {
            edge.block = new_ids[edge.block];
        }
        for (_, block) in &mut self.entries {
            *block = new_ids[*block];
        }
    }

    /// For each block, whether it is entered with nothing but the base pointer: at an entry, or after
    /// a call.
    pub fn roots(&self) -> Vec<bool> {
        let mut roots = vec![false; self.blocks.len()];
        self.entries.iter().for_each(|&(_, block)| roots[block] = true);
        for block in &self.blocks {
            if let Terminator::Call { resume, .. } = &block.terminator {
                roots[resume.block] = true;
            }
        }
        roots
    }

    /// How many edges lead to each block.
    pub fn edge_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.blocks.len()];
        let edges = self.blocks.iter().flat_map(|block| block.terminator.edges());
        edges.for_each(|edge| counts[edge.block] += 1);
        counts
    }

    /// For each block, those with an edge to it, in ascending order.
    pub(crate) fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut all: Vec<Vec<BlockId>> = vec![Vec::new(); self.blocks.len()];
        for (id, block) in self.blocks.iter().enumerate() {
            block.terminator.edges().iter().for_each(|edge| all[edge.block].push(id));
        }
        all.iter_mut().for_each(Vec::dedup);
        all
    }

    /// The jump that a block ends in, if it is an arm of a branch: a block with one edge to it.
    pub(crate) fn arm_exit(&self, arm: BlockId, edge_counts: &[u32]) -> Option<&Edge> {
        match &self.blocks[arm].terminator {
            Terminator::Jump(edge) if edge_counts[arm] == 1 => Some(edge),
            _ => None,
        }
    }

    /// Visits each operand that a block uses, also in snapshots and on edges, with the index of the
    /// instruction. That is one past the last for its terminator.
    #[inline]
    pub fn each_use(&self, block: &Block, mut visit: impl FnMut(Operand, usize)) {
        for (index, inst) in block.insts.iter().enumerate() {
            inst.op.operands(|operand| visit(operand, index));
            if let Some(id) = inst.op.snapshot() {
                self.snapshots[id as usize].operands(|operand| visit(operand, index));
            }
        }
        let end = block.insts.len();
        block.terminator.operands(|operand| visit(operand, end));
        if let Some(id) = block.terminator.snapshot() {
            self.snapshots[id as usize].operands(|operand| visit(operand, end));
        }
        for &arg in block.terminator.edges().iter().flat_map(|edge| &edge.args) {
            visit(arg, end);
        }
    }
}
