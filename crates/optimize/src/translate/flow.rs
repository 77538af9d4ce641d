//! Nodes and how they end: branches, computed jumps, native calls and returns.
//!
//! A native call only predicts where a return will go. The callee hands back whichever address it
//! reached, and a caller that expected another passes it on to the region that has an entry there.

use std::ops::RangeInclusive;

use intcodec_discover::{Instruction, Miss, Node, NodeEnd, NodeId, Transfer};
use intcodec_isa::Opcode;
use intcodec_runtime::native::ExitReason;

use super::cells::Cells;
use super::instructions;
use super::joins::{Joins, Path, start_of};
use super::switch::switch;
use crate::ir::{Edge, End, Function, Operand, Relation, Test};
use crate::options::{Options, Site};
use crate::survey::{Direct, Key, Survey};

/// A branch that is taken this often in a hundred may be hard to predict.
const EVEN_ODDS: RangeInclusive<u8> = 8..=92;

/// The function, and the marks that its guards count on.
pub fn translate(survey: &Survey<'_>, options: &Options) -> (Function, Vec<(u64, u8)>) {
    let region = &survey.region;
    let mut flow =
        Flow { cells: Cells::new(survey, options), joins: Joins::new(region.nodes.len()) };
    let mut is_entry = vec![false; region.nodes.len()];
    region.entries.iter().for_each(|&id| is_entry[id] = true);
    for (id, node) in region.nodes.iter().enumerate() {
        if flow.joins.begin(&mut flow.cells, id, is_entry[id]) {
            flow.node(node);
        }
    }
    // Entries come last, so that they adapt to the code that they enter and not the reverse.
    for (index, id) in (0..region.nodes.len()).filter(|&id| is_entry[id]).enumerate() {
        flow.entry(id, index == 0);
    }
    (flow.cells.build.function, flow.cells.marks)
}

struct Flow<'a> {
    cells: Cells<'a>,
    joins: Joins,
}

