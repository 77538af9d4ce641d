//! Reads and writes of cells, with the guards that make them safe.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, Inst, InstBuilder, MemFlagsData, Value};
use intcodec_discover::Instruction;
use intcodec_isa::is_marker;
use intcodec_runtime::memory::MAX_DENSE_LEN;
use intcodec_runtime::native::{Arithmetic, BAKED, Context, Exit, ExitReason};

use super::Lowering;
use super::arithmetic::Comparison;
use super::emitter::{CELL_BYTES, TRUSTED};
use super::frames::Window;
use super::places::{Direct, Key, Place};
use super::range::Range;

use super::state::Bits;

/// What an address is known to be once it has passed a bounds check.
pub const ADDRESSES: Range = Range { low: 0, high: MAX_DENSE_LEN as i64 };

/// A cell that has passed all guards, and can be written without fail.
#[derive(Clone, Copy)]
pub enum Destination {
    Cell(Key),
    Pointer(Bits),
}

impl Lowering<'_> {
    /// The block that leaves before the current instruction.
    pub(super) fn exit(&mut self, reason: ExitReason) -> Block {
        let refund = if self.options.variant.counted { self.at.refund } else { 0 };
        let exit = Exit { ip: self.at.ip, reason, refund, delta: self.state.delta };
        let block = self.emit.exit(exit, self.state.base);
        self.settling(block)
    }

    pub(super) fn exit_if(&mut self, condition: Value, reason: ExitReason) {
        if self.speculated.is_some() {
            return self.exit_if_all(condition, None, reason);
        }
        let exit = self.exit(reason);
        self.emit.branch(condition, exit, &[]);
    }

    /// Leaves if `rare` and `also` hold, and the current arm is meant. Only `rare` is on the hot path.
    fn exit_if_all(&mut self, rare: Value, also: Option<Comparison>, reason: ExitReason) {
        let check = self.emit.cold_block();
        self.emit.branch(rare, check, &[]);
        let next = self.emit.here();
        self.emit.goto_bottom(check);
        let meant = self.speculated.as_ref().map(|arm| arm.meant);
        let mut fails = self.emit.ins().iconst(I8, 1);
        for comparison in also.into_iter().chain(meant) {
            let holds = self.condition(comparison);
            fails = self.emit.ins().band(fails, holds);
        }
        let exit = self.exit(reason);
        self.emit.ins().brif(fails, exit, &[], next, &[]);
        self.emit.goto_bottom(next);
    }

    pub(super) fn place(&self, instruction: &Instruction, index: usize) -> Place {
        Place::of(instruction, index, self.options)
    }

    /// An operand's bits, which may be the marker of a big value.
    pub(super) fn read(&mut self, place: Place) -> Bits {
        match place {
            Place::Direct(direct) => self.read_direct(direct),
            Place::Pointer { address, relative } => {
                let index = self.guard_pointer(address, relative, false);
                self.state.unread_stores.clear();
                let (address, offset) = self.locate(Destination::Pointer(index));
                Bits::new(self.emit.ins().load(I64, TRUSTED, address, offset), Range::FULL)
            }
        }
    }

    pub(super) fn read_direct(&mut self, direct: Direct) -> Bits {
        let key = match direct {
            Direct::Constant(value) => return Bits::constant(value),
            Direct::Cell(key) => key,
        };
        if let Some(bits) = self.speculated.as_ref().and_then(|arm| arm.last_write(key)) {
            return bits;
        }
        let bits = self.state.copy(key).unwrap_or_else(|| {
            self.guard_slot(key);
            self.state.unread_stores.retain(|store| store.0 != key);
            let (address, offset) = self.address_of(key);
            Bits::new(self.emit.ins().load(I64, TRUSTED, address, offset), Range::FULL)
        });
        self.state.remember(key, bits);
        bits
    }

    fn may_be_marker(&self, bits: Bits) -> bool {
        self.options.variant.arithmetic == Arithmetic::Tagged
            && (is_marker(bits.range.low) || is_marker(bits.range.high))
    }

    /// Whether a value is outside [`Range::MODEST`], as both markers are.
    fn is_immodest(&mut self, bits: Bits) -> Value {
        let value = self.emit.value(bits);
        let top = self.emit.ins().sshr_imm_u(value, i64::from(Range::MODEST.high.count_ones()));
        let top = self.emit.add(top, 1);
        self.emit.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, top, 1)
    }

    /// Makes sure that the bits are the value, and no marker. The test is wider than it need be,
    /// and in return proves the next additions safe.
    pub(super) fn small(&mut self, bits: Bits) -> Bits {
        if !self.may_be_marker(bits) {
            return bits;
        }
        let is_immodest = self.is_immodest(bits);
        self.exit_if(is_immodest, ExitReason::Big);
        self.state.narrow(bits, Range::MODEST)
    }

    /// Makes sure that two cells compare as their bits do, as all but two equal markers do.
    pub(super) fn guard_comparable(&mut self, a: Bits, b: Bits) {
        if self.may_be_marker(a) && self.may_be_marker(b) {
            let is_immodest = self.is_immodest(a);
            self.exit_if_all(
                is_immodest,
                Some(Comparison { code: IntCC::Equal, a, b }),
                ExitReason::Big,
            );
        }
    }

    /// Guards a store to an operand.
    pub(super) fn destination(&mut self, place: Place) -> Destination {
        match place {
            Place::Direct(Direct::Cell(key)) => {
                self.guard_slot(key);
                Destination::Cell(key)
            }
            Place::Direct(Direct::Constant(_)) => {
                unreachable!("an operand that is written in immediate mode is live")
            }
            Place::Pointer { address, relative } => {
                let destination = Destination::Pointer(self.guard_pointer(address, relative, true));
                // A prefetch, for which Cranelift has no instruction: the processor overlaps the
                // cache misses of loads, but takes those of stores one by one.
                let (address, offset) = self.locate(destination);
                self.emit.ins().load(I64, MemFlagsData::new(), address, offset);
                destination
            }
        }
    }

    pub(super) fn write(&mut self, destination: Destination, bits: Bits) {
        match (destination, &mut self.speculated) {
            (Destination::Cell(key), Some(arm)) => arm.writes.push((key, bits)),
            (Destination::Cell(key), None) => {
                let is_there = self.state.copy(key).is_some_and(|old| old.is(bits));
                if !is_there && !self.postponed(self.state.inside).contains(&key) {
                    let store = self.store(destination, bits);
                    self.supersede(key, store);
                }
                self.state.remember(key, bits);
            }
            (Destination::Pointer(_), _) => {
                self.store(destination, bits);
                if self.state.inside.is_none() {
                    self.state.copies.clear();
                }
            }
        }
    }

    /// Deletes the last store to a cell if nothing has seen it. Any guard that could would have ended the block.
    fn supersede(&mut self, key: Key, store: Inst) {
        let layout = &mut self.emit.func.layout;
        let block = layout.inst_block(store);
        self.state.unread_stores.retain(|&(_, old)| layout.inst_block(old) == block);
        self.state
            .unread_stores
            .extract_if(.., |old| old.0 == key)
            .for_each(|(_, old)| layout.remove_inst(old));
        self.state.unread_stores.push((key, store));
    }

    pub(super) fn store(&mut self, destination: Destination, bits: Bits) -> Inst {
        let value = self.emit.value(bits);
        let (address, offset) = self.locate(destination);
        self.emit.ins().store(TRUSTED, value, address, offset)
    }

    pub(super) fn locate(&mut self, destination: Destination) -> (Value, i32) {
        match destination {
            Destination::Cell(key) => self.address_of(key),
            Destination::Pointer(index) => match index
                .as_constant()
                .and_then(|index| i32::try_from(index).ok()?.checked_mul(CELL_BYTES))
            {
                Some(offset) => (self.emit.cells, offset),
                None => {
                    let index = self.emit.value(index);
                    (self.emit.element(self.emit.cells, index), 0)
                }
            },
        }
    }

    fn address_of(&mut self, key: Key) -> (Value, i32) {
        match key {
            Key::Fixed(cell) => (self.emit.cells, cell as i32 * CELL_BYTES),
            Key::Slot(offset) => (
                self.emit.element(self.emit.cells, self.state.base),
                (self.state.delta + offset) * CELL_BYTES,
            ),
        }
    }

    /// An index into the dense memory. The marker of a big value fails too, with or without `rb`.
    fn guard_pointer(&mut self, address: Direct, relative: bool, is_store: bool) -> Bits {
        let mut bits = self.read_direct(address);
        if relative {
            let offset = self.emit.value(bits);
            let sum = self.emit.ins().iadd(self.state.base, offset);
            bits = Bits::new(self.emit.add(sum, self.state.delta), Range::FULL);
        }
        if let Some(heap) = self.state.inside.and_then(|inside| inside.heap) {
            let index = self.emit.value(bits);
            self.guard_heap(index, heap, is_store);
            return self.state.narrow(bits, ADDRESSES);
        }
        let bits = self
            .check_bounds(bits, if is_store { ExitReason::CodeStore } else { ExitReason::Range });
        if is_store {
            let index = self.emit.value(bits);
            let is_baked = self.is_baked(index);
            self.exit_if(is_baked, ExitReason::CodeStore);
        }
        bits
    }

    pub(super) fn check_bounds(&mut self, bits: Bits, reason: ExitReason) -> Bits {
        if !bits.is_address
            && (bits.range.low < 0 || bits.range.high >= self.options.sure_len.into())
        {
            let index = self.emit.value(bits);
            self.guard_len(index, reason);
        }
        self.state.learn(bits, Bits { is_address: true, ..bits.within(ADDRESSES) })
    }

    pub(super) fn len(&mut self) -> Value {
        *self.state.len.get_or_insert_with(|| self.emit.field(offset_of!(Context, len)))
    }

    fn guard_len(&mut self, index: Value, reason: ExitReason) {
        let len = self.len();
        let is_past = self.emit.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, len);
        self.exit_if(is_past, reason);
    }

    pub(super) fn is_baked(&mut self, index: Value) -> Value {
        let byte = self.guard_byte(index);
        self.emit.ins().icmp_imm_u(IntCC::Equal, byte, i64::from(BAKED))
    }

    fn guard_byte(&mut self, index: Value) -> Value {
        let last = self.emit.field(offset_of!(Context, last_guard));
        let index = self.emit.ins().umin(index, last);
        let map = self.emit.field(offset_of!(Context, guards));
        let address = self.emit.ins().iadd(map, index);
        self.emit.ins().load(I8, TRUSTED, address, 0)
    }

    fn guard_slot(&mut self, key: Key) {
        if let Key::Slot(offset) = key
            && !self.state.covers(Window::slot(offset))
        {
            self.guard_frame(self.frames.around(self.at.node, self.at.index, offset));
        }
    }

    /// Makes sure that a window lies in dense memory, clear of baked and fixed cells.
    pub(super) fn guard_frame(&mut self, window: Window) {
        let top = self.emit.add(self.state.base, self.state.delta + window.high);
        self.guard_len(top, ExitReason::Frame);
        let byte = self.guard_byte(top);
        let overlaps = self.emit.ins().icmp_imm_u(
            IntCC::UnsignedLessThanOrEqual,
            byte,
            i64::from(window.span()),
        );
        self.exit_if(overlaps, ExitReason::Frame);
        self.state.window = Some(window);
    }

    /// Keeps `rb` so small that no sum with it can wrap round into the dense memory.
    pub(super) fn guard_rb(&mut self, rb: Value) {
        let low_half = self.emit.ins().ireduce(I32, rb);
        let extended = self.emit.ins().sextend(I64, low_half);
        let is_far = self.emit.ins().icmp(IntCC::NotEqual, rb, extended);
        self.exit_if(is_far, ExitReason::Range);
    }

    /// The value that is `delta` less than `rb`, for code that does not know the current delta.
    pub(super) fn rebase(&mut self, delta: i32) -> Value {
        let base = self.emit.add(self.state.base, self.state.delta - delta);
        // A guarded frame bounds `rb`; without one, a loop could walk it out of range unnoticed.
        if base != self.state.base && self.state.window.is_none() {
            self.guard_rb(base);
        }
        base
    }
}
