//! Where paths meet, and what remains known there.
//!
//! Nodes are translated in reverse postorder, so most have seen all their edges when their turn
//! comes, and keep what the warm ones agree on. A loop header or an entry has edges yet to come.
//! Either way the node gets an entry state, and each edge loads, stores and guards whatever it lacks.

use intcodec_abi::MAX_SPAN;
use intcodec_discover::NodeId;
use intcodec_ir::{BlockId, Operand, Sum};
use intcodec_runtime::native::ExitReason;

use super::state::{CachedCell, Registers, State};
use super::translator::{Point, Translator};
use crate::analysis::{CellKey, Slots};
use crate::options::Site;

/// An unfinished block, and what is known at its end.
#[derive(Clone)]
pub struct Path {
    block: BlockId,
    state: State,
}

impl Path {
    pub fn suspend(out: &Translator<'_>) -> Path {
        Path { block: out.build.block, state: out.state.clone() }
    }

    pub fn resume(self, out: &mut Translator<'_>, at: Point) {
        (out.build.block, out.state) = (self.block, self.state);
        out.move_to(at);
    }
}

pub struct Joins {
    /// For each node, the paths that have reached it before its turn.
    waiting: Vec<Vec<Path>>,
    /// For a join that has had its turn: its block and its entry state. Each edge passes whatever in
    /// that state is one of the block's parameters.
    starts: Vec<Option<Path>>,
}

impl Joins {
    pub fn new(node_count: usize) -> Joins {
        Joins { waiting: vec![Vec::new(); node_count], starts: vec![None; node_count] }
    }

    /// Ends the current path in a node.
    pub fn go(&mut self, out: &mut Translator<'_>, node: NodeId) {
        let current = out.state.promoted_loop;
        if current.is_some() && current != out.analysis.promoted.index(node) {
            out.flush_all();
            out.state.cache.iter_mut().for_each(|cell| cell.is_postponed = false);
        }
        match &self.starts[node] {
            Some(start) => jump_to(out, node, start),
            None => {
                let state = std::mem::replace(&mut out.state, State::unknown(0.into()));
                self.waiting[node].push(Path { block: out.build.block, state });
            }
        }
    }

    /// Moves to the start of a node, unless folded branches have made it unreachable.
    pub fn begin(&mut self, out: &mut Translator<'_>, node: NodeId, is_entry: bool) -> bool {
        let mut paths = std::mem::take(&mut self.waiting[node]);
        let is_open = is_entry || out.analysis.loop_ends[node].is_some();
        if is_open || paths.len() > 1 {
            self.starts[node] = Some(begin_join(out, node, paths, is_entry));
        } else if let Some(path) = paths.pop() {
            path.resume(out, out.start_of(node));
            let is_cold = out.analysis.region.nodes[node].is_cold;
            if is_cold && !out.build.function.blocks[out.build.block].is_cold {
                let next = out.build.new_block(true);
                out.build.jump(next, Vec::new());
                out.build.block = next;
            }
        } else {
            return false;
        }
        out.state.promoted_loop = out.analysis.promoted.index(node);
        out.state.shift = out.analysis.promoted.shift(node);
        true
    }
}

/// Makes a node's block, leads the paths so far there, and moves to its start, which it returns.
fn begin_join(out: &mut Translator<'_>, node: NodeId, paths: Vec<Path>, is_entry: bool) -> Path {
    let (analysis, at) = (out.analysis, out.start_of(node));
    let block = out.build.function.new_block(analysis.region.nodes[node].is_cold);
    let is_open = is_entry || analysis.loop_ends[node].is_some();
    let start =
        Path { block, state: Join::new(out, node, block, &paths, is_open).entry_state(out) };
    let is_loop_header = analysis.promoted.at(node).is_some_and(|found| found.is_peeled);
    let has_preheader = is_loop_header && paths.len() == 1 && !is_entry;
    for path in paths {
        path.resume(out, at);
        jump_to(out, node, &start);
    }
    let may_speculate = has_preheader && !analysis.flags.has(Site::LARGE);
    let preheader_exit = may_speculate.then(|| out.exit(ExitReason::Large));
    let header = &mut out.build.function.blocks[block];
    (header.address, header.is_loop_header) = (Some(at.ip), is_loop_header);
    header.preheader_exit = preheader_exit;
    start.clone().resume(out, at);
    start
}

