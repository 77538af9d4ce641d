//! What commands are made of: exits, guards, the cache of cells, and joins.

use intcodec_ir::{
    Access, BlockId, Builder, Condition, Field, Function, Global, Names, Op, Operand, Operator,
    Relation, Snapshot, Sum,
};

use super::lookahead::Lookahead;
use super::state::{CachedCell, State};
use crate::native::{Exit, HELPER_NAMES, Variant};

/// The most cells that are cached. Any more would only be spilled.
const MAX_CACHED: usize = 16;
/// An index with a larger offset than this gets an addition of its own.
const MAX_OFFSET: u64 = 1 << 27;

pub struct Translator<'a> {
    pub build: Builder,
    pub lookahead: Lookahead<'a>,
    pub variant: Variant,
    pub state: State,
    /// The current command.
    pub index: usize,
}

impl<'a> Translator<'a> {
    pub fn new(lookahead: Lookahead<'a>, index: usize, variant: Variant) -> Translator<'a> {
        let names = Names { reasons: Exit::NAMES, helpers: HELPER_NAMES };
        let mut build = Builder::new(Function { names, ..Function::default() });
        let pointer = build.entry(index as u64);
        let state = State::new(pointer, build.push(Op::LoadField(Field::Fuel)));
        Translator { build, lookahead, variant, state, index }
    }

    /// A cell's index in the window.
    pub fn index_of(&mut self, cell: i64) -> Sum {
        let (base, offset) = (self.state.base, self.state.offset + cell);
        match offset.unsigned_abs() {
            ..MAX_OFFSET => Sum { base, offset: offset as i32 },
            _ => Sum::of(self.build.wrapping(Operator::Add, base, offset)),
        }
    }

    /// The same, as one operand.
    pub fn total_index_of(&mut self, cell: i64) -> Operand {
        self.build.wrapping(Operator::Add, self.state.base, self.state.offset + cell)
    }

    /// An exit to the point before the current command.
    pub fn exit(&mut self, reason: Exit) -> intcodec_ir::Exit {
        let dirty: Vec<CachedCell> =
            self.state.cache.iter().copied().filter(|cached| cached.is_dirty).collect();
        let stores = dirty.iter().map(|cached| (self.index_of(cached.cell), cached.bits)).collect();
        let (ip, bp, fuel) = (self.index as u64, self.index_of(0), Some(self.state.fuel));
        let snapshot =
            self.build.function.new_snapshot(Snapshot { ip, bp, fuel, stores, ordered: 0 });
        intcodec_ir::Exit { reason: reason as u8, snapshot }
    }

    pub fn guard(&mut self, condition: Condition, reason: Exit) {
        let exit = self.exit(reason);
        self.build.push(Op::Guard(condition, exit));
    }

    /// Counts the cells from `low` to `high` as checked, and returns what must hold for that.
    pub fn bounds_for(&mut self, (low, high): (i64, i64)) -> Vec<Condition> {
        let State { checked_low, checked_high, .. } = self.state;
        let ends = [(low < checked_low).then_some(low), (high > checked_high).then_some(high)];
        (self.state.checked_low, self.state.checked_high) =
            (checked_low.min(low), checked_high.max(high));
        let is_inside =
            |cell| Condition::new(self.total_index_of(cell), Relation::Below, Global::Bound);
        ends.into_iter().flatten().map(is_inside).collect()
    }

    /// Exits unless a span of cells is in the window.
    pub fn guard_span(&mut self, span: (i64, i64)) {
        for condition in self.bounds_for(span) {
            self.guard(condition, Exit::Range);
        }
    }

    /// Guards a cell of the current command, along with those that are sure to be needed after it.
    pub fn guard_cell(&mut self, cell: i64) {
        if !self.state.is_checked(cell) {
            let needs = self.lookahead.needs(self.index, self.state.near());
            let (low, high) = needs.span.unwrap_or((cell, cell));
            self.guard_span((low.min(cell), high.max(cell)));
        }
    }

    /// The only way to the tape, so that no access goes unchecked.
    fn access(&mut self, cell: i64) -> Access {
        assert!(self.state.is_checked(cell), "cell {cell} is not known to be in the window");
        Access { index: self.index_of(cell), is_pointer: false }
    }

    fn store(&mut self, cell: i64, bits: Operand) {
        let access = self.access(cell);
        self.build.push(Op::Store(access, bits));
    }

    /// Stores the dirty cells that `is_due` picks.
    pub fn flush(&mut self, is_due: impl Fn(i64) -> bool) {
        for index in 0..self.state.cache.len() {
            let CachedCell { cell, bits, is_dirty } = self.state.cache[index];
            if is_dirty && is_due(cell) {
                self.store(cell, bits);
                self.state.cache[index].is_dirty = false;
            }
        }
    }

    /// Stores and forgets the cells that `is_due` picks.
    pub fn evict(&mut self, is_due: impl Fn(i64) -> bool) {
        self.flush(&is_due);
        self.state.cache.retain(|cached| !is_due(cached.cell));
    }

    /// Makes a cell the most recently used one.
    fn cache(&mut self, new: CachedCell) {
        self.state.cache.retain(|cached| cached.cell != new.cell);
        if self.state.cache.len() >= MAX_CACHED {
            let oldest = self.state.cache[0].cell;
            self.evict(|cell| cell == oldest);
        }
        self.state.cache.push(new);
    }

    /// A cell's bits, without caching them.
    pub fn peek(&mut self, cell: i64) -> Operand {
        self.state.cached(cell).map(|cached| cached.bits).unwrap_or_else(|| {
            let access = self.access(cell);
            self.build.push(Op::Load(access))
        })
    }

    fn is_dirty(&self, cell: i64) -> bool {
        self.state.cached(cell).is_some_and(|cached| cached.is_dirty)
    }

    pub fn read(&mut self, cell: i64) -> Operand {
        let bits = self.peek(cell);
        self.cache(CachedCell { cell, bits, is_dirty: self.is_dirty(cell) });
        bits
    }

    /// Writes a small value. No guard of the command may follow.
    pub fn write(&mut self, cell: i64, bits: Operand) {
        let is_dirty = self.is_dirty(cell);
        if !is_dirty && self.state.cached(cell).is_none_or(|old| old.bits != bits) {
            self.store(cell, bits);
        }
        self.cache(CachedCell { cell, bits, is_dirty });
    }

    /// Merges the current path with one that waits at the end of the block `other`. A path whose fuel
    /// has `fuel_offset` passes its base on as it is.
    pub fn join(&mut self, other: BlockId, theirs: State, fuel_offset: i32) {
        let (ours, block) = (self.state.clone(), self.build.function.new_block(false));
        let mut joined = State {
            checked_low: ours.checked_low.max(theirs.checked_low),
            checked_high: ours.checked_high.min(theirs.checked_high),
            cache: Vec::new(),
            fuel: Sum { base: self.build.param(block), offset: fuel_offset },
            ..theirs
        };
        let has_moved = (ours.base, ours.offset) != (theirs.base, theirs.offset);
        if has_moved {
            (joined.base, joined.offset) = (self.build.param(block), 0);
        }
        let mut passed = Vec::new();
        for &CachedCell { cell, mut bits, is_dirty } in &ours.cache {
            let Some(their) = theirs.cached(cell) else { continue };
            if bits != their.bits {
                bits = self.build.param(block);
                passed.push(cell);
            }
            joined.cache.push(CachedCell { cell, bits, is_dirty: is_dirty || their.is_dirty });
        }
        for (from, state) in [(self.build.block, ours), (other, theirs)] {
            (self.build.block, self.state) = (from, state);
            let args = self.arguments_for(&joined, has_moved, &passed);
            self.build.jump(block, args);
        }
        (self.build.block, self.state) = (block, joined);
    }

    /// Stores what a block with the state `wanted` takes to be stored. Returns the arguments for its
    /// parameters: the fuel, the pointer if it `passes_pointer`, and these cells.
    pub fn arguments_for(
        &mut self,
        wanted: &State,
        passes_pointer: bool,
        cells: &[i64],
    ) -> Vec<Operand> {
        self.flush(|cell| !wanted.cached(cell).is_some_and(|cached| cached.is_dirty));
        let mut args = vec![self.build.total(self.state.fuel.plus(-wanted.fuel.offset))];
        if passes_pointer {
            args.push(self.total_index_of(0));
        }
        args.extend(cells.iter().map(|&cell| self.peek(cell)));
        args
    }
}
