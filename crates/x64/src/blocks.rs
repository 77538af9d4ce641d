//! Blocks, and how they end.

use intcodec_optimize::ir::{BlockId, Edge, End, Function, Operand, Sum, Test};
use intcodec_runtime::native::Landmark;
use rustc_hash::FxHashMap;

use crate::assembler::{Alu, Assembler, Cond, Label, MachineCode, RAX, RCX, RSP, Section};
use crate::convention::{self, RB, field, look_up};
use crate::moves::{self, Moves};
use crate::operations::{Comparison, Operations};

/// A region starts at a multiple of this, and so does a loop that runs in registers.
const ALIGNMENT: usize = 16;

/// The code of several regions. Their usual paths lie side by side, ahead of all their rare ones.
pub struct Batch {
    asm: Assembler,
    dispatch: Label,
    /// For a fixed address, the code that leaves to it.
    ways_out: FxHashMap<i64, Label>,
}

/// Where a function lies in its batch.
#[derive(Default)]
pub struct Placed {
    /// The offset of each of its entries.
    pub entries: Vec<usize>,
    /// What its usual paths stand for.
    pub landmarks: Vec<Landmark>,
}

impl Default for Batch {
    fn default() -> Batch {
        let mut asm = Assembler::default();
        convention::helper_gate(&mut asm);
        asm.align(MachineCode::ALIGNMENT);
        let dispatch = asm.here();
        convention::dispatch(&mut asm);
        Batch { asm, dispatch, ways_out: FxHashMap::default() }
    }
}

impl Batch {
    /// Adds a function, unless it has more live values than the context has room to spill.
    pub fn add(&mut self, function: &Function) -> Option<Placed> {
        self.asm.align(ALIGNMENT);
        let labels = function.blocks.iter().map(|_| self.asm.label()).collect();
        let operations = Operations::new(function, &mut self.asm);
        let mut emitter = Emitter {
            operations,
            labels,
            dispatch: self.dispatch,
            ways_out: &mut self.ways_out,
            next: 0,
            start: None,
            loop_tests: FxHashMap::default(),
        };
        let mut offsets = Vec::with_capacity(function.blocks.len());
        for (id, block) in function.blocks.iter().enumerate() {
            let Operations { asm, registers, .. } = &mut emitter.operations;
            if block.is_steady && !block.is_cold {
                asm.align(ALIGNMENT);
            }
            offsets.push(asm.offset());
            asm.bind(emitter.labels[id]);
            registers.begin(id);
            block.insts.iter().for_each(|inst| emitter.operations.inst(inst));
            emitter.next = id + 1;
            emitter.start = (!block.is_cold).then_some(offsets[id]);
            emitter.end(&block.end);
        }
        if emitter.operations.registers.has_overflowed {
            return None;
        }
        let entries = function.entries.iter().map(|entry| offsets[entry.1]).collect();
        let (mut landmarks, mut end) = (Vec::new(), emitter.operations.asm.offset());
        for (block, &start) in function.blocks.iter().zip(&offsets).rev() {
            if let Some(address) = block.address {
                landmarks.push(Landmark { code: start..end, address });
                end = start;
            }
        }
        Some(Placed { entries, landmarks })
    }

    /// Its code.
    pub fn finish(self) -> MachineCode {
        self.asm.finish()
    }
}

struct Emitter<'a> {
    operations: Operations<'a>,
    labels: Vec<Label>,
    dispatch: Label,
    ways_out: &'a mut FxHashMap<i64, Label>,
    /// The block that follows the current one.
    next: BlockId,
    /// The offset of the current one, unless it is cold.
    start: Option<usize>,
    /// For a loop that starts with nothing but a branch: that test, and where it leads if it holds and if not.
    loop_tests: FxHashMap<BlockId, (Comparison, [Label; 2])>,
}

impl Emitter<'_> {
    fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => unreachable!("every block that is reached has an end"),
            End::Jump(edge) => {
                let moves = self.operations.registers.moves_for(edge);
                self.go(edge, moves);
            }
            End::Branch(test, edges, _) => self.branch(*test, edges),
            End::Table(index, edges) => {
                let Operations { asm, registers, .. } = &mut self.operations;
                let scratch = registers.take(asm, None);
                moves::copy(asm, scratch, registers.source(*index));
                asm.jump_by_table(scratch, edges.iter().map(|edge| self.labels[edge.block]));
                registers.hand_on(edges);
            }
            End::Exit(exit) => {
                let label = self.operations.exit(*exit);
                self.operations.asm.jump(label);
            }
            End::Leave(target, rb) => self.leave(*target, *rb),
            End::Return(target, rb) => {
                self.set_out(*target, *rb);
                self.operations.asm.ret();
            }
            End::Call { target, rb, too_deep, resume_at, resume } => {
                let too_deep = self.operations.exit(*too_deep);
                self.operations.asm.alu(Alu::Cmp, RSP, field!(stack_limit));
                self.operations.asm.jump_if(Cond::BELOW, too_deep);
                self.set_out(*target, *rb);
                self.call(*resume_at);
                self.go(resume, Moves::new());
            }
        }
    }

    fn go(&mut self, edge: &Edge, moves: Moves) {
        let asm = &mut *self.operations.asm;
        moves::emit(asm, moves);
        if let Some((comparison, [holds, fails])) = self.loop_tests.get(&edge.block) {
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

    fn branch(&mut self, test: Test, [likely, unlikely]: &[Edge; 2]) {
        let comparison = self.operations.comparison(test);
        let Operations { asm, registers, .. } = &mut self.operations;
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
            self.loop_tests.insert(this, (comparison, [asm.here(), label]));
        }
        self.go(near, near_moves);
    }

    /// Puts an address and the relative base where other regions expect them.
    fn set_out(&mut self, target: Operand, rb: Sum) {
        self.operations.load_sum(RAX, Sum::of(target));
        self.operations.load_sum(RB, rb);
    }

    /// Each target gets an indirect jump of its own, which is predicted better than a shared one. One
    /// for each source would only crowd the predictor.
    fn leave(&mut self, target: Operand, rb: Sum) {
        self.set_out(target, rb);
        let asm = &mut *self.operations.asm;
        if let Some(address) = target.constant() {
            if let Some(&way_out) = self.ways_out.get(&address) {
                return asm.jump(way_out);
            }
            self.ways_out.insert(address, asm.here());
        }
        look_up(asm, self.dispatch, self.dispatch);
        asm.jump_to(RCX);
    }

    fn call(&mut self, resume_at: u64) {
        let asm = &mut *self.operations.asm;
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
