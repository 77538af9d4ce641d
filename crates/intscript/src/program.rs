//! The commands, and programs as flat lists of them, so that no depth of nesting needs recursion.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use intcodec_isa::{BIG, Int, to_i128};
use intcodec_runtime::Brief;

/// The most blocks that may be open at once.
pub const MAX_DEPTH: usize = 1_000_000;

/// The most commands and end marks in a program. No integer within the size limit holds more.
pub const MAX_COMMANDS: usize = intcodec_isa::MAX_BITS;

/// What follows a command's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    None,
    /// A distance along the tape.
    Offset,
    /// A number of any size.
    Constant,
    Block,
}

macro_rules! commands {
    ($($op:ident $name:literal $operand:ident,)*) => {
        /// A kind of command, numbered by its 4-bit code.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op { $($op,)* }

        impl Op {
            pub const ALL: [Op; 16] = [$(Op::$op),*];

            pub fn name(self) -> &'static str {
                match self { $(Op::$op => $name,)* }
            }

            pub fn operand(self) -> Operand {
                match self { $(Op::$op => Operand::$operand,)* }
            }
        }
    };
}

commands! {
    Move "MOVE" Offset,
    CAdd "CADD" Constant,
    In "IN" None,
    Out "OUT" None,
    Loop "LOOP" Block,
    Copy "COPY" Offset,
    Set "SET" Constant,
    Mul "MUL" Offset,
    Div "DIV" Offset,
    Add "ADD" Offset,
    Sub "SUB" Offset,
    Swap "SWAP" Offset,
    IfZero "IFZ" Block,
    CMul "CMUL" Constant,
    CDiv "CDIV" Constant,
    End "end mark" None,
}

impl Op {
    /// Every kind but the end mark.
    pub fn commands() -> impl DoubleEndedIterator<Item = Op> {
        Op::ALL.into_iter().filter(|&op| op != Op::End)
    }

    pub fn has_argument(self) -> bool {
        matches!(self.operand(), Operand::Offset | Operand::Constant)
    }
}

/// A command or an end mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Command {
    pub op: Op,
    /// For a block, the index after its end mark. For an end mark, the index that runs next.
    pub target: u32,
    /// The argument, 0 if there is none, or [`BIG`] for one in the program's side table.
    pub argument: i64,
}

/// A program whose blocks are all closed. It prints as a listing, and a clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Program {
    commands: Arc<Vec<Command>>,
    big_arguments: Arc<BTreeMap<usize, Int>>,
    /// Each command's line, if the program came from a listing.
    lines: Arc<Vec<u32>>,
}

impl Program {
    pub(crate) fn commands(&self) -> &[Command] {
        &self.commands
    }

    #[inline]
    pub(crate) fn argument(&self, index: usize) -> Cow<'_, Int> {
        match self.commands[index].argument {
            BIG => Cow::Borrowed(&self.big_arguments[&index]),
            small => Cow::Owned(small.into()),
        }
    }

    /// The argument, if it fits in 128 bits.
    #[inline]
    pub(crate) fn wide_argument(&self, index: usize) -> Option<i128> {
        match self.commands[index].argument {
            BIG => to_i128(&self.big_arguments[&index]),
            small => Some(small.into()),
        }
    }

    pub(crate) fn line(&self, index: usize) -> Option<u32> {
        self.lines.get(index).copied()
    }

    /// One command, short enough for a message.
    pub(crate) fn describe(&self, index: usize) -> String {
        let op = self.commands[index].op;
        let inside = match op.operand() {
            _ if op == Op::End => return "])".into(),
            Operand::None => String::new(),
            Operand::Block => "[...]".into(),
            Operand::Offset | Operand::Constant => Brief(self.argument(index)).to_string(),
        };
        format!("{}({inside})", op.name())
    }
}

/// Programs are equal if their commands are, however they were laid out.
impl PartialEq for Program {
    fn eq(&self, other: &Program) -> bool {
        self.commands == other.commands && self.big_arguments == other.big_arguments
    }
}

/// The least value that a cell holds directly. Below it is the marker for big ones.
pub const LEAST: i64 = BIG + 1;

/// The value as a cell or an argument holds it directly, if it can.
#[inline]
pub fn small(value: &Int) -> Option<i64> {
    i64::try_from(value).ok().filter(|&value| value != BIG)
}

/// Matches blocks and keeps the limits, for both readers. `Mark` is their kind of place.
#[derive(Default)]
pub struct Builder<Mark> {
    commands: Vec<Command>,
    big_arguments: BTreeMap<usize, Int>,
    open: Vec<(usize, Mark)>,
}

impl<Mark: Copy> Builder<Mark> {
    pub fn push(&mut self, op: Op, argument: Int, mark: Mark) -> Result<(), String> {
        let (commands, big_arguments) = (&mut self.commands, &mut self.big_arguments);
        let index = commands.len();
        if index == MAX_COMMANDS {
            return Err("the program is past the limit of 2^24 commands".into());
        }
        let mut command = Command { op, target: 0, argument: small(&argument).unwrap_or(BIG) };
        match op.operand() {
            Operand::Block if self.open.len() == MAX_DEPTH => {
                return Err(format!("blocks are past the nesting limit of {MAX_DEPTH}"));
            }
            Operand::Block => self.open.push((index, mark)),
            Operand::Offset if command.argument == BIG => {
                return Err(format!("the distance of {} is past the limit of 2^63 - 1", op.name()));
            }
            Operand::Constant if command.argument == BIG => {
                big_arguments.insert(index, argument);
            }
            Operand::None if op == Op::End => {
                let (start, _) = self.open.pop().ok_or("stray end mark: no block is open")?;
                commands[start].target = index as u32 + 1;
                let next = if commands[start].op == Op::Loop { start } else { index + 1 };
                command.target = next as u32;
            }
            _ => {}
        }
        commands.push(command);
        Ok(())
    }

    /// The innermost block that is still open, and where it began.
    pub fn open_block(&self) -> Option<(Op, Mark)> {
        self.open.last().map(|&(index, mark)| (self.commands[index].op, mark))
    }

    /// The program, which must have no open block.
    pub fn finish(self, lines: Vec<u32>) -> Program {
        assert!(self.open.is_empty(), "the readers report open blocks");
        let (commands, big_arguments) = (self.commands.into(), self.big_arguments.into());
        Program { commands, big_arguments, lines: lines.into() }
    }
}
