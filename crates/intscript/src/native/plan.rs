//! Which stretches of a program become native functions.
//!
//! Every loop of a fit size is a region, with all that it holds. Inner loops are also regions of
//! their own, so the interpreter finds a way back in soon after any exit. What lies directly in the
//! program or in an oversized block is cut into pieces. So no function is large, whatever the
//! program, and compile time is linear.

use std::ops::Range;

use crate::program::{Command, Op, Operand};

/// The most commands and end marks in a region.
const MAX_LEN: usize = 1000;
/// The deepest nesting in a region, which bounds the translator's recursion.
const MAX_HEIGHT: usize = 32;
/// A shorter piece without a loop is interpreted in less time than it takes to call.
const MIN_LEN: usize = 4;
/// The commands compiled before a run: in loops, and outside them, where each runs once at most.
const REPEATED_BUDGET: usize = 100_000;
const ONCE_BUDGET: usize = 2_000;

/// A run of whole commands and blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegionPlan {
    pub commands: Range<usize>,
    /// Whether it is a loop or lies in one.
    repeats: bool,
}

/// The regions of a program. No two start at the same command.
pub fn regions(commands: &[Command]) -> Vec<RegionPlan> {
    let fits = fitting_blocks(commands);
    let mut regions = Vec::new();
    let mut start = 0;
    let mut oversized_loops = 0;
    while let Some(command) = commands.get(start) {
        let end = piece_end(commands, &fits, start, oversized_loops > 0);
        if end == start {
            oversized_loops += usize::from(command.op == Op::Loop);
            oversized_loops -=
                usize::from(command.op == Op::End && (command.target as usize) < start);
            start += 1;
            continue;
        }
        let is_loop = command.op == Op::Loop;
        if is_loop || end - start >= MIN_LEN {
            regions
                .push(RegionPlan { commands: start..end, repeats: is_loop || oversized_loops > 0 });
        }
        for inner in (start + 1..end).filter(|&index| commands[index].op == Op::Loop) {
            regions.push(RegionPlan {
                commands: inner..commands[inner].target as usize,
                repeats: true,
            });
        }
        start = end;
    }
    regions
}

/// For each command, whether it is, or opens, something that a region can hold whole.
fn fitting_blocks(commands: &[Command]) -> Vec<bool> {
    let mut fits = vec![true; commands.len()];
    // Each open block, with the height of the tallest one in it so far.
    let mut open: Vec<(usize, usize)> = Vec::new();
    for (index, command) in commands.iter().enumerate() {
        if command.op.operand() == Operand::Block {
            open.push((index, 0));
        } else if command.op == Op::End
            && let Some((start, height)) = open.pop()
        {
            fits[index] = false;
            fits[start] = index - start < MAX_LEN && height < MAX_HEIGHT;
            if let Some((_, tallest)) = open.last_mut() {
                *tallest = (*tallest).max(height + 1);
            }
        }
    }
    fits
}

/// In code that runs once, a loop is a piece by itself: that it is hot says nothing of its neighbours.
fn piece_end(commands: &[Command], fits: &[bool], start: usize, repeats: bool) -> usize {
    let mut end = start;
    while fits.get(end) == Some(&true) {
        let Command { op, target, .. } = commands[end];
        let next = if op.operand() == Operand::Block { target as usize } else { end + 1 };
        if op == Op::Loop && !repeats {
            return if end == start { next } else { end };
        }
        if next - start > MAX_LEN {
            break;
        }
        end = next;
    }
    end
}

/// The regions to compile before a run, in program order: all, unless the program is huge. Then
/// the shortest come first, which favours inner loops.
pub fn within_budget(mut regions: Vec<RegionPlan>) -> Vec<RegionPlan> {
    regions.sort_by_key(|region| region.commands.len());
    let (mut repeated, mut once) = (REPEATED_BUDGET, ONCE_BUDGET);
    regions.retain(|region| {
        let budget = if region.repeats { &mut repeated } else { &mut once };
        // A function costs about as much as this many commands, however short it is.
        budget.checked_sub(region.commands.len() + 8).map(|left| *budget = left).is_some()
    });
    regions.sort_by_key(|region| region.commands.start);
    regions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Program;

    fn plan(listing: &str) -> Vec<RegionPlan> {
        regions(Program::parse(listing.as_bytes()).unwrap().commands())
    }

    fn ranges(listing: &str) -> Vec<Range<usize>> {
        plan(listing).into_iter().map(|region| region.commands).collect()
    }

    #[test]
    fn every_loop_is_a_region() {
        let listing = "IN() IN() IN() IN() LOOP([OUT() IFZ([LOOP([IN()])])]) OUT()";
        assert_eq!(ranges(listing), [0..4, 4..12, 7..10]);
    }

    #[test]
    fn an_oversized_loop_is_cut_into_pieces() {
        let listing = format!("LOOP([{}])", "OUT()".repeat(2500));
        assert_eq!(ranges(&listing), [1..1001, 1001..2001, 2001..2501]);
    }

    #[test]
    fn only_the_inside_of_a_deep_nest_is_compiled() {
        assert_eq!(ranges(&("LOOP([".repeat(100) + &"])".repeat(100))).len(), MAX_HEIGHT);
    }

    #[test]
    fn a_huge_prologue_does_not_crowd_out_a_loop() {
        let chosen = within_budget(plan(&("OUT()".repeat(300_000) + "LOOP([IN()])")));
        let ranges: Vec<_> = chosen.into_iter().map(|region| region.commands).collect();
        assert_eq!(ranges, [0..1000, 300_000..300_003]);
    }
}
