//! The debugger.
//!
//! A run is a function of its inputs and patches, so going back is running again from a copy.

mod calls;
mod history;
mod inputs;
mod inspect;
mod moment;
mod motion;
#[cfg(test)]
mod properties;
mod state;
mod survey;

pub use inspect::Listed;
pub use state::Debugger;
pub use survey::{CellMap, Role};