/// Makes the current state fit a join's entry state, and jumps there.
fn jump_to(out: &mut Translator<'_>, node: NodeId, Path { block, state: wanted }: &Path) {
    out.move_to(out.start_of(node));
    out.flush(|cell| !wanted.is_dirty(cell.key));
    if let Some(slots) = wanted.guarded.filter(|&slots| !out.state.has_guarded(slots)) {
        out.guard_frame(slots);
    }
    // A block's parameters are numbered in a row.
    let params = &out.build.function.blocks[*block].params;
    let numbers =
        params.first().map_or(1, |first| first.0)..=params.last().map_or(0, |last| last.0);
    let is_param = |bits: Operand| bits.value().is_some_and(|value| numbers.contains(&value.0));

    let mut args = Vec::with_capacity(params.len());
    let sums = |of: &Registers| [Some(of.rb), of.frame, of.far_base, of.fuel];
    for (wanted, own) in sums(&wanted.registers).into_iter().zip(sums(&out.state.registers)) {
        if let Some((wanted, own)) = wanted.filter(|wanted| is_param(wanted.base)).zip(own) {
            args.push(out.build.total(own.plus(-wanted.offset)));
        }
    }
    for cell in wanted.cache.iter().filter(|cell| is_param(cell.bits)) {
        args.push(out.peek(cell.key));
    }
    out.build.jump(*block, args);
}

/// The paths that are known to meet at a node.
struct Join<'a> {
    node: NodeId,
    block: BlockId,
    paths: &'a [Path],
    /// The states of those that are warm, or of all if none is.
    warm: Vec<&'a State>,
    /// Whether more paths are to come.
    is_open: bool,
}

