//! The instructions that neither jump nor halt.

use intcodec_discover::Instruction;
use intcodec_isa::Opcode;
use intcodec_runtime::native::{Arithmetic, ExitReason, Helper};

use super::operands::CheckedCell;
use super::translator::Translator;
use crate::analysis::{self, CellKey, Effect};
use crate::options::Site;
use intcodec_ir::{Condition, Edge, Op, Operand, Operator, Relation, Terminator, WideOperator};

/// How many of a node's later effects are searched for a second write to a cell.
const LOOKAHEAD: usize = 24;

/// Translates one instruction, and moves past it.
pub fn translate(out: &mut Translator<'_>, instruction: &Instruction) {
    let analysis = out.analysis;
    let source = |index| analysis.naming.source(instruction, index);
    let written = match instruction.word.opcode {
        opcode @ (Opcode::Add | Opcode::Mul | Opcode::Lt | Opcode::Eq) => {
            let operands = [out.read(source(0)), out.read(source(1))];
            let destination = out.destination(source(2));
            let has_constant = operands.iter().any(|operand| operand.0.constant().is_some());
            let is_plain = has_constant && matches!(opcode, Opcode::Lt | Opcode::Eq);
            let result = if out.is_tagged() && out.site().has(Site::WIDE) && !is_plain {
                wide(out, opcode, operands, destination)
            } else {
                narrow(out, opcode, operands[0].0, operands[1].0)
            };
            Some((destination, result))
        }
        Opcode::In => {
            let (destination, exit) = (out.destination(source(0)), out.exit(ExitReason::Input));
            Some((
                destination,
                out.build.push(Op::CallHelper(Helper::Input as u8, Vec::new(), exit)),
            ))
        }
        Opcode::Out => {
            let (bits, _) = out.read(source(0));
            let value = out.guard_small(bits);
            out.advance(instruction.end());
            let exit = out.exit(ExitReason::Pause);
            out.build.push(Op::CallHelper(Helper::Output as u8, vec![value], exit));
            return;
        }
        Opcode::Arb => {
            if let Some(shift) = analysis::shift(instruction) {
                out.shift_rb(shift);
            } else {
                let (amount, _) = out.read(source(0));
                out.move_rb(amount);
            }
            None
        }
        // A jump that is never taken. Any other, and a halt, ends its node.
        Opcode::Jnz | Opcode::Jz | Opcode::Halt => None,
    };
    if let Some((destination, result)) = written {
        out.write(destination, result);
        if let CheckedCell::Keyed(key) = destination
            && !is_worth_postponing(out, key, result)
        {
            out.flush(|cell| cell.key == key);
        }
    }
    out.advance(instruction.end());
}

/// Whether a store may never be needed, as the cell is written again, or is a flag that a branch tests next.
fn is_worth_postponing(out: &Translator<'_>, key: CellKey, bits: Operand) -> bool {
    let (node, index) = (out.at.node, out.at.index);
    let effects = &out.analysis.effects[node];
    let later = &effects[effects.partition_point(|effect| effect.0 <= index)..];
    let is_last = index as usize + 1 == out.analysis.region.nodes[node].body.len();
    let is_tested = is_last && later.first().is_some_and(|next| next.1 == Effect::Read(key));
    let mut unseen = later.iter().take(LOOKAHEAD).take_while(|effect| effect.1.key().is_some());
    out.state.cached(key).is_some_and(|cell| cell.is_postponed)
        || is_tested && out.build.condition_behind(bits).is_some()
        || unseen.any(|effect| effect.1 == Effect::Write(key))
}

fn comparison(opcode: Opcode, a: Operand, b: Operand) -> Condition {
    Condition::new(a, if opcode == Opcode::Lt { Relation::Less } else { Relation::Equal }, b)
}

/// The result, for operands and a result that fit in 64 bits. Any other leaves.
fn narrow(out: &mut Translator<'_>, opcode: Opcode, a: Operand, b: Operand) -> Operand {
    let operator = match opcode {
        Opcode::Add => Operator::Add,
        Opcode::Mul => Operator::Mul,
        _ => {
            // A marker compares as its value does with all but an equal marker.
            if !out.is_number(a) && !out.is_number(b) {
                // In a loop, range analysis can mostly drop a test for markers, but not one for 62 bits.
                match [a, b].into_iter().find(|&bits| out.are_carried(bits)) {
                    Some(carried) => out.guard_small(carried),
                    None => out.guard_term(a),
                };
            }
            return out.build.compare(comparison(opcode, a, b));
        }
    };
    if out.options.variant.arithmetic == Arithmetic::Wrapping {
        return out.build.wrapping(operator, a, b);
    }
    let (a, b) = (out.guard_term(a), out.guard_term(b));
    let result = out.checked(operator, a, b, ExitReason::Overflow);
    // A copy makes no new value, and its old one may have been guarded only on this path.
    if result == a || result == b { result } else { out.guard_result(result) }
}

/// The bits of the result, for values of any size: by plain arithmetic for small ones.
fn wide(
    out: &mut Translator<'_>,
    opcode: Opcode,
    operands: [(Operand, Option<CheckedCell>); 2],
    destination: CheckedCell,
) -> Operand {
    let [(a, a_cell), (b, b_cell)] = operands;
    let exit = out.exit(ExitReason::Big);
    let build = &mut out.build;
    let (slow, done) = (build.new_block(true), build.new_block(false));
    let result = build.param(done);
    let quick = match opcode {
        Opcode::Add | Opcode::Mul => {
            let (operator, bits) =
                if opcode == Opcode::Add { (Operator::Add, 61) } else { (Operator::Mul, 31) };
            let [x, y] = [a, b].map(|term| build.wrapping(Operator::Add, term, 1 << bits));
            let both = build.wrapping(Operator::Or, x, y);
            let excess = build.wrapping(Operator::ShiftRight, both, bits + 1);
            build.require(Condition::new(excess, Relation::Equal, 0), slow);
            build.wrapping(operator, a, b)
        }
        _ => {
            let (quick, alike) = (build.new_block(false), build.new_block(false));
            let differ = Condition::new(a, Relation::Equal, b).negated();
            build.terminate(Terminator::Branch(differ, [Edge::to(quick), Edge::to(alike)], None));
            build.block = alike;
            build.require(Condition::new(a, Relation::Less, i64::MAX), slow);
            build.require(Condition::new(i64::MIN, Relation::Less, a), slow);
            build.terminate(Terminator::Jump(Edge::to(quick)));
            build.block = quick;
            build.compare(comparison(opcode, a, b))
        }
    };
    build.jump(done, vec![quick]);

    build.block = slow;
    let addresses = [a_cell, b_cell, Some(destination)];
    let addresses = addresses.map(|cell| cell.map_or(0.into(), |cell| out.address_of(cell)));
    let arguments = [a, b].into_iter().chain(addresses).collect();
    let (operator, helper) = match opcode {
        Opcode::Add => (WideOperator::Add, Helper::Add),
        Opcode::Mul => (WideOperator::Mul, Helper::Mul),
        Opcode::Lt => (WideOperator::Less, Helper::Less),
        _ => (WideOperator::Equal, Helper::Equal),
    };
    let exact = out.build.push(if out.options.is_thorough {
        Op::Wide(operator, helper as u8, arguments, exit)
    } else {
        Op::CallHelper(helper as u8, arguments, exit)
    });
    out.build.jump(done, vec![exact]);
    out.build.block = done;
    result
}
