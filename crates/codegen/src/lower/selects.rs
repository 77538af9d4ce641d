//! Turns a short `if` into conditional moves, which cannot be mispredicted.
//!
//! Both arms are computed with their writes set aside, and then each cell that either writes gets
//! the value of the arm that was meant. A guard in an arm leaves before the branch itself, and only
//! if that arm was meant. So what it proves holds inside the arm alone.

use cranelift_codegen::ir::InstBuilder;
use intcodec_discover::{Instruction, NodeEnd, NodeId, Transfer};
use intcodec_isa::Opcode;

use super::Lowering;
use super::arithmetic::Comparison;
use super::frames::Window;
use super::jumps::Test;
use super::memory::Destination;
use super::places::{Direct, Key, Place};
use super::state::Bits;

/// The most instructions in both arms together. Past this, a predictable branch loses too much.
const MAX_INSTRUCTIONS: usize = 5;
/// The most nodes in one arm.
const MAX_NODES: usize = 4;

/// One side of a select.
pub struct Arm {
    /// When it is the side that was meant.
    pub meant: Comparison,
    /// Its writes, in order.
    pub writes: Vec<(Key, Bits)>,
}

impl Arm {
    pub fn last_write(&self, key: Key) -> Option<Bits> {
        self.writes.iter().rfind(|write| write.0 == key).map(|write| write.1)
    }
}

/// A node that straight, simple code leads to, and that code.
type Reach = (NodeId, Vec<Instruction>);

impl Lowering<'_> {
    /// Lowers a branch between two nodes without a branch, if it is worth it, and says whether it did.
    pub(super) fn select(&mut self, test: Test, if_holds: NodeId, otherwise: NodeId) -> bool {
        // The arms differ in how many steps they take.
        if self.options.variant.counted {
            return false;
        }
        let (firsts, seconds) = (self.reaches(if_holds, test), self.reaches(otherwise, test));
        let meeting = firsts
            .iter()
            .find_map(|first| Some((first, seconds.iter().find(|second| second.0 == first.0)?)));
        let Some(((join, first), (_, second))) =
            meeting.filter(|(first, second)| first.1.len() + second.1.len() <= MAX_INSTRUCTIONS)
        else {
            return false;
        };
        if let Some(result) = test.result {
            let truth = self.truth(test.comparison);
            self.write(result, truth);
        }
        let arms = [
            self.speculate(first, test.comparison),
            self.speculate(second, test.comparison.negated()),
        ];
        let mut keys: Vec<Key> = Vec::new();
        arms.iter()
            .flat_map(|arm| &arm.writes)
            .for_each(|(key, _)| keys.extend((!keys.contains(key)).then_some(*key)));
        for key in keys {
            let [a, b] = arms.each_ref().map(|arm| {
                arm.last_write(key).unwrap_or_else(|| self.read_direct(Direct::Cell(key)))
            });
            let range = a.range.hull(b.range);
            let chosen = if a.is(b) {
                Bits { range, ..a }
            } else {
                let (condition, x, y) =
                    (self.condition(test.comparison), self.emit.value(a), self.emit.value(b));
                Bits::new(self.emit.ins().select(condition, x, y), range)
            };
            self.write(Destination::Cell(key), chosen);
        }
        self.go(*join);
        true
    }

    fn speculate(&mut self, code: &[Instruction], meant: Comparison) -> Arm {
        let copies = self.state.copies.clone();
        self.speculated = Some(Arm { meant, writes: Vec::new() });
        code.iter().for_each(|instruction| self.instruction(instruction, None));
        self.state.copies = copies;
        self.speculated.take().expect("an arm holds no select")
    }

    /// The nodes that an arm from `start` could end in, nearest first.
    fn reaches(&self, start: NodeId, test: Test) -> Vec<Reach> {
        let mut reaches = vec![(start, Vec::new())];
        while let Some((id, before)) = reaches.last().filter(|_| reaches.len() <= MAX_NODES) {
            let node = &self.region.nodes[*id];
            let code =
                [&before[..], &node.body[..node.body.len().min(MAX_INSTRUCTIONS + 1)]].concat();
            if self.leaves_loop(Some(*id))
                || self.region.is_loop_head(*id)
                || code.len() > MAX_INSTRUCTIONS
                || !code.iter().all(|instruction| self.is_simple(instruction))
            {
                break;
            }
            let next = match &node.end {
                NodeEnd::Next(next)
                | NodeEnd::Jump { taken: Transfer::Direct(next), otherwise: None, .. } => {
                    Some(*next)
                }
                NodeEnd::Jump {
                    jump,
                    taken: Transfer::Computed { cases, .. },
                    otherwise: None,
                } => self.known_case(jump, cases, &code, test),
                _ => None,
            };
            let Some(next) = next else { break };
            reaches.push((next, code));
        }
        reaches
    }

    /// Where an inlined return goes, if its address is a constant that nothing on the way overwrites.
    fn known_case(
        &self,
        jump: &Instruction,
        cases: &[(u32, NodeId)],
        code: &[Instruction],
        test: Test,
    ) -> Option<NodeId> {
        let place @ Place::Direct(Direct::Cell(key)) = self.place(jump, 1) else { return None };
        let target = self.state.copy(key)?.as_constant()?;
        let is_result = matches!(test.result, Some(Destination::Cell(result)) if result == key);
        let is_overwritten =
            is_result || code.iter().any(|instruction| self.place(instruction, 2) == place);
        cases.iter().find(|case| i64::from(case.0) == target && !is_overwritten).map(|case| case.1)
    }

    /// Whether an instruction is arithmetic on cells that need no guard.
    fn is_simple(&self, instruction: &Instruction) -> bool {
        let is_guarded = |index| match self.place(instruction, index) {
            Place::Direct(Direct::Cell(Key::Slot(offset))) => {
                self.state.covers(Window::slot(offset))
            }
            place => matches!(place, Place::Direct(_)),
        };
        matches!(instruction.word.opcode, Opcode::Add | Opcode::Mul | Opcode::Lt | Opcode::Eq)
            && !instruction.word.writes_immediate()
            && (0..3).all(is_guarded)
    }
}
