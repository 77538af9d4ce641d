//! Blocks, and how they are entered and end.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    self, Block, BlockArg, InstBuilder, JumpTableData, UserFuncName, Value,
};
use cranelift_codegen::isa::TargetIsa;
use intcodec_optimize::ir::{BlockId, Edge, End, Function, Op};
use intcodec_runtime::native::Landmark;

use super::operations::Operations;
use super::writer::{Writer, field, region_signature};

/// Lowers a region.
pub fn region(isa: &dyn TargetIsa, source: &Function) -> ir::Function {
    let mut function =
        ir::Function::with_name_signature(UserFuncName::default(), region_signature());
    let mut out = Writer::new(&mut function, isa);
    let calls = |block: &intcodec_optimize::ir::Block| {
        matches!(block.end, End::Call { .. })
            || block.insts.iter().any(|inst| matches!(inst.op, Op::Help(..)))
    };
    if source.blocks.iter().any(calls) {
        out.context = out.get(field!(this));
    }
    let mut operations = Operations::new(out, source);
    let mut blocks = Vec::with_capacity(source.blocks.len());
    for block in &source.blocks {
        let lowered = operations.out.block(block.is_cold);
        for &param in &block.params {
            let value = operations.out.parameter(lowered);
            operations.define(param, value);
        }
        blocks.push(lowered);
    }
    let mut lowering = Lowering { operations, blocks, give_back: None, dispatch: None };
    lowering.entries(&source.entries);
    for (id, block) in source.blocks.iter().enumerate() {
        lowering.operations.out.goto_bottom(lowering.blocks[id]);
        block.insts.iter().for_each(|inst| lowering.operations.inst(inst));
        lowering.end(&block.end);
    }
    function
}

/// Cranelift lays out the blocks itself, so all `len` bytes of a region stand for one place: its first
/// innermost loop, or else its usual entry.
pub fn landmarks(source: &Function, len: usize) -> Vec<Landmark> {
    let loops = source.blocks.iter().filter(|block| block.is_steady);
    let address = loops.chain(&source.blocks).find_map(|block| block.address);
    address.map(|address| Landmark { code: 0..len, address }).into_iter().collect()
}

struct Lowering<'a> {
    operations: Operations<'a>,
    blocks: Vec<Block>,
    /// Takes `(ip, rb)` and returns them.
    give_back: Option<Block>,
    /// Takes the same, and goes on in the region with an entry there, if any.
    dispatch: Option<Block>,
}

