//! Where values are live, and where they are next used.

use std::cell::OnceCell;
use std::ops::Range;

use intcodec_ir::{BlockId, Function, Operand, Value};
use smallvec::SmallVec;

/// The place of an instruction or a block's end, counted through the whole function.
pub type Position = u32;

pub struct Lifetimes<'a> {
    function: &'a Function,
    /// For each block, the values from elsewhere that are used in it or after it.
    pub live_in: Vec<SmallVec<[Value; 8]>>,
    /// The position of each block's first instruction, and one past the last block.
    starts: Vec<Position>,
    /// For the header of a loop, the last warm block that leads back to it.
    loop_ends: Vec<Option<BlockId>>,
    /// For a value that an edge passes, the parameter. It is best made in that one's register.
    pub passed_to: Vec<Option<Value>>,
    /// Every use by an operation, in order of value and position. Only a shortage of registers needs it.
    uses: OnceCell<Vec<(u32, Position)>>,
}

impl<'a> Lifetimes<'a> {
    pub fn of(function: &'a Function) -> Lifetimes<'a> {
        let count = function.blocks.len();
        let (mut homes, mut passed_to) =
            (vec![0; function.value_count], vec![None; function.value_count]);
        let mut sources = vec![SmallVec::<[u32; 4]>::new(); count];
        let (mut starts, mut loop_ends) = (vec![0], vec![None; count]);
        let mut is_entry = vec![false; count];
        function.entries.iter().for_each(|entry| is_entry[entry.1] = true);
        for (id, block) in function.blocks.iter().enumerate() {
            let defined = block.params.iter().chain(block.insts.iter().map(|inst| &inst.result));
            defined.for_each(|value| homes[value.index()] = id as u32);
            starts.push(starts[id] + block.insts.len() as Position + 1);
            for edge in block.terminator.edges() {
                sources[edge.block].push(id as u32);
                let head = &function.blocks[edge.block];
                if edge.block <= id && !block.is_cold && !is_entry[id] {
                    loop_ends[edge.block] = Some(id);
                }
                for (arg, &param) in edge.args.iter().zip(&head.params) {
                    if let Operand::Value(arg) = arg {
                        passed_to[arg.index()].get_or_insert(param);
                    }
                }
            }
        }

        let mut far_uses = Vec::new();
        for (id, block) in (0..).zip(&function.blocks) {
            function.each_use(block, |operand, _| {
                if let Operand::Value(value) = operand
                    && homes[value.index()] != id
                {
                    far_uses.push((value.0, id));
                }
            });
        }
        far_uses.sort_unstable();
        let (mut live_in, mut pending) = (vec![SmallVec::new(); count], Vec::new());
        for (value, user) in far_uses {
            pending.push(user);
            while let Some(id) = pending.pop() {
                let live = &mut live_in[id as usize];
                if id != homes[value as usize] && live.last() != Some(&Value(value)) {
                    live.push(Value(value));
                    pending.extend(&sources[id as usize]);
                }
            }
        }
        Lifetimes { function, live_in, starts, loop_ends, passed_to, uses: OnceCell::new() }
    }

    pub fn start(&self, block: BlockId) -> Position {
        self.starts[block]
    }

    /// The positions of the loop that starts at a block, if one does.
    pub fn loop_at(&self, head: BlockId) -> Option<Range<Position>> {
        Some(self.starts[head]..self.starts[self.loop_ends[head]? + 1])
    }

    /// The uses of a value by ops at these positions. Edges and snapshots take it from anywhere.
    pub fn uses(
        &self,
        value: Value,
        within: Range<Position>,
    ) -> impl ExactSizeIterator<Item = Position> {
        let uses = self.uses.get_or_init(|| {
            let mut uses = Vec::new();
            for (block, &start) in self.function.blocks.iter().zip(&self.starts) {
                let mut note =
                    |operand: Operand, at| uses.extend(operand.value().map(|value| (value.0, at)));
                for (at, inst) in (start..).zip(&block.insts) {
                    inst.op.operands(|operand| note(operand, at));
                }
                block
                    .terminator
                    .operands(|operand| note(operand, start + block.insts.len() as Position));
            }
            uses.sort_unstable();
            uses
        });
        let [first, end] =
            [within.start, within.end].map(|at| uses.partition_point(|&used| used < (value.0, at)));
        uses[first..end].iter().map(|used| used.1)
    }

    /// About how many positions lie between `now` and the next use of a value, in this loop if any.
    pub fn distance(
        &self,
        mut value: Value,
        now: Position,
        within: Option<&Range<Position>>,
    ) -> Position {
        let end = within.map_or(Position::MAX, |within| within.end);
        // A value that is only passed on is next used as the parameter.
        for detours in 0..3 {
            if let Some(at) = self.uses(value, now..end).next() {
                return at - now + detours;
            }
            if let Some(within) = within
                && let Some(at) = self.uses(value, within.start..now).next()
            {
                return end - now + at - within.start + detours;
            }
            let Some(param) = self.passed_to[value.index()] else { break };
            value = param;
        }
        Position::MAX
    }
}