impl Flow<'_> {
    fn entry(&mut self, node: NodeId, is_first: bool) {
        let (at, build) = (start_of(&self.cells, node), &mut self.cells.build);
        let block = build.function.new_block(false);
        build.block = block;
        build.function.blocks[block].address = Some(at.ip);
        build.function.entries.push((at.ip, block));
        let rb = build.param(block);
        self.cells.arrive(rb, at);
        self.go(node);
        if is_first {
            self.cells.build.function.blocks[block].rank = 0;
        }
    }

    fn go(&mut self, node: NodeId) {
        self.joins.go(&mut self.cells, node);
    }

    /// Takes the current jump, or falls past it.
    fn jump_to(&mut self, node: NodeId) {
        self.cells.retire(self.cells.survey.region.nodes[node].address);
        self.go(node);
    }

    fn exit(&mut self, reason: ExitReason) {
        let exit = self.cells.exit(reason);
        self.cells.build.end(End::Exit(exit));
    }

    fn node(&mut self, node: &Node) {
        let count = node.instructions().count() as i64;
        if let Some(fuel) = self.cells.state.registers.fuel.filter(|_| count > 0) {
            let is_short = Test::new(fuel.base, Relation::Less, count - i64::from(fuel.offset));
            self.cells.guard(is_short.negated(), ExitReason::Fuel);
        }
        for instruction in &node.body {
            if self.cells.options.variant.strict && instruction.word.writes_immediate() {
                return self.exit(ExitReason::Unsupported);
            }
            instructions::translate(&mut self.cells, instruction);
        }
        match &node.end {
            NodeEnd::Next(next) => self.go(*next),
            NodeEnd::Halt(_) => self.exit(ExitReason::Halt),
            NodeEnd::Leave(address) => {
                let rb = self.cells.depart(false);
                // Running off the last cell is the next instruction's fault.
                match i64::try_from(*address) {
                    Ok(address) => self.cells.build.end(End::Leave(address.into(), rb)),
                    Err(_) => self.exit(ExitReason::Unsupported),
                }
            }
            NodeEnd::Decode(cases) => {
                // No marker is the word of an instruction.
                let word = self.cells.read_direct(Direct::Cell(Key::Fixed(node.address)));
                if self.switch(word, cases, Self::go) {
                    self.exit(ExitReason::Opcode);
                }
            }
            NodeEnd::Jump { jump, taken, otherwise: None, .. } => self.transfer(jump, taken),
            NodeEnd::Jump { jump, taken, otherwise: Some(otherwise), odds } => {
                self.branch(jump, taken, *otherwise, *odds);
            }
        }
    }

    fn branch(
        &mut self,
        jump: &Instruction,
        taken: &Transfer,
        otherwise: NodeId,
        odds: Option<u8>,
    ) {
        // The marker of a big value is not zero, and nor is that value.
        let (tested, _) = self.cells.read(self.cells.survey.naming.place(jump, 0));
        let is_zero = self.cells.build.simplified(Test::new(tested, Relation::Equal, 0));
        let jumps_on_zero = jump.word.opcode == Opcode::Jz;
        let follow = |flow: &mut Self, jumps: bool| {
            if jumps { flow.transfer(jump, taken) } else { flow.jump_to(otherwise) }
        };
        if let Some(is_zero) = is_zero.decided() {
            return follow(self, is_zero == jumps_on_zero);
        }

        let (target, is_truth) = (direct(taken), self.cells.build.test_behind(tested).is_some());
        let likely = self.is_likely_taken(target, otherwise, odds);
        self.cells.flush(|copy| !(copy.is_postponed || is_truth && copy.bits == tested));
        let may_select = target.is_some()
            && odds.is_none_or(|odds| EVEN_ODDS.contains(&odds))
            && !self.cells.site().has(Site::BRANCHY);
        let retreat = may_select.then(|| self.cells.snapshot());

        // What the tested cell holds on a side. Each side stores that, which spares making a number of a flag.
        let flag = |jumps: bool| i64::from(jumps != jumps_on_zero);
        let unlikely = if likely { Some(otherwise) } else { target };
        let (survey, held) = (self.cells.survey, self.cells.state.held);
        let ends_loop = |node: NodeId| held.is_some() && survey.held.index(node) != held;
        let stores_early =
            unlikely.is_some_and(|node| survey.ways_in[node] > 1 && !ends_loop(node));
        if stores_early {
            // Then the unlikely side needs no block of its own.
            for copy in self
                .cells
                .state
                .copies
                .clone()
                .into_iter()
                .filter(|copy| copy.is_dirty && !copy.is_postponed)
            {
                self.cells.store(copy.key, flag(!likely).into());
            }
        }
        let test_for = |jumps: bool| is_zero.is(jumps == jumps_on_zero);
        let sides = [(); 2].map(|()| self.cells.build.new_block(false));
        self.cells.build.end(End::Branch(test_for(likely), sides.map(Edge::to), retreat));
        let (before, at) = (Path::suspend(&self.cells), self.cells.at);
        for (side, jumps) in sides.into_iter().zip([likely, !likely]) {
            before.clone().resume(&mut self.cells, at);
            self.cells.build.block = side;
            let state = &mut self.cells.state;
            if is_truth {
                state.learn(tested, flag(jumps));
            }
            if let Test { relation: Relation::Equal, is_negated: false, a, b } = test_for(jumps) {
                b.constant().into_iter().for_each(|constant| state.learn(a, constant));
            }
            if stores_early && jumps != likely {
                state.copies.iter_mut().for_each(|copy| copy.is_dirty &= copy.is_postponed);
            }
            follow(self, jumps);
        }
    }

    /// Whether the taken side should come first: the way round a loop, else what has been seen, else
    /// the order in which the program was written.
    fn is_likely_taken(&self, target: Option<NodeId>, otherwise: NodeId, odds: Option<u8>) -> bool {
        let (survey, here) = (self.cells.survey, self.cells.at.node);
        let score = |node: Option<NodeId>| {
            let stays = |node| {
                survey.held.index(here).is_some()
                    && survey.held.index(node) == survey.held.index(here)
            };
            let is_cold = node.is_some_and(|node| survey.region.nodes[node].is_cold);
            (!is_cold, node.is_some_and(stays))
        };
        match score(target).cmp(&score(Some(otherwise))) {
            std::cmp::Ordering::Equal => {
                odds.map_or(target.is_some_and(|target| target <= here), |odds| odds > 50)
            }
            order => order.is_gt(),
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
            let case = cases.iter().find(|case| case.0 == constant);
            return case.map(|&(_, node)| go(self, node)).is_none();
        }
        if cases.is_empty() {
            return true;
        }
        let values: Vec<i64> = cases.iter().map(|case| case.0).collect();
        let otherwise = self.cells.build.new_block(true);
        let (before, at) = (Path::suspend(&self.cells), self.cells.at);
        for (&(value, node), block) in
            cases.iter().zip(switch(&mut self.cells.build, bits, &values, otherwise))
        {
            before.clone().resume(&mut self.cells, at);
            self.cells.build.block = block;
            self.cells.state.learn(bits, value);
            go(self, node);
        }
        before.resume(&mut self.cells, at);
        self.cells.build.block = otherwise;
        true
    }

    fn transfer(&mut self, jump: &Instruction, transfer: &Transfer) {
        let (cases, miss) = match transfer {
            Transfer::Direct(target) => return self.jump_to(*target),
            Transfer::Computed { cases, miss } => (cases, *miss),
        };
        let (target, _) = self.cells.read(self.cells.survey.naming.place(jump, 1));
        if target.constant().is_none() {
            self.cells.flush(|copy| !copy.is_postponed);
        }
        // The last address is also the marker of a big value.
        let cases = cases.iter().map(|&(address, node)| (address as i64, node));
        let cases: Vec<(i64, NodeId)> = cases.filter(|case| case.0 < i64::MAX).collect();
        if !self.switch(target, &cases, Self::jump_to) {
            return;
        }
        self.cells.flush_all();
        // A negative target is the jump's fault, and must not be taken for an exit.
        self.cells.guard(Test::new(target, Relation::Less, 0).negated(), ExitReason::Range);
        self.cells.small(target);
        let rb = self.cells.depart(true);
        match miss {
            Miss::Leave => self.cells.build.end(End::Leave(target, rb)),
            Miss::Return => self.cells.build.end(End::Return(target, rb)),
            Miss::Call(node) => {
                let too_deep = self.cells.exit(ExitReason::Depth);
                let (at, build) = (start_of(&self.cells, node), &mut self.cells.build);
                let block = build.new_block(false);
                build.end(End::Call {
                    target,
                    rb,
                    too_deep,
                    resume_at: at.ip,
                    resume: Edge::to(block),
                });
                build.block = block;
                let rb = build.param(block);
                self.cells.arrive(rb, at);
                self.go(node);
            }
        }
    }
}

fn direct(transfer: &Transfer) -> Option<NodeId> {
    if let Transfer::Direct(target) = transfer { Some(*target) } else { None }
}
