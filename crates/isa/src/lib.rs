//! The Intcode instruction set and the program file format.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod file;
mod image;
mod instruction;
mod names;
mod number;
mod reader;
mod source_map;
pub mod text;
mod whole_file;

pub use file::{MAX_FILE_BYTES, read_file, read_stdin};
pub use image::Image;
pub use instruction::{DecodeError, MAX_INSTRUCTION_LEN, Mode, Opcode, Word, return_site};
pub use names::Names;
pub use number::{
    BIG, CellMode, Int, MAX_BITS, NumberError, bit_length, is_marker, parse_int, to_i128,
};
pub use reader::{ParseError, Parsed, parse_program, parse_with_warning};
pub use source_map::{LineGroup, MacroUse, Origin, SourceLine, SourceMap};
pub use whole_file::{FileKind, check_writable, sibling_named, write_file, write_file_with_backup};

/// The big-integer crate behind [`Int`], for its traits.
pub use dashu_int as big;
