//! The instructions that neither jump nor halt.

use intcodec_discover::Instruction;
use intcodec_isa::Opcode;
use intcodec_runtime::native::{Arithmetic, ExitReason, Helper};

use super::cells::{Cells, Guarded};
use crate::ir::{Edge, End, Op, Operand, Operator, Relation, Test};
use crate::options::Site;
use crate::survey::{self, Effect, Key};

/// How many of a node's later effects are searched for a second write to a cell.
const LOOKAHEAD: usize = 24;

/// Translates one instruction, and moves past it.
pub fn translate(cells: &mut Cells<'_>, instruction: &Instruction) {
    let survey = cells.survey;
    let place = |index| survey.naming.place(instruction, index);
    let written = match instruction.word.opcode {
        opcode @ (Opcode::Add | Opcode::Mul | Opcode::Lt | Opcode::Eq) => {
            let operands = [cells.read(place(0)), cells.read(place(1))];
            let destination = cells.destination(place(2));
            let has_constant = operands.iter().any(|operand| operand.0.constant().is_some());
            let is_plain = has_constant && matches!(opcode, Opcode::Lt | Opcode::Eq);
            let result = if cells.is_tagged() && cells.site().has(Site::WIDE) && !is_plain {
                wide(cells, opcode, operands, destination)
            } else {
                narrow(cells, opcode, operands[0].0, operands[1].0)
            };
            Some((destination, result))
        }
        Opcode::In => {
            let (destination, exit) = (cells.destination(place(0)), cells.exit(ExitReason::Input));
            Some((destination, cells.build.push(Op::Help(Helper::Input, Vec::new(), exit))))
        }
        Opcode::Out => {
            let (bits, _) = cells.read(place(0));
            let value = cells.small(bits);
            cells.retire(instruction.end());
            let exit = cells.exit(ExitReason::Pause);
            cells.build.push(Op::Help(Helper::Output, vec![value], exit));
            return;
        }
        Opcode::Arb => {
            if let Some(shift) = survey::shift(instruction) {
                cells.shift_rb(shift);
            } else {
                let (amount, _) = cells.read(place(0));
                cells.move_rb(amount);
            }
            None
        }
        // A jump that is never taken. Any other, and a halt, ends its node.
        Opcode::Jnz | Opcode::Jz | Opcode::Halt => None,
    };
    if let Some((destination, result)) = written {
        cells.write(destination, result);
        if let Guarded::Cell(key) = destination
            && !is_worth_postponing(cells, key, result)
        {
            cells.flush(|copy| copy.key == key);
        }
    }
    cells.retire(instruction.end());
}

/// Whether the store of what has just been written may never be needed, or soon be of a constant.
fn is_worth_postponing(cells: &Cells<'_>, key: Key, bits: Operand) -> bool {
    let (node, index) = (cells.at.node, cells.at.index);
    let effects = &cells.survey.effects[node];
    let later = &effects[effects.partition_point(|effect| effect.0 <= index)..];
    let is_last = index as usize + 1 == cells.survey.region.nodes[node].body.len();
    let is_tested = is_last && later.first().is_some_and(|next| next.1 == Effect::Read(key));
    let mut unseen = later.iter().take(LOOKAHEAD).take_while(|effect| effect.1.key().is_some());
    cells.state.copy(key).is_some_and(|copy| copy.is_postponed)
        || is_tested && cells.build.test_behind(bits).is_some()
        || unseen.any(|effect| effect.1 == Effect::Write(key))
}

fn comparison(opcode: Opcode, a: Operand, b: Operand) -> Test {
    Test::new(a, if opcode == Opcode::Lt { Relation::Less } else { Relation::Equal }, b)
}

/// The result, for operands and a result that fit in 64 bits. Any other leaves.
fn narrow(cells: &mut Cells<'_>, opcode: Opcode, a: Operand, b: Operand) -> Operand {
    let operator = match opcode {
        Opcode::Add => Operator::Add,
        Opcode::Mul => Operator::Mul,
        _ => {
            // A marker compares as its value does with all but an equal marker.
            if !cells.is_number(a) && !cells.is_number(b) {
                // Round a loop the ranges can mostly show a value to be no marker, but not to stay small.
                match [a, b].into_iter().find(|&bits| cells.is_carried(bits)) {
                    Some(carried) => cells.small(carried),
                    None => cells.term(a),
                };
            }
            return cells.build.truth(comparison(opcode, a, b));
        }
    };
    if cells.options.variant.arithmetic == Arithmetic::Wrapping {
        return cells.build.wrapping(operator, a, b);
    }
    let (a, b) = (cells.term(a), cells.term(b));
    let result = cells.checked(operator, a, b, ExitReason::Overflow);
    // A copy makes no new value, and its old one may have been guarded only on this path.
    if result == a || result == b { result } else { cells.result(result) }
}

/// The bits of the result, for values of any size: in line for modest ones, and else from a helper.
fn wide(
    cells: &mut Cells<'_>,
    opcode: Opcode,
    operands: [(Operand, Option<Guarded>); 2],
    destination: Guarded,
) -> Operand {
    let [(a, a_cell), (b, b_cell)] = operands;
    let exit = cells.exit(ExitReason::Big);
    let build = &mut cells.build;
    let (slow, done) = (build.new_block(true), build.new_block(false));
    let result = build.param(done);
    let (helper, quick) = match opcode {
        Opcode::Add | Opcode::Mul => {
            let (helper, operator, bits) = match opcode {
                Opcode::Add => (Helper::Add, Operator::Add, 61),
                _ => (Helper::Mul, Operator::Mul, 31),
            };
            let [x, y] = [a, b].map(|term| build.wrapping(Operator::Add, term, 1 << bits));
            let both = build.wrapping(Operator::Or, x, y);
            let excess = build.wrapping(Operator::ShiftRight, both, bits + 1);
            build.require(Test::new(excess, Relation::Equal, 0), slow);
            (helper, build.wrapping(operator, a, b))
        }
        _ => {
            let (quick, alike) = (build.new_block(false), build.new_block(false));
            let differ = Test::new(a, Relation::Equal, b).negated();
            build.end(End::Branch(differ, [Edge::to(quick), Edge::to(alike)], None));
            build.block = alike;
            build.require(Test::new(a, Relation::Less, i64::MAX), slow);
            build.require(Test::new(i64::MIN, Relation::Less, a), slow);
            build.end(End::Jump(Edge::to(quick)));
            build.block = quick;
            let helper = if opcode == Opcode::Lt { Helper::Less } else { Helper::Equal };
            (helper, build.truth(comparison(opcode, a, b)))
        }
    };
    build.end(End::Jump(Edge { block: done, args: vec![quick] }));

    build.block = slow;
    let addresses = [a_cell, b_cell, Some(destination)];
    let addresses = addresses.map(|cell| cell.map_or(0.into(), |cell| cells.address_of(cell)));
    let exact =
        cells.build.push(Op::Help(helper, [a, b].into_iter().chain(addresses).collect(), exit));
    cells.build.end(End::Jump(Edge { block: done, args: vec![exact] }));
    cells.build.block = done;
    result
}
