//! The debugger.
//!
//! A run is a function of its inputs and patches, so going back is running again from a copy.

mod backtrace;
mod calls;
mod condition;
mod follower;
mod history;
mod inputs;
mod inspect;
mod moment;
mod motion;
#[cfg(test)]
mod properties;
mod returning;
mod search;
mod state;
mod survey;

pub use backtrace::Frame;
pub use inspect::Listed;
pub use state::Debugger;
pub use survey::{CellMap, Role};