impl<'a> Join<'a> {
    fn new(
        out: &Translator<'_>,
        node: NodeId,
        block: BlockId,
        paths: &'a [Path],
        is_open: bool,
    ) -> Join<'a> {
        let is_warm = |path: &&Path| !out.build.function.blocks[path.block].is_cold;
        let mut warm: Vec<&State> = paths.iter().filter(is_warm).map(|path| &path.state).collect();
        if warm.is_empty() {
            warm.extend(paths.iter().map(|path| &path.state));
        }
        Join { node, block, paths, warm, is_open }
    }

    /// Chooses the entry state, and gives the block its parameters.
    fn entry_state(&self, out: &mut Translator<'_>) -> State {
        let guarded = self.guarded_slots(out);
        let registers = self.registers(out, guarded);
        let mut state =
            State { registers, guarded, cache: Vec::new(), promoted_loop: None, shift: 0 };
        state.cache = match out.analysis.loop_ends[self.node] {
            Some(_) => self.carried_cells(out, &state),
            None => self.merged_cells(out, &state),
        };
        state
    }

    /// The slots that every edge must have guarded.
    fn guarded_slots(&self, out: &Translator<'_>) -> Option<Slots> {
        let (frames, each) = (&out.analysis.frames, self.warm.iter().map(|state| state.guarded));
        let common = each.reduce(|all, slots| all?.intersection(slots?)).flatten();
        let needed = frames.at_start(self.node);
        // One guard must be able to make up for an edge that has none.
        let common = match (common, needed) {
            (Some(common), Some(needed)) if common.span() > MAX_SPAN => common.intersection(needed),
            _ => common.filter(|common| common.span() <= MAX_SPAN),
        };
        let Some(end) = out.analysis.loop_ends[self.node] else { return common };
        // A loop keeps the wider range of the code around it, so that no trip has to guard again.
        let suffices = |common: &Slots| needed.is_none_or(|needed| common.covers(needed));
        common.filter(|common| suffices(common) && frames.is_kept(self.node..=end)).or(needed)
    }

    fn registers(&self, out: &mut Translator<'_>, guarded: Option<Slots>) -> Registers {
        // An edge that has to guard the frame gets a new index for it.
        let is_guarded_by_all = guarded
            .is_some_and(|slots| self.paths.iter().all(|path| path.state.has_guarded(slots)));
        let has_frame = out.options.stack.has(Site::FAR) && guarded.is_some();
        let (has_far_base, has_fuel) = (out.far_anchor.is_some(), out.options.variant.counted);
        Registers {
            rb: self.register(out, |of| Some(of.rb), true),
            frame: has_frame
                .then(|| self.register(out, |of| of.frame.filter(|_| is_guarded_by_all), true)),
            far_base: has_far_base.then(|| self.register(out, |of| of.far_base, false)),
            fuel: has_fuel.then(|| self.register(out, |of| of.fuel, false)),
        }
    }

    /// What every path has in a register, or else a parameter. That `keeps_offset` of the first warm
    /// path, which then needs no addition.
    fn register(
        &self,
        out: &mut Translator<'_>,
        pick: impl Fn(&Registers) -> Option<Sum>,
        keeps_offset: bool,
    ) -> Sum {
        let first = self.warm.first().and_then(|state| pick(&state.registers));
        match first {
            Some(common)
                if !self.is_open
                    && self.paths.iter().all(|path| pick(&path.state.registers) == first) =>
            {
                common
            }
            _ => {
                let offset = first.filter(|_| keeps_offset).map_or(0, |first| first.offset);
                Sum { base: out.build.param(self.block), offset }
            }
        }
    }

    fn passed(&self, out: &mut Translator<'_>, key: CellKey, is_postponed: bool) -> CachedCell {
        CachedCell { key, bits: out.build.param(self.block), is_dirty: is_postponed, is_postponed }
    }

    /// The cells that stay in registers round a loop.
    fn carried_cells(&self, out: &mut Translator<'_>, state: &State) -> Vec<CachedCell> {
        let analysis = out.analysis;
        let promoted = analysis.promoted.at(self.node);
        let is_postponed = |key| {
            promoted.and_then(|found| found.promotion(key, 0)).is_some_and(|how| how.is_postponed)
        };
        let keys = analysis.liveness.wanted(self.node).iter().filter(|&&key| state.may_cache(key));
        keys.map(|&key| self.passed(out, key, is_postponed(key))).collect()
    }

    /// The cells that stay cached where branches meet.
    fn merged_cells(&self, out: &mut Translator<'_>, state: &State) -> Vec<CachedCell> {
        let mut merged = Vec::new();
        for (index, path) in self.warm.iter().enumerate() {
            let is_new =
                |key| self.warm[..index].iter().all(|earlier| earlier.cached(key).is_none());
            for cell in
                path.cache.iter().filter(|cell| state.may_cache(cell.key) && is_new(cell.key))
            {
                merged.extend(self.merged_cell(out, cell.key, cell.bits));
            }
        }
        merged
    }

    /// `bits` are what one of the paths has for the cell.
    fn merged_cell(
        &self,
        out: &mut Translator<'_>,
        key: CellKey,
        bits: Operand,
    ) -> Option<CachedCell> {
        let warm = || self.warm.iter().map(|state| state.cached(key));
        let is_postponed = warm().flatten().any(|cell| cell.is_dirty && cell.is_postponed);
        let has_same = |path: &Path| path.state.cached(key).is_some_and(|cell| cell.bits == bits);
        if !self.is_open && self.paths.iter().all(has_same) {
            let is_dirty = is_postponed || self.warm.iter().all(|state| state.is_dirty(key));
            return Some(CachedCell { key, bits, is_dirty, is_postponed });
        }
        let is_wanted = out.analysis.liveness.wanted(self.node).contains(&key);
        (is_postponed || is_wanted && warm().all(|cell| cell.is_some()))
            .then(|| self.passed(out, key, is_postponed))
    }
}
