//! Opcodes and modes: the one table that decoders, printers and interpreters derive from.

use std::fmt::{self, Display, Write};

/// The cells in the longest instruction.
pub const MAX_INSTRUCTION_LEN: usize = 4;

/// The address after a jump, to which it returns if it is a call.
#[inline]
pub fn return_site(jump: u64) -> u64 {
    jump.wrapping_add(Opcode::Jz.size() as u64)
}

macro_rules! opcodes {
    ($($(#[$doc:meta])* $name:ident = $code:literal, $mnemonic:literal, $arity:literal, $written:expr;)*) => {
        /// The last two decimal digits of an instruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Opcode { $($(#[$doc])* $name = $code,)* }

        impl Opcode {
            /// Every opcode, in numeric order.
            pub const ALL: &[Opcode] = &[$(Opcode::$name),*];

            /// The opcode with this number.
            #[inline]
            pub const fn from_code(code: i64) -> Option<Opcode> {
                match code { $($code => Some(Opcode::$name),)* _ => None }
            }

            /// Its name in assembly.
            pub const fn mnemonic(self) -> &'static str {
                match self { $(Opcode::$name => $mnemonic,)* }
            }

            /// How many operands follow it.
            #[inline]
            pub const fn arity(self) -> usize {
                match self { $(Opcode::$name => $arity,)* }
            }

            /// The index of the operand that it writes.
            #[inline]
            pub const fn written_operand(self) -> Option<usize> {
                match self { $(Opcode::$name => $written,)* }
            }
        }
    };
}

opcodes! {
    /// `c = a + b`
    Add = 1, "ADD", 3, Some(2);
    /// `c = a * b`
    Mul = 2, "MUL", 3, Some(2);
    /// `a` = the next input
    In = 3, "IN", 1, Some(0);
    /// Output `a`.
    Out = 4, "OUT", 1, None;
    /// Jump to `b` if `a` is not zero.
    Jnz = 5, "JNZ", 2, None;
    /// Jump to `b` if `a` is zero.
    Jz = 6, "JZ", 2, None;
    /// `c = a < b`
    Lt = 7, "LT", 3, Some(2);
    /// `c = a == b`
    Eq = 8, "EQ", 3, Some(2);
    /// `rb += a`
    Arb = 9, "ARB", 1, None;
    /// Stop.
    Halt = 99, "HLT", 0, None;
}

impl Opcode {
    /// The cells in an instruction with this opcode.
    #[inline]
    pub const fn size(self) -> usize {
        1 + self.arity()
    }

    /// Whether this is `JNZ` or `JZ`.
    #[inline]
    pub const fn is_jump(self) -> bool {
        matches!(self, Opcode::Jnz | Opcode::Jz)
    }
}

/// How an operand names a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// The cell at the operand's value.
    Position = 0,
    /// The operand's own cell.
    Immediate = 1,
    /// The cell at `rb` plus the operand's value.
    Relative = 2,
}

impl Mode {
    /// What stands before such an operand in assembly.
    pub const fn sign(self) -> &'static str {
        match self {
            Mode::Position => "",
            Mode::Immediate => "#",
            Mode::Relative => "@",
        }
    }
}

/// The first cell of an instruction, decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word {
    /// What the instruction does.
    pub opcode: Opcode,
    /// The operands' modes. Those past the opcode's arity are `Position`.
    pub modes: [Mode; 3],
}

/// Why a cell is no instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    /// The cell is negative, or its last two digits are no opcode.
    Opcode,
    /// An operand's mode digit is above 2.
    Mode {
        /// The opcode, which is valid.
        opcode: Opcode,
        /// The index of the operand.
        operand: usize,
        /// The digit.
        digit: u8,
    },
}

impl Word {
    /// Only a cell's remainder by this number takes part in decoding.
    pub const MODULUS: i64 = 100_000;

    /// Decodes a cell, ignoring the mode digits past the opcode's operands.
    #[inline]
    pub const fn decode(cell: i64) -> Result<Word, DecodeError> {
        let Some(opcode) = Opcode::from_code(cell % 100) else {
            return Err(DecodeError::Opcode);
        };
        let mut modes = [Mode::Position; 3];
        let mut digits = cell / 100;
        let mut operand = 0;
        while operand < opcode.arity() {
            modes[operand] = match (digits % 10) as u8 {
                0 => Mode::Position,
                1 => Mode::Immediate,
                2 => Mode::Relative,
                digit => return Err(DecodeError::Mode { opcode, operand, digit }),
            };
            digits /= 10;
            operand += 1;
        }
        Ok(Word { opcode, modes })
    }

    /// The smallest cell that decodes to this word.
    pub const fn encode(self) -> i64 {
        let [a, b, c] = self.modes;
        self.opcode as i64 + 100 * a as i64 + 1_000 * b as i64 + 10_000 * c as i64
    }

    /// Whether the instruction writes to its own operand cell.
    #[inline]
    pub const fn writes_immediate(self) -> bool {
        match self.opcode.written_operand() {
            Some(operand) => matches!(self.modes[operand], Mode::Immediate),
            None => false,
        }
    }

    /// The instruction in assembly, such as `ADD #1, @-2, 63`.
    pub fn assembly(self, operands: impl IntoIterator<Item: Display>) -> String {
        let mut line = String::from(self.opcode.mnemonic());
        for (index, operand) in operands.into_iter().take(self.opcode.arity()).enumerate() {
            let separator = if index == 0 { " " } else { ", " };
            let _: fmt::Result = write!(line, "{separator}{}{operand}", self.modes[index].sign());
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spare_mode_digits_are_ignored() {
        assert_eq!(Word::decode(77_204).map(Word::encode), Ok(204));
        assert_eq!(Word::decode(921_002).map(Word::encode), Ok(21_002));
    }

    #[test]
    fn bad_words_say_what_is_wrong() {
        for cell in [0, 10, -1, -99, i64::MIN] {
            assert_eq!(Word::decode(cell), Err(DecodeError::Opcode));
        }
        let error = DecodeError::Mode { opcode: Opcode::Add, operand: 1, digit: 3 };
        assert_eq!(Word::decode(3101), Err(error));
    }

    #[test]
    fn prints_as_assembly() {
        assert_eq!(Word::decode(2101).unwrap().assembly([1, -2, 63, 9]), "ADD #1, @-2, 63");
    }
}
