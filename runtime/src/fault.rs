//! The ways in which a run can fail.

use std::fmt::{self, Display};

use intcodec_isa::{Int, bit_length};

/// Why an instruction could not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The cell is no instruction.
    Opcode,
    /// A mode digit is above 2.
    Mode(u8),
    /// A write in immediate mode, on a strict machine.
    ImmediateWrite,
    /// An address outside 0 to 2<sup>63</sup> - 1.
    Address(Int),
    /// A relative base beyond 64 bits.
    RelativeBase(Int),
    /// A value beyond 64 bits, in cells that cannot hold it.
    Overflow,
    /// The input has ended.
    EndOfInput,
    /// This many instructions have run, and no more may.
    StepLimit(u64),
    /// The cells would take more than this many bytes.
    MemoryLimit(u64),
    /// The system has no more memory to give.
    OutOfMemory,
    /// An exact result is past [`intcodec_isa::MAX_BITS`].
    NumberLimit,
}

impl Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FaultKind::Opcode => write!(f, "unknown opcode"),
            FaultKind::Mode(digit) => write!(f, "unknown mode {digit}"),
            FaultKind::ImmediateWrite => write!(f, "write in immediate mode"),
            FaultKind::Address(address) => write!(f, "address {} out of range", Brief(address)),
            FaultKind::RelativeBase(rb) => write!(f, "relative base {} out of range", Brief(rb)),
            FaultKind::Overflow => write!(f, "overflow of 64-bit cells"),
            FaultKind::EndOfInput => write!(f, "no more input"),
            FaultKind::StepLimit(steps) => write!(f, "step limit of {steps} reached"),
            FaultKind::MemoryLimit(bytes) => write!(f, "memory limit of {bytes} bytes reached"),
            FaultKind::OutOfMemory => write!(f, "the system is out of memory"),
            FaultKind::NumberLimit => write!(f, "number size limit of 2^24 bits reached"),
        }
    }
}

/// An instruction that could not run. The machine is as it was before the instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Why not.
    pub kind: FaultKind,
    /// The instruction's address.
    pub address: u64,
    /// The instruction in assembly.
    pub instruction: String,
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at address {}: {}", self.kind, self.address, self.instruction)?;
        if self.kind == FaultKind::NumberLimit {
            write!(f, " (if the program expects 64-bit cells, use `--cells wrap`)")?;
        }
        Ok(())
    }
}

impl std::error::Error for Fault {}

/// Prints a number in full unless that would flood a message.
pub struct Brief<T>(pub T);

impl<T: std::borrow::Borrow<Int>> Display for Brief<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.0.borrow();
        match bit_length(value) {
            bits @ 257.. => write!(f, "<a number of {bits} bits>"),
            _ => write!(f, "{value}"),
        }
    }
}
