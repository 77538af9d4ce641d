//! Every encoding, with every kind of operand, against iced-x86's decoder.

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};

use super::*;

const IMMEDIATES: [i32; 8] = [0, 1, -1, 127, 128, -129, i32::MAX, i32::MIN];

/// An operand as the decoder sees it. A register or a place in memory has its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Sized(Arg, usize),
    Number(i64),
}

fn sized(arg: impl Into<Arg>, bytes: usize) -> Seen {
    match arg.into() {
        Arg::Imm(imm) => Seen::Number(imm.into()),
        arg => Seen::Sized(arg, bytes),
    }
}

fn wide(arg: impl Into<Arg>) -> Seen {
    sized(arg, 8)
}

fn registers() -> impl Iterator<Item = Reg> + Clone {
    (0..16).map(Reg)
}

fn addresses() -> Vec<Mem> {
    let indices = registers().filter(|&index| index != RSP).zip((0..4).cycle()).map(Some);
    let mut addresses = Vec::new();
    for (base, index) in
        registers().flat_map(|base| indices.clone().chain([None]).map(move |index| (base, index)))
    {
        addresses.extend([0, -128, 127, 128, i32::MIN].map(|offset| Mem { base, index, offset }));
    }
    addresses
}

/// Registers and addresses.
fn places() -> Vec<Arg> {
    registers().map(Arg::Reg).chain(addresses().into_iter().map(Arg::Mem)).collect()
}

fn number_of(register: Register) -> Reg {
    // The decoder numbers `ah` to `bh`, which must never be meant, among the low bytes.
    let skipped = if register.is_gpr8() && register >= Register::SPL { 4 } else { 0 };
    assert!(!(Register::AH..=Register::BH).contains(&register));
    Reg((register.number() - skipped) as u8)
}

fn operand(instruction: &Instruction, index: u32) -> Seen {
    match instruction.op_kind(index) {
        OpKind::Register => {
            let register = instruction.op_register(index);
            sized(number_of(register), register.size())
        }
        OpKind::Memory => {
            let scale = instruction.memory_index_scale().ilog2() as u8;
            let index = Some(instruction.memory_index()).filter(|&index| index != Register::None);
            let mem = Mem {
                base: number_of(instruction.memory_base()),
                index: index.map(|index| (number_of(index), scale)),
                offset: instruction.memory_displacement64() as i32,
            };
            sized(mem, instruction.memory_size().size())
        }
        OpKind::NearBranch64 => Seen::Number(instruction.near_branch64() as i64),
        _ => Seen::Number(instruction.immediate(index) as i64),
    }
}

fn decode(emit: impl FnOnce(&mut Assembler)) -> Vec<(Mnemonic, Vec<Seen>)> {
    let mut asm = Assembler::default();
    emit(&mut asm);
    let describe = |instruction: Instruction| {
        let operands = (0..instruction.op_count()).map(|index| operand(&instruction, index));
        (instruction.mnemonic(), operands.collect())
    };
    let code = asm.finish();
    Decoder::new(64, code.instructions(), DecoderOptions::NONE).into_iter().map(describe).collect()
}

#[track_caller]
fn check(emit: impl FnOnce(&mut Assembler), mnemonic: Mnemonic, operands: &[Seen]) {
    assert_eq!(decode(emit), [(mnemonic, operands.to_vec())]);
}

#[test]
fn instructions_of_a_register_and_a_place() {
    for (place, reg) in
        places().into_iter().flat_map(|place| registers().map(move |reg| (place, reg)))
    {
        let (load, store) = ([wide(reg), wide(place)], [wide(place), wide(reg)]);
        check(|asm| asm.alu(Alu::Add, reg, place), Mnemonic::Add, &load);
        check(|asm| asm.alu(Alu::Cmp, place, reg), Mnemonic::Cmp, &store);
        check(|asm| asm.imul(reg, place), Mnemonic::Imul, &load);
        check(|asm| asm.cmov(!Cond::LESS, reg, place), Mnemonic::Cmovge, &load);
        if place != reg.into() {
            check(|asm| asm.mov(reg, place), Mnemonic::Mov, &load);
            check(|asm| asm.mov(place, reg), Mnemonic::Mov, &store);
        }
    }
}

#[test]
fn loads_and_addresses() {
    for (mem, reg) in addresses().into_iter().flat_map(|mem| registers().map(move |reg| (mem, reg)))
    {
        for (bytes, mnemonic) in [(1, Mnemonic::Movzx), (2, Mnemonic::Movzx), (4, Mnemonic::Mov)] {
            let operands = [sized(reg, 4), sized(mem, bytes)];
            check(|asm| asm.load_unsigned(reg, mem, bytes as u32), mnemonic, &operands);
        }
        check(|asm| asm.load_unsigned(reg, mem, 8), Mnemonic::Mov, &[wide(reg), wide(mem)]);
        if mem != Mem::at(mem.base, 0) {
            check(|asm| asm.lea(reg, mem), Mnemonic::Lea, &[wide(reg), sized(mem, 0)]);
        }
    }
}

