//! What the planner needs to know of a function before it copies it into a caller.

use intcodec_isa::Mode;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Block, BlockEnd, Graph};
use crate::guide::Guide;
use crate::instruction::Instruction;
use crate::limits::Limits;

/// The largest callee that is inlined in a program so large that compile time counts for more.
const MAX_INLINED_WHEN_LARGE: usize = 24;
/// The size of such a program.
const LARGE_PROGRAM: usize = 3000;
/// The most blocks of one function that are looked at.
const MAX_BLOCKS: usize = 400;
/// The most calls that are followed, one inside the other.
const MAX_DEPTH: usize = 64;

/// A function's blocks, summed up.
#[derive(Clone, Default)]
pub struct Summary {
    /// Its size with its callees, if it can be copied into a caller.
    pub inlined_size: Option<usize>,
    /// Whether it jumps backwards, as a loop does.
    pub may_loop: bool,
    /// Where its calls to itself return to.
    pub recursive_returns: Vec<u64>,
    /// The addresses of the jumps that it returns by.
    pub returns: Vec<u64>,
    /// How deep its calls go, as far as they were followed.
    pub height: usize,
}

pub struct Summaries<'a> {
    graph: &'a Graph,
    guide: &'a dyn Guide,
    limits: Limits,
    pops_returns: bool,
    /// Where the jumps that look like no call come back to all the same, by the jump's address.
    distant_returns: FxHashMap<u64, u64>,
    distant_sites: FxHashSet<u64>,
    /// How many calls lead to each function.
    call_counts: FxHashMap<u64, usize>,
    known: FxHashMap<u64, Summary>,
}

