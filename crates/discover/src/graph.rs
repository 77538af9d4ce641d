//! Basic blocks, cut from the instructions that an [`Explorer`] has found.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use intcodec_isa::{Names, Opcode};
use rustc_hash::FxHashSet;

use crate::explore::Explorer;
use crate::instruction::{Instruction, Taken};

/// The most instructions in a block's body; longer runs are split.
pub const MAX_BLOCK_LEN: usize = 256;

/// Instructions that run one after the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The instructions that cannot jump or halt.
    pub body: Vec<Instruction>,
    /// What follows them.
    pub end: BlockEnd,
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BlockEnd {
    /// In the block at this address.
    Next(u64),
    /// In a jump that may be taken.
    Jump(Instruction),
    /// In a jump that is expected to come back to the address after it.
    Call(Instruction),
    /// In a halt.
    Halt(Instruction),
    /// At an address that holds no instruction.
    Invalid(u64),
    /// The block's first cell is live: for each known value, the one instruction that it makes.
    /// The body is empty.
    Decode(Vec<(i64, Block)>),
}

impl Block {
    /// Its instructions, with every reading of a live opcode.
    pub fn instructions(&self) -> Box<dyn Iterator<Item = &Instruction> + '_> {
        match &self.end {
            BlockEnd::Jump(last) | BlockEnd::Call(last) | BlockEnd::Halt(last) => {
                Box::new(self.body.iter().chain([last]))
            }
            BlockEnd::Next(_) | BlockEnd::Invalid(_) => Box::new(self.body.iter()),
            BlockEnd::Decode(readings) => {
                Box::new(readings.iter().flat_map(|(_, block)| block.instructions()))
            }
        }
    }

    /// The target of its jump, if that goes backwards.
    pub(crate) fn loop_header(&self) -> Option<u64> {
        let BlockEnd::Jump(jump) = self.end else { return None };
        jump.target().filter(|&target| target <= jump.address)
    }

    /// The addresses known to follow it, with a call's target and its return.
    pub fn successors(&self) -> Vec<u64> {
        match &self.end {
            BlockEnd::Next(next) => vec![*next],
            BlockEnd::Jump(jump) => jump
                .target()
                .into_iter()
                .chain(jump.falls_through().then_some(jump.end()))
                .collect(),
            BlockEnd::Call(call) => call.target().into_iter().chain([call.end()]).collect(),
            BlockEnd::Halt(_) | BlockEnd::Invalid(_) => Vec::new(),
            BlockEnd::Decode(readings) => {
                readings.iter().flat_map(|(_, block)| block.successors()).collect()
            }
        }
    }
}

/// A program's code.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// The blocks, by address. They can overlap, where a jump lands inside an instruction.
    pub blocks: BTreeMap<u64, Block>,
    /// The cells that the code stores to by a fixed address.
    pub stored: BTreeSet<u64>,
    /// The known entry points.
    pub roots: Vec<u64>,
    /// The guessed ones.
    pub guesses: BTreeSet<u64>,
    /// The addresses that calls return to.
    pub return_sites: FxHashSet<u64>,
    /// The cells in which calls leave those addresses, unless on the stack.
    pub return_cells: FxHashSet<u64>,
}

