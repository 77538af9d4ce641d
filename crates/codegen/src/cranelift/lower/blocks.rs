//! Blocks, and how they are entered and end.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    self, Block, BlockArg, InstBuilder, JumpTableData, UserFuncName, Value,
};
use cranelift_codegen::isa::TargetIsa;
use intcodec_ir::{BlockId, Edge, Function, Op, Operand, Stage, Sum, Terminator};

use super::location::{Location, Role};
use super::operations::OpLowering;
use super::writer::{Calls, Writer, field, function_signature};

/// Lowers a legalised function.
pub fn function(isa: &dyn TargetIsa, source: &Function, calls: Calls) -> ir::Function {
    assert_eq!(source.stage, Stage::Legal);
    let mut function =
        ir::Function::with_name_signature(UserFuncName::default(), function_signature(calls));
    let mut out = Writer::new(&mut function, isa);
    let makes_call = |block: &intcodec_ir::Block| {
        matches!(block.terminator, Terminator::Call { .. })
            || block.insts.iter().any(|inst| matches!(inst.op, Op::CallHelper(..) | Op::Wide(..)))
    };
    if source.blocks.iter().any(makes_call) {
        out.context = out.get(field!(this));
    }
    let mut ops = OpLowering::new(out, source);
    let mut blocks = Vec::with_capacity(source.blocks.len());
    for block in &source.blocks {
        let lowered = ops.out.block(block.is_cold);
        for &param in &block.params {
            let value = ops.out.parameter(lowered);
            ops.define(param, value);
        }
        blocks.push(lowered);
    }
    let mut lowering = BlockLowering {
        ops,
        blocks,
        edge_counts: source.edge_counts(),
        calls,
        return_block: None,
        dispatch: None,
    };
    lowering.entries(&source.entries);
    for (id, block) in source.blocks.iter().enumerate() {
        lowering.ops.out.goto_bottom(lowering.blocks[id]);
        if block.address.is_some() {
            lowering.ops.out.locate(Location { block: id, role: Role::None });
        }
        block.insts.iter().for_each(|inst| lowering.ops.inst(inst));
        lowering.terminator(id, &block.terminator);
    }
    function
}

struct BlockLowering<'a> {
    ops: OpLowering<'a>,
    blocks: Vec<Block>,
    edge_counts: Vec<u32>,
    calls: Calls,
    /// Takes `(ip, bp)` and returns them.
    return_block: Option<Block>,
    /// Takes the same, and goes on in the function with an entry there, if any.
    dispatch: Option<Block>,
}

