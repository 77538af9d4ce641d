//! Where paths meet, and what remains known there.
//!
//! Nodes are translated in reverse postorder, so most have seen all their edges when their turn
//! comes, and keep what the warm ones agree on. A loop's head or an entry has edges yet to come.
//! Either way the node states a contract, and each edge loads, stores and guards whatever it lacks.

use intcodec_discover::NodeId;
use intcodec_runtime::native::marks::MAX_SPAN;

use super::cells::{Cells, Point};
use super::state::{Copy, Registers, State};
use crate::ir::{BlockId, Edge, End, Operand, Sum};
use crate::options::Site;
use crate::survey::{Key, Window};

/// An unfinished block, and what is known at its end.
#[derive(Clone)]
pub struct Path {
    block: BlockId,
    state: State,
}

impl Path {
    pub fn suspend(cells: &Cells<'_>) -> Path {
        Path { block: cells.build.block, state: cells.state.clone() }
    }

    pub fn resume(self, cells: &mut Cells<'_>, at: Point) {
        (cells.build.block, cells.state) = (self.block, self.state);
        cells.move_to(at);
    }
}

/// The state at the start of a block. Whatever in it is one of the block's parameters, each edge passes.
struct Contract(Path);

pub struct Joins {
    waiting: Vec<Vec<Path>>,
    /// Set once a node has begun.
    contracts: Vec<Option<Contract>>,
}

pub fn start_of(cells: &Cells<'_>, node: NodeId) -> Point {
    Point { node, index: 0, ip: cells.survey.region.nodes[node].address }
}

impl Joins {
    pub fn new(node_count: usize) -> Joins {
        Joins {
            waiting: vec![Vec::new(); node_count],
            contracts: (0..node_count).map(|_| None).collect(),
        }
    }

    /// Ends the current path in a node.
    pub fn go(&mut self, cells: &mut Cells<'_>, node: NodeId) {
        if cells.state.held.is_some() && cells.state.held != cells.survey.held.index(node) {
            cells.flush_all();
            cells.state.copies.iter_mut().for_each(|copy| copy.is_postponed = false);
        }
        match &self.contracts[node] {
            Some(contract) => contract.fulfil(cells, node),
            None => {
                let state = std::mem::replace(&mut cells.state, State::unknown(0.into()));
                self.waiting[node].push(Path { block: cells.build.block, state });
            }
        }
    }

    /// Moves to the start of a node, unless folded branches have made it unreachable.
    pub fn begin(&mut self, cells: &mut Cells<'_>, node: NodeId, is_entry: bool) -> bool {
        let (mut paths, at) = (std::mem::take(&mut self.waiting[node]), start_of(cells, node));
        let is_open = is_entry || cells.survey.loop_ends[node].is_some();
        let is_cold = cells.survey.region.nodes[node].is_cold;
        if !is_open && paths.len() <= 1 {
            let Some(path) = paths.pop() else { return false };
            path.resume(cells, at);
            let blocks = &mut cells.build.function.blocks;
            if is_cold && !blocks[cells.build.block].is_cold {
                let next = cells.build.new_block(true);
                cells.build.end(End::Jump(Edge::to(next)));
                cells.build.block = next;
            }
        } else {
            let contract = Contract::new(cells, node, &paths, is_open);
            let may_bet = paths.len() == 1 && !is_entry && !cells.survey.flags.has(Site::LARGE);
            for path in paths {
                path.resume(cells, at);
                contract.fulfil(cells, node);
            }
            let head = contract.0.block;
            cells.build.function.blocks[head].address = Some(at.ip);
            if may_bet && cells.build.function.blocks[head].is_steady {
                cells.build.function.blocks[head].way_in = Some(cells.snapshot());
            }
            contract.0.clone().resume(cells, at);
            self.contracts[node] = Some(contract);
        }
        (cells.state.held, cells.state.shift) =
            (cells.survey.held.index(node), cells.survey.held.shift(node));
        true
    }
}

