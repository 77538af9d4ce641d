//! Groups blocks into regions, about one for each function of the program.
//!
//! Intcode has no calls, only an idiom that looks like one. Treating it as a call is a bet on where
//! a computed jump will go, never an assumption: every return still compares its real target.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use intcodec_isa::Mode;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tables::JumpTables;
use crate::{Block, BlockEnd, Graph, Instruction, Node, NodeEnd, NodeId, Region, Transfer};

/// The size, in instructions, past which a region stops growing.
const MAX_REGION: usize = 1500;
/// How many instructions a region may copy from others, to spare a jump between regions.
const MAX_COPIED: usize = 80;
/// The largest callee that is copied into its callers, with its own callees.
const MAX_INLINED: usize = 64;
/// The same in a program so large that compile time counts for more.
const MAX_INLINED_WHEN_LARGE: usize = 16;
/// The size of such a program.
const LARGE_PROGRAM: usize = 3000;
/// A function with at most this many calls to itself makes them as jumps: with so few places to
/// return to, comparing is cheaper than a native call.
const MAX_LOCAL_RECURSION: usize = 4;

/// A computed jump with more targets than this reaches them all through the table of entries.
const MAX_CASES: usize = 64;

/// What is known beyond the graph. The default answers are those for a program that has not run.
pub trait Guide {
    /// The expected targets of the computed jump at `address`, likeliest first.
    fn targets(&self, address: u32) -> &[u32];

    /// Whether the jump at `address` is worth extra code.
    fn is_hot(&self, _address: u32) -> bool {
        true
    }

    /// Whether older code can be entered at `address`.
    fn is_compiled(&self, _address: u32) -> bool {
        false
    }

    /// Whether to plan regions for callees, and for the rest of a region that grew too large.
    fn is_exhaustive(&self) -> bool {
        true
    }
}

/// An address at which native code is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Root {
    /// The address.
    pub address: u32,
    /// Whether it must be an entry, or may just as well lie inside a region.
    pub is_entry: bool,
}

/// Plans regions for all that `roots` need, taking them in order.
pub fn plan(
    graph: &Graph,
    roots: impl IntoIterator<Item = Root>,
    guide: &dyn Guide,
) -> Vec<Region> {
    let mut planner = Planner::new(graph, guide);
    roots.into_iter().for_each(|root| planner.cover(root, false));
    planner.finish()
}

/// Plans regions for a whole program that has not run. Guessed code gets regions of its own.
pub fn plan_program(graph: &Graph, cells: &[i64]) -> Vec<Region> {
    let tables = JumpTables::of(graph, cells);
    let mut planner = Planner::new(graph, &tables);
    let known = graph.roots.iter().map(|&address| (address, false));
    for (address, guessed) in known.chain(graph.guesses.iter().map(|&address| (address, true))) {
        planner.cover(Root { address, is_entry: true }, guessed);
    }
    planner.finish()
}

/// A function's blocks, summed up.
#[derive(Clone, Default)]
struct Summary {
    /// Its size with its callees, if it can be copied into a caller.
    inlined_size: Option<usize>,
    /// Whether it jumps backwards, as a loop does.
    may_loop: bool,
    /// Where its calls to itself return to.
    recursive_returns: Vec<u32>,
}

struct Planner<'a> {
    graph: &'a Graph,
    guide: &'a dyn Guide,
    max_inlined: usize,
    pops_returns: bool,
    /// Each region, and which of its nodes are not part of an inlined callee.
    regions: Vec<(Region, Vec<bool>)>,
    /// The first region and node that each block went into.
    owners: FxHashMap<u32, (usize, NodeId)>,
    summaries: FxHashMap<u32, Summary>,
    wanted: VecDeque<Root>,
}

