//! The encodings of the few instructions that the emitter needs. Operands are 64 bits wide unless
//! a name says otherwise.

#[cfg(test)]
mod decoding;

use std::ops::Range;

/// A general register, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg(pub u8);

pub const RAX: Reg = Reg(0);
pub const RCX: Reg = Reg(1);
pub const RDX: Reg = Reg(2);
pub const RBX: Reg = Reg(3);
pub const RSP: Reg = Reg(4);
pub const RBP: Reg = Reg(5);
pub const RSI: Reg = Reg(6);
pub const RDI: Reg = Reg(7);

/// `base + (index << scale) + offset`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mem {
    pub base: Reg,
    pub index: Option<(Reg, u8)>,
    pub offset: i32,
}

impl Mem {
    pub fn at(base: Reg, offset: i32) -> Mem {
        Mem { base, index: None, offset }
    }

    pub fn indexed(base: Reg, index: Reg, scale: u8, offset: i32) -> Mem {
        Mem { base, index: Some((index, scale)), offset }
    }

    pub fn plus(self, more: i32) -> Mem {
        Mem { offset: self.offset + more, ..self }
    }
}

/// An operand. An instruction takes at most one in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arg {
    Reg(Reg),
    Mem(Mem),
    Imm(i32),
}

impl From<Reg> for Arg {
    fn from(reg: Reg) -> Arg {
        Arg::Reg(reg)
    }
}

impl From<Mem> for Arg {
    fn from(mem: Mem) -> Arg {
        Arg::Mem(mem)
    }
}

