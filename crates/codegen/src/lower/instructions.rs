//! The instructions of one node.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{FuncRef, InstBuilder, Value};
use intcodec_discover::{Instruction, Node, NodeEnd, NodeId, Taken};
use intcodec_isa::Opcode;
use intcodec_runtime::native::{Context, ExitReason};

use super::arithmetic::Comparison;
use super::emitter::TRUSTED;
use super::jumps::Test;
use super::places::{self, Direct, Place};
use super::{Lowering, Point};

impl Lowering<'_> {
    pub(super) fn node(&mut self, id: NodeId, node: &Node) {
        let instructions: Vec<&Instruction> = node.instructions().collect();
        let count = instructions.len() as u32;
        self.at = Point { node: id, index: 0, ip: node.address, refund: count };
        if self.options.variant.counted && count > 0 {
            self.spend_fuel(count);
        }
        let mut test = None;
        for (index, instruction) in node.body.iter().enumerate() {
            if self.options.variant.strict && instruction.word.writes_immediate() {
                return self.leave(ExitReason::Unsupported);
            }
            match &node.end {
                NodeEnd::Jump { jump, .. }
                    if index + 1 == node.body.len() && self.decides(instruction, jump) =>
                {
                    let comparison = self.comparison(instruction);
                    test = Some(Test {
                        comparison,
                        result: Some(self.destination(self.place(instruction, 2))),
                    });
                }
                _ => self.instruction(instruction, instructions.get(index + 1).copied()),
            }
            self.at = self.after(instruction);
        }
        self.end(node, test);
    }

    fn after(&self, instruction: &Instruction) -> Point {
        Point {
            index: self.at.index + 1,
            ip: instruction.end(),
            refund: self.at.refund - 1,
            ..self.at
        }
    }

    pub(super) fn leave(&mut self, reason: ExitReason) {
        let exit = self.exit(reason);
        self.emit.jump(exit, &[]);
    }

    fn spend_fuel(&mut self, count: u32) {
        let (context, offset) = (self.emit.context, offset_of!(Context, fuel));
        let fuel = self.emit.field(offset);
        let fuel = self.emit.add(fuel, -i64::from(count));
        self.emit.ins().store(TRUSTED, fuel, context, offset as i32);
        let is_short = self.emit.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        self.exit_if(is_short, ExitReason::Fuel);
    }

    /// Whether `instruction` is a comparison whose result `jump` tests.
    fn decides(&self, instruction: &Instruction, jump: &Instruction) -> bool {
        matches!(instruction.word.opcode, Opcode::Lt | Opcode::Eq)
            && matches!(self.place(jump, 0), tested @ Place::Direct(Direct::Cell(_)) if tested == self.place(instruction, 2))
    }

    /// Whether `next` is sure to use the cell `result` as an address.
    fn dereferences(&self, next: &Instruction, result: Place) -> bool {
        let Place::Direct(address) = result else { return false };
        let opcode = next.word.opcode;
        let evaluated = match next.taken() {
            Taken::Sometimes => 1,
            Taken::Never if opcode.is_jump() => 0,
            _ => opcode.arity(),
        };
        (0..evaluated)
            .any(|index| self.place(next, index) == Place::Pointer { address, relative: false })
    }

    fn comparison(&mut self, instruction: &Instruction) -> Comparison {
        let code = if instruction.word.opcode == Opcode::Lt {
            IntCC::SignedLessThan
        } else {
            IntCC::Equal
        };
        let [a, b] = [0, 1].map(|index| self.read(self.place(instruction, index)));
        self.guard_comparable(a, b);
        Comparison { code, a, b }
    }

    pub(super) fn instruction(&mut self, instruction: &Instruction, next: Option<&Instruction>) {
        let first = self.place(instruction, 0);
        let result = match instruction.word.opcode {
            opcode @ (Opcode::Add | Opcode::Mul) => {
                let (a, b) = (self.read(first), self.read(self.place(instruction, 1)));
                match (opcode, next) {
                    (Opcode::Mul, _) => self.multiply(a, b),
                    (_, Some(next))
                        if self.state.inside.is_none()
                            && self.dereferences(next, self.place(instruction, 2)) =>
                    {
                        self.add_address(a, b)
                    }
                    _ => self.add(a, b),
                }
            }
            Opcode::Lt | Opcode::Eq => {
                let comparison = self.comparison(instruction);
                self.truth(comparison)
            }
            Opcode::In => return self.input(first),
            Opcode::Out => return self.output(instruction, first),
            Opcode::Arb => return self.adjust_base(instruction, first),
            // A jump that is never taken. Any other, and a halt, ends its node.
            Opcode::Jnz | Opcode::Jz | Opcode::Halt => return,
        };
        let destination = self.destination(self.place(instruction, 2));
        self.write(destination, result);
    }

    fn input(&mut self, place: Place) {
        let destination = self.destination(place);
        let (address, offset) = self.locate(destination);
        let cell = self.emit.add(address, offset);
        let declined = self.call_port(self.emit.ports.input, cell);
        self.exit_if(declined, ExitReason::Input);
    }

    fn output(&mut self, instruction: &Instruction, place: Place) {
        let bits = self.read(place);
        let bits = self.small(bits);
        let value = self.emit.value(bits);
        let pauses = self.call_port(self.emit.ports.output, value);
        let after = self.after(instruction);
        let before = std::mem::replace(&mut self.at, after);
        self.exit_if(pauses, ExitReason::Pause);
        self.at = before;
    }

    fn call_port(&mut self, port: FuncRef, argument: Value) -> Value {
        // Loading a cell again is no dearer than keeping its copy across a call.
        self.state.copies.clear();
        self.state.len = None;
        let context = self.emit.context_argument();
        let call = self.emit.ins().call(port, &[context, argument]);
        self.emit.func.dfg.first_result(call)
    }

    fn adjust_base(&mut self, instruction: &Instruction, place: Place) {
        if let Some(shift) = places::shift(instruction) {
            return self.state.shift(shift);
        }
        let bits = self.read(place);
        let (amount, rb) =
            (self.emit.value(bits), self.emit.add(self.state.base, self.state.delta));
        let rb = self.emit.ins().iadd(rb, amount);
        self.guard_rb(rb);
        self.state.move_frame(rb);
    }
}