impl Lowering<'_> {
    /// Goes to the entry that the function was called for. `entries` are in order of address.
    fn entries(&mut self, entries: &[(u64, BlockId)]) {
        let usual = entries.iter().min_by_key(|entry| entry.1).expect("a region has an entry");
        let others: Vec<_> = entries.iter().filter(|&entry| entry != usual).copied().collect();
        let out = &mut self.operations.out;
        let (rb, ip) = (out.params[1], out.params[2]);
        if others.is_empty() {
            return out.jump(self.blocks[usual.1], &[rb]);
        }
        // Cranelift orders blocks by a search that takes a branch's first side first.
        let (is_usual, search) =
            (out.ins().icmp_imm_s(IntCC::Equal, ip, usual.0 as i64), out.block(true));
        out.ins().brif(is_usual, self.blocks[usual.1], &[rb.into()], search, &[]);
        let mut pending = vec![(search, &others[..])];
        while let Some((block, entries)) = pending.pop() {
            out.goto_bottom(block);
            let (lower, upper) = entries.split_at(entries.len() / 2);
            if lower.is_empty() {
                out.jump(self.blocks[upper[0].1], &[rb]);
                continue;
            }
            let is_lower = out.ins().icmp_imm_s(IntCC::SignedLessThan, ip, upper[0].0 as i64);
            let halves = [(); 2].map(|()| out.block(true));
            out.ins().brif(is_lower, halves[0], &[], halves[1], &[]);
            pending.extend(halves.into_iter().zip([lower, upper]));
        }
    }

    fn arguments(&mut self, edge: &Edge) -> Vec<BlockArg> {
        edge.args.iter().map(|&arg| self.operations.operand(arg).into()).collect()
    }

    fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => unreachable!("every block that is reached has an end"),
            End::Jump(edge) => {
                let arguments = self.arguments(edge);
                self.operations.out.ins().jump(self.blocks[edge.block], &arguments);
            }
            End::Branch(test, [likely, unlikely], _) => {
                // Cranelift lays a branch's second side out next.
                let [near, far] =
                    [likely, unlikely].map(|edge| (self.blocks[edge.block], self.arguments(edge)));
                let is_far = self.operations.test(test.negated());
                self.operations.out.ins().brif(is_far, far.0, &far.1, near.0, &near.1);
            }
            End::Table(index, edges) => {
                let index = self.operations.operand(*index);
                let out = &mut self.operations.out;
                let calls: Vec<_> = edges
                    .iter()
                    .map(|edge| out.func.dfg.block_call(self.blocks[edge.block], &[]))
                    .collect();
                let default = out.func.dfg.block_call(self.blocks[edges[0].block], &[]);
                let table = out.func.create_jump_table(JumpTableData::new(default, &calls));
                let index = out.ins().ireduce(I32, index);
                out.ins().br_table(index, table);
            }
            End::Exit(exit) => {
                let exit = self.operations.exit(*exit);
                self.operations.out.jump(exit, &[]);
            }
            End::Leave(target, rb) => {
                let (ip, rb) = (self.operations.operand(*target), self.operations.sum(*rb));
                self.tail_call(ip, rb);
            }
            End::Return(target, rb) => {
                let results = [self.operations.operand(*target), self.operations.sum(*rb)];
                self.operations.out.ins().return_(&results);
            }
            End::Call { target, rb, too_deep, resume_at, resume } => {
                let stack = self.operations.out.ins().get_stack_pointer(I64);
                let is_deep = self.operations.out.compare(
                    stack,
                    IntCC::UnsignedLessThan,
                    field!(stack_limit),
                );
                self.operations.exit_if(is_deep, *too_deep);
                let (ip, rb) = (self.operations.operand(*target), self.operations.sum(*rb));
                let (function, dispatch) = (self.find(ip, rb), self.dispatch());
                let out = &mut self.operations.out;
                let [next, rb] = out.call_region(function, ip, rb);
                let is_elsewhere = out.ins().icmp_imm_s(IntCC::NotEqual, next, *resume_at as i64);
                out.ins().brif(
                    is_elsewhere,
                    dispatch,
                    &[next.into(), rb.into()],
                    self.blocks[resume.block],
                    &[rb.into()],
                );
            }
        }
    }

    /// A cold block that takes `(ip, rb)`.
    fn shared_block(&mut self, fill: impl FnOnce(&mut Self, Value, Value)) -> Block {
        let out = &mut self.operations.out;
        let (here, block) = (out.here(), out.block(true));
        let [ip, rb] = [(); 2].map(|()| out.parameter(block));
        out.goto_bottom(block);
        fill(self, ip, rb);
        self.operations.out.goto_bottom(here);
        block
    }

    fn dispatch(&mut self) -> Block {
        let block = self.dispatch.unwrap_or_else(|| self.shared_block(Self::tail_call));
        *self.dispatch.insert(block)
    }

    /// The region with an entry at `ip`. If the table has none, this one returns `ip` instead, and the
    /// trampoline looks further.
    fn find(&mut self, ip: Value, rb: Value) -> Value {
        let fill = |this: &mut Self, ip, rb| _ = this.operations.out.ins().return_(&[ip, rb]);
        let block = self.give_back.unwrap_or_else(|| self.shared_block(fill));
        self.give_back = Some(block);
        self.operations.out.look_up(ip, [block; 2], &[ip.into(), rb.into()])
    }

    fn tail_call(&mut self, ip: Value, rb: Value) {
        let function = self.find(ip, rb);
        let out = &mut self.operations.out;
        let (context, signature) = (out.get(field!(this)), out.region_signature);
        out.ins().return_call_indirect(signature, function, &[context, rb, ip]);
    }
}