impl<'a> Planner<'a> {
    fn new(graph: &'a Graph, guide: &'a dyn Guide) -> Planner<'a> {
        let size: usize = graph.blocks.values().map(|block| block.body.len() + 1).sum();
        let through_frame = |block: &Block| matches!(block.end, BlockEnd::Jump(jump) if jump.word.modes[1] == Mode::Relative);
        Planner {
            graph,
            guide,
            max_inlined: if size < LARGE_PROGRAM { MAX_INLINED } else { MAX_INLINED_WHEN_LARGE },
            pops_returns: graph.return_cells.is_empty()
                && !graph.return_sites.is_empty()
                && !graph.blocks.values().any(through_frame),
            regions: Vec::new(),
            owners: FxHashMap::default(),
            summaries: FxHashMap::default(),
            wanted: VecDeque::new(),
        }
    }

    fn cover(&mut self, root: Root, guessed: bool) {
        self.wanted.push_back(root);
        while let Some(Root { address, is_entry }) = self.wanted.pop_front() {
            if let Some(&(owner, node)) = self.owners.get(&address) {
                let entries = &mut self.regions[owner].0.entries;
                if is_entry && !entries.contains(&node) {
                    entries.push(node);
                }
            } else if self.is_code(address) && !self.guide.is_compiled(address) {
                let (region, may_enter) = Grower::new(self, address).grow();
                self.regions.push((Region { guessed, ..region }, may_enter));
            }
        }
    }

    fn is_code(&self, address: u32) -> bool {
        self.graph.blocks.get(&address).is_some_and(|block| block.instructions().next().is_some())
    }

    fn finish(self) -> Vec<Region> {
        let arranged =
            self.regions.into_iter().map(|(region, may_enter)| region.arranged(may_enter));
        arranged.collect()
    }

    /// Whether a computed jump looks like the end of a function.
    fn is_return(&self, jump: &Instruction) -> bool {
        let holder = match (jump.word.modes[1], jump.operands[1]) {
            (Mode::Position, Some(cell)) => u32::try_from(cell).ok(),
            (Mode::Immediate, None) => Some(jump.slot(1)),
            _ => None,
        };
        match self.guide.targets(jump.address) {
            [] if jump.word.modes[1] == Mode::Relative => true,
            [] if holder.is_some_and(|cell| self.graph.return_cells.contains(&cell)) => true,
            // The return addresses are pushed, and no jump reads the stack: they are popped into a cell.
            [] => self.pops_returns,
            targets => targets.iter().any(|target| self.graph.return_sites.contains(target)),
        }
    }

    fn summary(&mut self, function: u32, depth: usize) -> &Summary {
        if !self.summaries.contains_key(&function) {
            // Recursion finds this entry, and so is not inlined.
            self.summaries.insert(function, Summary::default());
            let summary = self.summarise(function, depth);
            self.summaries.insert(function, summary);
        }
        &self.summaries[&function]
    }

    fn summarise(&mut self, function: u32, depth: usize) -> Summary {
        let mut size = (depth < self.max_inlined).then_some(0);
        let (mut may_loop, mut recursive_returns) = (false, Vec::new());
        let (mut pending, mut seen) = (vec![function], FxHashSet::default());
        while let Some(address) = pending.pop().filter(|_| seen.len() < MAX_REGION / 4) {
            let Some(block) = self.graph.blocks.get(&address) else { return Summary::default() };
            if !seen.insert(address) {
                continue;
            }
            let mut callee_size = Some(0);
            may_loop |= matches!(block.end, BlockEnd::Jump(jump) if jump.target().is_some_and(|target| target <= jump.address));
            match &block.end {
                BlockEnd::Call(call) => {
                    recursive_returns
                        .extend((call.target() == Some(function)).then_some(call.end()));
                    let callee = call.target().filter(|_| size.is_some());
                    callee_size =
                        callee.and_then(|callee| self.summary(callee, depth + 1).inlined_size);
                    pending.push(call.end());
                }
                BlockEnd::Jump(jump) if jump.target().is_none() && !self.is_return(jump) => {
                    size = None
                }
                BlockEnd::Decode(_) => size = None,
                _ => pending.extend(block.successors()),
            }
            let grown = size
                .zip(callee_size)
                .map(|(size, callee)| size + callee + block.instructions().count());
            size = grown.filter(|&size| size <= self.max_inlined);
        }
        Summary { inlined_size: size, may_loop, recursive_returns }
    }
}

/// Which inlined call a node belongs to: an index into `Grower::calls`, or `None` for the region's
/// own function.
type Scope = Option<usize>;

/// Builds one region.
struct Grower<'a, 'b> {
    planner: &'b mut Planner<'a>,
    root: u32,
    /// Where the calls that are made as jumps return to.
    local_returns: Vec<u32>,
    region: Region,
    may_enter: Vec<bool>,
    nodes: FxHashMap<(Scope, u32), NodeId>,
    /// For each inlined call, its caller's scope and its return address.
    calls: Vec<(Scope, u32)>,
    /// Inlined callees first, then by address: a region that fills up keeps whole loops.
    pending: BinaryHeap<(Scope, Reverse<u32>, NodeId)>,
    size: usize,
    copied: usize,
}

impl<'a, 'b> Grower<'a, 'b> {
    fn new(planner: &'b mut Planner<'a>, root: u32) -> Grower<'a, 'b> {
        let returns = &planner.summary(root, 0).recursive_returns;
        let local_returns =
            if returns.len() <= MAX_LOCAL_RECURSION { returns.clone() } else { Vec::new() };
        Grower {
            planner,
            root,
            local_returns,
            region: Region::default(),
            may_enter: Vec::new(),
            nodes: FxHashMap::default(),
            calls: Vec::new(),
            pending: BinaryHeap::new(),
            size: 0,
            copied: 0,
        }
    }

