//! How nodes end: branches, computed jumps, native calls and returns.
//!
//! A native call only predicts where a return will go. The callee hands back whichever address it
//! reached, and a caller that expected another passes it on to the region that has an entry there.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use intcodec_discover::{Instruction, Node, NodeEnd, NodeId, Transfer};
use intcodec_isa::Opcode;
use intcodec_runtime::native::{Context, ExitReason};

use super::Lowering;
use super::arithmetic::Comparison;
use super::memory::Destination;
use super::places::{Direct, Key};
use super::state::{Bits, State};

/// What a jump tests: whether the comparison holds.
#[derive(Clone, Copy)]
pub struct Test {
    pub comparison: Comparison,
    /// Where the result is still to be stored. Each side of the branch stores a constant, which
    /// spares turning a flag into a number.
    pub result: Option<Destination>,
}

impl Lowering<'_> {
    pub(super) fn end(&mut self, node: &Node, test: Option<Test>) {
        match &node.end {
            NodeEnd::Next(next) => self.go(*next),
            NodeEnd::Halt(_) => self.leave(ExitReason::Halt),
            NodeEnd::Invalid(_) => self.leave(ExitReason::Unsupported),
            NodeEnd::Leave => {
                let (rb, ip) = (self.rebase(0), self.emit.constant(node.address.into()));
                self.emit.tail_call(ip, rb);
            }
            NodeEnd::Decode(cases) => {
                let word = self.read_direct(Direct::Cell(Key::Fixed(node.address)));
                if self.switch(word, cases) {
                    self.leave(ExitReason::Opcode);
                }
            }
            NodeEnd::Jump { jump, taken, otherwise: None } => self.transfer(jump, taken),
            NodeEnd::Jump { jump, taken, otherwise: Some(otherwise) } => {
                let test = test.unwrap_or_else(|| {
                    // The marker of a big value is not zero, and nor is that value.
                    let a = self.read(self.place(jump, 0));
                    Test {
                        comparison: Comparison { code: IntCC::NotEqual, a, b: Bits::constant(0) },
                        result: None,
                    }
                });
                self.branch(test, jump, taken, *otherwise);
            }
        }
    }

    fn branch(&mut self, test: Test, jump: &Instruction, taken: &Transfer, otherwise: NodeId) {
        let jumps_if = jump.word.opcode == Opcode::Jnz;
        let follow = |lowering: &mut Self, holds: bool| {
            lowering.assume(if holds { test.comparison } else { test.comparison.negated() });
            test.result
                .into_iter()
                .for_each(|result| lowering.write(result, Bits::constant(holds.into())));
            if holds == jumps_if { lowering.transfer(jump, taken) } else { lowering.go(otherwise) }
        };
        if let Some(holds) = test.comparison.decided() {
            return follow(self, holds);
        }
        if let Transfer::Direct(target) = *taken {
            let (if_holds, if_not) =
                if jumps_if { (target, otherwise) } else { (otherwise, target) };
            if self.select(test, if_holds, if_not) {
                return;
            }
        }
        // Cranelift lays a branch's second side out next. That should be the way round a loop, and
        // otherwise the order in which the program was written.
        let loops = matches!(taken, Transfer::Direct(target) if *target <= self.at.node);
        let far_if = jumps_if != loops;
        let condition =
            self.condition(if far_if { test.comparison } else { test.comparison.negated() });
        let (far, state, at) = (self.emit.block(), self.state.clone(), self.at);
        self.emit.branch(condition, far, &[]);
        follow(self, !far_if);
        self.emit.goto_bottom(far);
        (self.state, self.at) = (state, at);
        follow(self, far_if);
    }

    fn transfer(&mut self, jump: &Instruction, transfer: &Transfer) {
        match transfer {
            Transfer::Direct(target) => self.go(*target),
            Transfer::Call(resume) => self.call(jump, *resume),
            Transfer::Computed { cases, returns } => {
                self.settle(None);
                let target = self.read(self.place(jump, 1));
                let cases: Vec<(i64, NodeId)> =
                    cases.iter().map(|&(address, node)| (address.into(), node)).collect();
                if !self.switch(target, &cases) {
                    return;
                }
                self.guard_target(target);
                let (ip, rb) = (self.emit.value(target), self.rebase(0));
                if *returns {
                    self.emit.ins().return_(&[ip, rb]);
                } else if cases.is_empty() {
                    self.emit.tail_call(ip, rb);
                } else {
                    let dispatch = self.emit.dispatch();
                    self.emit.jump(dispatch, &[ip, rb]);
                }
            }
        }
    }

    /// A negative target is the jump's fault, and must not be taken for an exit.
    fn guard_target(&mut self, target: Bits) {
        if target.range.low < 0 {
            let ip = self.emit.value(target);
            let is_negative = self.emit.ins().icmp_imm_s(IntCC::SignedLessThan, ip, 0);
            self.exit_if(is_negative, ExitReason::Range);
        }
    }

    fn call(&mut self, call: &Instruction, resume: NodeId) {
        let target = self.read(self.place(call, 1));
        self.guard_target(target);
        let stack = self.emit.ins().get_stack_pointer(I64);
        let limit = self.emit.field(offset_of!(Context, stack_limit));
        let is_deep = self.emit.ins().icmp(IntCC::UnsignedLessThan, stack, limit);
        self.exit_if(is_deep, ExitReason::Depth);

        let (ip, rb) = (self.emit.value(target), self.rebase(0));
        let known = call.target().filter(|&callee| callee < self.options.fixed_limit);
        let function = self.emit.find_entry(ip, known, rb);
        let (next, rb) = self.emit.call(function, ip, rb);

        let is_elsewhere = self.emit.ins().icmp_imm_u(IntCC::NotEqual, next, i64::from(call.end()));
        let dispatch = self.emit.dispatch();
        self.emit.branch(is_elsewhere, dispatch, &[next.into(), rb.into()]);
        self.state = State::unknown(rb);
        self.go(resume);
    }
}
