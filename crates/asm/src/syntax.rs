//! The parsed parts of a line, and the words that the language reserves.

use std::ops::Range;

use intcodec_isa::{Int, Opcode, Word};

/// Byte offsets in the decoded source.
pub type Span = Range<usize>;

/// The operand that is filled in at run time. It is worth 0.
pub const PLACEHOLDER: &str = "_";
/// The address after the current line.
pub const IP: &str = "ip";
/// The relative base.
pub const RB: &str = "rb";

/// The escapes of characters that cannot stand in a string: the letter after the backslash, and
/// the character.
pub const ESCAPES: [(char, char); 7] =
    [('n', '\n'), ('r', '\r'), ('t', '\t'), ('0', '\0'), ('e', '\x1B'), ('\\', '\\'), ('"', '"')];

/// What a mnemonic stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Instruction(Opcode),
    Data,
    /// Data whose strings may hold octal escapes.
    Ascii,
}

impl Operation {
    /// Every mnemonic of every dialect.
    pub fn mnemonics() -> impl Iterator<Item = (&'static str, Operation)> {
        use Operation::{Ascii, Data, Instruction};
        let others = [
            ("DB", Data),
            ("DATA", Data),
            ("ASCII", Ascii),
            ("SLT", Instruction(Opcode::Lt)),
            ("SEQ", Instruction(Opcode::Eq)),
            ("INCB", Instruction(Opcode::Arb)),
            ("RBO", Instruction(Opcode::Arb)),
            ("HALT", Instruction(Opcode::Halt)),
        ];
        Opcode::ALL.iter().map(|&opcode| (opcode.mnemonic(), Instruction(opcode))).chain(others)
    }

    pub fn named(name: &str) -> Option<Operation> {
        let mut mnemonics = Operation::mnemonics();
        mnemonics.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, found)| found)
    }
}

/// An identifier, and where it stands.
#[derive(Clone, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// A part of a line. They come in the order of their cells.
#[derive(Debug)]
pub enum Item<'a> {
    /// A name for the next cell.
    Label(Name<'a>),
    /// What may have been meant as a label, on a line with an error.
    DoubtfulLabel(Name<'a>),
    Word(Word),
    /// An expression in postfix order, which can be evaluated and dropped without recursion.
    Expression(Vec<Step<'a>>, Span),
    Bytes(Vec<u8>),
}

impl Item<'_> {
    /// The cells that it fills.
    pub fn size(&self) -> usize {
        match self {
            Item::Label(_) | Item::DoubtfulLabel(_) => 0,
            Item::Word(_) | Item::Expression(..) => 1,
            Item::Bytes(bytes) => bytes.len(),
        }
    }
}

/// A step in evaluating an expression on a stack.
#[derive(Debug)]
pub enum Step<'a> {
    Number(Int),
    /// A number or a character that is written wrongly.
    Malformed,
    Name(Name<'a>),
    Negate,
    /// An operator, with the span of the operation and both its sides.
    Binary(Operator, Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}
