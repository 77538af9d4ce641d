//! Loops that run in registers: the one exception to memory being up to date.
//!
//! A small innermost loop with no call, I/O or `ARB` *holds* its main cells in registers from its
//! head on. Their stores are postponed to each way out, be that an edge or a guard.
//!
//! Only a pointer could tell, so pointers must miss the held cells. That comes free with the bounds
//! check if they stay above a floor, over the loop's cells and over all code. A lower pointer takes
//! a cold path: a load brings memory up to date first, and a store leaves if it hits a held cell.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use intcodec_discover::{Node, NodeEnd, NodeId, Region, Transfer};
use intcodec_isa::Opcode;
use intcodec_runtime::native::{Context, ExitReason, MAX_FRAME_SPAN};

use super::memory::Destination;
use super::places::{Direct, Key, Place};
use super::{Lowering, Options};

/// The most cells that a loop may name; more would not fit in the registers.
const MAX_HELD: usize = 9;
const MAX_NODES: usize = 24;

#[derive(Clone, Default)]
pub struct TightLoop {
    pub held: Vec<Key>,
    /// Those of them that it writes.
    written: Vec<Key>,
    pub has_pointers: bool,
    has_pointer_stores: bool,
}

/// The loop that a path is in.
#[derive(Clone, Copy, Debug)]
pub struct Inside {
    pub head: NodeId,
    /// If it has pointers: the floor, and the number of dense cells from there up.
    pub heap: Option<[Value; 2]>,
}

pub struct TightLoops {
    /// For each node in such a loop, the loop's head.
    heads: Vec<Option<NodeId>>,
    loops: Vec<Option<TightLoop>>,
}

impl TightLoops {
    pub fn of(region: &Region, options: Options) -> TightLoops {
        let count = region.nodes.len();
        let mut predecessors = vec![Vec::new(); count];
        for (id, node) in region.nodes.iter().enumerate() {
            node.successors().into_iter().for_each(|next| predecessors[next].push(id));
        }
        let mut tight = TightLoops { heads: vec![None; count], loops: vec![None; count] };
        for head in (0..count).filter(|&id| region.is_loop_head(id)) {
            let Some(members) = members(region, &predecessors, head) else { continue };
            let mut found = TightLoop::default();
            if members.iter().all(|&id| found.add(&region.nodes[id], &members, options))
                && found.held.len() <= MAX_HELD
                && (options.stores_miss_loops || !found.has_pointer_stores)
            {
                members.iter().for_each(|&id| tight.heads[id] = Some(head));
                tight.loops[head] = Some(found);
            }
        }
        tight
    }

    pub fn at(&self, head: NodeId) -> Option<&TightLoop> {
        self.loops[head].as_ref()
    }
}

/// The nodes of a small innermost loop that can only be entered at its head.
fn members(region: &Region, predecessors: &[Vec<NodeId>], head: NodeId) -> Option<Vec<NodeId>> {
    let mut members = vec![head];
    let mut pending: Vec<NodeId> =
        predecessors[head].iter().copied().filter(|&id| id >= head).collect();
    while let Some(id) = pending.pop() {
        if members.contains(&id) {
            continue;
        }
        if id < head
            || region.is_loop_head(id)
            || region.entries.contains(&id)
            || members.len() == MAX_NODES
        {
            return None;
        }
        members.push(id);
        pending.extend(&predecessors[id]);
    }
    Some(members)
}

impl TightLoop {
    /// Notes the cells that a node names on its way round, and says whether it is simple enough.
    fn add(&mut self, node: &Node, members: &[NodeId], options: Options) -> bool {
        for instruction in &node.body {
            match instruction.word.opcode {
                Opcode::In | Opcode::Out | Opcode::Arb => return false,
                Opcode::Jnz | Opcode::Jz | Opcode::Halt => {}
                _ => (0..3).for_each(|index| {
                    self.name(Place::of(instruction, index, options), index == 2)
                }),
            }
        }
        match &node.end {
            NodeEnd::Jump { taken: Transfer::Call(_), .. } => return false,
            NodeEnd::Jump { taken: Transfer::Computed { cases, .. }, .. }
                if cases.iter().any(|(_, case)| members.contains(case)) =>
            {
                return false;
            }
            NodeEnd::Jump { jump, .. } => self.name(Place::of(jump, 0, options), false),
            NodeEnd::Decode(_) => {
                self.name(Place::Direct(Direct::Cell(Key::Fixed(node.address))), false)
            }
            _ => {}
        }
        true
    }

    fn name(&mut self, place: Place, is_written: bool) {
        match place {
            Place::Pointer { address, .. } => {
                self.has_pointers = true;
                self.has_pointer_stores |= is_written;
                self.name(Place::Direct(address), false);
            }
            Place::Direct(Direct::Constant(_)) => {}
            Place::Direct(Direct::Cell(key)) => {
                self.held.extend((!self.held.contains(&key)).then_some(key));
                self.written.extend((is_written && !self.written.contains(&key)).then_some(key));
            }
        }
    }

