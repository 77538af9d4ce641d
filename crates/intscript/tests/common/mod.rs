//! Random programs, as trees that print as listings.

use std::fmt::{self, Display};

use intcodec_intscript::Program;
use intcodec_isa::Int;
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Debug)]
pub enum Node {
    Plain(&'static str),
    With(&'static str, Int),
    Block(&'static str, Vec<Node>),
}

impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Node::Plain(name) => write!(f, "{name}()"),
            Node::With(name, argument) => write!(f, "{name}({argument})"),
            Node::Block(name, body) => write!(f, "{name}({})", listing(body)),
        }
    }
}

pub fn listing(nodes: &[Node]) -> String {
    format!("[{}]", nodes.iter().map(Node::to_string).collect::<Vec<_>>().join(", "))
}

pub fn parse(listing: &str) -> Program {
    Program::parse(listing.as_bytes()).unwrap()
}

/// Any command but a block.
pub fn command(
    distance: impl Strategy<Value = i64> + 'static,
    constant: impl Strategy<Value = Int> + 'static,
) -> BoxedStrategy<Node> {
    let with_distance = select(&["MOVE", "MOVE", "COPY", "MUL", "DIV", "ADD", "SUB", "SWAP"][..]);
    let with_constant = select(&["CADD", "CADD", "SET", "CMUL", "CDIV"][..]);
    prop_oneof![
        2 => select(&["IN", "OUT"][..]).prop_map(Node::Plain),
        6 => (with_distance, distance).prop_map(|(name, k)| Node::With(name, k.into())),
        5 => (with_constant, constant).prop_map(|(name, k)| Node::With(name, k)),
    ]
    .boxed()
}
