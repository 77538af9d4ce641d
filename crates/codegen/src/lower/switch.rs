//! Choosing a node by a value: a jump's target, a live opcode, or the address of an entry.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use intcodec_discover::NodeId;

use super::Lowering;
use super::range::Range;
use super::state::Bits;

/// Up to this many cases are compared one by one.
const MAX_CHAIN: usize = 4;
const HASH_ATTEMPTS: u32 = 200;

/// A multiplicative hash. Addresses are too sparse to index a jump table themselves.
#[derive(Clone, Copy)]
struct Hash {
    multiplier: u32,
    bits: u32,
}

impl Hash {
    fn of(self, value: i64) -> usize {
        ((value as u32).wrapping_mul(self.multiplier) >> (32 - self.bits)) as usize
    }

    /// The hash that puts the fewest values into one bucket with another.
    fn best_for(cases: &[(i64, NodeId)]) -> Hash {
        let bits = (cases.len() * 2).next_power_of_two().ilog2();
        let collisions = |hash: &Hash| {
            let mut used = vec![false; 1 << bits];
            cases.iter().filter(|case| std::mem::replace(&mut used[hash.of(case.0)], true)).count()
        };
        let hashes = (1..=HASH_ATTEMPTS)
            .map(|attempt| Hash { multiplier: attempt.wrapping_mul(0x9E37_79B9) >> 1, bits });
        hashes.min_by_key(collisions).expect("there is an attempt")
    }
}

impl Lowering<'_> {
    /// Goes to the node for `bits`. If it can be none of the cases, this returns `true` and carries
    /// on emitting for that event.
    pub(super) fn switch(&mut self, bits: Bits, cases: &[(i64, NodeId)]) -> bool {
        let cases: Vec<(i64, NodeId)> =
            cases.iter().copied().filter(|case| bits.range.contains(case.0)).collect();
        let value = match (bits.value, cases.first()) {
            (_, None) => return true,
            (None, Some(&(_, node))) => {
                self.go(node);
                return false;
            }
            (Some(value), _) => value,
        };
        let otherwise = self.emit.cold_block();
        if cases.len() <= MAX_CHAIN {
            self.chain(bits, value, &cases, otherwise);
        } else {
            self.table(bits, value, &cases, otherwise);
        }
        self.emit.goto_bottom(otherwise);
        true
    }

    fn chain(&mut self, bits: Bits, value: Value, cases: &[(i64, NodeId)], otherwise: Block) {
        let (state, at) = (self.state.clone(), self.at);
        for (index, &(case, node)) in cases.iter().enumerate() {
            let next = if index + 1 == cases.len() { otherwise } else { self.emit.next_block() };
            let differs = self.emit.ins().icmp_imm_s(IntCC::NotEqual, value, case);
            self.emit.branch(differs, next, &[]);
            self.state.narrow(bits, Range::point(case));
            self.go(node);
            self.emit.goto_bottom(next);
            (self.state, self.at) = (state.clone(), at);
        }
    }

    fn table(&mut self, bits: Bits, value: Value, cases: &[(i64, NodeId)], otherwise: Block) {
        let hash = Hash::best_for(cases);
        let mut buckets = vec![Vec::new(); 1 << hash.bits];
        cases.iter().for_each(|&case| buckets[hash.of(case.0)].push(case));
        let blocks: Vec<Block> = buckets
            .iter()
            .map(|bucket| if bucket.is_empty() { otherwise } else { self.emit.next_block() })
            .collect();

        let low_half = self.emit.ins().ireduce(I32, value);
        let product = self.emit.ins().imul_imm_u(low_half, i64::from(hash.multiplier));
        let index = self.emit.ins().ushr_imm_u(product, i64::from(32 - hash.bits));
        let dfg = &mut self.emit.func.dfg;
        let calls: Vec<_> = blocks.iter().map(|&block| dfg.block_call(block, &[])).collect();
        let table = JumpTableData::new(dfg.block_call(otherwise, &[]), &calls);
        let table = self.emit.func.create_jump_table(table);
        self.emit.ins().br_table(index, table);

        for (bucket, block) in buckets.iter().zip(blocks).filter(|(bucket, _)| !bucket.is_empty()) {
            self.emit.goto_bottom(block);
            self.chain(bits, value, bucket, otherwise);
        }
    }
}
