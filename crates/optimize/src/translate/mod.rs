//! From nodes to SSA form, in one pass that turns cells into values and places every guard.
//!
//! Three layers each use the one below. `flow` joins nodes, `instructions` gives each instruction its
//! meaning, and `cells` decides what is loaded, stored and guarded. The invariant: *a guard leaves
//! before its instruction has changed anything, with a snapshot of every store that memory lacks.*

mod cells;
mod flow;
mod instructions;
mod joins;
mod state;
mod switch;

pub use flow::translate;