impl Contract {
    fn new(cells: &mut Cells<'_>, node: NodeId, paths: &[Path], is_open: bool) -> Contract {
        let survey = cells.survey;
        let is_warm = |path: &&Path| !cells.build.function.blocks[path.block].is_cold;
        let mut warm: Vec<&State> = paths.iter().filter(is_warm).map(|path| &path.state).collect();
        let is_cold = survey.region.nodes[node].is_cold;
        if warm.is_empty() {
            warm.extend(paths.iter().map(|path| &path.state));
        }
        let block = cells.build.function.new_block(is_cold);
        let held = survey.held.at(node);
        cells.build.function.blocks[block].is_steady = held.is_some_and(|found| found.is_peeled);

        let window = Contract::window(cells, node, &warm);
        let is_common = |of: &dyn Fn(&State) -> Option<Sum>| {
            let first = of(&paths.first()?.state)?;
            (!is_open && paths.iter().all(|path| of(&path.state) == Some(first))).then_some(first)
        };
        // An edge that has to guard the frame gets a new index for it.
        let is_guarded =
            paths.iter().all(|path| window.is_some_and(|window| path.state.covers(window)));
        let (options, has_home) = (cells.options, cells.has_home());
        let mut register = |of: &dyn Fn(&State) -> Option<Sum>, keeps_offset: bool| {
            is_common(of).unwrap_or_else(|| {
                let first = warm.first().and_then(|state| of(state)).filter(|_| keeps_offset);
                Sum { base: cells.build.param(block), offset: first.map_or(0, |sum| sum.offset) }
            })
        };
        let registers = Registers {
            rb: register(&|state| Some(state.registers.rb), true),
            frame: (options.stack.has(Site::FAR) && window.is_some())
                .then(|| register(&|state| state.registers.frame.filter(|_| is_guarded), true)),
            home: has_home.then(|| register(&|state| state.registers.home, false)),
            fuel: options.variant.counted.then(|| register(&|state| state.registers.fuel, false)),
        };
        let mut state = State { registers, window, copies: Vec::new(), held: None, shift: 0 };

        let wanted = survey.liveness.wanted(node);
        let mut copies = Vec::new();
        let mut pass = |key: Key, is_dirty| Copy {
            key,
            bits: cells.build.param(block),
            is_dirty,
            is_postponed: is_dirty,
        };
        if let Some(found) = held {
            let admitted =
                found.cells.iter().filter(|role| role.is_carried && state.admits(role.key));
            copies.extend(admitted.map(|role| pass(role.key, role.is_postponed)));
        } else if survey.loop_ends[node].is_some() {
            copies.extend(
                wanted.iter().filter(|&&key| state.admits(key)).map(|&key| pass(key, false)),
            );
        } else {
            for (index, path) in warm.iter().enumerate() {
                for &Copy { key, bits, .. } in
                    path.copies.iter().filter(|copy| state.admits(copy.key))
                {
                    if warm[..index].iter().any(|earlier| earlier.copy(key).is_some()) {
                        continue;
                    }
                    let is_dirty_in =
                        |state: &State| state.copy(key).is_some_and(|copy| copy.is_dirty);
                    let is_held = warm.iter().any(|state| {
                        state.copy(key).is_some_and(|copy| copy.is_dirty && copy.is_postponed)
                    });
                    let has_same =
                        |path: &Path| path.state.copy(key).is_some_and(|copy| copy.bits == bits);
                    if !is_open && paths.iter().all(has_same) {
                        let is_dirty = is_held || warm.iter().all(|state| is_dirty_in(state));
                        copies.push(Copy { key, bits, is_dirty, is_postponed: is_held });
                    } else if is_held
                        || wanted.contains(&key)
                            && warm.iter().all(|state| state.copy(key).is_some())
                    {
                        copies.push(pass(key, is_held));
                    }
                }
            }
        }
        state.copies = copies;
        Contract(Path { block, state })
    }

    /// The slots that every edge must have guarded.
    fn window(cells: &Cells<'_>, node: NodeId, warm: &[&State]) -> Option<Window> {
        let (frames, windows) = (&cells.survey.frames, warm.iter().map(|state| state.window));
        let common = windows.reduce(|all, window| all?.intersection(window?)).flatten();
        let needed = frames.at_start(node);
        // One guard must be able to make up for an edge that has none.
        let common = match (common, needed) {
            (Some(common), Some(needed)) if common.span() > MAX_SPAN => common.intersection(needed),
            _ => common.filter(|common| common.span() <= MAX_SPAN),
        };
        match cells.survey.loop_ends[node] {
            // A loop keeps the wider window of the code around it, so that no trip has to guard again.
            Some(end) => common
                .filter(|common| {
                    needed.is_none_or(|needed| common.covers(needed)) && frames.is_kept(node..=end)
                })
                .or(needed),
            None => common,
        }
    }

    fn fulfil(&self, cells: &mut Cells<'_>, node: NodeId) {
        let Path { block, state: wanted } = &self.0;
        cells.move_to(start_of(cells, node));
        cells.flush(|copy| !wanted.copy(copy.key).is_some_and(|kept| kept.is_dirty));
        if let Some(window) = wanted.window.filter(|&window| !cells.state.covers(window)) {
            cells.guard_frame(window);
        }
        let params = &cells.build.function.blocks[*block].params;
        let (first, last) = (params.first().map_or(1, |p| p.0), params.last().map_or(0, |p| p.0));
        let is_param =
            |bits: Operand| bits.value().is_some_and(|value| (first..=last).contains(&value.0));

        let mut args = Vec::with_capacity(params.len());
        let sums = |r: &Registers| [Some(r.rb), r.frame, r.home, r.fuel];
        for (wanted, own) in sums(&wanted.registers).into_iter().zip(sums(&cells.state.registers)) {
            if let Some((wanted, own)) = wanted.filter(|wanted| is_param(wanted.base)).zip(own) {
                args.push(cells.build.total(own.plus(-wanted.offset)));
            }
        }
        args.extend(
            wanted
                .copies
                .iter()
                .filter(|copy| is_param(copy.bits))
                .map(|copy| cells.peek(copy.key)),
        );
        cells.build.end(End::Jump(Edge { block: *block, args }));
    }
}
