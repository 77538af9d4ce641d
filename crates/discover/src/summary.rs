//! What the planner needs to know of a function before it copies it into a caller.

use intcodec_isa::Mode;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Block, BlockEnd, Graph};
use crate::guide::Guide;
use crate::instruction::Instruction;

/// The largest callee that is copied into its callers, with its own callees.
const MAX_INLINED: usize = 64;
/// The same in a program so large that compile time counts for more.
const MAX_INLINED_WHEN_LARGE: usize = 24;
/// The size of such a program.
const LARGE_PROGRAM: usize = 3000;
/// The most blocks of one function that are looked at.
const MAX_BLOCKS: usize = 400;
/// A call through a pointer with more targets than this has none of them inlined.
const MAX_CALLEES: usize = 2;

/// A function's blocks, summed up.
#[derive(Clone, Default)]
pub struct Summary {
    /// Its size with its callees, if it can be copied into a caller.
    pub inlined_size: Option<usize>,
    /// Whether it jumps backwards, as a loop does.
    pub may_loop: bool,
    /// Where its calls to itself return to.
    pub recursive_returns: Vec<u64>,
}

pub struct Summaries<'a> {
    graph: &'a Graph,
    guide: &'a dyn Guide,
    max_inlined: usize,
    pops_returns: bool,
    known: FxHashMap<u64, Summary>,
}

impl<'a> Summaries<'a> {
    pub fn new(graph: &'a Graph, guide: &'a dyn Guide) -> Summaries<'a> {
        let size: usize = graph.blocks.values().map(|block| block.body.len() + 1).sum();
        let through_frame = |block: &Block| matches!(block.end, BlockEnd::Jump(jump) if jump.word.modes[1] == Mode::Relative);
        Summaries {
            graph,
            guide,
            max_inlined: if size < LARGE_PROGRAM { MAX_INLINED } else { MAX_INLINED_WHEN_LARGE },
            pops_returns: graph.return_cells.is_empty()
                && !graph.return_sites.is_empty()
                && !graph.blocks.values().any(through_frame),
            known: FxHashMap::default(),
        }
    }

    /// Whether a computed jump looks like the end of a function.
    pub fn is_return(&self, jump: &Instruction) -> bool {
        let holder = match (jump.word.modes[1], jump.operands[1]) {
            (Mode::Position, Some(cell)) => u64::try_from(cell).ok(),
            (Mode::Immediate, None) => Some(jump.slot(1)),
            _ => None,
        };
        match self.guide.targets(jump.address) {
            [] if jump.word.modes[1] == Mode::Relative => true,
            [] if holder.is_some_and(|cell| self.graph.return_cells.contains(&cell)) => true,
            // If no jump reads the stack, returns must pop their address into a cell first.
            [] => self.pops_returns,
            targets => targets.iter().any(|target| self.graph.return_sites.contains(target)),
        }
    }

    /// The likely targets of a call, if they are few.
    pub fn callees(&self, call: &Instruction) -> Vec<u64> {
        match (call.target(), self.guide.targets(call.address)) {
            (Some(callee), _) => vec![callee],
            (None, seen) if seen.len() <= MAX_CALLEES => seen.to_vec(),
            _ => Vec::new(),
        }
    }

    pub fn of(&mut self, function: u64) -> &Summary {
        self.at_depth(function, 0)
    }

    fn at_depth(&mut self, function: u64, depth: usize) -> &Summary {
        if !self.known.contains_key(&function) {
            // Recursion finds this entry, and so is not inlined.
            self.known.insert(function, Summary::default());
            let summary = self.summarise(function, depth);
            self.known.insert(function, summary);
        }
        &self.known[&function]
    }

    /// The size of what a call brings along when it is inlined, if it can be.
    fn size_of_callees(&mut self, call: &Instruction, depth: usize) -> Option<usize> {
        let callees = self.callees(call);
        let sizes = callees.iter().map(|&callee| self.at_depth(callee, depth + 1).inlined_size);
        sizes.sum::<Option<usize>>().filter(|_| !callees.is_empty())
    }

    fn summarise(&mut self, function: u64, depth: usize) -> Summary {
        let mut size = (depth < self.max_inlined).then_some(0);
        let (mut may_loop, mut recursive_returns) = (false, Vec::new());
        let (mut pending, mut seen) = (vec![function], FxHashSet::default());
        while let Some(address) = pending.pop().filter(|_| seen.len() < MAX_BLOCKS) {
            let Some(block) = self.graph.blocks.get(&address) else { return Summary::default() };
            if !seen.insert(address) {
                continue;
            }
            let mut callee_size = Some(0);
            may_loop |= block.loop_header().is_some();
            match &block.end {
                BlockEnd::Call(call) => {
                    if call.target() == Some(function) {
                        recursive_returns.push(call.end());
                    }
                    // A call that has never run stays a call, wherever it is copied to.
                    if size.is_some() && self.guide.runs(address) != Some(0) {
                        callee_size = self.size_of_callees(call, depth);
                    }
                    pending.push(call.end());
                }
                BlockEnd::Jump(jump) if jump.target().is_none() && !self.is_return(jump) => {
                    size = None
                }
                BlockEnd::Decode(_) => size = None,
                _ => pending.extend(block.successors()),
            }
            let own = block.instructions().count();
            let grown = size.zip(callee_size).map(|(size, callee)| size + callee + own);
            size = grown.filter(|&size| size <= self.max_inlined);
        }
        Summary { inlined_size: size, may_loop, recursive_returns }
    }
}
