//! What the `intcodec` command does beyond the rest of this library: runs on the standard streams,
//! executables and boards. Its messages name that command's options.
//!
//! This module changes with the command, and is no stable interface.

pub mod board;
mod build;
mod link;
mod parsers;
mod rehearsal;
mod runnable;
mod runtime_library;
mod screen;

pub use build::{Emit, executable_extension};
pub use intcodec_isa::text::{decode, excerpt};
pub use intcodec_isa::{FileKind, write_file};
pub use intcodec_runtime::C_HEADER;
pub use intcodec_runtime::console::{
    Figures, IoOptions, Place, RunOptions, Span, Status, check_save_path, ignore_write_signals,
    interrupt, parse_arguments, size,
};
pub use parsers::{cell_mode_parser, integer};
pub use rehearsal::Rehearsed;
pub use runnable::{Runnable, Tiers, copy_source};
pub use runtime_library::{HOST_TRIPLE, LIBRARY, VERSION_MARK, is_exported, system_libraries};
pub use screen::Screen;
