//! The parsed parts of a line, and the names that the language reserves.

use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::rc::Rc;

use intcodec_isa::{Int, Word};

/// Byte offsets in the decoded files, which are counted on from one file to the next.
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

/// What a name stands for, if it is one that cannot be defined.
pub fn reserved_meaning(name: &str) -> Option<&'static str> {
    match name {
        PLACEHOLDER => Some("this is the placeholder for a value set at run time"),
        IP => Some("this is the address after the current line"),
        RB => Some("this is the relative base"),
        _ => None,
    }
}

/// An identifier, and where it stands.
#[derive(Clone, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// Where a name is looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace<'a> {
    Global,
    /// Among the local names of an ordinary label.
    Label(&'a str),
    /// Among those before the first ordinary label of a file.
    File(usize),
    /// Among those of one line, by its count in a pass: the locals of the macro that it uses, and its `ip`.
    Line(usize),
}

/// A label or a constant. A local one's name starts at its dot.
#[derive(Clone, Debug)]
pub struct Symbol<'a> {
    pub namespace: Namespace<'a>,
    pub name: Name<'a>,
}

impl<'a> Symbol<'a> {
    pub fn global(name: Name<'a>) -> Symbol<'a> {
        Symbol { namespace: Namespace::Global, name }
    }
}

/// A use of a macro, and the use that it stands in.
#[derive(Debug)]
pub struct MacroUse {
    pub span: Span,
    pub outer: Option<Rc<MacroUse>>,
}

/// A part of a line. They come in the order of their cells.
#[derive(Debug)]
pub enum Item<'a> {
    /// A name for the next cell.
    Label(Symbol<'a>),
    /// What may have been meant as a label, on a line with an error.
    DoubtfulLabel(Symbol<'a>),
    Constant {
        symbol: Symbol<'a>,
        value: Rc<Formula<'a>>,
        /// Its `EQU`, if the line could also be an operation on a label of that name.
        ambiguous_equ: Option<Name<'a>>,
    },
    /// The size of a `DS`.
    Reservation(Rc<Formula<'a>>),
    /// An argument of a macro, which is checked even if the body has no use for it.
    Argument(Rc<Formula<'a>>),
    Word(Word),
    /// An expression in postfix order, which can be evaluated and dropped without recursion.
    Expression {
        steps: Vec<Step<'a>>,
        span: Span,
        purpose: Purpose,
    },
    Zero,
    /// The address of one of the line's own cells, by its distance from the first.
    OwnCell(u8),
    Bytes(Rc<Vec<u8>>),
}

/// What an operand is for, where a mistake is likely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Other,
    /// It is the address of the cell from which a jump takes its target.
    TargetAddress,
    /// It is the offset from `rb` of the cell from which a `CALL` takes its target.
    CalleeOffset,
}

impl Item<'_> {
    /// The cells that it fills.
    pub fn size(&self) -> usize {
        match self {
            Item::Word(_) | Item::Expression { .. } | Item::Zero | Item::OwnCell(_) => 1,
            Item::Bytes(bytes) => bytes.len(),
            Item::Label(_)
            | Item::DoubtfulLabel(_)
            | Item::Constant { .. }
            | Item::Argument(_)
            | Item::Reservation(_) => 0,
        }
    }
}

/// An expression that is evaluated once, when it is first needed: a constant, a size or an argument.
#[derive(Debug)]
pub struct Formula<'a> {
    pub steps: Vec<Step<'a>>,
    pub span: Span,
    /// The use of the macro that it stands in, for its errors.
    pub within: Option<Rc<MacroUse>>,
    pub is_started: Cell<bool>,
    /// It is `None` after an error.
    pub value: OnceCell<Option<Int>>,
}

/// A step in evaluating an expression on a stack.
#[derive(Debug)]
pub enum Step<'a> {
    Number(Int),
    /// A number or a character that is written wrongly.
    Malformed,
    Reference(Reference<'a>),
    Negate,
    /// An operator, with the span of the operation and both its sides.
    Binary(Operator, Span),
}

/// What a name in an expression stands for. The parser makes only the first kind.
#[derive(Debug)]
pub enum Reference<'a> {
    Name(Name<'a>),
    Local(Box<Symbol<'a>>),
    Argument(Rc<Formula<'a>>),
}

impl<'a> Reference<'a> {
    /// The symbol that it names, through any arguments that are just a name.
    pub fn symbol(&self) -> Option<Symbol<'a>> {
        match self {
            Reference::Name(name) => Some(Symbol::global(name.clone())),
            Reference::Local(symbol) => Some((**symbol).clone()),
            Reference::Argument(formula) => lone_symbol(&formula.steps),
        }
    }
}

/// The symbol that an expression names, if that is all it does.
pub fn lone_symbol<'a>(steps: &[Step<'a>]) -> Option<Symbol<'a>> {
    match steps {
        [Step::Reference(reference)] => reference.symbol(),
        _ => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}