impl BlockLowering<'_> {
    /// Goes to the entry that the function was called for. `entries` are in order of address.
    fn entries(&mut self, entries: &[(u64, BlockId)]) {
        let usual = entries.iter().min_by_key(|entry| entry.1).expect("a function has an entry");
        let others: Vec<_> = entries.iter().filter(|&entry| entry != usual).copied().collect();
        let out = &mut self.ops.out;
        let (bp, ip) = (out.copy(out.params[1]), out.params[2]);
        if others.is_empty() {
            return out.jump(self.blocks[usual.1], &[bp]);
        }
        // Cranelift orders blocks by a search that takes a branch's first side first.
        let (is_usual, search) =
            (out.ins().icmp_imm_s(IntCC::Equal, ip, usual.0 as i64), out.block(true));
        out.ins().brif(is_usual, self.blocks[usual.1], &[bp.into()], search, &[]);
        let mut pending = vec![(search, &others[..])];
        while let Some((block, entries)) = pending.pop() {
            out.goto_bottom(block);
            let (lower, upper) = entries.split_at(entries.len() / 2);
            if lower.is_empty() {
                out.jump(self.blocks[upper[0].1], &[bp]);
                continue;
            }
            let is_lower = out.ins().icmp_imm_s(IntCC::SignedLessThan, ip, upper[0].0 as i64);
            let halves = [(); 2].map(|()| out.block(true));
            out.ins().brif(is_lower, halves[0], &[], halves[1], &[]);
            pending.extend(halves.into_iter().zip([lower, upper]));
        }
    }

    fn arguments(&mut self, edge: &Edge) -> Vec<BlockArg> {
        edge.args.iter().map(|&arg| self.ops.operand(arg).into()).collect()
    }

    /// An unlikely edge to a join gets a cold block, or else its moves would follow the branch. But a loop's
    /// last branch should be followed by its way out, and so that block stays warm and is not left empty.
    fn unlikely_edge(&mut self, edge: &Edge, ends_loop: bool) -> (Block, Vec<BlockArg>) {
        if self.edge_counts[edge.block] == 1 {
            return (self.blocks[edge.block], self.arguments(edge));
        }
        let (here, block) = (self.ops.out.here(), self.ops.out.block(!ends_loop));
        self.ops.out.goto_bottom(block);
        let mut arguments = self.arguments(edge);
        if let Some(BlockArg::Value(first)) = arguments.first_mut().filter(|_| ends_loop) {
            *first = self.ops.out.copy(*first);
        }
        self.ops.out.ins().jump(self.blocks[edge.block], &arguments);
        self.ops.out.goto_bottom(here);
        (block, Vec::new())
    }

    fn terminator(&mut self, id: BlockId, terminator: &Terminator) {
        match terminator {
            Terminator::Unreachable => unreachable!("every block that is reached has an end"),
            Terminator::Jump(edge) => {
                let arguments = self.arguments(edge);
                self.ops.out.ins().jump(self.blocks[edge.block], &arguments);
            }
            Terminator::Branch(condition, [likely, unlikely], _) => {
                let likely_side = (self.blocks[likely.block], self.arguments(likely));
                let goes_back = likely.block <= id;
                let unlikely_side = self.unlikely_edge(unlikely, goes_back && unlikely.block > id);
                // Cranelift jumps to a branch's first side, and lays the second out next if it can.
                let [first, second] = if goes_back {
                    [likely_side, unlikely_side]
                } else {
                    [unlikely_side, likely_side]
                };
                let is_first = self.ops.condition(condition.is(goes_back));
                self.ops.out.ins().brif(is_first, first.0, &first.1, second.0, &second.1);
            }
            Terminator::JumpTable(index, edges) => {
                let index = self.ops.operand(*index);
                let out = &mut self.ops.out;
                let calls: Vec<_> = edges
                    .iter()
                    .map(|edge| out.func.dfg.block_call(self.blocks[edge.block], &[]))
                    .collect();
                let default = out.func.dfg.block_call(self.blocks[edges[0].block], &[]);
                let table = out.func.create_jump_table(JumpTableData::new(default, &calls));
                let index = out.ins().ireduce(I32, index);
                out.ins().br_table(index, table);
            }
            Terminator::Exit(exit) => {
                let exit = self.ops.exit(*exit);
                self.ops.out.jump(exit, &[]);
            }
            Terminator::TailCall(target, bp) if self.calls == Calls::Native => {
                let [ip, bp] = self.passed(*target, *bp);
                self.tail_call(ip, bp);
            }
            Terminator::Call { target, bp, too_deep, resume_at, resume }
                if self.calls == Calls::Native =>
            {
                let stack = self.ops.out.ins().get_stack_pointer(I64);
                let is_deep =
                    self.ops.out.compare(stack, IntCC::UnsignedLessThan, field!(stack_limit));
                self.ops.exit_if(is_deep, *too_deep);
                let [ip, bp] = self.passed(*target, *bp);
                let (function, dispatch) = (self.find(ip, bp), self.dispatch());
                let out = &mut self.ops.out;
                let [next, bp] = out.call_function(function, ip, bp);
                let is_elsewhere = out.ins().icmp_imm_s(IntCC::NotEqual, next, *resume_at as i64);
                out.ins().brif(
                    is_elsewhere,
                    dispatch,
                    &[next.into(), bp.into()],
                    self.blocks[resume.block],
                    &[bp.into()],
                );
            }
            Terminator::Return(target, bp)
            | Terminator::TailCall(target, bp)
            | Terminator::Call { target, bp, .. } => {
                let results = self.passed(*target, *bp);
                self.ops.out.ins().return_(&results);
            }
        }
    }

    /// What goes to another function.
    fn passed(&mut self, target: Operand, bp: Sum) -> [Value; 2] {
        let (ip, base) = (self.ops.operand(target), self.ops.operand(bp.base));
        let bp = self.ops.out.ins().iadd_imm_s(base, i64::from(bp.offset));
        [if target.constant().is_some() { ip } else { self.ops.out.copy(ip) }, bp]
    }

    /// A cold block that takes `(ip, bp)`.
    fn shared_block(&mut self, fill: impl FnOnce(&mut Self, Value, Value)) -> Block {
        let out = &mut self.ops.out;
        let (here, block) = (out.here(), out.block(true));
        let [ip, bp] = [(); 2].map(|()| out.parameter(block));
        out.goto_bottom(block);
        fill(self, ip, bp);
        self.ops.out.goto_bottom(here);
        block
    }

    fn dispatch(&mut self) -> Block {
        let block = self.dispatch.unwrap_or_else(|| self.shared_block(Self::tail_call));
        *self.dispatch.insert(block)
    }

    /// The function with an entry at `ip`. If the table has none, this one returns `ip` instead, and the
    /// trampoline looks further.
    fn find(&mut self, ip: Value, bp: Value) -> Value {
        let fill = |this: &mut Self, ip, bp| _ = this.ops.out.ins().return_(&[ip, bp]);
        let block = self.return_block.unwrap_or_else(|| self.shared_block(fill));
        self.return_block = Some(block);
        self.ops.out.look_up(ip, [block; 2], &[ip.into(), bp.into()])
    }

    fn tail_call(&mut self, ip: Value, bp: Value) {
        let function = self.find(ip, bp);
        let out = &mut self.ops.out;
        let (context, signature) = (out.get(field!(this)), out.function_signature);
        out.ins().return_call_indirect(signature, function, &[context, bp, ip]);
    }
}