impl From<i32> for Arg {
    fn from(imm: i32) -> Arg {
        Arg::Imm(imm)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alu {
    Add = 0,
    Or = 1,
    And = 4,
    Sub = 5,
    Xor = 6,
    Cmp = 7,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shift {
    Left = 4,
    Right = 5,
    RightSigned = 7,
}

/// A condition code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cond(u8);

impl Cond {
    pub const OVERFLOW: Cond = Cond(0);
    pub const BELOW: Cond = Cond(2);
    pub const EQUAL: Cond = Cond(4);
    pub const SIGN: Cond = Cond(8);
    pub const LESS: Cond = Cond(12);
    pub const GREATER: Cond = Cond(15);
}

impl std::ops::Not for Cond {
    type Output = Cond;

    fn not(self) -> Cond {
        Cond(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(u32);

/// The parts of the code, in their final order. Each can be added to at any time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Section {
    #[default]
    Main,
    /// The less likely paths of ops.
    Aside,
    Exits,
    /// Data, for jumps by a table.
    Tables,
}

/// Finished code, which runs at any address.
pub struct MachineCode {
    /// The instructions, and then the data that they read.
    pub bytes: Vec<u8>,
    data_start: usize,
    prologues: Vec<Prologue>,
}

/// The start of a routine that moves the stack pointer. All other code leaves it at its return address.
#[derive(Clone, Debug)]
pub struct Prologue {
    /// The whole routine.
    pub code: Range<usize>,
    /// Each register that it pushes, and how far into the routine that instruction ends.
    pub pushes: Vec<(u8, usize)>,
    /// The same for the instruction after which `rbp` keeps the stack pointer, if it has one.
    pub frame_set: Option<usize>,
}

impl MachineCode {
    /// It runs best from a multiple of this.
    pub const ALIGNMENT: usize = 64;

    /// The bytes of the instructions alone.
    pub fn instructions(&self) -> &[u8] {
        &self.bytes[..self.data_start]
    }

    /// What an unwinder has to know of it, in order.
    pub fn prologues(&self) -> &[Prologue] {
        &self.prologues
    }
}

#[derive(Default)]
pub struct Assembler {
    /// The bytes of the current section, which has an empty place among the others.
    bytes: Vec<u8>,
    section: Section,
    sections: [Vec<u8>; 4],
    labels: Vec<Option<(Section, u32)>>,
    /// The ends of the 32-bit distances to labels.
    fixups: Vec<(Section, u32, Label)>,
    /// Those of the main section.
    pub prologues: Vec<Prologue>,
    /// The routine through which helpers are called.
    helper_gate: Option<Label>,
}

impl Assembler {
    /// Adds to another section for a while.
    pub fn within<T>(&mut self, section: Section, add: impl FnOnce(&mut Assembler) -> T) -> T {
        let old = self.switch(section);
        let result = add(self);
        self.switch(old);
        result
    }

    /// Goes on in another section, and returns the one that it leaves.
    pub fn switch(&mut self, section: Section) -> Section {
        std::mem::swap(&mut self.bytes, &mut self.sections[self.section as usize]);
        std::mem::swap(&mut self.bytes, &mut self.sections[section as usize]);
        std::mem::replace(&mut self.section, section)
    }

    pub fn offset(&self) -> usize {
        self.bytes.len()
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() as u32 - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize] = Some((self.section, self.offset() as u32));
    }

    pub fn helper_gate(&mut self) -> Label {
        let gate = self.helper_gate.unwrap_or_else(|| self.label());
        *self.helper_gate.insert(gate)
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    pub fn finish(mut self) -> MachineCode {
        self.switch(Section::Main);
        let (mut code, mut starts) = (self.bytes, [0; 4]);
        for (section, start) in self.sections.iter().zip(&mut starts).skip(1) {
            *start = code.len() as u32;
            code.extend(section);
        }
        for (section, end, label) in self.fixups {
            let (target_section, target) = self.labels[label.0 as usize].expect("labels are bound");
            let end = starts[section as usize] + end;
            let distance = (starts[target_section as usize] + target).wrapping_sub(end);
            code[end as usize - 4..][..4].copy_from_slice(&distance.to_le_bytes());
        }
        let data_start = starts[Section::Tables as usize] as usize;
        MachineCode { bytes: code, data_start, prologues: self.prologues }
    }

    #[inline]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        self.bytes.extend_from_slice(&bytes);
    }

    /// An opcode of one byte, or of two that begin with 0x0F, and its register and other operand.
    /// `rex` holds the bits of the prefix that are wanted whatever the operands.
    fn encode(&mut self, rex: u8, opcode: u16, Reg(reg): Reg, other: Arg) {
        let (base, index) = match other {
            Arg::Reg(base) => (base.0, 0),
            Arg::Mem(mem) => (mem.base.0, mem.index.map_or(0, |index| index.0.0)),
            Arg::Imm(_) => unreachable!("an immediate has an opcode of its own"),
        };
        let rex = rex | reg >> 3 << 2 | index >> 3 << 1 | base >> 3;
        if rex != 0 {
            self.put([0x40 | rex]);
        }
        if opcode > 0xFF {
            self.put(opcode.to_be_bytes())
        } else {
            self.put([opcode as u8])
        }
        let (reg, base) = ((reg & 7) << 3, base & 7);
        let Arg::Mem(Mem { index, offset, .. }) = other else {
            return self.put([0xC0 | reg | base]);
        };
        let mode = match i8::try_from(offset) {
            Ok(0) if base != RBP.0 => 0,
            Ok(_) => 0x40,
            Err(_) => 0x80,
        };
        match index.or((base == RSP.0).then_some((RSP, 0))) {
            Some((index, scale)) => {
                self.put([mode | reg | 4, scale << 6 | (index.0 & 7) << 3 | base])
            }
            None => self.put([mode | reg | base]),
        }
        match mode {
            0x40 => self.put([offset as u8]),
            0x80 => self.put(offset.to_le_bytes()),
            _ => {}
        }
    }

    fn wide(&mut self, opcode: u16, reg: Reg, other: impl Into<Arg>) {
        self.encode(8, opcode, reg, other.into());
    }

    /// An instruction whose opcode is 2 more if its immediate fits in a byte.
    fn with_immediate(&mut self, opcode: u16, reg: Reg, other: Arg, imm: i32) {
        let byte = i8::try_from(imm);
        self.wide(if byte.is_ok() { opcode + 2 } else { opcode }, reg, other);
        if byte.is_ok() { self.put([imm as u8]) } else { self.put(imm.to_le_bytes()) }
    }

    pub fn alu(&mut self, alu: Alu, to: impl Into<Arg>, from: impl Into<Arg>) {
        match (to.into(), from.into()) {
            (to, Arg::Imm(imm)) => self.with_immediate(0x81, Reg(alu as u8), to, imm),
            (Arg::Reg(to), from) => self.wide(alu as u16 * 8 + 3, to, from),
            (to, Arg::Reg(from)) => self.wide(alu as u16 * 8 + 1, from, to),
            _ => unreachable!("both operands are in memory"),
        }
    }

    /// Leaves the flags alone. A move within memory goes by way of the stack.
    pub fn mov(&mut self, to: impl Into<Arg>, from: impl Into<Arg>) {
        match (to.into(), from.into()) {
            (to, from) if to == from => {}
            (Arg::Reg(to), Arg::Imm(imm)) => self.constant(to, imm.into()),
            (to, Arg::Imm(imm)) => {
                self.wide(0xC7, Reg(0), to);
                self.put(imm.to_le_bytes());
            }
            (Arg::Reg(to), from) => self.wide(0x8B, to, from),
            (to, Arg::Reg(from)) => self.wide(0x89, from, to),
            (to, from) => {
                self.push(from);
                self.pop(to);
            }
        }
    }

    /// Leaves the flags alone.
    pub fn constant(&mut self, to: impl Into<Arg>, value: i64) {
        match (to.into(), u32::try_from(value), i32::try_from(value)) {
            (Arg::Reg(to), Ok(small), _) => {
                self.short(0, 0xB8, to);
                self.put(small.to_le_bytes());
            }
            (to, _, Ok(small)) => {
                self.wide(0xC7, Reg(0), to);
                self.put(small.to_le_bytes());
            }
            (Arg::Reg(to), ..) => {
                self.short(8, 0xB8, to);
                self.put(value.to_le_bytes());
            }
            (Arg::Mem(to), ..) => {
                for half in 0..2 {
                    self.encode(0, 0xC7, Reg(0), to.plus(4 * half).into());
                    self.put(((value >> (32 * half)) as u32).to_le_bytes());
                }
            }
            (Arg::Imm(_), ..) => unreachable!("an immediate cannot be written"),
        }
    }

    /// An opcode that holds its register.
    fn short(&mut self, rex: u8, opcode: u8, Reg(reg): Reg) {
        if rex | reg >> 3 != 0 {
            self.put([0x40 | rex | reg >> 3]);
        }
        self.put([opcode | reg & 7]);
    }

    /// Changes the flags.
    pub fn zero(&mut self, reg: Reg) {
        self.encode(0, 0x33, reg, reg.into());
    }

    pub fn lea(&mut self, to: Reg, mem: Mem) {
        match mem {
            Mem { base, index: None, offset: 0 } => self.mov(to, base),
            _ => self.wide(0x8D, to, mem),
        }
    }

    pub fn imul(&mut self, to: Reg, by: Arg) {
        match by {
            Arg::Imm(imm) => self.imul_imm(to, to.into(), imm),
            _ => self.wide(0x0FAF, to, by),
        }
    }

    pub fn imul_imm(&mut self, to: Reg, from: Arg, imm: i32) {
        self.with_immediate(0x69, to, from, imm);
    }

    pub fn neg(&mut self, reg: Reg) {
        self.wide(0xF7, Reg(3), reg);
    }

    /// Divides `rdx:rax`, unsigned.
    pub fn div(&mut self, by: impl Into<Arg>) {
        self.wide(0xF7, Reg(6), by);
    }

    /// Multiplies `rax` into `rdx:rax`, unsigned.
    pub fn mul(&mut self, by: Reg) {
        self.wide(0xF7, Reg(4), by);
    }

    pub fn shift(&mut self, shift: Shift, reg: Reg, bits: u8) {
        self.wide(0xC1, Reg(shift as u8), reg);
        self.put([bits]);
    }

    /// Loads 1, 2, 4 or 8 bytes, and fills the rest of the register with zeros.
    pub fn load_unsigned(&mut self, to: Reg, from: Mem, bytes: u32) {
        match bytes {
            1 => self.encode(0, 0x0FB6, to, from.into()),
            2 => self.encode(0, 0x0FB7, to, from.into()),
            4 => self.encode(0, 0x8B, to, from.into()),
            _ => self.mov(to, from),
        }
    }

    /// Compares a register with 0.
    pub fn test(&mut self, reg: Reg) {
        self.wide(0x85, reg, reg);
    }

    /// Tests bits of a register's low byte.
    pub fn test_byte(&mut self, reg: Reg, mask: u8) {
        self.encode(0x40, 0xF6, Reg(0), reg.into());
        self.put([mask]);
    }

    /// Sets a register's low byte.
    pub fn set(&mut self, cond: Cond, reg: Reg) {
        self.encode(0x40, 0x0F90 + u16::from(cond.0), Reg(0), reg.into());
    }

    pub fn cmov(&mut self, cond: Cond, to: Reg, from: Arg) {
        self.wide(0x0F40 + u16::from(cond.0), to, from);
    }

    pub fn push(&mut self, from: impl Into<Arg>) {
        match from.into() {
            Arg::Reg(reg) => self.short(0, 0x50, reg),
            from => self.encode(0, 0xFF, Reg(6), from),
        }
    }

    pub fn pop(&mut self, to: impl Into<Arg>) {
        match to.into() {
            Arg::Reg(reg) => self.short(0, 0x58, reg),
            to => self.encode(0, 0x8F, Reg(0), to),
        }
    }

    fn distance_to(&mut self, label: Label) {
        self.put([0; 4]);
        self.fixups.push((self.section, self.offset() as u32, label));
    }

    /// The distance of a two-byte jump from here, if the label is near and behind.
    fn short_distance(&self, label: Label) -> Option<u8> {
        let (_, target) = self.labels[label.0 as usize].filter(|bound| bound.0 == self.section)?;
        Some(i8::try_from(i64::from(target) - (self.offset() as i64 + 2)).ok()? as u8)
    }

    pub fn jump(&mut self, label: Label) {
        if let Some(distance) = self.short_distance(label) {
            return self.put([0xEB, distance]);
        }
        self.put([0xE9]);
        self.distance_to(label);
    }

    pub fn jump_if(&mut self, cond: Cond, label: Label) {
        if let Some(distance) = self.short_distance(label) {
            return self.put([0x70 + cond.0, distance]);
        }
        self.put([0x0F, 0x80 + cond.0]);
        self.distance_to(label);
    }

    pub fn jump_to(&mut self, target: Reg) {
        self.encode(0, 0xFF, Reg(4), target.into());
    }

    pub fn call(&mut self, label: Label) {
        self.put([0xE8]);
        self.distance_to(label);
    }

    pub fn call_to(&mut self, target: impl Into<Arg>) {
        self.encode(0, 0xFF, Reg(2), target.into());
    }

    pub fn ret(&mut self) {
        self.put([0xC3]);
    }

    /// Jumps to the label at `index`, which must not be `rax`. Changes both.
    pub fn jump_by_table(&mut self, index: Reg, labels: impl Iterator<Item = Label>) {
        let table = self.label();
        self.put([0x48, 0x8D, 0x05]);
        self.distance_to(table);
        // Each element is the distance from its own end.
        self.lea(RAX, Mem::indexed(RAX, index, 2, 4));
        self.wide(0x63, index, Mem::at(RAX, -4));
        self.alu(Alu::Add, RAX, index);
        self.jump_to(RAX);
        self.within(Section::Tables, |asm| {
            asm.bind(table);
            labels.for_each(|label| asm.distance_to(label));
        });
    }

    /// Pads to a multiple of `bytes` with instructions that do nothing.
    pub fn align(&mut self, bytes: usize) {
        const NOPS: [&[u8]; 8] = [
            &[0x90],
            &[0x66, 0x90],
            &[0x0F, 0x1F, 0x00],
            &[0x0F, 0x1F, 0x40, 0x00],
            &[0x0F, 0x1F, 0x44, 0x00, 0x00],
            &[0x66, 0x0F, 0x1F, 0x44, 0x00, 0x00],
            &[0x0F, 0x1F, 0x80, 0x00, 0x00, 0x00, 0x00],
            &[0x0F, 0x1F, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
        ];
        while let missing @ 1.. = self.offset().next_multiple_of(bytes) - self.offset() {
            self.bytes.extend(NOPS[missing.min(NOPS.len()) - 1]);
        }
    }
}
