//! Running a machine from the command line. `jit`, `interp` and built executables all share this.

mod arguments;
mod driver;
mod executable;
mod figures;
mod input;
pub mod interrupt;
mod marks;
mod options;
mod output;
mod places;
mod ports;
mod readiness;
mod saving;
mod setup;
mod status;
mod streams;

pub use arguments::parse_arguments;
pub use driver::run;
pub use executable::{executable_main, ignore_write_signals, os_string};
pub use figures::Figures;
pub use input::{Input, InputError, Supplier};
pub use options::{Encoding, IoOptions, RunOptions, cell_mode_parser, integer, size};
pub use places::{Place, Span};
pub use ports::ends_trace;
pub use saving::check_save_path;
pub use setup::{Job, Origin, Ready};
pub use status::Status;
pub use streams::Console;
