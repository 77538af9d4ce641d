//! Checks what the passes and the back ends take for granted.

use intcodec_abi::MAX_SPAN;

use crate::dominators::Dominators;
use crate::function::{Block, BlockId, Function, Stage, Terminator};
use crate::op::{Exit, Op};
use crate::operand::{Condition, Operand, Operator, Relation, Sum};

/// Says which rule a function breaks, and where.
pub fn verify(function: &Function) -> Result<(), String> {
    let in_block = |id: BlockId| move |why: &str| format!("b{id}: {why}");
    for (id, block) in function.blocks.iter().enumerate() {
        check_references(function, block).map_err(in_block(id))?;
    }
    require(!function.entries.is_empty(), "there is no entry")?;
    let verifier = Verifier::of(function)?;
    for (id, block) in function.blocks.iter().enumerate() {
        verifier.check_edges(id, block).map_err(in_block(id))?;
    }
    let dominators = Dominators::of(function);
    for (id, block) in function.blocks.iter().enumerate() {
        verifier.check_uses(id, block, &dominators).map_err(in_block(id))?;
        check_stage(function.stage, block).map_err(in_block(id))?;
        block.insts.iter().try_for_each(|inst| check_op(&inst.op)).map_err(in_block(id))?;
    }
    Ok(())
}

/// With debug assertions, panics unless a function is right after this step.
#[track_caller]
pub(crate) fn verify_after(step: impl std::fmt::Debug, function: &Function) {
    if cfg!(debug_assertions)
        && let Err(why) = verify(function)
    {
        panic!("after {step:?}: {why}\n{function}");
    }
}

/// Moves a function on to `stage`, for a step that is sound only up to `latest`.
#[track_caller]
pub(crate) fn advance(
    function: &mut Function,
    step: impl std::fmt::Debug,
    latest: Stage,
    stage: Stage,
) {
    assert!(function.stage <= latest, "{step:?} cannot run at the stage {:?}", function.stage);
    function.stage = function.stage.max(stage);
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(otherwise) }
}

struct Verifier<'a> {
    function: &'a Function,
    /// For each value that can be used: its block, and the index of the first instruction that may.
    definitions: Vec<Option<(BlockId, usize)>>,
    roots: Vec<bool>,
    /// For each block, the blocks with an edge to it, in ascending order.
    predecessors: Vec<Vec<BlockId>>,
}

impl<'a> Verifier<'a> {
    fn of(function: &'a Function) -> Result<Verifier<'a>, String> {
        let mut definitions = vec![None; function.value_count];
        let mut predecessors = vec![Vec::new(); function.blocks.len()];
        for (id, block) in function.blocks.iter().enumerate() {
            let params = block.params.iter().map(|&param| (param, 0));
            let results = (1..).zip(&block.insts).filter(|(_, inst)| inst.op.has_result());
            for (value, from) in params.chain(results.map(|(from, inst)| (inst.result, from))) {
                if definitions[value.index()].replace((id, from)).is_some() {
                    return Err(format!("b{id}: v{} is defined twice", value.0));
                }
            }
            for edge in block.terminator.edges() {
                predecessors[edge.block].push(id);
            }
        }
        Ok(Verifier { function, definitions, roots: function.roots(), predecessors })
    }

    fn check_edges(&self, id: BlockId, block: &Block) -> Result<(), &'static str> {
        let predecessors = &self.predecessors[id];
        let is_entry = self.function.entries.iter().any(|entry| entry.1 == id);
        if self.roots[id] {
            require(block.params.len() == 1, "a root takes only the base pointer")?;
            require(predecessors.len() == usize::from(!is_entry), "a root has another way in")?;
        }
        let follows_one = predecessors.first().is_some_and(|&first| first < id);
        require(is_entry || follows_one, "it follows no block that leads to it")?;
        for edge in block.terminator.edges() {
            let params = &self.function.blocks[edge.block].params;
            let wanted = if self.roots[edge.block] { 0 } else { params.len() };
            require(edge.args.len() == wanted, "an edge has the wrong number of arguments")?;
            if let Terminator::JumpTable(..) = block.terminator {
                let is_private = self.predecessors[edge.block].iter().all(|&from| from == id);
                require(is_private && wanted == 0, "a jump table's target is a join")?;
            }
        }
        Ok(())
    }