    /// The cells that its pointers must miss.
    fn shunned(&self) -> Vec<Key> {
        if self.has_pointer_stores { self.held.clone() } else { self.written.clone() }
    }
}

impl Lowering<'_> {
    fn tight_loop(&self, inside: Option<Inside>) -> Option<&TightLoop> {
        self.tight_loops.at(inside?.head)
    }

    /// The cells whose copies are newer than memory.
    pub(super) fn postponed(&self, inside: Option<Inside>) -> &[Key] {
        self.tight_loop(inside).map_or(&[], |found| &found.written)
    }

    /// Whether the way to a node leaves the current tight loop.
    pub(super) fn leaves_loop(&self, target: Option<NodeId>) -> bool {
        self.state.inside.is_some_and(|inside| {
            target.and_then(|id| self.tight_loops.heads[id]) != Some(inside.head)
        })
    }

    /// Brings memory up to date, unless the way to `target` stays in the current loop.
    pub(super) fn settle(&mut self, target: Option<NodeId>) {
        if self.leaves_loop(target) {
            self.store_postponed();
            self.state.inside = None;
        }
    }

    /// A block that brings memory up to date, and then goes to `exit`.
    pub(super) fn settling(&mut self, exit: Block) -> Block {
        if self.postponed(self.state.inside).is_empty() {
            return exit;
        }
        let (here, block) = (self.emit.here(), self.emit.cold_block());
        self.emit.goto_bottom(block);
        self.store_postponed();
        self.emit.jump(exit, &[]);
        self.emit.goto_bottom(here);
        block
    }

    fn store_postponed(&mut self) {
        for key in self.postponed(self.state.inside).to_vec() {
            let bits =
                self.state.copy(key).expect("a tight loop names too few cells to lose a copy");
            self.store(Destination::Cell(key), bits);
        }
    }

    /// Works out [`Inside::heap`] for the loop at `head`, on an edge to it.
    pub(super) fn heap_for(&mut self, head: NodeId) -> [Value; 2] {
        if let Some(Inside { heap: Some(heap), .. }) = self.state.inside {
            return heap;
        }
        let found = self.tight_loops.at(head).expect("the head's contract asks for it");
        let (has_stores, shunned) = (found.has_pointer_stores, found.shunned());
        let highest =
            |is_fixed| shunned.iter().copied().filter(|key| key.is_fixed() == is_fixed).max();
        let mut top = if has_stores {
            // The guard map ends a full clearance past the highest baked or fixed cell.
            let last = self.emit.field(offset_of!(Context, last_guard));
            self.emit.add(last, -i64::from(MAX_FRAME_SPAN) - 1)
        } else {
            self.index_of(highest(true).unwrap_or(Key::Fixed(0)))
        };
        if let Some(slot) = highest(false) {
            let slot = self.index_of(slot);
            top = self.emit.ins().umax(top, slot);
        }
        let (floor, len) = (self.emit.add(top, 1), self.len());
        [floor, self.emit.ins().isub(len, floor)]
    }

    fn index_of(&mut self, key: Key) -> Value {
        match key {
            Key::Fixed(cell) => self.emit.constant(cell.into()),
            Key::Slot(offset) => self.emit.add(self.state.base, self.state.delta + offset),
        }
    }

    /// Guards a pointer inside a tight loop.
    pub(super) fn guard_heap(&mut self, index: Value, [floor, room]: [Value; 2], is_store: bool) {
        let height = self.emit.ins().isub(index, floor);
        let is_outside = self.emit.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, height, room);
        let low = self.emit.cold_block();
        self.emit.branch(is_outside, low, &[]);
        let next = self.emit.here();

        self.emit.goto_bottom(low);
        let is_past = self.emit.is_past(index, offset_of!(Context, len));
        if is_store {
            self.guard_low_store(index, is_past);
        } else {
            self.exit_if(is_past, ExitReason::Range);
            self.store_postponed();
        }
        self.emit.jump(next, &[]);
        self.emit.goto_bottom(next);
    }

    fn guard_low_store(&mut self, index: Value, is_past: Value) {
        let is_baked = self.is_baked(index);
        let fails = self.emit.ins().bor(is_past, is_baked);
        self.exit_if(fails, ExitReason::CodeStore);
        let exit = self.exit(ExitReason::Alias);
        for key in self.tight_loop(self.state.inside).map_or(Vec::new(), TightLoop::shunned) {
            let cell = self.index_of(key);
            let is_held = self.emit.ins().icmp(IntCC::Equal, index, cell);
            self.emit.branch(is_held, exit, &[]);
        }
    }
}
