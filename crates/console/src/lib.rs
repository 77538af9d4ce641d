//! Run options and standard I/O, for the command and for built executables, in both languages.
//!
//! The driver knows a machine only by the trait [`Machine`]. Executables implement it for the
//! runtime's machines, and the command for the library's.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

mod addresses;
mod arguments;
mod bom;
mod driver;
mod figures;
mod input;
pub mod interrupt;
mod machine;
mod options;
mod output;
mod ports;
mod program;
mod readiness;
mod saving;
mod setup;
mod signals;
mod status;
mod streams;
mod twos_complement;

pub use addresses::{Address, AddressRange};
pub use arguments::parse_arguments;
pub use driver::{run_intcode, run_intscript};
pub use figures::Figures;
pub use input::{Input, InputError, Prompter};
pub use machine::{IntcodeMachine, Machine, RunError, TraceStep};
pub use options::{Encoding, IoOptions, RunOptions, integer, patch, size};
pub use output::names_stdout;
pub use ports::ConsolePorts;
pub use program::ProgramInfo;
pub use saving::check_save_path;
pub use setup::{check_and_patch, check_for_intscript, intcode_options};
pub use signals::ignore_write_signals;
pub use status::Status;
pub use streams::{Console, LineEditor};

// The types in the signatures above, and the text and file handling that the command shares.
pub use intcodec_isa::text::{decode, excerpt};
pub use intcodec_isa::{CellMode, FileKind, Int, check_writable, read_file, write_file};
pub use intcodec_runtime::{Statistics, Stop};