    fn check_uses(
        &self,
        id: BlockId,
        block: &Block,
        dominators: &Dominators,
    ) -> Result<(), &'static str> {
        let mut is_dominated = true;
        let mut check = |operand: Operand, index: usize| {
            if let Operand::Value(value) = operand {
                is_dominated &= self.definitions[value.index()].is_some_and(|(home, from)| {
                    if home == id { from <= index } else { dominators.dominates(home, id) }
                });
            }
        };
        self.function.each_use(block, &mut check);
        if let Some(exit) = self.later_exit(id, block) {
            let snapshot = &self.function.snapshots[exit.snapshot as usize];
            snapshot.operands(|operand| check(operand, block.insts.len()));
        }
        require(
            is_dominated,
            "a value is not defined on every way here, or not since the last call",
        )
    }

    /// The exit that a later pass may add to the end of a block.
    fn later_exit(&self, id: BlockId, block: &Block) -> Option<Exit> {
        match &block.terminator {
            Terminator::Branch(.., exit) => *exit,
            Terminator::Jump(edge) if edge.block > id => {
                self.function.blocks[edge.block].preheader_exit
            }
            _ => None,
        }
    }
}

/// Checks the indices that all else looks things up by.
fn check_references(function: &Function, block: &Block) -> Result<(), &'static str> {
    require(!matches!(block.terminator, Terminator::Unreachable), "it has no terminator")?;
    let mut edges = block.terminator.edges().iter();
    require(edges.all(|edge| edge.block < function.blocks.len()), "an edge leads to no block")?;
    let snapshots = block.insts.iter().map(|inst| inst.op.snapshot());
    let mut snapshots = snapshots.chain([block.terminator.snapshot()]).flatten();
    require(snapshots.all(|id| (id as usize) < function.snapshots.len()), "an exit has no snapshot")
}

fn check_stage(stage: Stage, block: &Block) -> Result<(), &'static str> {
    let may_speculate = matches!(block.terminator, Terminator::Branch(.., Some(_)));
    let has_compound = block.insts.iter().any(|inst| inst.op.is_compound());
    require(
        stage == Stage::Built || block.preheader_exit.is_none(),
        "its preheader exit is stale",
    )?;
    require(stage < Stage::Narrowed || !may_speculate, "its branch can no longer become a select")?;
    require(stage < Stage::Legal || !has_compound, "a compound operation is left")
}

fn check_op(op: &Op) -> Result<(), &'static str> {
    let fits_in_bytes = |index: Sum| index.offset.checked_mul(size_of::<i64>() as i32).is_some();
    match *op {
        Op::Binary(operator, _, _, Some(_)) => {
            require(operator.can_overflow(), "that operator cannot overflow")
        }
        Op::Binary(Operator::ShiftRight | Operator::ShiftRightSigned, _, bits, _) => {
            require(matches!(bits, Operand::Constant(0..64)), "a shift is not by 0 to 63")
        }
        Op::Compare(condition) | Op::Select(condition, ..) | Op::Guard(condition, _) => {
            check_condition(condition)
        }
        Op::Load(access) | Op::Store(access, _) => {
            require(fits_in_bytes(access.index), "an index's offset is too large")
        }
        Op::LoadHost { bytes, .. } => require(matches!(bytes, 1 | 2 | 4 | 8), "no such size"),
        Op::BoundsCheck(check) => {
            require((1..=MAX_SPAN).contains(&check.span), "the span is out of range")?;
            require(check.span == 1 || check.forbidden == u8::MAX, "a span must forbid all marks")?;
            require(check.outside.snapshot == check.marked.snapshot, "it has two snapshots")
        }
        _ => Ok(()),
    }
}

fn check_condition(condition: Condition) -> Result<(), &'static str> {
    match condition.relation {
        Relation::Fits(operator) => {
            require(operator.can_overflow(), "that operator cannot overflow")
        }
        Relation::Disjoint => {
            require(matches!(condition.b, Operand::Constant(0..=0xFF)), "a mask is no byte")
        }
        Relation::Less | Relation::Equal | Relation::Below => Ok(()),
    }
}
