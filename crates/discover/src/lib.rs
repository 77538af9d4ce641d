//! Finds the code in a program's cells, and groups it into regions to compile.
//!
//! Discovery walks the instructions that known entry points can reach. A cell that one of them
//! stores to by a fixed address is *live*: compiled code must load it each time. Every other cell
//! of an instruction may be *baked* into the code. Nothing here has to be right for a program to
//! run correctly, since guards check each assumption; a mistake costs only speed.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod explore;
mod graph;
mod grow;
mod guess;
mod guide;
mod instruction;
mod limits;
mod plan;
mod region;
mod summary;
mod tables;

pub use explore::{Explorer, Hints};
pub use graph::{Block, BlockEnd, Graph, MAX_BLOCK_LEN};
pub use grow::Root;
pub use guide::Guide;
pub use instruction::{Instruction, Taken};
pub use plan::{plan, plan_call_trees, plan_program};
pub use region::{Miss, Node, NodeEnd, NodeId, Region, Transfer};
