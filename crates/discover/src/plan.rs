//! Groups blocks into regions, about one for each function of the program.
//!
//! Intcode has no calls, only an idiom that looks like one. Treating it as a call only predicts where
//! a computed jump will go: every return still compares its real target.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Block, BlockEnd, Graph};
use crate::guide::Guide;
use crate::instruction::Instruction;
use crate::region::{Miss, Node, NodeEnd, NodeId, Region, Transfer};
use crate::summary::{Summaries, Summary};
use crate::tables::JumpTables;

/// The size, in instructions, past which a region stops growing.
const MAX_REGION: usize = 1500;
/// How many instructions a region may copy from others, to spare a jump between regions.
const MAX_COPIED: usize = 80;
/// How many instructions a region may hold that have never been seen to run.
const MAX_COLD: usize = 60;
/// A function with at most this many calls to itself makes them as jumps: with so few places to
/// return to, comparing is cheaper than a native call.
const MAX_LOCAL_RECURSION: usize = 4;
/// A computed jump with more targets than this reaches them all through the table of entries.
const MAX_CASES: usize = 64;
/// A branch must have run this often for its odds to be believed.
const MIN_SAMPLE: u64 = 8;

/// An address at which native code is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Root {
    /// The address.
    pub address: u64,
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

struct Planner<'a> {
    graph: &'a Graph,
    guide: &'a dyn Guide,
    summaries: Summaries<'a>,
    /// Each region, and which of its nodes are not part of an inlined callee.
    regions: Vec<(Region, Vec<bool>)>,
    /// The first region and node that each block went into.
    owners: FxHashMap<u64, (usize, NodeId)>,
    /// The blocks that have gone into a region as part of a callee.
    inlined: FxHashSet<u64>,
    /// The targets of backward jumps. A loop that has not run is left until it has a profile.
    loop_headers: FxHashSet<u64>,
    wanted: VecDeque<Root>,
}

impl<'a> Planner<'a> {
    fn new(graph: &'a Graph, guide: &'a dyn Guide) -> Planner<'a> {
        let (regions, owners, inlined, wanted) = Default::default();
        let summaries = Summaries::new(graph, guide);
        let loop_headers = graph.blocks.values().filter_map(Block::loop_header).collect();
        Planner { graph, guide, summaries, regions, owners, inlined, loop_headers, wanted }
    }

    fn cover(&mut self, root: Root, guessed: bool) {
        self.wanted.push_back(root);
        while let Some(Root { address, is_entry }) = self.wanted.pop_front() {
            // An inlined block gets a region of its own only if it gets hot again.
            let is_inlined = !self.guide.is_exhaustive() && self.inlined.contains(&address);
            if let Some(&(owner, node)) = self.owners.get(&address) {
                let entries = &mut self.regions[owner].0.entries;
                if is_entry && !entries.contains(&node) {
                    entries.push(node);
                }
            } else if self.is_code(address) && !self.guide.is_compiled(address) && !is_inlined {
                let (region, may_enter) = RegionBuilder::new(self, address).grow();
                self.regions.push((Region { guessed, ..region }, may_enter));
            }
        }
    }

    fn is_code(&self, address: u64) -> bool {
        self.graph.blocks.get(&address).is_some_and(|block| block.instructions().next().is_some())
    }

    fn finish(self) -> Vec<Region> {
        let arranged =
            self.regions.into_iter().map(|(region, may_enter)| region.arranged(may_enter));
        arranged.collect()
    }
}

/// Which inlined call a node belongs to: an index into `RegionBuilder::calls`, or `None` for the region's
/// own function.
type Scope = Option<usize>;

/// Builds one region.
struct RegionBuilder<'a, 'b> {
    planner: &'b mut Planner<'a>,
    root: u64,
    /// Where the calls that are made as jumps return to.
    local_returns: Vec<u64>,
    region: Region,
    may_enter: Vec<bool>,
    nodes: FxHashMap<(Scope, u64), NodeId>,
    /// For each inlined call, its caller's scope and its return address.
    calls: Vec<(Scope, u64)>,
    /// Inlined callees first, then warm code, then by address: a region that fills up keeps whole loops.
    pending: BinaryHeap<(Scope, bool, Reverse<u64>, NodeId)>,
    size: usize,
    copied: usize,
    cold: usize,
}

impl<'a, 'b> RegionBuilder<'a, 'b> {
    fn new(planner: &'b mut Planner<'a>, root: u64) -> RegionBuilder<'a, 'b> {
        let returns = &planner.summaries.of(root).recursive_returns;
        let local_returns =
            if returns.len() <= MAX_LOCAL_RECURSION { returns.clone() } else { Vec::new() };
        let (region, may_enter, nodes, calls, pending, size, copied, cold) = Default::default();
        RegionBuilder {
            planner,
            root,
            local_returns,
            region,
            may_enter,
            nodes,
            calls,
            pending,
            size,
            copied,
            cold,
        }
    }

    fn grow(mut self) -> (Region, Vec<bool>) {
        let root = self.node(None, self.root);
        self.region.entries.push(root);
        while let Some((scope, _, Reverse(address), id)) = self.pending.pop() {
            let block = self.planner.graph.blocks.get(&address);
            if let Some(block) =
                block.filter(|block| scope.is_some() || self.admit(address, block, id))
            {
                self.fill(id, scope, block);
                self.may_enter[id] = scope.is_none() && block.instructions().next().is_some();
                if scope.is_some() {
                    self.planner.inlined.insert(address);
                }
            }
        }
        let mut seen = FxHashSet::default();
        self.region.entries.retain(|&entry| self.may_enter[entry] && seen.insert(entry));
        (self.region, self.may_enter)
    }

