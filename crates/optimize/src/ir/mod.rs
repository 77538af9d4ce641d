//! The form that passes rewrite and emitters read: blocks with parameters, over 64-bit values.
//!
//! No value is live across a native call. A guard that fails leaves with a [`Snapshot`], which brings
//! the machine up to date as it was before some instruction. A [`Function`] prints as a listing.

mod builder;
mod function;
mod operand;
mod print;

pub use function::{
    Access, Block, BlockId, Edge, End, Exit, Field, Function, Inst, Op, Reach, Snapshot,
    SnapshotId, Zone,
};
pub use operand::{Operand, Operator, Relation, Sum, Test, Value};

pub(crate) use builder::Builder;