#[test]
fn immediates() {
    let operations = [
        (Alu::Add, Mnemonic::Add),
        (Alu::Or, Mnemonic::Or),
        (Alu::And, Mnemonic::And),
        (Alu::Sub, Mnemonic::Sub),
        (Alu::Xor, Mnemonic::Xor),
        (Alu::Cmp, Mnemonic::Cmp),
    ];
    for (place, imm) in places().into_iter().flat_map(|place| IMMEDIATES.map(|imm| (place, imm))) {
        for (alu, mnemonic) in operations {
            check(|asm| asm.alu(alu, place, imm), mnemonic, &[wide(place), wide(imm)]);
        }
        let operands = [wide(Reg(9)), wide(place), wide(imm)];
        check(|asm| asm.imul_imm(Reg(9), place, imm), Mnemonic::Imul, &operands);
    }
}

#[test]
fn constants_take_the_shortest_form() {
    for reg in registers() {
        for (value, bytes) in [(0, 4), (u32::MAX.into(), 4), (-1, 8), (1 << 32, 8), (i64::MIN, 8)] {
            check(
                |asm| asm.constant(reg, value),
                Mnemonic::Mov,
                &[sized(reg, bytes), Seen::Number(value)],
            );
        }
    }
    let mem = Mem::at(Reg(13), 124);
    check(|asm| asm.constant(mem, -5), Mnemonic::Mov, &[wide(mem), wide(-5)]);
    let halves = [(mem, 7), (mem.plus(4), 3)]
        .map(|(half, value)| (Mnemonic::Mov, vec![sized(half, 4), wide(value)]));
    assert_eq!(decode(|asm| asm.constant(mem, 3 << 32 | 7)), halves);
}

#[test]
fn instructions_of_one_operand() {
    for place in places() {
        check(|asm| asm.div(place), Mnemonic::Div, &[wide(place)]);
        check(|asm| asm.push(place), Mnemonic::Push, &[wide(place)]);
        check(|asm| asm.pop(place), Mnemonic::Pop, &[wide(place)]);
        check(|asm| asm.call_to(place), Mnemonic::Call, &[wide(place)]);
    }
    for reg in registers() {
        check(|asm| asm.neg(reg), Mnemonic::Neg, &[wide(reg)]);
        check(|asm| asm.mul(reg), Mnemonic::Mul, &[wide(reg)]);
        check(|asm| asm.jump_to(reg), Mnemonic::Jmp, &[wide(reg)]);
        check(|asm| asm.zero(reg), Mnemonic::Xor, &[sized(reg, 4); 2]);
        check(|asm| asm.test(reg), Mnemonic::Test, &[wide(reg); 2]);
        check(|asm| asm.test_byte(reg, 0x41), Mnemonic::Test, &[sized(reg, 1), wide(0x41)]);
        check(|asm| asm.set(Cond::GREATER, reg), Mnemonic::Setg, &[sized(reg, 1)]);
        for (shift, mnemonic) in [
            (Shift::Left, Mnemonic::Shl),
            (Shift::Right, Mnemonic::Shr),
            (Shift::RightSigned, Mnemonic::Sar),
        ] {
            check(|asm| asm.shift(shift, reg, 63), mnemonic, &[wide(reg), wide(63)]);
        }
    }
}

#[test]
fn jumps_reach_their_labels_from_any_distance_and_section() {
    let conditions = [
        (Cond::OVERFLOW, Mnemonic::Jo),
        (Cond::BELOW, Mnemonic::Jb),
        (!Cond::EQUAL, Mnemonic::Jne),
        (Cond::SIGN, Mnemonic::Js),
        (Cond::LESS, Mnemonic::Jl),
        (!Cond::GREATER, Mnemonic::Jle),
    ];
    for (distance, (cond, mnemonic)) in
        (120..135).flat_map(|distance| conditions.map(|pair| (distance, pair)))
    {
        let mut end = 0;
        let decoded = decode(|asm| {
            let (start, aside) = (asm.here(), asm.label());
            (0..distance).for_each(|_| asm.ret());
            asm.jump_if(cond, start);
            asm.jump(start);
            asm.call(aside);
            end = asm.offset() as i64;
            asm.within(Section::Aside, |asm| {
                asm.bind(aside);
                asm.jump(start);
            });
        });
        let expected =
            [(mnemonic, 0), (Mnemonic::Jmp, 0), (Mnemonic::Call, end), (Mnemonic::Jmp, 0)];
        assert_eq!(decoded[distance..], expected.map(|(name, to)| (name, vec![Seen::Number(to)])));
    }
}

#[test]
fn padding_does_nothing() {
    for before in 1..=32 {
        let decoded = decode(|asm| {
            (0..before).for_each(|_| asm.ret());
            asm.align(32);
            assert_eq!(asm.offset(), 32);
        });
        assert!(decoded[before..].iter().all(|(mnemonic, _)| *mnemonic == Mnemonic::Nop));
    }
}
