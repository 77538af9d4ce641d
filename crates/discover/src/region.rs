//! The unit of compilation: connected blocks, with small callees copied in.

use crate::Instruction;

/// The most instructions before a loop's test that are copied to its bottom.
const MAX_ROTATED: usize = 3;

/// An index into [`Region::nodes`].
pub type NodeId = usize;

/// Code that becomes one native function.
#[derive(Clone, Debug, Default)]
pub struct Region {
    /// In reverse postorder: every cycle has an edge that does not lead to a later node.
    pub nodes: Vec<Node>,
    /// The nodes at which it can be entered, the usual one first.
    pub entries: Vec<NodeId>,
    /// For each node that starts a loop, the last node with an edge back to it.
    pub loop_ends: Vec<Option<NodeId>>,
    /// Whether it is only reached through a guessed entry point.
    pub guessed: bool,
}

/// One copy of a block.
#[derive(Clone, Debug)]
pub struct Node {
    /// The block's address.
    pub address: u32,
    /// The instructions that cannot jump or halt.
    pub body: Vec<Instruction>,
    /// What follows them.
    pub end: NodeEnd,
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
    },
    /// In the node for the value of the live cell at this node's address.
    Decode(Vec<(i64, NodeId)>),
    /// In whichever region has an entry at this node's address. The body is empty.
    Leave,
    /// In a halt at this address.
    Halt(u32),
    /// In something that is no instruction, at this address.
    Invalid(u32),
}

/// Where a taken jump goes.
#[derive(Clone, Debug)]
pub enum Transfer {
    /// To a node.
    Direct(NodeId),
    /// Into another region, by a native call that should come back to this node.
    Call(NodeId),
    /// To an address that is computed.
    Computed {
        /// The expected addresses, likeliest first, and their nodes.
        cases: Vec<(u32, NodeId)>,
        /// Whether any other address is handed back to the native caller, or else looked up.
        returns: bool,
    },
}

impl Node {
    /// Its instructions.
    pub fn instructions(&self) -> impl DoubleEndedIterator<Item = &Instruction> {
        let jump = if let NodeEnd::Jump { jump, .. } = &self.end { Some(jump) } else { None };
        self.body.iter().chain(jump)
    }

    /// The nodes that can follow it, the taken ones first.
    pub fn successors(&self) -> Vec<NodeId> {
        self.end.clone().successors_mut().into_iter().map(|id| *id).collect()
    }
}

impl NodeEnd {
    fn successors_mut(&mut self) -> Vec<&mut NodeId> {
        match self {
            NodeEnd::Next(next) => vec![next],
            NodeEnd::Jump {
                taken: Transfer::Direct(next) | Transfer::Call(next),
                otherwise,
                ..
            } => [next].into_iter().chain(otherwise).collect(),
            NodeEnd::Jump { taken: Transfer::Computed { cases, .. }, otherwise, .. } => {
                cases.iter_mut().map(|(_, next)| next).chain(otherwise).collect()
            }
            NodeEnd::Decode(cases) => cases.iter_mut().map(|(_, next)| next).collect(),
            NodeEnd::Leave | NodeEnd::Halt(_) | NodeEnd::Invalid(_) => Vec::new(),
        }
    }
}

impl Region {
    /// The address of its usual entry.
    pub fn address(&self) -> u32 {
        self.nodes[self.entries[0]].address
    }

    /// Whether an edge leads back to this node.
    pub fn is_loop_head(&self, id: NodeId) -> bool {
        self.loop_ends[id].is_some()
    }

    /// How many instructions it holds.
    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.instructions().count()).sum()
    }

    /// Orders the nodes, finds the loops, and turns them so that they test at the bottom.
    pub(crate) fn arranged(mut self, mut may_enter: Vec<bool>) -> Region {
        self.sort(&mut may_enter);
        // The interpreter must never run a whole loop for want of a way back in.
        for (id, &may_enter) in may_enter.iter().enumerate().take(self.nodes.len()) {
            if self.is_loop_head(id) && may_enter && !self.entries.contains(&id) {
                self.entries.push(id);
            }
        }
        let count = self.nodes.len();
        (0..count).for_each(|id| self.rotate(id));
        if self.nodes.len() > count {
            may_enter.resize(self.nodes.len(), false);
            self.sort(&mut may_enter);
        }
        self
    }

    /// If a node always jumps back to a short test, gives it a copy of that test to fall into.
    fn rotate(&mut self, id: NodeId) {
        if let NodeEnd::Next(head)
        | NodeEnd::Jump { taken: Transfer::Direct(head), otherwise: None, .. } =
            self.nodes[id].end
            && let (test, Some(end)) = (&self.nodes[head], self.loop_ends[head])
            && let NodeEnd::Jump { otherwise: Some(_), taken, .. } = &test.end
            && head < id
            && test.body.len() <= MAX_ROTATED
            && (matches!(taken, Transfer::Computed { returns: true, .. })
                || test.successors().iter().any(|&next| next > end))
        {
            let copy = self.nodes.len();
            self.nodes.push(test.clone());
            *self.nodes[id].end.successors_mut()[0] = copy;
        }
    }

    /// Puts the nodes in reverse postorder, and `may_enter` with them.
    fn sort(&mut self, may_enter: &mut Vec<bool>) {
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
        *may_enter = order.iter().map(|&old| may_enter[old]).collect();
        self.nodes = order.iter().map(|&old| self.nodes[old].clone()).collect();
        self.loop_ends = vec![None; order.len()];
        for (id, node) in self.nodes.iter_mut().enumerate() {
            for next in node.end.successors_mut() {
                *next = rank[*next];
                if *next <= id {
                    self.loop_ends[*next] = Some(id);
                }
            }
        }
    }

    fn postorder(&self, starts: Vec<NodeId>) -> Vec<NodeId> {
        let mut seen = vec![false; self.nodes.len()];
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut stack = vec![(None, starts.into_iter())];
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
