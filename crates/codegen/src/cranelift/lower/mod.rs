//! From legalised SSA form to a Cranelift function, one operation at a time.
//!
//! Each is `(context, bp, ip) -> (next, bp)`, in a convention that depends on how it makes its [`Calls`].

mod blocks;
mod exits;
mod location;
mod operations;
mod overflow;
mod trampoline;
mod values;
mod wide;
mod writer;

pub(crate) use blocks::function;
pub(crate) use location::{Location, Role};
pub(crate) use trampoline::trampoline;
pub(crate) use writer::Calls;
