//! Grows one region from its root, and decides how it makes each call: inlined, as a jump, or natively.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Block, BlockEnd, Graph};
use crate::guide::Guide;
use crate::instruction::Instruction;
use crate::limits::Limits;
use crate::region::{Miss, Node, NodeEnd, NodeId, Region, Transfer};
use crate::summary::{Summaries, Summary};

/// A function with at most this many calls to itself makes them as jumps: with so few places to
/// return to, comparing is cheaper than a native call.
const MAX_LOCAL_RECURSION: usize = 4;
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

/// What the regions of one plan share.
pub(crate) struct Planner<'a> {
    pub graph: &'a Graph,
    pub guide: &'a dyn Guide,
    limits: Limits,
    pub summaries: Summaries<'a>,
    /// Each region, and which of its nodes are not part of an inlined callee.
    pub regions: Vec<(Region, Vec<bool>)>,
    /// The first region and node that each block went into.
    pub owners: FxHashMap<u64, (usize, NodeId)>,
    /// The blocks that have gone into a region as part of a callee.
    pub inlined: FxHashSet<u64>,
    /// The targets of backward jumps. A loop that has not run is left until it has a profile.
    loop_headers: FxHashSet<u64>,
    pub wanted: VecDeque<Root>,
}

impl<'a> Planner<'a> {
    pub fn new(graph: &'a Graph, guide: &'a dyn Guide, limits: Limits) -> Planner<'a> {
        let (regions, owners, inlined, wanted) = Default::default();
        let summaries = Summaries::new(graph, guide, limits);
        let loop_headers = graph.blocks.values().filter_map(Block::loop_header).collect();
        Planner { graph, guide, limits, summaries, regions, owners, inlined, loop_headers, wanted }
    }

    /// How many cases a block's jump gets from a table, in a program that has not run.
    fn table_len(&self, block: &Block) -> usize {
        let (BlockEnd::Jump(jump) | BlockEnd::Call(jump)) = &block.end else { return 0 };
        let cases = self.guide.targets(jump.address).len();
        if self.guide.is_exhaustive() && cases <= self.limits.cases { cases } else { 0 }
    }
}

/// Which inlined call a node belongs to: an index into `RegionBuilder::calls`, or `None` for the region's
/// own function.
type Scope = Option<usize>;

