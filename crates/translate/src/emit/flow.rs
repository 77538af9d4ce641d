//! Nodes and how they end: branches, computed jumps, native calls and returns.
//!
//! A native call only predicts where a return will go. The callee hands back whichever address it
//! reached, and a caller that expected another passes it on to the region that has an entry there.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use intcodec_discover::{Instruction, Miss, Node, NodeEnd, NodeId, Transfer};
use intcodec_ir::{Condition, Edge, Function, Operand, Relation, Sum, Terminator};
use intcodec_isa::Opcode;
use intcodec_runtime::native::ExitReason;

use super::joins::{Joins, Path};
use super::switch::switch;
use super::translator::Translator;
use super::{fuel, instructions};
use crate::analysis::{Analysis, CellKey, Direct};
use crate::options::{Counters, Options, Site};

/// A branch that is taken this often in a hundred may be hard to predict.
const EVEN_ODDS: RangeInclusive<u8> = 8..=92;
/// The instructions that an entry counts for.
const ENTRY_WORK: i32 = 16;
/// The same for leaving the region, which may mean a while in the interpreter.
const COLD_EDGE_WORK: i32 = 64;
/// A trip counts for the instructions of at most this many nodes, as it seldom runs all of a large loop.
const MAX_TRIP_NODES: usize = 8;

/// The function, and the marks that its guards count on.
pub fn function(analysis: &Analysis<'_>, options: &Options) -> (Function, Vec<(u64, u8)>) {
    let region = &analysis.region;
    let mut flow = ControlFlow {
        out: Translator::new(analysis, options),
        joins: Joins::new(region.nodes.len()),
    };
    let mut is_entry = vec![false; region.nodes.len()];
    region.entries.iter().for_each(|&id| is_entry[id] = true);
    let fuel_checks = options.variant.counted.then(|| fuel::checks(analysis));
    for (id, node) in region.nodes.iter().enumerate() {
        if flow.joins.begin(&mut flow.out, id, is_entry[id]) {
            flow.count_trip(id);
            flow.check_fuel(fuel_checks.as_ref().map_or(0, |checks| checks[id]));
            flow.node(node);
        }
    }
    // Entries come last, so that they adapt to the code that they enter and not the reverse.
    for id in (0..region.nodes.len()).filter(|&id| is_entry[id]) {
        let at = flow.out.start_of(id);
        let rb = flow.out.build.entry(at.ip);
        flow.out.load_state(rb, at);
        flow.out.count(ENTRY_WORK, Counters::All);
        flow.go(id);
    }
    let mut function = flow.out.build.function;
    function.blocks[function.entries[0].1].rank = 0;
    (function, flow.out.marks)
}

struct ControlFlow<'a> {
    out: Translator<'a>,
    joins: Joins,
}

/// A conditional jump whose operand has been read.
struct Branch<'a> {
    jump: &'a Instruction,
    taken: &'a Transfer,
    otherwise: NodeId,
    /// The operand's bits, and whether they are the result of a comparison.
    tested: Operand,
    is_flag: bool,
    is_zero: Condition,
}

impl Branch<'_> {
    /// The node of one side, unless that is a computed jump.
    fn node(&self, jumps: bool) -> Option<NodeId> {
        match self.taken {
            _ if !jumps => Some(self.otherwise),
            Transfer::Direct(target) => Some(*target),
            Transfer::Computed { .. } => None,
        }
    }

    fn is_zero_if(&self, jumps: bool) -> bool {
        jumps == (self.jump.word.opcode == Opcode::Jz)
    }

    /// What holds on one side.
    fn condition(&self, jumps: bool) -> Condition {
        self.is_zero.is(self.is_zero_if(jumps))
    }

    /// What a tested flag is on one side.
    fn flag(&self, jumps: bool) -> i64 {
        (!self.is_zero_if(jumps)).into()
    }
}