impl<'a> Summaries<'a> {
    pub fn new(graph: &'a Graph, guide: &'a dyn Guide, mut limits: Limits) -> Summaries<'a> {
        let size: usize = graph.blocks.values().map(|block| block.body.len() + 1).sum();
        if size >= LARGE_PROGRAM {
            limits.inlined = MAX_INLINED_WHEN_LARGE;
        }
        let through_frame = |block: &Block| matches!(block.end, BlockEnd::Jump(jump) if jump.word.modes[1] == Mode::Relative);
        let distant_returns = distant_returns(graph, guide);
        let mut summaries = Summaries {
            graph,
            guide,
            limits,
            pops_returns: graph.return_cells.is_empty()
                && !graph.return_sites.is_empty()
                && !graph.blocks.values().any(through_frame),
            distant_sites: distant_returns.values().copied().collect(),
            distant_returns,
            call_counts: FxHashMap::default(),
            known: FxHashMap::default(),
        };
        if limits.all_copies > 0 {
            summaries.count_calls();
        }
        summaries
    }

    fn count_calls(&mut self) {
        for (&address, block) in &self.graph.blocks {
            if let Some((call, _)) = self.call_in(block).filter(|_| !self.is_cold(address)) {
                for callee in self.callees(&call) {
                    *self.call_counts.entry(callee).or_default() += 1;
                }
            }
        }
    }

    fn is_cold(&self, block: u64) -> bool {
        self.guide.runs(block) == Some(0)
    }

    /// The jump that a block ends in and the address that it comes back to, if it is a call.
    pub fn call_in(&self, block: &Block) -> Option<(Instruction, u64)> {
        match block.end {
            BlockEnd::Call(call) => Some((call, call.end())),
            BlockEnd::Jump(jump) => Some((jump, *self.distant_returns.get(&jump.address)?)),
            _ => None,
        }
    }

    /// Whether a computed jump looks like the end of a function.
    pub fn is_return(&self, jump: &Instruction) -> bool {
        let holder = match (jump.word.modes[1], jump.operands[1]) {
            (Mode::Position, Some(cell)) => u64::try_from(cell).ok(),
            (Mode::Immediate, None) => Some(jump.slot(1)),
            _ => None,
        };
        let is_site =
            |at: &u64| self.graph.return_sites.contains(at) || self.distant_sites.contains(at);
        match self.guide.targets(jump.address) {
            [] if jump.word.modes[1] == Mode::Relative => true,
            [] if holder.is_some_and(|cell| self.graph.return_cells.contains(&cell)) => true,
            // If no jump reads the stack, returns must pop their address into a cell first.
            [] => self.pops_returns,
            targets => targets.iter().any(is_site),
        }
    }

    /// The likely targets of a call, if they are few.
    pub fn callees(&self, call: &Instruction) -> Vec<u64> {
        match (call.target(), self.guide.targets(call.address)) {
            (Some(callee), _) => vec![callee],
            (None, seen) if seen.len() <= self.limits.callees => seen.to_vec(),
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
            if depth < MAX_DEPTH {
                let summary = self.summarise(function, depth);
                self.known.insert(function, summary);
            }
        }
        &self.known[&function]
    }

    /// Adds to a summary what a call brings along when it is inlined.
    fn add_callees(&mut self, summary: &mut Summary, call: &Instruction, depth: usize) {
        let callees = self.callees(call);
        summary.inlined_size.take_if(|_| callees.is_empty());
        for callee in callees {
            let &Summary { inlined_size, height, .. } = self.at_depth(callee, depth + 1);
            summary.inlined_size = summary.inlined_size.zip(inlined_size).map(|(a, b)| a + b);
            summary.height = summary.height.max(height + 1);
        }
    }

    fn summarise(&mut self, function: u64, depth: usize) -> Summary {
        let Limits { holds_callees, inlined, all_copies, .. } = self.limits;
        let max_size = inlined.max(all_copies / self.call_counts.get(&function).unwrap_or(&1));
        let mut summary = Summary { inlined_size: Some(0), ..Summary::default() };
        let (mut pending, mut seen) = (vec![function], FxHashSet::default());
        while let Some(address) = pending.pop().filter(|_| seen.len() < MAX_BLOCKS) {
            // A call tree leaves its cold code out.
            if holds_callees && self.is_cold(address) && address != function
                || !seen.insert(address)
            {
                continue;
            }
            let Some(block) = self.graph.blocks.get(&address) else {
                summary.inlined_size = None;
                continue;
            };
            summary.may_loop |= block.loop_header().is_some();
            if let Some((call, resume)) = self.call_in(block) {
                if call.target() == Some(function) {
                    summary.recursive_returns.push(resume);
                }
                // A call that has never run stays a call, wherever it is copied to.
                if (holds_callees || summary.inlined_size.is_some())
                    && self.has_called(address, &call)
                {
                    self.add_callees(&mut summary, &call, depth);
                }
                pending
                    .extend([resume].into_iter().chain(call.falls_through().then(|| call.end())));
            } else {
                pending.extend(block.successors());
                match &block.end {
                    BlockEnd::Jump(jump) if jump.target().is_some() => {}
                    BlockEnd::Jump(jump) if self.is_return(jump) => {
                        summary.returns.push(jump.address)
                    }
                    BlockEnd::Jump(jump) => {
                        summary.inlined_size = None;
                        pending.extend(self.guide.targets(jump.address));
                    }
                    BlockEnd::Decode(readings) => {
                        let goes_on = readings
                            .iter()
                            .all(|reading| matches!(reading.1.end, BlockEnd::Next(_)));
                        summary.inlined_size = summary
                            .inlined_size
                            .filter(|_| goes_on)
                            .map(|size| size + readings.len());
                    }
                    _ => {}
                }
            }
            let grown = summary.inlined_size.map(|size| size + block.instructions().count());
            summary.inlined_size = grown.filter(|&size| size <= max_size);
        }
        // A return into its own body ends a call that was not recognised.
        let mut targets = summary.returns.iter().flat_map(|&jump| self.guide.targets(jump));
        if targets.any(|target| seen.contains(target)) {
            summary.inlined_size = None;
        }
        summary
    }

    /// Whether the call that ends the block at `address` has been made, for all that is known.
    pub fn has_called(&self, address: u64, call: &Instruction) -> bool {
        match self.guide.runs(address) {
            Some(runs) => runs > 0 && (!call.falls_through() || self.guide.taken(call.address) > 0),
            None => true,
        }
    }
}

/// Finds the calls that return to somewhere else than the next instruction: just before its jump, such
/// a call puts on the stack an address that a computed jump leads to.
fn distant_returns(graph: &Graph, guide: &dyn Guide) -> FxHashMap<u64, u64> {
    let jumps = || {
        graph.blocks.values().filter_map(|block| match block.end {
            BlockEnd::Jump(jump) => Some((block, jump)),
            _ => None,
        })
    };
    let through_frame = jumps().filter(|(_, jump)| jump.word.modes[1] == Mode::Relative);
    let mut sites: FxHashSet<u64> = graph.guesses.iter().copied().collect();
    sites.extend(through_frame.flat_map(|(_, jump)| guide.targets(jump.address)));
    let call = |(block, jump): (&Block, Instruction)| {
        let store = block.body.last().filter(|store| store.word.modes[2] == Mode::Relative)?;
        let site = u64::try_from(store.stored_constant()?).ok()?;
        (jump.target().is_some() && sites.contains(&site)).then_some((jump.address, site))
    };
    jumps().filter_map(call).collect()
}
