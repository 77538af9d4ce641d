//! The parsed form of a line, and the words that the language reserves.

use std::ops::Range;

use intcodec_isa::{Int, Mode, Opcode};

/// Byte offsets in the decoded source.
pub type Span = Range<usize>;

/// The operand that is filled in at run time. It is worth 0.
pub const PLACEHOLDER: &str = "_";
/// The address after the current line.
pub const IP: &str = "ip";
/// The relative base.
pub const RB: &str = "rb";

/// The escapes in strings: the letter after the backslash, and the character that it stands for.
pub const ESCAPES: [(char, char); 6] =
    [('n', '\n'), ('r', '\r'), ('t', '\t'), ('0', '\0'), ('\\', '\\'), ('"', '"')];

/// What a mnemonic stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Instruction(Opcode),
    Data,
}

impl Operation {
    /// Every mnemonic of both dialects.
    pub fn mnemonics() -> impl Iterator<Item = (&'static str, Operation)> {
        use Operation::{Data, Instruction};
        let others = [
            ("DB", Data),
            ("DATA", Data),
            ("SLT", Instruction(Opcode::Lt)),
            ("SEQ", Instruction(Opcode::Eq)),
            ("INCB", Instruction(Opcode::Arb)),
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

/// A line. After an error it holds what could be saved, so that its labels are still checked.
#[derive(Debug, Default)]
pub struct Line<'a> {
    pub labels: Vec<Name<'a>>,
    pub operation: Option<Operation>,
    pub operands: Vec<Operand<'a>>,
}

impl Line<'_> {
    /// The cells before its first operand.
    pub fn opcode_cells(&self) -> usize {
        usize::from(matches!(self.operation, Some(Operation::Instruction(_))))
    }
}

/// An operand of an instruction, or an item of a `DB`.
#[derive(Debug)]
pub struct Operand<'a> {
    pub span: Span,
    pub mode: Mode,
    /// The `name` of `[name: x]`.
    pub label: Option<Name<'a>>,
    pub value: Value<'a>,
}

#[derive(Debug)]
pub enum Value<'a> {
    /// An expression in postfix order, which can be evaluated and dropped without recursion.
    Expression(Vec<Step<'a>>),
    Text(String),
}

impl Value<'_> {
    /// The cells that it fills.
    pub fn size(&self) -> usize {
        match self {
            Value::Expression(_) => 1,
            Value::Text(text) => text.len(),
        }
    }
}

/// A step in evaluating an expression on a stack.
#[derive(Debug)]
pub enum Step<'a> {
    Number(Int),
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
