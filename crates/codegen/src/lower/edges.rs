//! Where paths meet, and what remains known there.
//!
//! Nodes are lowered in reverse postorder, so an ordinary node has seen all its edges when its turn
//! comes, and keeps what they agree on. A *head*, which is a loop head or an entry, has edges yet to
//! come. It states what it expects instead, and each edge loads and guards whatever it lacks.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use intcodec_discover::{NodeId, Region};

use super::frames::Window;
use super::places::{Direct, Key};
use super::range::Range;
use super::state::{Bits, State};
use super::tight_loops::Inside;
use super::{Lowering, Point};

/// An unfinished block, and what is known at its end.
pub struct Path {
    block: Block,
    state: State,
}

/// What a block expects of the edges to it.
#[derive(Clone)]
struct Contract {
    block: Block,
    /// If `rb` is a parameter, the delta that goes with it.
    delta: Option<i32>,
    window: Option<Window>,
    /// Whether a tight loop's floor and room are parameters.
    has_heap: bool,
    /// The cells whose copies are parameters.
    copies: Vec<Key>,
}

/// The ways into a node.
#[derive(Default)]
pub struct Arrivals {
    is_head: bool,
    waiting: Vec<Path>,
    /// Set once the node has begun.
    contract: Option<Contract>,
}

impl Arrivals {
    pub fn for_nodes(region: &Region) -> Vec<Arrivals> {
        let mut arrivals: Vec<_> = (0..region.nodes.len())
            .map(|id| Arrivals { is_head: region.is_loop_head(id), ..Arrivals::default() })
            .collect();
        region.entries.iter().for_each(|&id| arrivals[id].is_head = true);
        arrivals
    }
}

