//! The SSA form that front ends build, passes rewrite and back ends read. It knows no language.
//!
//! A [`Function`] is blocks with parameters, over 64-bit values. It runs on the machine that
//! [`intcodec_abi`] describes. A guard that fails leaves with a [`Snapshot`], which brings that machine up
//! to date. No value is live across a native call. A function prints as a listing.
//!
//! A front end uses a [`Builder`] and then calls [`optimize`]. [`legalize`] expands the compound
//! operations, after which a back end needs only a few instructions for each. With debug assertions,
//! [`verify`] runs after every step.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod builder;
mod dominators;
mod function;
mod legalize;
mod op;
mod operand;
mod passes;
mod print;
mod verifier;

pub use builder::Builder;
pub use function::{Block, BlockId, Edge, Function, Inst, Names, Stage, Terminator};
pub use legalize::legalize;
pub use op::{Access, BoundsCheck, Exit, Field, Op, Snapshot, SnapshotId, WideOperator, Zone};
pub use operand::{Condition, Global, Operand, Operator, Relation, Sum, Value};
pub use passes::{Pass, optimize};
pub use verifier::verify;