impl ControlFlow<'_> {
    fn go(&mut self, node: NodeId) {
        self.joins.go(&mut self.out, node);
    }

    /// Takes the current jump, or falls past it.
    fn jump_to(&mut self, node: NodeId) {
        self.out.advance(self.out.analysis.region.nodes[node].address);
        self.go(node);
    }

    /// Counts a trip of the loop that starts at a node, if one does.
    fn count_trip(&mut self, header: NodeId) {
        let Analysis { region, loop_ends, .. } = self.out.analysis;
        if let Some(end) = loop_ends[header] {
            let warm = region.nodes[header..=end].iter().filter(|node| !node.is_cold);
            let size: usize = warm.take(MAX_TRIP_NODES).map(|node| node.body.len() + 1).sum();
            self.out.count(size.max(1) as i32, Counters::All);
        }
    }

    fn exit(&mut self, reason: ExitReason) {
        let exit = self.out.exit(reason);
        self.out.build.terminate(Terminator::Exit(exit));
    }

    fn check_fuel(&mut self, steps: usize) {
        if let Some(fuel) = self.out.state.registers.fuel.filter(|_| steps > 0) {
            let is_short =
                Condition::new(fuel.base, Relation::Less, steps as i64 - i64::from(fuel.offset));
            self.out.guard(is_short.negated(), ExitReason::Fuel);
        }
    }

    fn node(&mut self, node: &Node) {
        for instruction in &node.body {
            if self.out.options.variant.strict && instruction.word.writes_immediate() {
                return self.exit(ExitReason::Unsupported);
            }
            instructions::translate(&mut self.out, instruction);
        }
        match &node.end {
            NodeEnd::Next(next) => self.go(*next),
            NodeEnd::Halt(_) => self.exit(ExitReason::Halt),
            NodeEnd::Leave(address) => {
                self.out.flush_all();
                self.out.count(COLD_EDGE_WORK, Counters::ColdEdges);
                let rb = self.out.store_state(false);
                // Running off the last cell is the next instruction's fault.
                match i64::try_from(*address) {
                    Ok(address) => {
                        self.out.build.terminate(Terminator::TailCall(address.into(), rb))
                    }
                    Err(_) => self.exit(ExitReason::Unsupported),
                }
            }
            NodeEnd::Decode(cases) => {
                // No marker is the word of an instruction.
                let word = self.out.read_direct(Direct::Cell(CellKey::Fixed(node.address)));
                if self.switch(word, cases, Self::go) {
                    self.exit(ExitReason::Opcode);
                }
            }
            NodeEnd::Jump { jump, taken, otherwise: None, .. } => self.transfer(jump, taken),
            NodeEnd::Jump { jump, taken, otherwise: Some(otherwise), odds } => {
                // The marker of a big value is not zero, and nor is that value.
                let (tested, _) = self.out.read(self.out.analysis.naming.source(jump, 0));
                let is_flag = self.out.build.condition_behind(tested).is_some();
                let is_zero = self.out.build.simplified(Condition::new(tested, Relation::Equal, 0));
                self.branch(
                    &Branch { jump, taken, otherwise: *otherwise, tested, is_flag, is_zero },
                    *odds,
                );
            }
        }
    }

    /// `odds` is how often in a hundred it has been seen to jump.
    fn branch(&mut self, branch: &Branch<'_>, odds: Option<u8>) {
        if let Some(jumps) = branch.condition(true).decided() {
            return self.follow(branch, jumps);
        }
        // A flag stays dirty. Each side stores its constant, so the comparison is never made a number.
        let is_flag = |bits| branch.is_flag && bits == branch.tested;
        self.out.flush(|cell| !cell.is_postponed && !is_flag(cell.bits));
        let may_select = branch.node(true).is_some()
            && odds.is_none_or(|odds| EVEN_ODDS.contains(&odds))
            && !self.out.site().has(Site::BRANCHY);
        let speculation_exit = may_select.then(|| self.out.exit(ExitReason::Speculation));
        let likely = self.is_likely_taken(branch, odds);
        let has_stored_flag = self.store_flag_early(branch, !likely);

        let sides = [(); 2].map(|()| self.out.build.new_block(false));
        let edges = sides.map(Edge::to);
        self.out.build.terminate(Terminator::Branch(
            branch.condition(likely),
            edges,
            speculation_exit,
        ));
        let (before, at) = (Path::suspend(&self.out), self.out.at);
        for (side, jumps) in sides.into_iter().zip([likely, !likely]) {
            before.clone().resume(&mut self.out, at);
            self.out.build.block = side;
            self.assume_side(branch, jumps);
            if has_stored_flag && jumps != likely {
                self.out.state.cache.iter_mut().for_each(|cell| cell.is_dirty &= cell.is_postponed);
            }
            self.follow(branch, jumps);
        }
    }

    /// If one side leads straight to a join, stores its flag before the branch, so that it needs no
    /// block of its own. Says whether it has.
    fn store_flag_early(&mut self, branch: &Branch<'_>, jumps: bool) -> bool {
        let (analysis, current) = (self.out.analysis, self.out.state.promoted_loop);
        let leaves_loop = |node| current.is_some() && analysis.promoted.index(node) != current;
        if !branch
            .node(jumps)
            .is_some_and(|node| analysis.edge_counts[node] > 1 && !leaves_loop(node))
        {
            return false;
        }
        for cell in self.out.state.cache.clone() {
            if cell.is_dirty && !cell.is_postponed {
                self.out.store(cell.key, branch.flag(jumps).into());
            }
        }
        true
    }

    /// Records the constants that one side of a branch shows.
    fn assume_side(&mut self, branch: &Branch<'_>, jumps: bool) {
        if branch.is_flag {
            self.out.state.assume(branch.tested, branch.flag(jumps));
        }
        let Condition { relation, is_negated, a, b } = branch.condition(jumps);
        if let (Relation::Equal, false, Operand::Constant(constant)) = (relation, is_negated, b) {
            self.out.state.assume(a, constant);
        }
    }

    fn follow(&mut self, branch: &Branch<'_>, jumps: bool) {
        if jumps {
            self.transfer(branch.jump, branch.taken)
        } else {
            self.jump_to(branch.otherwise)
        }
    }

    /// Whether the taken side should come first: the one that stays in a loop, else what has been seen,
    /// else the order in which the program was written.
    fn is_likely_taken(&self, branch: &Branch<'_>, odds: Option<u8>) -> bool {
        let (analysis, here) = (self.out.analysis, self.out.at.node);
        let current = analysis.promoted.index(here);
        let score = |node: Option<NodeId>| {
            let is_cold = node.is_some_and(|node| analysis.region.nodes[node].is_cold);
            let stays =
                current.is_some() && node.and_then(|node| analysis.promoted.index(node)) == current;
            (!is_cold, stays)
        };
        let target = branch.node(true);
        match (score(target).cmp(&score(branch.node(false))), odds) {
            (Ordering::Equal, Some(odds)) => odds > 50,
            (Ordering::Equal, None) => target.is_some_and(|target| target <= here),
            (order, _) => order.is_gt(),
        }
    }

    /// Goes to the node for `bits`. If it can be none of the cases, this returns `true` and carries
    /// on for that event.
    fn switch(
        &mut self,
        bits: Operand,
        cases: &[(i64, NodeId)],
        go: fn(&mut Self, NodeId),
    ) -> bool {
        if let Some(constant) = bits.constant() {
            let Some(&(_, node)) = cases.iter().find(|case| case.0 == constant) else {
                return true;
            };
            go(self, node);
            return false;
        }
        if cases.is_empty() {
            return true;
        }
        let values: Vec<i64> = cases.iter().map(|case| case.0).collect();
        let otherwise = self.out.build.new_block(true);
        let (before, at) = (Path::suspend(&self.out), self.out.at);
        let blocks = switch(&mut self.out.build, bits, &values, otherwise);
        for (&(value, node), block) in cases.iter().zip(blocks) {
            before.clone().resume(&mut self.out, at);
            self.out.build.block = block;
            self.out.state.assume(bits, value);
            go(self, node);
        }
        before.resume(&mut self.out, at);
        self.out.build.block = otherwise;
        true
    }

    fn transfer(&mut self, jump: &Instruction, transfer: &Transfer) {
        let (cases, miss) = match transfer {
            Transfer::Direct(target) => return self.jump_to(*target),
            Transfer::Computed { cases, miss } => (cases, *miss),
        };
        let (target, _) = self.out.read(self.out.analysis.naming.source(jump, 1));
        if target.constant().is_none() {
            self.out.flush(|cell| !cell.is_postponed);
        }
        // The last address is also the marker of a big value.
        let cases = cases.iter().map(|&(address, node)| (address as i64, node));
        let cases: Vec<(i64, NodeId)> = cases.filter(|case| case.0 < i64::MAX).collect();
        if !self.switch(target, &cases, Self::jump_to) {
            return;
        }
        self.out.flush_all();
        if miss == Miss::Leave && !cases.is_empty() {
            self.out.count(COLD_EDGE_WORK, Counters::ColdEdges);
        }
        // A negative target is the jump's fault, and must not be taken for an exit.
        self.out.guard(Condition::new(target, Relation::Less, 0).negated(), ExitReason::Range);
        self.out.guard_small(target);
        let rb = self.out.store_state(true);
        match miss {
            Miss::Leave => self.out.build.terminate(Terminator::TailCall(target, rb)),
            Miss::Return => self.out.build.terminate(Terminator::Return(target, rb)),
            Miss::Call(node) => self.call(target, rb, node),
        }
    }

    /// A native call that should come back to `node`.
    fn call(&mut self, target: Operand, bp: Sum, node: NodeId) {
        let (too_deep, at) = (self.out.exit(ExitReason::Depth), self.out.start_of(node));
        let build = &mut self.out.build;
        let block = build.new_block(false);
        build.terminate(Terminator::Call {
            target,
            bp,
            too_deep,
            resume_at: at.ip,
            resume: Edge::to(block),
        });
        build.block = block;
        let rb = build.param(block);
        self.out.load_state(rb, at);
        self.go(node);
    }
}
