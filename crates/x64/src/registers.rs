//! Register allocation, as the code is emitted.
//!
//! A value stays where it is until its register is needed, and then the one whose next use is
//! farthest goes to a spill slot. The first edge to a block decides where its values are, and the
//! others move theirs there.

use std::cmp::Reverse;
use std::ops::Range;

use intcodec_abi::SPILL_SLOTS;
use intcodec_ir::{BlockId, Edge, Function, Operand, Value};
use smallvec::{SmallVec, smallvec};

use crate::assembler::{Arg, Assembler, Reg};
use crate::convention::{BP, in_context};
use crate::lifetimes::{Lifetimes, Position};
use crate::moves::{self, Location, MoveSource, Moves, REGISTERS, arg_for};

/// The registers for values. The first four survive a helper.
const ALLOCATABLE: [Location; 12] = [3, 5, 12, 13, 1, 2, 6, 7, 8, 9, 10, 11];
/// The most of them that are taken at the header of a loop; the others are for its temporaries.
const MAX_AT_HEADER: usize = 10;

/// The value in each place. One can be both in a register and in a slot.
type Contents = SmallVec<[Option<Value>; 20]>;

pub struct Registers<'a> {
    function: &'a Function,
    pub lifetimes: Lifetimes<'a>,
    edge_counts: Vec<u32>,
    contents: Contents,
    /// The contents at the start of each block, once an edge has decided them.
    starts: Vec<Option<Contents>>,
    /// For each parameter of such a block, its register.
    homes: Vec<Option<u8>>,
    /// For each value in this block, the position after which it is dead.
    ends: Vec<Position>,
    now: Position,
    /// The loops around `now`, innermost last.
    loops: Vec<Range<Position>>,
    /// The registers that the current operation has taken, as bits.
    pinned: u16,
    /// Whether more values were live at once than there are slots for.
    pub has_overflowed: bool,
}

fn place_of(contents: &Contents, value: Value) -> Option<Location> {
    contents.iter().position(|&held| held == Some(value))
}

fn put_in_slot(contents: &mut Contents, value: Value) -> Location {
    let free = (REGISTERS..contents.len()).find(|&place| contents[place].is_none());
    let place = free.unwrap_or(contents.len());
    contents.resize(contents.len().max(place + 1), None);
    contents[place] = Some(value);
    place
}

