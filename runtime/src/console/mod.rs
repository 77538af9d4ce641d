//! Running a machine from the command line. `jit`, `interp` and built executables all share this.

mod arguments;
mod driver;
mod executable;
mod input;
mod marks;
mod options;
mod output;
mod places;
mod status;
mod streams;

pub use arguments::parse_arguments;
pub use driver::{is_reader_gone, prepare, run, write_stats};
pub use executable::executable_main;
pub use input::{Input, InputError, Supplier};
pub use options::{Encoding, IoOptions, RunOptions, cell_mode_parser, integer};
pub use places::{Place, Span};
pub use status::Status;
pub use streams::Console;