impl Lowering<'_> {
    pub(super) fn suspend(&self) -> Path {
        Path { block: self.emit.here(), state: self.state.clone() }
    }

    pub(super) fn resume(&mut self, path: Path) {
        self.emit.goto_bottom(path.block);
        self.state = path.state;
    }

    /// Ends the current path in a node.
    pub(super) fn go(&mut self, id: NodeId) {
        self.settle(Some(id));
        match self.arrivals[id].contract.clone() {
            Some(contract) => self.fulfil(id, &contract),
            None => {
                let path = self.suspend();
                self.arrivals[id].waiting.push(path);
            }
        }
    }

    /// Moves to the start of a node, unless folded branches have made it unreachable.
    pub(super) fn begin(&mut self, id: NodeId) -> bool {
        let mut paths = std::mem::take(&mut self.arrivals[id].waiting);
        let is_head = self.arrivals[id].is_head;
        if !is_head && paths.len() <= 1 {
            return paths.pop().map(|path| self.resume(path)).is_some();
        }
        let block = self.emit.block();
        let (contract, state) =
            if is_head { self.expect(id, block, &paths) } else { self.agree(id, block, &paths) };
        for path in paths {
            self.resume(path);
            self.fulfil(id, &contract);
        }
        self.arrivals[id].contract = Some(contract);
        self.resume(Path { block, state });
        true
    }

    fn expect(&mut self, id: NodeId, block: Block, paths: &[Path]) -> (Contract, State) {
        // A loop keeps the wider window of the code around it, so that no trip has to guard again.
        let needed = self.frames.at_start(id);
        let inherited =
            common_window(paths).filter(|window| needed.is_none_or(|needed| window.covers(needed)));
        let window = self.region.loop_ends[id]
            .and_then(|end| inherited.filter(|_| self.frames.is_kept(id..=end)).or(needed));
        let delta = paths.first().map_or(0, |path| path.state.delta);
        let mut state = State { delta, window, ..State::unknown(self.emit.parameter(block)) };

        let is_guarded =
            |key: &Key| !matches!(*key, Key::Slot(offset) if !state.covers(Window::slot(offset)));
        let tight_loop = self.tight_loops.at(id).filter(|found| found.held.iter().all(is_guarded));
        let carried = tight_loop.map_or(self.liveness.carried(id), |found| &found.held);
        let copies: Vec<Key> = carried.iter().copied().filter(is_guarded).collect();
        let has_heap = tight_loop.is_some_and(|found| found.has_pointers);
        let heap = has_heap.then(|| [(); 2].map(|()| self.emit.parameter(block)));
        state.inside = tight_loop.map(|_| Inside { head: id, heap });
        for &key in &copies {
            state.remember(key, Bits::new(self.emit.parameter(block), Range::FULL));
        }
        (Contract { block, delta: Some(delta), window, has_heap, copies }, state)
    }

    fn agree(&mut self, id: NodeId, block: Block, paths: &[Path]) -> (Contract, State) {
        let first = &paths[0].state;
        let mut state = State {
            window: common_window(paths),
            copies: Vec::new(),
            unread_stores: Vec::new(),
            ..*first
        };
        state.len = first.len.filter(|_| paths.iter().all(|path| path.state.len == first.len));
        let mut contract =
            Contract { block, delta: None, window: None, has_heap: false, copies: Vec::new() };
        if paths.iter().any(|path| (path.state.base, path.state.delta) != (first.base, first.delta))
        {
            (state.base, contract.delta) = (self.emit.parameter(block), Some(first.delta));
        }
        for &(key, bits) in &first.copies {
            let Some(all) =
                paths.iter().map(|path| path.state.copy(key)).collect::<Option<Vec<Bits>>>()
            else {
                continue;
            };
            let range = all.iter().fold(bits.range, |range, other| range.hull(other.range));
            let is_address = all.iter().all(|other| other.is_address);
            if all.iter().all(|other| other.is(bits)) {
                state.remember(key, Bits { range, is_address, ..bits });
            } else if self.liveness.is_wanted(id, key)
                || self.postponed(first.inside).contains(&key)
            {
                contract.copies.push(key);
                state.remember(
                    key,
                    Bits { is_address, ..Bits::new(self.emit.parameter(block), range) },
                );
            }
        }
        (contract, state)
    }

    fn fulfil(&mut self, id: NodeId, contract: &Contract) {
        self.at = Point { node: id, index: 0, ip: self.region.nodes[id].address, refund: 0 };
        if let Some(window) = contract.window.filter(|&window| !self.state.covers(window)) {
            self.guard_frame(window);
        }
        let mut arguments: Vec<_> =
            contract.delta.map(|delta| self.rebase(delta)).into_iter().collect();
        if contract.has_heap {
            arguments.extend(self.heap_for(id));
        }
        for &key in &contract.copies {
            let bits = self.read_direct(Direct::Cell(key));
            arguments.push(self.emit.value(bits));
        }
        self.emit.jump(contract.block, &arguments);
    }

    /// Goes to the entry that the function was called for.
    pub(super) fn entries(&mut self) {
        let mut entries: Vec<(i64, NodeId)> = self
            .region
            .entries
            .iter()
            .map(|&id| (self.region.nodes[id].address.into(), id))
            .collect();
        entries.sort_by_key(|&(_, id)| id);
        let (address, usual) = entries.remove(0);
        let (ip, state) = (self.emit.entry_ip(), self.state.clone());
        let Some((_, last)) = entries.pop() else { return self.go(usual) };

        // Cranelift orders blocks by a search that takes a branch's first side first.
        let (first, others) = (self.emit.block(), self.emit.cold_block());
        let is_usual = self.emit.ins().icmp_imm_s(IntCC::Equal, ip, address);
        self.emit.ins().brif(is_usual, first, &[], others, &[]);
        self.emit.goto_bottom(first);
        self.go(usual);
        self.resume(Path { block: others, state });
        self.switch(Bits::new(ip, Range::FULL), &entries);
        self.go(last);
    }
}

fn common_window(paths: &[Path]) -> Option<Window> {
    paths.iter().map(|path| path.state.window).reduce(|all, window| all?.intersection(window?))?
}