impl<'a> Registers<'a> {
    pub fn new(function: &'a Function) -> Registers<'a> {
        let root = |(id, is_root): (BlockId, bool)| {
            let mut contents: Contents = smallvec![None; REGISTERS];
            contents[usize::from(BP.0)] = function.blocks[id].params.first().copied();
            is_root.then_some(contents)
        };
        Registers {
            function,
            lifetimes: Lifetimes::of(function),
            edge_counts: function.edge_counts(),
            contents: Contents::new(),
            starts: function.roots().into_iter().enumerate().map(root).collect(),
            homes: vec![None; function.value_count],
            ends: vec![0; function.value_count],
            now: 0,
            loops: Vec::new(),
            pinned: 0,
            has_overflowed: false,
        }
    }

    pub fn begin(&mut self, id: BlockId) {
        let (block, start) = (&self.function.blocks[id], self.lifetimes.start(id));
        self.contents = self.starts[id].clone().expect("a block follows one that leads to it");
        (self.now, self.pinned) = (start, 0);
        self.loops.retain(|around| around.end > start);
        self.loops.extend(self.lifetimes.loop_at(id));

        self.contents.iter().flatten().for_each(|value| self.ends[value.index()] = 0);
        self.function.each_use(block, |operand, index| {
            if let Operand::Value(value) = operand {
                self.ends[value.index()] = start + index as Position + 1;
            }
        });
        let live_out =
            block.terminator.edges().iter().flat_map(|edge| &self.lifetimes.live_in[edge.block]);
        live_out.for_each(|value| self.ends[value.index()] = Position::MAX);
        self.release();
    }

    /// Moves on to the next operation.
    pub fn advance(&mut self) {
        (self.now, self.pinned) = (self.now + 1, 0);
        self.release();
    }

    fn release(&mut self) {
        self.has_overflowed |= self.contents.len() > REGISTERS + SPILL_SLOTS;
        for held in &mut self.contents {
            *held = held.filter(|value| self.ends[value.index()] > self.now);
        }
    }

    /// Where an operand is now: in a register, if it is in one at all.
    pub fn source(&self, operand: Operand) -> MoveSource {
        match operand {
            Operand::Constant(constant) => MoveSource::Constant(constant),
            Operand::Global(global) => MoveSource::Field(in_context(global.offset())),
            Operand::Value(value) => MoveSource::Location(
                place_of(&self.contents, value).expect("a live value has a place"),
            ),
        }
    }

    /// Whether a register holds a value.
    pub fn is_taken(&self, reg: Reg) -> bool {
        self.contents[usize::from(reg.0)].is_some()
    }

    fn pin(&mut self, place: Location) -> Reg {
        self.pinned |= 1 << place;
        Reg(place as u8)
    }

    /// The register of the parameter that a value is on its way to.
    fn preferred(&self, value: Value) -> Option<Location> {
        let onwards =
            std::iter::successors(Some(value), |value| self.lifetimes.passed_to[value.index()]);
        onwards.skip(1).take(4).find_map(|param| self.homes[param.index()]).map(usize::from)
    }

    /// An empty register for the current operation, if need be by spilling.
    pub fn take(&mut self, asm: &mut Assembler, purpose: Option<Value>) -> Reg {
        let is_unpinned = |place: &Location| self.pinned & 1 << place == 0;
        let preferred = purpose.and_then(|value| self.preferred(value));
        let mut candidates = preferred.into_iter().chain(ALLOCATABLE).filter(is_unpinned);
        if let Some(free) = candidates.find(|&place| self.contents[place].is_none()) {
            return self.pin(free);
        }
        let within = self.loops.last();
        let distance = |&place: &Location| {
            self.contents[place].map(|value| self.lifetimes.distance(value, self.now, within))
        };
        let victim = ALLOCATABLE.into_iter().filter(is_unpinned).max_by_key(distance);
        let victim = victim.expect("no operation takes every register");
        if let Some(value) = self.contents[victim].take()
            && place_of(&self.contents, value).is_none()
        {
            asm.mov(arg_for(put_in_slot(&mut self.contents, value)), arg_for(victim));
        }
        self.pin(victim)
    }

    /// Says that a register now holds a value.
    pub fn define(&mut self, reg: Reg, value: Value) {
        self.contents[usize::from(reg.0)] = Some(value);
    }

    /// An operand in a register, which must not be changed.
    pub fn reg(&mut self, asm: &mut Assembler, operand: Operand) -> Reg {
        let source = self.source(operand);
        if let MoveSource::Location(place @ ..REGISTERS) = source {
            return self.pin(place);
        }
        let reg = self.take(asm, operand.value());
        moves::copy(asm, reg, source);
        self.contents[usize::from(reg.0)] = operand.value();
        reg
    }

    /// An operand in any form that an instruction can take.
    pub fn arg(&mut self, asm: &mut Assembler, operand: Operand) -> Arg {
        match self.source(operand) {
            MoveSource::Location(slot @ REGISTERS..) => arg_for(slot),
            MoveSource::Field(field) => field.into(),
            MoveSource::Constant(constant) if i32::try_from(constant).is_ok() => {
                Arg::Imm(constant as i32)
            }
            _ => self.reg(asm, operand).into(),
        }
    }

    /// The operand's register, if nothing after the current operation needs what it holds.
    pub fn dying(&mut self, operand: Operand) -> Option<Reg> {
        let value = operand.value().filter(|value| self.ends[value.index()] <= self.now + 1)?;
        Some(self.pin(place_of(&self.contents, value).filter(|&place| place < REGISTERS)?))
    }

    /// The moves that an edge needs. It must be the last thing that its block does.
    pub fn moves_for(&mut self, edge: &Edge) -> Moves {
        let params = &self.function.blocks[edge.block].params;
        if self.edge_counts[edge.block] == 1 && params.is_empty() {
            self.starts[edge.block] = Some(self.contents.clone());
            return Moves::new();
        }
        if self.starts[edge.block].is_none() {
            if params.is_empty() && self.lifetimes.loop_at(edge.block).is_none() {
                // As after a bounds check, whose fast path must move nothing.
                let live = &self.lifetimes.live_in[edge.block];
                let kept =
                    self.contents.iter().map(|held| held.filter(|value| live.contains(value)));
                self.starts[edge.block] = Some(kept.collect());
                return Moves::new();
            }
            let start = self.decide_start(edge);
            self.has_overflowed |= start.len() > REGISTERS + SPILL_SLOTS;
            self.starts[edge.block] = Some(start);
        }
        let wanted = self.starts[edge.block].iter().flatten().enumerate();
        let moves = wanted.filter_map(|(to, &value)| {
            let param = params.iter().position(|&param| Some(param) == value);
            let from = param
                .map_or(Some(Operand::Value(value?)), |index| edge.args.get(index).copied())?;
            let is_there = from.value().is_some() && self.contents.get(to) == Some(&from.value());
            (!is_there).then(|| (to, self.source(from)))
        });
        moves.collect()
    }

    fn decide_start(&mut self, edge: &Edge) -> Contents {
        let params = &self.function.blocks[edge.block].params;
        let own = self.lifetimes.live_in[edge.block].iter().map(|&value| (value, value.into()));
        let mut values: Vec<(Value, Operand)> =
            own.chain(params.iter().copied().zip(edge.args.iter().copied())).collect();
        let mut in_registers = values.len().min(ALLOCATABLE.len());
        let within = self.lifetimes.loop_at(edge.block);
        if let Some(within) = within.clone().filter(|_| values.len() > MAX_AT_HEADER - 3) {
            let uses = |value: Value| self.lifetimes.uses(value, within.clone()).len();
            values
                .sort_by_cached_key(|&(value, _)| Reverse((uses(value), params.contains(&value))));
            let used = values.iter().filter(|&&(value, _)| uses(value) > 0).count();
            in_registers = used.clamp(MAX_AT_HEADER - 3, MAX_AT_HEADER);
        }

        let mut start: Contents = smallvec![None; self.contents.len()];
        let mut unplaced = Vec::new();
        for (index, &(value, from)) in values.iter().enumerate() {
            let stays = |place: Location| match place {
                ..REGISTERS => within.is_none() || index < in_registers,
                _ => within.is_none() || index >= in_registers,
            };
            match self.source(from) {
                MoveSource::Location(place) if start[place].is_none() && stays(place) => {
                    start[place] = Some(value)
                }
                _ => unplaced.push((value, index < in_registers)),
            }
        }
        for (value, deserves_register) in unplaced {
            let mut candidates = self.preferred(value).into_iter().chain(ALLOCATABLE);
            match candidates.find(|&place| start[place].is_none()).filter(|_| deserves_register) {
                Some(place) => start[place] = Some(value),
                None => _ = put_in_slot(&mut start, value),
            }
        }
        for (place, value) in start[..REGISTERS].iter().enumerate() {
            if let Some(param) = value.filter(|value| params.contains(value)) {
                self.homes[param.index()] = Some(place as u8);
            }
        }
        start
    }

    /// Hands the contents as they are to blocks that no other leads to.
    pub fn hand_on(&mut self, edges: &[Edge]) {
        edges.iter().for_each(|edge| self.starts[edge.block] = Some(self.contents.clone()));
    }
}
