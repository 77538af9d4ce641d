//! The unit of compilation: connected blocks, with small callees copied in.

use smallvec::SmallVec;

use crate::instruction::Instruction;

/// An index into [`Region::nodes`].
pub type NodeId = usize;

/// Code that is compiled together.
#[derive(Clone, Debug, Default)]
pub struct Region {
    /// In reverse postorder: every cycle has an edge that does not lead to a later node.
    pub nodes: Vec<Node>,
    /// The nodes at which it can be entered, the usual one first.
    pub entries: Vec<NodeId>,
    /// Whether it is only reached through a guessed entry point.
    pub guessed: bool,
}

/// One copy of a block.
#[derive(Clone, Debug)]
pub struct Node {
    /// The block's address.
    pub address: u64,
    /// The instructions that cannot jump or halt.
    pub body: Vec<Instruction>,
    /// What follows them.
    pub end: NodeEnd,
    /// Whether the program has been profiled, and this block did not run.
    pub is_cold: bool,
}

/// How a node ends.
#[derive(Clone, Debug)]
pub enum NodeEnd {
    /// In another node.
    Next(NodeId),
    /// In a jump.
    Jump {
        /// The jump.
        jump: Instruction,
        /// What happens when it is taken.
        taken: Transfer,
        /// The node that follows when it is not, if that can happen.
        otherwise: Option<NodeId>,
        /// How often in a hundred it has been taken, if that is known.
        odds: Option<u8>,
    },
    /// In the node for the value of the live cell at this node's address.
    Decode(Vec<(i64, NodeId)>),
    /// In whichever region has an entry at this address.
    Leave(u64),
    /// In a halt at this address.
    Halt(u64),
}

/// Where a taken jump goes.
#[derive(Clone, Debug)]
pub enum Transfer {
    /// To a node.
    Direct(NodeId),
    /// To the address that its operand gives.
    Computed {
        /// The expected addresses, likeliest first, and their nodes.
        cases: Vec<(u64, NodeId)>,
        /// How it gets to any other.
        miss: Miss,
    },
}

/// A way to an address outside the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    /// A jump to the region with an entry there.
    Leave,
    /// A native return, which hands the address to the caller.
    Return,
    /// A native call, which should come back to this node.
    Call(NodeId),
}

impl Node {
    /// Its instructions.
    pub fn instructions(&self) -> impl DoubleEndedIterator<Item = &Instruction> {
        let jump = if let NodeEnd::Jump { jump, .. } = &self.end { Some(jump) } else { None };
        self.body.iter().chain(jump)
    }

    /// The nodes that can follow it, the taken ones first.
    pub fn successors(&self) -> SmallVec<[NodeId; 4]> {
        match &self.end {
            NodeEnd::Next(next) => [*next].into_iter().collect(),
            NodeEnd::Jump { taken: Transfer::Direct(next), otherwise, .. } => {
                [*next].into_iter().chain(*otherwise).collect()
            }
            NodeEnd::Jump { taken: Transfer::Computed { cases, .. }, otherwise, .. } => {
                cases.iter().map(|case| case.1).chain(self.resume()).chain(*otherwise).collect()
            }
            NodeEnd::Decode(cases) => cases.iter().map(|case| case.1).collect(),
            NodeEnd::Leave(_) | NodeEnd::Halt(_) => SmallVec::new(),
        }
    }

    /// The node that its native call comes back to, if it makes one.
    pub fn resume(&self) -> Option<NodeId> {
        match self.end {
            NodeEnd::Jump {
                taken: Transfer::Computed { miss: Miss::Call(resume), .. }, ..
            } => Some(resume),
            _ => None,
        }
    }

    /// Replaces each of its successors.
    pub fn redirect(&mut self, new: impl Fn(NodeId) -> NodeId) {
        let change = |id: &mut NodeId| *id = new(*id);
        match &mut self.end {
            NodeEnd::Next(next) => change(next),
            NodeEnd::Jump { taken, otherwise, .. } => {
                if let Some(otherwise) = otherwise {
                    change(otherwise);
                }
                match taken {
                    Transfer::Direct(next) => change(next),
                    Transfer::Computed { cases, miss } => {
                        cases.iter_mut().for_each(|case| change(&mut case.1));
                        if let Miss::Call(resume) = miss {
                            change(resume);
                        }
                    }
                }
            }
            NodeEnd::Decode(cases) => cases.iter_mut().for_each(|case| change(&mut case.1)),
            NodeEnd::Leave(_) | NodeEnd::Halt(_) => {}
        }
    }
}

impl Region {
    /// The address of its usual entry.
    pub fn address(&self) -> u64 {
        self.nodes[self.entries[0]].address
    }

    /// How many instructions it holds.
    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.instructions().count()).sum()
    }

    /// For each node that starts a loop, the last node with an edge back to it.
    pub fn loop_ends(&self) -> Vec<Option<NodeId>> {
        let mut ends = vec![None; self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            node.successors()
                .into_iter()
                .filter(|&next| next <= id)
                .for_each(|next| ends[next] = Some(id));
        }
        ends
    }

    /// Puts the nodes in reverse postorder, and makes the loop headers entries.
    pub(crate) fn arranged(mut self, may_enter: Vec<bool>) -> Region {
        // Starting from the lowest address keeps loops nested as they were written, even when the
        // region was grown from an inner one.
        let mut starts: Vec<NodeId> = (0..self.nodes.len()).filter(|&id| may_enter[id]).collect();
        starts.sort_by_key(|&id| self.nodes[id].address);
        let mut order = self.postorder(starts);
        order.reverse();

        // Nodes that nothing reaches are dropped.
        let mut rank = vec![0; self.nodes.len()];
        order.iter().enumerate().for_each(|(new, &old)| rank[old] = new);
        self.entries.iter_mut().for_each(|entry| *entry = rank[*entry]);
        let mut nodes: Vec<Option<Node>> = self.nodes.into_iter().map(Some).collect();
        self.nodes = order.iter().filter_map(|&old| nodes[old].take()).collect();
        self.nodes.iter_mut().for_each(|node| node.redirect(|old| rank[old]));

        // With an entry at each loop header, the interpreter runs at most one trip after an exit.
        for (id, end) in self.loop_ends().into_iter().enumerate() {
            if end.is_some() && may_enter[order[id]] && !self.entries.contains(&id) {
                self.entries.push(id);
            }
        }
        self
    }

    fn postorder(&self, starts: Vec<NodeId>) -> Vec<NodeId> {
        let mut seen = vec![false; self.nodes.len()];
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut stack = vec![(None, SmallVec::<[NodeId; 4]>::from_vec(starts).into_iter())];
        while let Some((id, successors)) = stack.last_mut() {
            match successors.find(|&next| !std::mem::replace(&mut seen[next], true)) {
                Some(next) => stack.push((Some(next), self.nodes[next].successors().into_iter())),
                None => {
                    order.extend(*id);
                    stack.pop();
                }
            }
        }
        order
    }
}
