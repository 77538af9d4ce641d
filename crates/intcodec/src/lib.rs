//! Runs [Intcode](https://adventofcode.com/2019/day/9) programs, and compiles their hot parts to
//! native code.
//!
//! Parse a [`Program`] once, and run it as often as you like:
//!
//! ```
//! use intcodec::Program;
//!
//! // Reads a number and writes its square.
//! let square = Program::parse("3,9, 2,9,9,9, 4,9, 99")?;
//! assert_eq!(square.run([12])?, [144]);
//! # Ok::<(), intcodec::Error>(())
//! ```
//!
//! To talk to a program while it runs, start a [`Machine`]. It stops at each [`Event`]:
//!
//! ```
//! use intcodec::{Event, Program};
//!
//! // Writes the running total of its inputs, until one is 0.
//! let adder = Program::parse("3,15, 1,15,16,16, 4,16, 1005,15,0, 99")?;
//! let mut machine = adder.start();
//! let (mut next, mut totals) = (3, Vec::new());
//! loop {
//!     match machine.run()? {
//!         Event::NeedsInput => {
//!             machine.push(next);
//!             next -= 1;
//!         }
//!         Event::Output(total) => totals.push(total),
//!         Event::Halted => break,
//!     }
//! }
//! assert_eq!(totals, [3, 5, 6, 6]);
//! # Ok::<(), intcodec::Error>(())
//! ```
//!
//! A clone is a fork, so a search can try a move and throw the result away:
//!
//! ```
//! # let adder = intcodec::Program::parse("3,15, 1,15,16,16, 4,16, 1005,15,0, 99")?;
//! let mut machine = adder.start();
//! assert_eq!(machine.push(40).output()?, 40);
//! assert_eq!(machine.clone().push(1).output()?, 41);
//! assert_eq!(machine.push(2).output()?, 42);
//! # Ok::<(), intcodec::Error>(())
//! ```
//!
//! Cells are exact integers unless you pick another [`CellMode`]. A value beyond 64 bits is never
//! cut: it is an error where an `i64` is expected, and stays there to be read as a [`Value`].
//!
//! ```
//! # let square = intcodec::Program::parse("3,9, 2,9,9,9, 4,9, 99")?;
//! use intcodec::{ErrorKind, Event, Value};
//!
//! let mut machine = square.start();
//! machine.push(1_i64 << 40);
//! assert_eq!(machine.run().unwrap_err().kind(), ErrorKind::TooBig);
//! assert_eq!(machine.run_big()?, Event::Output(Value::from(1_i128 << 80)));
//! # Ok::<(), intcodec::Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `jit`, the default | Compiles whatever the machines of a program run often. Without it they are interpreted, with the same results, and the crate builds in seconds |
//! | `asm` | `Program::assemble` and `Program::disassemble` |
//! | `debug` | `asm`, the `Debugger` and the `Profile` |
//! | `intscript` | `IntScript` |
//! | `build` | `jit`, `intscript`, and `Program::build` for executables and objects |

#![forbid(unsafe_code)]

#[cfg(feature = "asm")]
mod assembly;
mod backend;
#[cfg(feature = "build")]
mod building;
#[cfg(feature = "debug")]
mod call_stack;
mod cell_mode;
#[cfg(feature = "debug")]
mod debugger;
mod diagnostics;
mod error;
mod host;
#[cfg(feature = "intscript")]
mod intscript;
mod machine;
mod memory;
mod ports;
#[cfg(feature = "debug")]
mod profile;
mod program;
mod saving;
mod screen;
mod source;
mod source_lines;
mod statistics;
mod tiers;
mod value;

pub use backend::Backend;
#[cfg(feature = "build")]
pub use building::{BuildOptions, Emit, Target, c_library};
pub use cell_mode::CellMode;
#[cfg(feature = "debug")]
pub use debugger::{CellMap, Debugger, Frame, Listed, Role};
pub use diagnostics::{Diagnostic, Diagnostics};
pub use error::{Error, ErrorKind, Result};
pub use host::{Host, Stop};
#[cfg(feature = "intscript")]
pub use intscript::{IntScript, IntScriptMachine};
pub use machine::{Event, Machine};
pub use memory::check_memory;
#[cfg(feature = "debug")]
pub use profile::{Function, Loop, Profile};
pub use program::Program;
pub use screen::Screen;
pub use source::{Language, Source};
pub use source_lines::SourceLine;
pub use statistics::Statistics;
pub use tiers::{Tiering, wait_for_compilers};
pub use value::Value;

#[cfg(all(doctest, feature = "debug", feature = "build"))]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