    fn grow(mut self) -> (Region, Vec<bool>) {
        let root = self.node(None, self.root);
        self.region.entries.push(root);
        while let Some((scope, Reverse(address), id)) = self.pending.pop() {
            let block = self.planner.graph.blocks.get(&address);
            if let Some(block) =
                block.filter(|block| scope.is_some() || self.admit(address, block, id))
            {
                self.fill(id, scope, block);
                self.may_enter[id] = scope.is_none();
            }
        }
        let mut seen = FxHashSet::default();
        self.region.entries.retain(|&entry| self.may_enter[entry] && seen.insert(entry));
        (self.region, self.may_enter)
    }

    /// Decides whether a block joins this region. If not, another region gets an entry for it.
    fn admit(&mut self, address: u32, block: &Block, id: NodeId) -> bool {
        let planner = &mut *self.planner;
        let is_owned = planner.owners.contains_key(&address);
        let is_copy = is_owned || planner.guide.is_compiled(address);
        self.copied += if is_copy { block.body.len() + 1 } else { 0 };
        if self.size >= MAX_REGION || is_copy && self.copied > MAX_COPIED {
            if is_owned || planner.guide.is_exhaustive() {
                planner.wanted.push_back(Root { address, is_entry: true });
            }
            return false;
        }
        planner.owners.entry(address).or_insert((planner.regions.len(), id));
        true
    }

    /// The node for a block in a scope. Until it is filled, it leaves the region.
    fn node(&mut self, scope: Scope, address: u32) -> NodeId {
        if let Some(&id) = self.nodes.get(&(scope, address)) {
            return id;
        }
        let id = self.blank_node(address);
        self.nodes.insert((scope, address), id);
        self.pending.push((scope, Reverse(address), id));
        id
    }

    fn blank_node(&mut self, address: u32) -> NodeId {
        self.region.nodes.push(Node { address, body: Vec::new(), end: NodeEnd::Leave });
        self.may_enter.push(false);
        self.may_enter.len() - 1
    }

    fn fill(&mut self, id: NodeId, scope: Scope, block: &Block) {
        self.size += block.body.len() + 1;
        let address = self.region.nodes[id].address;
        let end = match &block.end {
            BlockEnd::Next(next) => NodeEnd::Next(self.node(scope, *next)),
            BlockEnd::Halt(halt) => NodeEnd::Halt(halt.address),
            BlockEnd::Invalid(at) => NodeEnd::Invalid(*at),
            BlockEnd::Jump(jump) | BlockEnd::Call(jump) => {
                let is_call = matches!(block.end, BlockEnd::Call(_));
                let taken = if is_call { self.call(scope, jump) } else { self.jump(scope, jump) };
                let otherwise = jump.falls_through().then(|| self.node(scope, jump.end()));
                NodeEnd::Jump { jump: *jump, taken, otherwise }
            }
            BlockEnd::Decode(readings) => {
                let case = |(word, reading): &(i64, Block)| {
                    let case = self.blank_node(address);
                    self.fill(case, scope, reading);
                    (*word, case)
                };
                NodeEnd::Decode(readings.iter().map(case).collect())
            }
        };
        self.region.nodes[id] = Node { address, body: block.body.clone(), end };
    }

    fn jump(&mut self, scope: Scope, jump: &Instruction) -> Transfer {
        if let Some(target) = jump.target() {
            return Transfer::Direct(self.node(scope, target));
        }
        let returns = self.planner.is_return(jump);
        let (outer, targets) = match scope {
            Some(call) if returns => (self.calls[call].0, vec![self.calls[call].1]),
            None if returns => (None, self.local_returns.clone()),
            _ => match self.planner.guide.targets(jump.address) {
                targets if targets.len() <= MAX_CASES => (scope, targets.to_vec()),
                _ => (scope, Vec::new()),
            },
        };
        let cases = targets.into_iter().map(|target| (target, self.node(outer, target))).collect();
        Transfer::Computed { cases, returns: returns && scope.is_none() }
    }

    fn call(&mut self, scope: Scope, call: &Instruction) -> Transfer {
        if let Some(callee) = call.target() {
            if scope.is_none() && callee == self.root && self.local_returns.contains(&call.end()) {
                let resume = self.node(None, call.end());
                self.region.entries.push(resume);
                return Transfer::Direct(self.node(None, callee));
            }
            let is_wanted = scope.is_some() || self.planner.guide.is_hot(call.address);
            let Summary { inlined_size, may_loop, .. } = *self.planner.summary(callee, 0);
            let is_inlined = is_wanted && inlined_size.is_some();
            // An inlined loop has no entry, so after a failed guard the interpreter needs the callee itself.
            if self.planner.guide.is_exhaustive() && (may_loop || !is_inlined) {
                self.planner.wanted.push_back(Root { address: callee, is_entry: true });
            }
            if is_inlined {
                self.calls.push((scope, call.end()));
                return Transfer::Direct(self.node(Some(self.calls.len() - 1), callee));
            }
        }
        // The callee may leave native code, and then returns here from the interpreter.
        let resume = self.node(scope, call.end());
        self.region.entries.push(resume);
        Transfer::Call(resume)
    }
}