impl Explorer<'_> {
    /// Cuts what has been found into blocks.
    pub fn finish(self) -> Graph {
        let mut starts: FxHashSet<u64> =
            self.roots.iter().chain(&self.return_sites).copied().collect();
        let mut fallen_into = FxHashSet::default();
        for &address in &self.visit_order {
            for instruction in self.readings(address) {
                starts.extend(instruction.target());
                let ends_block =
                    instruction.taken() != Taken::Never || instruction.first_cell.is_none();
                if instruction.falls_through()
                    && (ends_block || !fallen_into.insert(instruction.end()))
                {
                    starts.insert(instruction.end());
                }
            }
        }
        // A number that points into the middle of a block is far more often just a number.
        let starts_block = |guess: &&u64| starts.contains(guess) || !fallen_into.contains(guess);
        // Unless it stands in a table, beside the address of code that nothing else leads to.
        let is_handler = |entry: &u64| !starts.contains(entry) && !fallen_into.contains(entry);
        let tables = self.pointer_runs.iter().filter(|run| run.iter().any(is_handler));
        let likely = self.guesses.iter().filter(starts_block).chain(tables.flatten());
        let guesses: BTreeSet<u64> = likely.chain(&self.first_targets).copied().collect();
        starts.extend(&guesses);

        let mut blocks = BTreeMap::new();
        let mut pending: Vec<u64> = self.roots.iter().chain(&guesses).copied().collect();
        while let Some(address) = pending.pop() {
            if self.visited.contains(&address) && !blocks.contains_key(&address) {
                let block = self.block(address, &starts);
                pending.extend(block.successors());
                blocks.insert(address, block);
            }
        }
        let Explorer { stored, roots, return_sites, return_cells, .. } = self;
        Graph {
            blocks,
            stored: stored.into_iter().collect(),
            roots,
            guesses,
            return_sites,
            return_cells,
        }
    }

    fn block(&self, mut address: u64, starts: &FxHashSet<u64>) -> Block {
        let mut body = Vec::new();
        if self.is_live(address) {
            let reading = |word| {
                let instruction = self.read_as(address, word)?;
                let alone =
                    || Block { body: vec![instruction], end: BlockEnd::Next(instruction.end()) };
                Some((
                    word,
                    self.end_with(instruction)
                        .map_or_else(alone, |end| Block { body: Vec::new(), end }),
                ))
            };
            return Block {
                body,
                end: BlockEnd::Decode(self.words(address).filter_map(reading).collect()),
            };
        }
        loop {
            let Some(instruction) = self.read(address) else {
                return Block { body, end: BlockEnd::Invalid(address) };
            };
            if let Some(end) = self.end_with(instruction) {
                return Block { body, end };
            }
            body.push(instruction);
            address = instruction.end();
            // A block holds only what was visited, since its stores have to be known.
            let is_unexplored = !self.visited.contains(&address) && self.read(address).is_some();
            if starts.contains(&address)
                || self.is_live(address)
                || is_unexplored
                || body.len() == MAX_BLOCK_LEN
            {
                return Block { body, end: BlockEnd::Next(address) };
            }
        }
    }

    fn end_with(&self, instruction: Instruction) -> Option<BlockEnd> {
        match instruction.taken() {
            Taken::Never => {
                (instruction.word.opcode == Opcode::Halt).then_some(BlockEnd::Halt(instruction))
            }
            _ if self.return_sites.contains(&instruction.end()) => {
                Some(BlockEnd::Call(instruction))
            }
            _ => Some(BlockEnd::Jump(instruction)),
        }
    }
}

