//! A region's blocks and loops.

use std::ops::Range;

use intcodec_ir::{BlockId, Condition, Edge, Function, Pass, Relation, Sum, Terminator, optimize};

use super::commands::{self, is_small};
use super::lookahead::Lookahead;
use super::state::{CachedCell, State};
use super::translator::Translator;
use crate::native::{Exit, Job, Variant};
use crate::program::{Command, Op};

/// The most cells that a loop keeps in registers from one trip to the next.
const MAX_CARRIED: usize = 8;

/// A region in one variant, optimised.
pub fn translate(commands: &[Command], (region, variant): &Job) -> Function {
    let mut out = Translator::new(Lookahead::new(commands, region.clone()), region.start, *variant);
    sequence(&mut out, region.clone());
    let finished = out.exit(Exit::Finished);
    out.build.terminate(Terminator::Exit(finished));
    let mut function = out.build.function;
    optimize(&mut function, Pass::ALL);
    function
}

fn sequence(out: &mut Translator<'_>, commands: Range<usize>) {
    out.index = commands.start;
    while out.index < commands.end {
        let command = out.lookahead.commands[out.index];
        match command.op {
            Op::Loop => repeat(out, out.index + 1..command.target as usize - 1),
            Op::IfZero => if_zero(out, out.index + 1..command.target as usize - 1),
            _ => commands::translate(out, command),
        }
    }
}

/// Counts a test of the cell under the pointer, and returns the condition that it is 0. The marker for
/// a big value is not 0 either.
fn is_zero(out: &mut Translator<'_>) -> Condition {
    out.guard_cell(0);
    out.state.fuel = out.state.fuel.plus(-1);
    Condition::new(out.read(0), Relation::Equal, 0)
}

/// Goes on in a block's body if the condition holds, and returns the block that skips it.
fn enter_if(out: &mut Translator<'_>, condition: Condition) -> BlockId {
    let skip = out.build.new_block(false);
    let body = out.build.new_block(false);
    out.build.terminate(Terminator::Branch(condition, [body, skip].map(Edge::to), None));
    out.build.block = body;
    skip
}

fn if_zero(out: &mut Translator<'_>, body: Range<usize>) {
    out.guard_cell(0);
    out.read(0);
    let (branch, before_test) = (out.build.block, out.exit(Exit::Slow));
    let condition = is_zero(out);
    let skip = enter_if(out, condition);
    let skipped = out.state.clone();
    out.state = skipped.at_zero();
    sequence(out, body.clone());

    // A select runs the body's guards either way, and a cell that it never touches may stay outside.
    let checked = |state: &State| (state.checked_low, state.checked_high);
    if out.variant == Variant::Leaving
        && checked(&out.state) == checked(&skipped)
        && let Terminator::Branch(.., exit) = &mut out.build.function.blocks[branch].terminator
    {
        *exit = Some(before_test);
    }
    let fuel_offset = skipped.fuel.offset;
    out.join(skip, skipped, fuel_offset);
    out.index = body.end + 1;
}

/// The test stands before the loop and at the end of its body.
fn repeat(out: &mut Translator<'_>, body: Range<usize>) {
    let condition = is_zero(out).negated();
    let skip = enter_if(out, condition);
    let skipped = out.state.at_zero();
    out.index = body.start;
    let header = Header::new(out, &body);
    let entry = header.edge(out);
    out.build.terminate(Terminator::Jump(entry));

    (out.build.block, out.state) = (header.block, header.state.clone());
    out.guard(Condition::new(out.state.fuel.base, Relation::Less, 0).negated(), Exit::Fuel);
    sequence(out, body.clone());
    header.guard_operands(out);
    let condition = is_zero(out).negated();
    let (back, done) = (header.edge(out), out.build.new_block(false));
    out.build.terminate(Terminator::Branch(condition, [back, Edge::to(done)], None));

    (out.build.block, out.state) = (done, out.state.at_zero());
    out.flush(|_| true);
    out.join(skip, skipped, 0);
    out.index = body.end + 1;
}

/// The start of each trip of a loop.
struct Header {
    block: BlockId,
    state: State,
    /// Whether the pointer is a parameter, as the loop does not return it.
    is_moving: bool,
    /// The cells that are parameters.
    carried: Vec<i64>,
    /// The cells that each trip calculates with. Code that may leave guards them once, before the loop.
    operands: Vec<i64>,
}

impl Header {
    /// Guards the cells that every trip needs.
    fn new(out: &mut Translator<'_>, body: &Range<usize>) -> Header {
        let (start, block) = (body.start - 1, out.build.new_block(false));
        out.build.function.blocks[block].is_loop_header = true;
        let fuel = out.build.param(block);
        if !out.lookahead.is_balanced(start) {
            let state = State::new(out.build.param(block), fuel);
            return Header {
                block,
                state,
                is_moving: true,
                carried: Vec::new(),
                operands: Vec::new(),
            };
        }
        let mut needs = out.lookahead.needs(body.start, out.state.near());
        out.guard_span(needs.span.unwrap_or_default());
        needs.operands.truncate(MAX_CARRIED);
        let state = State { fuel: Sum::of(fuel), cache: Vec::new(), ..out.state.clone() };
        let mut header = Header {
            block,
            state,
            is_moving: false,
            carried: Vec::new(),
            operands: needs.operands,
        };
        header.guard_operands(out);

        // With its stores postponed, a loop may well touch no memory, and so have a closed form.
        let is_innermost =
            out.lookahead.commands[body.clone()].iter().all(|command| command.op != Op::Loop);
        let postponed = if is_innermost && out.variant == Variant::Leaving {
            needs.written
        } else {
            Vec::new()
        };
        let temporaries = postponed.iter().filter(|cell| !header.operands.contains(cell));
        let kept: Vec<i64> =
            header.operands.iter().chain(temporaries).copied().take(MAX_CARRIED).collect();
        for &cell in &kept {
            let mut bits = out.peek(cell);
            if out.lookahead.writes(start, cell) {
                bits = out.build.param(block);
                header.carried.push(cell);
            }
            header.state.cache.push(CachedCell { cell, bits, is_dirty: postponed.contains(&cell) });
        }
        let is_constant = |cached: &&CachedCell| {
            cached.bits.constant().is_some()
                && !kept.contains(&cached.cell)
                && !out.lookahead.writes(start, cached.cell)
        };
        header.state.cache.splice(..0, out.state.cache.iter().filter(is_constant).copied());
        header
    }

    /// Range analysis can then drop the guards on them inside the loop.
    fn guard_operands(&self, out: &mut Translator<'_>) {
        for &cell in &self.operands {
            let bits = out.read(cell);
            if out.variant == Variant::Leaving {
                out.guard(is_small(bits), Exit::Slow);
            }
        }
    }

    fn edge(&self, out: &mut Translator<'_>) -> Edge {
        Edge {
            block: self.block,
            args: out.arguments_for(&self.state, self.is_moving, &self.carried),
        }
    }
}
