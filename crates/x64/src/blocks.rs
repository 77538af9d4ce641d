//! Blocks, and how they end.

use intcodec_abi::PcRange;
use intcodec_ir::{BlockId, Condition, Edge, Function, Operand, Stage, Sum, Terminator};
use rustc_hash::FxHashMap;

use crate::assembler::{Alu, Assembler, Cond, Label, MachineCode, RAX, RCX, RSP, Section};
use crate::convention::{self, BP, field, look_up};
use crate::moves::{self, Moves};
use crate::operations::{Comparison, OpEmitter};

/// A function starts at a multiple of this, and so does a loop that runs in registers.
const ALIGNMENT: usize = 16;

/// The code of several functions. Their usual paths lie side by side, ahead of all their rare ones.
pub struct Batch {
    asm: Assembler,
    dispatch: Label,
    /// For a fixed address, the code that leaves to it.
    tail_calls: FxHashMap<i64, Label>,
}

/// Where a function lies in its batch.
#[derive(Default)]
pub struct Placement {
    /// The offset of each of its entries.
    pub entries: Vec<usize>,
    /// Its PC map, by offset.
    pub pc_map: Vec<PcRange>,
}

impl Default for Batch {
    fn default() -> Batch {
        let mut asm = Assembler::default();
        convention::helper_gate(&mut asm);
        asm.align(MachineCode::ALIGNMENT);
        let dispatch = asm.here();
        convention::dispatch(&mut asm);
        Batch { asm, dispatch, tail_calls: FxHashMap::default() }
    }
}

impl Batch {
    /// Adds a legalised function, unless it has more live values than the context has room to spill.
    pub fn add(&mut self, function: &Function) -> Option<Placement> {
        assert_eq!(function.stage, Stage::Legal);
        self.asm.align(ALIGNMENT);
        let labels = function.blocks.iter().map(|_| self.asm.label()).collect();
        let ops = OpEmitter::new(function, &mut self.asm);
        let mut emitter = BlockEmitter {
            ops,
            labels,
            dispatch: self.dispatch,
            tail_calls: &mut self.tail_calls,
            next: 0,
            start: None,
            loop_conditions: FxHashMap::default(),
        };
        let mut offsets = Vec::with_capacity(function.blocks.len());
        for (id, block) in function.blocks.iter().enumerate() {
            let OpEmitter { asm, registers, .. } = &mut emitter.ops;
            if block.is_loop_header && !block.is_cold {
                asm.align(ALIGNMENT);
            }
            offsets.push(asm.offset());
            asm.bind(emitter.labels[id]);
            registers.begin(id);
            block.insts.iter().for_each(|inst| emitter.ops.inst(inst));
            emitter.next = id + 1;
            emitter.start = (!block.is_cold).then_some(offsets[id]);
            emitter.terminator(&block.terminator);
        }
        if emitter.ops.registers.has_overflowed {
            return None;
        }
        let entries = function.entries.iter().map(|entry| offsets[entry.1]).collect();
        let (mut pc_map, mut end) = (Vec::new(), emitter.ops.asm.offset());
        for (block, &start) in function.blocks.iter().zip(&offsets).rev() {
            if let Some(address) = block.address {
                pc_map.push(PcRange { code: start..end, address });
            }
            if block.address.is_some() || block.is_cold {
                end = start;
            }
        }
        Some(Placement { entries, pc_map })
    }

    /// Its code.
    pub fn finish(self) -> MachineCode {
        self.asm.finish()
    }
}

struct BlockEmitter<'a> {
    ops: OpEmitter<'a>,
    labels: Vec<Label>,
    dispatch: Label,
    tail_calls: &'a mut FxHashMap<i64, Label>,
    /// The block that follows the current one.
    next: BlockId,
    /// The offset of the current one, unless it is cold.
    start: Option<usize>,
    /// For a loop that starts with nothing but a branch: that comparison, and where it leads if it holds and if not.
    loop_conditions: FxHashMap<BlockId, (Comparison, [Label; 2])>,
}