impl Graph {
    /// The instructions of all its blocks.
    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.values().flat_map(Block::instructions)
    }

    /// Finds a whole program's code without running it.
    pub fn of_program(cells: &[i64]) -> Graph {
        Graph::of_program_at(cells, 0)
    }

    /// The same for one that has come as far as the instruction at `ip`.
    pub fn of_program_at(cells: &[i64], ip: u64) -> Graph {
        let hints = crate::Hints::default();
        let mut explorer = Explorer::new(cells, &hints);
        explorer.explore(0);
        if ip != 0 {
            explorer.explore(ip);
        }
        explorer.guess();
        explorer.finish()
    }

    /// The blocks as a Graphviz picture. Guessed entry points and returns from calls are dashed.
    pub fn to_dot(&self, names: &Names) -> String {
        let mut dot = String::from("digraph intcode {\n  node [shape=box, fontname=monospace];\n");
        for (&address, block) in &self.blocks {
            let mut label = String::new();
            let mut live = BTreeSet::new();
            for instruction in block.instructions() {
                if let Some(name) = names.at(instruction.address) {
                    let _ = write!(label, "{name}:\\l");
                }
                let _ =
                    write!(label, "{}: {}\\l", instruction.address, instruction.assembly(names));
                live.extend(
                    (instruction.address..instruction.end())
                        .filter(|cell| self.stored.contains(cell)),
                );
            }
            match &block.end {
                BlockEnd::Invalid(at) => label += &format!("{at}: no instruction\\l"),
                BlockEnd::Decode(readings) if readings.is_empty() => {
                    label += &format!("{address}: written at run time\\l")
                }
                _ => {}
            }
            if !live.is_empty() {
                let cells: Vec<String> = live.iter().map(|&cell| names.or_number(cell)).collect();
                let _ = write!(label, "live cells: {}\\l", cells.join(", "));
            }
            let style = |dashed: bool| if dashed { "dashed" } else { "solid" };
            let _ = writeln!(
                dot,
                "  b{address} [label=\"{label}\", style={}];",
                style(self.guesses.contains(&address))
            );
            for next in block.successors() {
                let returns = matches!(block.end, BlockEnd::Call(call) if call.end() == next);
                let _ = writeln!(dot, "  b{address} -> b{next} [style={}];", style(returns));
            }
        }
        dot + "}\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn starts(graph: &Graph) -> Vec<u64> {
        graph.blocks.keys().copied().collect()
    }

    #[test]
    fn a_condition_patched_by_later_code_can_go_both_ways() {
        let graph = Graph::of_program(&[1106, 0, 4, 99, 1101, 0, 1, 1, 1106, 0, 0]);
        assert_eq!(starts(&graph), [0, 3, 4]);
        assert_eq!(graph.stored, BTreeSet::from([1]));
    }

    #[test]
    fn a_budget_ends_the_search_with_every_store_known() {
        let cells =
            [1001, 90, 1, 90, 1001, 91, 1, 91, 1005, 90, 0, 1001, 92, 1, 92, 1001, 93, 1, 93, 99];
        let hints = crate::Hints::default();
        let mut explorer = Explorer::new(&cells, &hints).within(4);
        explorer.explore(0);
        let graph = explorer.finish();
        assert_eq!((starts(&graph), &graph.blocks[&11].end), (vec![0, 11], &BlockEnd::Next(15)));
        assert_eq!(graph.stored, BTreeSet::from([90, 91, 92]));
    }

    #[test]
    fn a_call_leads_to_its_return_address() {
        let graph = Graph::of_program(&[21101, 0, 7, 20, 1106, 0, 8, 99, 2106, 0, 20]);
        assert_eq!(starts(&graph), [0, 7, 8]);
        assert!(matches!(graph.blocks[&0].end, BlockEnd::Call(_)));
        assert!(matches!(graph.blocks[&8].end, BlockEnd::Jump(_)));
    }

    #[test]
    fn a_jump_table_is_guessed_and_text_is_not() {
        let dispatch = [3, 20, 101, 9, 20, 8, 106, 0, 0];
        let (table, handlers, text) =
            ([14, 11, 104, 1, 99], [104, 2, 99], [104, 101, 108, 108, 111, 17]);
        let graph = Graph::of_program(&[&dispatch[..], &table, &handlers, &text].concat());
        assert_eq!(graph.guesses, BTreeSet::from([11, 14]));
    }

    #[test]
    fn a_handler_that_another_falls_into_is_guessed_only_from_a_table() {
        let (dispatch, handlers) = ([3, 20, 101, 9, 20, 8, 106, 0, 0], [104, 1, 104, 2, 99]);
        let guesses =
            |data: [i64; 3]| Graph::of_program(&[&dispatch[..], &data, &handlers].concat()).guesses;
        assert_eq!(guesses([12, 14, -1]), BTreeSet::from([12, 14]));
        assert_eq!(guesses([12, -1, 14]), BTreeSet::from([12]));
    }

    #[test]
    fn a_jump_whose_target_becomes_a_variable_first_goes_where_it_says() {
        let graph = Graph::of_program(&[1105, 1, 3, 3, 2, 1001, 2, -1, 2, 1005, 2, 5, 99]);
        assert_eq!(starts(&graph), [0, 3, 5, 12]);
    }

    #[test]
    fn the_rows_of_a_sparse_table_are_guessed() {
        let dispatch = [3, 40, 101, 9, 40, 8, 1106, 0, 0];
        let (jump, padded) = ([-1, 7, 7, 1105, 1, 23], [0, 0, 0, 104, 1, 99]);
        let cells = [&dispatch[..], &jump, &padded, &[-1, -1, 104, 2, 99]].concat();
        assert_eq!(starts(&Graph::of_program(&cells)), [0, 12, 18, 23]);
    }

    #[test]
    fn the_picture_shows_blocks_edges_and_live_cells() {
        let dot = Graph::of_program(&[3, 3, 1105, 0, 0, 99]).to_dot(&Names::default());
        assert!(dot.contains(r"0: IN 3\l2: JNZ #[3], #0\llive cells: 3\l"), "{dot}");
        assert!(dot.contains("b0 -> b0") && dot.contains("b0 -> b5"), "{dot}");
    }
}
