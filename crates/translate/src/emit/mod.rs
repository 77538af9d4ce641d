//! From nodes to SSA form, in one pass that turns cells into values and places every guard.
//!
//! `flow` ends and joins nodes, `instructions` gives each instruction its meaning, `operands` guards the
//! cells that it names, and `cache` decides when they are loaded and stored. The invariant: *a guard
//! leaves before its instruction has changed anything, with a snapshot of every store that memory lacks.*

mod cache;
mod flow;
mod fuel;
mod instructions;
mod joins;
mod operands;
mod state;
mod switch;
mod translator;

pub use flow::function;