impl BlockEmitter<'_> {
    fn terminator(&mut self, terminator: &Terminator) {
        match terminator {
            Terminator::Unreachable => unreachable!("every block that is reached has an end"),
            Terminator::Jump(edge) => {
                let moves = self.ops.registers.moves_for(edge);
                self.jump(edge, moves);
            }
            Terminator::Branch(condition, edges, _) => self.branch(*condition, edges),
            Terminator::JumpTable(index, edges) => {
                let OpEmitter { asm, registers, .. } = &mut self.ops;
                let scratch = registers.take(asm, None);
                moves::copy(asm, scratch, registers.source(*index));
                asm.jump_by_table(scratch, edges.iter().map(|edge| self.labels[edge.block]));
                registers.hand_on(edges);
            }
            Terminator::Exit(exit) => {
                let label = self.ops.exit(*exit);
                self.ops.asm.jump(label);
            }
            Terminator::TailCall(target, bp) => self.tail_call(*target, *bp),
            Terminator::Return(target, bp) => {
                self.pass_arguments(*target, *bp);
                self.ops.asm.ret();
            }
            Terminator::Call { target, bp, too_deep, resume_at, resume } => {
                let too_deep = self.ops.exit(*too_deep);
                self.ops.asm.alu(Alu::Cmp, RSP, field!(stack_limit));
                self.ops.asm.jump_if(Cond::BELOW, too_deep);
                self.pass_arguments(*target, *bp);
                self.call(*resume_at);
                self.jump(resume, Moves::new());
            }
        }
    }

    fn jump(&mut self, edge: &Edge, moves: Moves) {
        let asm = &mut *self.ops.asm;
        moves::emit(asm, moves);
        if let Some((comparison, [holds, fails])) = self.loop_conditions.get(&edge.block) {
            // Testing here spares each trip a jump.
            let cond = comparison.make(asm);
            asm.jump_if(cond, *holds);
            if self.labels.get(self.next) != Some(fails) {
                asm.jump(*fails);
            }
        } else if edge.block != self.next {
            asm.jump(self.labels[edge.block]);
        }
    }

    fn branch(&mut self, condition: Condition, [likely, unlikely]: &[Edge; 2]) {
        let comparison = self.ops.comparison(condition);
        let OpEmitter { asm, registers, .. } = &mut self.ops;
        let is_alone = self.start == Some(asm.offset());
        let cond = comparison.make(asm);
        let mut sides =
            [(likely, registers.moves_for(likely)), (unlikely, registers.moves_for(unlikely))];
        // The likely side is fallen into, unless it lies elsewhere and one jump takes it.
        let jumps_if_likely = sides[0].1.is_empty() && likely.block != self.next;
        sides.rotate_left(jumps_if_likely.into());
        let [(near, near_moves), (far, far_moves)] = sides;
        let mut label = self.labels[far.block];
        if !far_moves.is_empty() {
            label = asm.within(Section::Aside, |asm| {
                let start = asm.here();
                moves::emit(asm, far_moves);
                asm.jump(label);
                start
            });
        }
        asm.jump_if(if jumps_if_likely { cond } else { !cond }, label);
        let this = self.next - 1;
        if is_alone && !jumps_if_likely && registers.lifetimes.loop_at(this).is_some() {
            self.loop_conditions.insert(this, (comparison, [asm.here(), label]));
        }
        self.jump(near, near_moves);
    }

    /// Puts an address and the base pointer where other functions expect them.
    fn pass_arguments(&mut self, target: Operand, bp: Sum) {
        self.ops.load_sum(RAX, Sum::of(target));
        self.ops.load_sum(BP, bp);
    }

    /// Each target gets an indirect jump of its own, which is predicted better than a shared one. One
    /// for each source would only crowd the predictor.
    fn tail_call(&mut self, target: Operand, bp: Sum) {
        self.pass_arguments(target, bp);
        let asm = &mut *self.ops.asm;
        if let Some(address) = target.constant() {
            if let Some(&tail_call) = self.tail_calls.get(&address) {
                return asm.jump(tail_call);
            }
            self.tail_calls.insert(address, asm.here());
        }
        look_up(asm, self.dispatch, self.dispatch);
        asm.jump_to(RCX);
    }

    fn call(&mut self, resume_at: u64) {
        let asm = &mut *self.ops.asm;
        let unusual = asm.label();
        look_up(asm, unusual, unusual);
        asm.call_to(RCX);
        let back = asm.here();
        asm.within(Section::Aside, |asm| {
            asm.bind(unusual);
            asm.call(self.dispatch);
            asm.jump(back);
        });
        if let Ok(near) = i32::try_from(resume_at) {
            asm.alu(Alu::Cmp, RAX, near);
        } else {
            asm.constant(RCX, resume_at as i64);
            asm.alu(Alu::Cmp, RAX, RCX);
        }
        asm.jump_if(!Cond::EQUAL, self.dispatch);
    }
}
