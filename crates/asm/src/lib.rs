//! The assembler and the disassembler. `docs/assembly.md` describes the language.
//!
//! ```
//! use intcodec_isa::CellMode;
//!
//! let assembly = intcodec_asm::assemble("echo.ints", b"IN x\nOUT x\nHLT\nx: DB 0", CellMode::Exact)?;
//! assert_eq!(assembly.image.cells(), [3, 5, 4, 5, 99, 0]);
//! # Ok::<(), intcodec_asm::Diagnostics>(())
//! ```
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod assemble;
mod chain;
mod diagnostic;
mod disassemble;
mod expression;
mod fragment;
mod lexer;
mod likeness;
mod literal;
mod parser;
mod report;
mod suggest;
mod symbols;
mod syntax;

pub use assemble::{Assembly, MAX_SOURCE_BYTES, assemble};
pub use disassemble::{Trace, disassemble};
pub use fragment::Scope;
pub use likeness::looks_like_assembly;
pub use report::{Diagnostics, Finding};