    /// Decides whether a block joins this region. If not, another region gets an entry for it.
    fn admit(&mut self, address: u64, block: &Block, id: NodeId) -> bool {
        let planner = &mut *self.planner;
        let is_owned = planner.owners.contains_key(&address);
        let is_copy = is_owned || planner.guide.is_compiled(address);
        let is_cold = self.region.nodes[id].is_cold && address != self.root;
        self.copied += if is_copy { block.body.len() + 1 } else { 0 };
        self.cold += if is_cold { block.body.len() + 1 } else { 0 };
        if self.size >= MAX_REGION
            || is_copy && (self.copied > MAX_COPIED || is_cold)
            || is_cold && (self.cold > MAX_COLD || planner.loop_headers.contains(&address))
        {
            if is_owned || planner.guide.is_exhaustive() {
                planner.wanted.push_back(Root { address, is_entry: true });
            }
            return false;
        }
        if block.instructions().next().is_some() {
            planner.owners.entry(address).or_insert((planner.regions.len(), id));
        }
        true
    }

    /// The node for a block in a scope. Until it is filled, it leaves the region.
    fn node(&mut self, scope: Scope, address: u64) -> NodeId {
        if let Some(&id) = self.nodes.get(&(scope, address)) {
            return id;
        }
        let id = self.blank_node(address);
        self.nodes.insert((scope, address), id);
        self.pending.push((scope, !self.region.nodes[id].is_cold, Reverse(address), id));
        id
    }

    fn blank_node(&mut self, address: u64) -> NodeId {
        let is_cold = self.planner.guide.runs(address) == Some(0);
        self.region.nodes.push(Node {
            address,
            body: Vec::new(),
            end: NodeEnd::Leave(address),
            is_cold,
        });
        self.may_enter.push(false);
        self.may_enter.len() - 1
    }

    fn fill(&mut self, id: NodeId, scope: Scope, block: &Block) {
        self.size += block.body.len() + 1;
        let Node { address, is_cold, .. } = self.region.nodes[id];
        let end = match &block.end {
            BlockEnd::Next(next) => NodeEnd::Next(self.node(scope, *next)),
            BlockEnd::Halt(halt) => NodeEnd::Halt(halt.address),
            BlockEnd::Invalid(at) => NodeEnd::Leave(*at),
            BlockEnd::Jump(jump) | BlockEnd::Call(jump) => {
                let is_call = matches!(block.end, BlockEnd::Call(_));
                let taken =
                    if is_call { self.call(scope, jump, is_cold) } else { self.jump(scope, jump) };
                let otherwise = jump.falls_through().then(|| self.node(scope, jump.end()));
                let guide = self.planner.guide;
                let runs = guide.runs(address).filter(|&runs| runs >= MIN_SAMPLE);
                let odds = runs.map(|runs| (100 * guide.taken(jump.address) / runs).min(100) as u8);
                NodeEnd::Jump { jump: *jump, taken, otherwise, odds }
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
        self.region.nodes[id] = Node { address, body: block.body.clone(), end, is_cold };
    }

    fn jump(&mut self, scope: Scope, jump: &Instruction) -> Transfer {
        if let Some(target) = jump.target() {
            return Transfer::Direct(self.node(scope, target));
        }
        let returns = self.planner.summaries.is_return(jump);
        let (outer, targets) = match scope {
            Some(call) if returns => (self.calls[call].0, vec![self.calls[call].1]),
            None if returns => (None, self.local_returns.clone()),
            _ => match self.planner.guide.targets(jump.address) {
                targets if targets.len() <= MAX_CASES => (scope, targets.to_vec()),
                _ => (scope, Vec::new()),
            },
        };
        let cases = targets.into_iter().map(|target| (target, self.node(outer, target))).collect();
        let miss = if returns && scope.is_none() { Miss::Return } else { Miss::Leave };
        Transfer::Computed { cases, miss }
    }

    fn call(&mut self, scope: Scope, call: &Instruction, is_cold: bool) -> Transfer {
        if scope.is_none()
            && call.target() == Some(self.root)
            && self.local_returns.contains(&call.end())
        {
            let resume = self.node(None, call.end());
            self.region.entries.push(resume);
            return Transfer::Direct(self.node(None, self.root));
        }
        let mut cases = Vec::new();
        for callee in self.planner.summaries.callees(call) {
            let Summary { inlined_size, may_loop, .. } = *self.planner.summaries.of(callee);
            let is_inlined = !is_cold && inlined_size.is_some() && self.size < MAX_REGION;
            // An inlined loop has no entry, so after a failed guard the interpreter needs the callee itself.
            if self.planner.guide.is_exhaustive() && (may_loop || !is_inlined) {
                self.planner.wanted.push_back(Root { address: callee, is_entry: true });
            }
            if is_inlined {
                self.calls.push((scope, call.end()));
                cases.push((callee, self.node(Some(self.calls.len() - 1), callee)));
            }
        }
        if let ([(_, inlined)], Some(_)) = (&cases[..], call.target()) {
            return Transfer::Direct(*inlined);
        }
        // The callee may leave native code, and then returns here from the interpreter.
        let resume = self.node(scope, call.end());
        if cases.is_empty() {
            self.region.entries.push(resume);
        }
        Transfer::Computed { cases, miss: Miss::Call(resume) }
    }
}
