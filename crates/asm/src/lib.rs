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
mod context;
mod diagnostic;
mod disassemble;
mod emit;
mod expression;
mod files;
mod fragment;
mod layout;
mod lexer;
mod library;
mod likeness;
mod limits;
mod listing;
mod literal;
mod macros;
mod operation;
mod outline;
mod parser;
mod render;
mod report;
mod suggest;
mod symbols;
mod syntax;
mod values;
mod walk;

pub use assemble::{Assembly, Options, assemble, assemble_with};
pub use disassemble::{Trace, disassemble, guess_labels};
pub use files::Includes;
pub use fragment::Scope;
pub use likeness::looks_like_assembly;
pub use limits::MAX_SOURCE_BYTES;
pub use render::{Diagnostics, Finding};
