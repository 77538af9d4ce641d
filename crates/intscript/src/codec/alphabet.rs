//! What the codes mean in each of the three forms.

use crate::program::{Command, Op, Operand};

/// The largest Golomb parameter. The smallest is 1.
pub const MAX_PARAMETER: u64 = 16;

/// The header's field for the Golomb parameter.
pub const PARAMETER_BITS: u32 = 4;

/// The three forms of an integer, in the order of their headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// 5-bit codes, some of which include a common argument.
    Extended,
    /// 4-bit codes.
    Normal,
    /// Codes for just the commands that occur.
    Short,
}

impl Form {
    /// Every form.
    pub const ALL: [Form; 3] = [Form::Extended, Form::Normal, Form::Short];

    /// The leading bits, and how many they are.
    pub(super) fn header(self) -> (u64, u32) {
        match self {
            Form::Extended => (0b100, 3),
            Form::Normal => (0b101, 3),
            Form::Short => (0b11, 2),
        }
    }
}

/// The short form's field that says which commands occur.
pub const MASK_BITS: u32 = 15;

/// The bit of that field for `op`. The end mark has none.
pub fn mask_bit(op: Op) -> u64 {
    (1 << op as u32) & ((1 << MASK_BITS) - 1)
}

/// The arguments that have codes of their own in the extended form.
fn common_arguments(op: Op) -> &'static [i64] {
    match op {
        Op::Move => &[1, -1, 2, -2, 3, -3],
        Op::CAdd | Op::Add | Op::Sub => &[-1, 1],
        Op::Copy => &[1, 2, 3],
        Op::Swap => &[1],
        _ => &[],
    }
}

/// What a code stands for.
#[derive(Clone, Copy)]
pub struct Letter {
    pub op: Op,
    /// The argument, if the code includes it.
    pub argument: Option<i64>,
}

impl Letter {
    pub fn needs_argument(self) -> bool {
        self.op.has_argument() && self.argument.is_none()
    }
}

pub struct Alphabet {
    /// The bits in a code.
    pub width: u32,
    letters: Vec<Letter>,
}

impl Alphabet {
    /// Only the short form heeds `mask`.
    pub fn new(form: Form, mask: u64) -> Alphabet {
        let occurs = |op| mask & mask_bit(op) != 0;
        let has_block = Op::commands().any(|op| op.operand() == Operand::Block && occurs(op));
        let mut letters = Vec::new();
        for op in Op::ALL {
            if form == Form::Extended {
                let common = common_arguments(op).iter();
                letters.extend(common.map(|&k| Letter { op, argument: Some(k) }));
            }
            if form != Form::Short || occurs(op) || (op == Op::End && has_block) {
                letters.push(Letter { op, argument: None });
            }
        }
        Alphabet { width: letters.len().next_power_of_two().ilog2().max(1), letters }
    }

    fn all_ones(&self) -> u64 {
        (1 << self.width) - 1
    }

    /// The end mark is read both as all ones and as the number after the last command's.
    pub fn letter(&self, code: u64) -> Option<Letter> {
        let end = self.letters.last().filter(|last| last.op == Op::End && code == self.all_ones());
        self.letters.get(code as usize).or(end).copied()
    }

    /// The best code for a command of the program that this alphabet was made for.
    pub fn code(&self, command: Command) -> (u64, Letter) {
        let suits = |letter: &Letter| {
            letter.op == command.op && letter.argument.is_none_or(|k| k == command.argument)
        };
        let code = self.letters.iter().position(suits).expect("the mask has every command");
        (if command.op == Op::End { self.all_ones() } else { code as u64 }, self.letters[code])
    }
}
