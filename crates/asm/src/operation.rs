//! The words that can start a statement, and the instructions that each stands for.

use intcodec_isa::{Mode, Opcode};

use crate::lexer::{Kind, Token, Tokens};

/// What a mnemonic stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Instruction(Opcode),
    Data,
    /// Data whose strings may hold octal escapes.
    Ascii,
    Pseudo(&'static Pseudo),
    Reserve,
    Macro,
    EndMacro,
    Include,
}

impl Operation {
    /// Every mnemonic of every dialect.
    pub fn mnemonics() -> impl Iterator<Item = (&'static str, Operation)> {
        use Operation::{Ascii, Data, EndMacro, Include, Instruction, Macro, Reserve};
        const OTHERS: &[(&str, Operation)] = &[
            ("DB", Data),
            ("DATA", Data),
            ("ASCII", Ascii),
            ("SLT", Instruction(Opcode::Lt)),
            ("SEQ", Instruction(Opcode::Eq)),
            ("INCB", Instruction(Opcode::Arb)),
            ("RBO", Instruction(Opcode::Arb)),
            ("HALT", Instruction(Opcode::Halt)),
            ("DS", Reserve),
            ("MACRO", Macro),
            ("ENDM", EndMacro),
            ("INCLUDE", Include),
        ];
        let instructions = Opcode::ALL.iter().map(|&code| (code.mnemonic(), Instruction(code)));
        let pseudos = PSEUDOS.iter().map(|pseudo| (pseudo.mnemonic, Operation::Pseudo(pseudo)));
        instructions.chain(OTHERS.iter().copied()).chain(pseudos)
    }

    pub fn named(name: &str) -> Option<Operation> {
        let mut mnemonics = Operation::mnemonics();
        mnemonics.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, found)| found)
    }

    pub fn takes_operands(self) -> bool {
        match self {
            Operation::Instruction(opcode) => opcode.arity() > 0,
            Operation::Pseudo(pseudo) => pseudo.arity > 0,
            other => other != Operation::EndMacro,
        }
    }
}

/// Whether a line's first word, which the `rest` follows, is a constant that it defines.
///
/// `EQU` is also a label like any other. So it is an operand after an instruction or data, and
/// wherever no value follows it.
pub fn defines_constant(word: &Token, rest: &Tokens) -> bool {
    use Operation::{Ascii, Data, Instruction};
    let Tokens { next, second, .. } = rest;
    let is_equ = || {
        let starts_value =
            !matches!(second.kind, Kind::End | Kind::Symbol(',' | '*' | '/' | '%' | ':'));
        next.text.eq_ignore_ascii_case("EQU")
            && starts_value
            && (second.follows_blank || second.is('('))
            && !matches!(Operation::named(word.text), Some(Instruction(_) | Data | Ascii))
    };
    word.kind == Kind::Name && (next.is('=') || is_equ())
}

/// A mnemonic for one or two instructions. A macro may take its place.
#[derive(Debug, PartialEq, Eq)]
pub struct Pseudo {
    pub mnemonic: &'static str,
    pub arity: usize,
    /// An example, and what it does.
    pub usage: &'static str,
    pub instructions: &'static [(Opcode, &'static [Slot])],
}

/// An operand of the instruction that a mnemonic stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// One of the line's operands.
    Given(usize),
    Zero(Mode),
    /// The address of one of the line's cells, by its distance from the first.
    OwnCell(Mode, u8),
}

const PSEUDOS: &[Pseudo] = {
    use Mode::{Immediate, Position, Relative};
    use Opcode::{Add, Jz};
    use Slot::{Given, OwnCell, Zero};
    &[
        Pseudo {
            mnemonic: "MOV",
            arity: 2,
            usage: "`MOV a, b` sets b to a",
            instructions: &[(Add, &[Given(0), Zero(Immediate), Given(1)])],
        },
        Pseudo {
            mnemonic: "JMP",
            arity: 1,
            usage: "`JMP t` jumps to t",
            instructions: &[(Jz, &[Zero(Immediate), Given(0)])],
        },
        Pseudo {
            mnemonic: "LOAD",
            arity: 2,
            usage: "`LOAD p, b` sets b to the cell whose address is p",
            instructions: &[
                (Add, &[Given(0), Zero(Immediate), OwnCell(Position, 5)]),
                (Add, &[Zero(Position), Zero(Immediate), Given(1)]),
            ],
        },
        Pseudo {
            mnemonic: "STORE",
            arity: 2,
            usage: "`STORE a, p` sets the cell whose address is p to a",
            instructions: &[
                (Add, &[Given(1), Zero(Immediate), OwnCell(Position, 7)]),
                (Add, &[Given(0), Zero(Immediate), Zero(Position)]),
            ],
        },
        Pseudo {
            mnemonic: "CALL",
            arity: 1,
            usage: "`CALL t` stores the return address in `rb`, and jumps to t",
            instructions: &[
                (Add, &[OwnCell(Immediate, 7), Zero(Immediate), Zero(Relative)]),
                (Jz, &[Zero(Immediate), Given(0)]),
            ],
        },
        Pseudo {
            mnemonic: "RET",
            arity: 0,
            usage: "`RET` jumps to the address in `rb`",
            instructions: &[(Jz, &[Zero(Immediate), Zero(Relative)])],
        },
    ]
};