/// Builds one region.
pub(crate) struct RegionBuilder<'a, 'b> {
    planner: &'b mut Planner<'a>,
    root: u64,
    /// For the jump of a return, the nodes that calls which are made as jumps expect it to go to.
    local_returns: FxHashMap<u64, Vec<NodeId>>,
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
    pub fn new(planner: &'b mut Planner<'a>, root: u64) -> RegionBuilder<'a, 'b> {
        let (local_returns, region, may_enter, nodes, calls, pending, size, copied, cold) =
            Default::default();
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

    /// The region, and which of its nodes can be entries.
    pub fn grow(mut self) -> (Region, Vec<bool>) {
        let root = self.node(None, self.root);
        self.region.entries.push(root);
        while let Some((scope, _, Reverse(address), id)) = self.pending.pop() {
            let block = self.planner.graph.blocks.get(&address);
            if let Some(block) = block.filter(|block| match scope {
                Some(_) => self.admit_inlined(address, id),
                None => self.admit(address, block, id),
            }) {
                self.fill(id, scope, block);
                self.may_enter[id] = scope.is_none() && block.instructions().next().is_some();
            }
        }
        if !self.planner.guide.is_exhaustive() {
            self.expect_seen_returns();
        }
        self.add_local_returns();
        let mut seen = FxHashSet::default();
        self.region.entries.retain(|&entry| self.may_enter[entry] && seen.insert(entry));
        (self.region, self.may_enter)
    }

    /// Decides whether a block joins this region. If not, another region gets an entry for it.
    fn admit(&mut self, address: u64, block: &Block, id: NodeId) -> bool {
        let is_cold = self.region.nodes[id].is_cold && address != self.root;
        let planner = &mut *self.planner;
        let is_owned = planner.owners.contains_key(&address);
        let is_copy = is_owned || planner.guide.is_compiled(address);
        self.copied += if is_copy { block.body.len() + 1 + planner.table_len(block) } else { 0 };
        self.cold += if is_cold { block.body.len() + 1 } else { 0 };
        if self.size >= planner.limits.region
            || is_copy && (self.copied > planner.limits.copied || is_cold)
            || is_copy && planner.guide.is_optimized(address)
            || is_cold
                && (self.cold > planner.limits.cold || planner.loop_headers.contains(&address))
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

    /// The same for a block of an inlined callee, whose size has been allowed for.
    fn admit_inlined(&mut self, address: u64, id: NodeId) -> bool {
        self.planner.inlined.insert(address);
        !(self.planner.limits.holds_callees && self.region.nodes[id].is_cold)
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

    /// A cold node that leaves for an address, even if the region holds that too.
    fn way_out(&mut self, address: u64) -> NodeId {
        let id = self.blank_node(address);
        self.region.nodes[id].is_cold = true;
        id
    }

    fn fill(&mut self, id: NodeId, scope: Scope, block: &Block) {
        self.size += block.body.len() + 1;
        let Node { address, is_cold, .. } = self.region.nodes[id];
        let end = match &block.end {
            BlockEnd::Next(next) => NodeEnd::Next(self.node(scope, *next)),
            BlockEnd::Halt(halt) => NodeEnd::Halt(halt.address),
            BlockEnd::Invalid(at) => NodeEnd::Leave(*at),
            BlockEnd::Jump(jump) | BlockEnd::Call(jump) => {
                let taken = match self.planner.summaries.call_in(block) {
                    Some((_, resume)) => self.call(scope, address, jump, resume),
                    None => self.jump(scope, jump),
                };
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
        let Planner { guide, limits, summaries, .. } = &*self.planner;
        let (returns, seen) = (summaries.is_return(jump), guide.targets(jump.address));
        let (outer, targets) = match scope {
            Some(call) if returns => (self.calls[call].0, vec![self.calls[call].1]),
            // A call tree also grows into the callers that are running.
            None if returns => {
                (None, seen.iter().copied().filter(|&at| guide.is_current(at)).collect())
            }
            _ if seen.len() <= limits.cases => (scope, seen.to_vec()),
            _ => (scope, Vec::new()),
        };
        let cases = targets.into_iter().map(|target| (target, self.node(outer, target))).collect();
        let miss = if returns && scope.is_none() { Miss::Return } else { Miss::Leave };
        Transfer::Computed { cases, miss }
    }

    /// The call that ends the block at `address`, and comes back to `resume`.
    fn call(&mut self, scope: Scope, address: u64, call: &Instruction, resume: u64) -> Transfer {
        let has_room = self.size < self.planner.limits.region;
        let is_warm = has_room && self.planner.summaries.has_called(address, call);
        let mut cases = Vec::new();
        for callee in self.planner.summaries.callees(call) {
            let &Summary { inlined_size, may_loop, .. } = self.planner.summaries.of(callee);
            let is_inlined = is_warm && inlined_size.is_some();
            let is_local = !is_inlined && scope.is_none() && self.is_local(callee, call, is_warm);
            // An inlined loop has no entry, so after a failed guard the interpreter needs the callee itself.
            if self.planner.guide.is_exhaustive() && if is_inlined { may_loop } else { !is_local } {
                self.planner.wanted.push_back(Root { address: callee, is_entry: true });
            }
            if is_inlined {
                self.calls.push((scope, resume));
                cases.push((callee, self.node(Some(self.calls.len() - 1), callee)));
            } else if is_local {
                self.expect_return(callee, resume);
                cases.push((callee, self.node(None, callee)));
            }
        }
        if let ([(_, callee)], Some(_)) = (&cases[..], call.target()) {
            return Transfer::Direct(*callee);
        }
        if self.planner.limits.holds_callees && !self.planner.guide.is_exhaustive() {
            // A call that the profile has not seen is cold code like any other.
            return match call.target() {
                Some(callee) => Transfer::Direct(self.way_out(callee)),
                None => Transfer::Computed { cases, miss: Miss::Leave },
            };
        }
        // The callee may leave native code, and then returns here from the interpreter.
        let resume = self.node(scope, resume);
        if cases.is_empty() {
            self.region.entries.push(resume);
        }
        Transfer::Computed { cases, miss: Miss::Call(resume) }
    }

    /// Whether a callee is to lie in this region once, for all its callers to jump to.
    fn is_local(&mut self, callee: u64, call: &Instruction, is_warm: bool) -> bool {
        let planner = &mut *self.planner;
        let owner = planner.owners.get(&callee).map(|owner| owner.0);
        let recursions = &planner.summaries.of(callee).recursive_returns;
        // A profile may start a region anywhere in its function.
        let is_own = callee == self.root
            || !planner.guide.is_exhaustive() && recursions.contains(&call.end());
        let is_handler = planner.guide.is_exhaustive() && call.target().is_none();
        (planner.limits.holds_callees || is_handler)
            && is_warm
            && owner.is_none_or(|owner| owner == planner.regions.len())
            || is_own && (1..=MAX_LOCAL_RECURSION).contains(&recursions.len())
    }

    fn expect_return(&mut self, callee: u64, resume: u64) {
        let resume = self.node(None, resume);
        if !self.planner.limits.holds_callees {
            self.region.entries.push(resume);
        }
        for &jump in &self.planner.summaries.of(callee).returns {
            self.local_returns.entry(jump).or_default().push(resume);
        }
    }

    /// A return that has been seen to stay in this region ends a call that was not recognised. So it
    /// jumps there too, unless a native call waits for it.
    fn expect_seen_returns(&mut self) {
        let Planner { guide, limits, .. } = &*self.planner;
        let awaited: FxHashSet<NodeId> =
            self.region.nodes.iter().filter_map(Node::resume).collect();
        for node in &self.region.nodes {
            if let NodeEnd::Jump {
                jump,
                taken: Transfer::Computed { miss: Miss::Return, .. },
                ..
            } = &node.end
            {
                let seen = guide.targets(jump.address).iter().take(limits.cases);
                let own = seen.filter_map(|&target| self.nodes.get(&(None, target)));
                let resumes = own.filter(|&&id| self.may_enter[id] && !awaited.contains(&id));
                self.local_returns.entry(jump.address).or_default().extend(resumes);
            }
        }
    }

    /// Gives each return a case for every call that is made as a jump, likeliest first.
    fn add_local_returns(&mut self) {
        let addresses: Vec<u64> = self.region.nodes.iter().map(|node| node.address).collect();
        for node in &mut self.region.nodes {
            if let NodeEnd::Jump {
                jump,
                taken: Transfer::Computed { cases, miss: Miss::Return },
                ..
            } = &mut node.end
                && let Some(resumes) = self.local_returns.get(&jump.address)
            {
                cases.extend(resumes.iter().map(|&resume| (addresses[resume], resume)));
                let seen = self.planner.guide.targets(jump.address);
                let rank = |address: u64| seen.iter().position(|&at| at == address);
                cases.sort_by_cached_key(|&(at, _)| (rank(at).unwrap_or(seen.len()), at));
                cases.dedup();
            }
        }
    }
}
