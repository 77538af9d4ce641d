//! Choosing by a value: a jump's target, or a live opcode.

use intcodec_ir::{BlockId, Builder, Condition, Edge, Operand, Operator, Relation, Terminator};

/// Up to this many cases are compared one by one.
const MAX_CHAIN: usize = 4;
const HASH_ATTEMPTS: i64 = 64;
/// The most buckets, as a power of two.
const MAX_BITS: u32 = 10;

/// A multiplicative hash. Addresses are too sparse to index a jump table themselves.
#[derive(Clone, Copy)]
struct Hash {
    multiplier: i64,
    bits: u32,
}

impl Hash {
    fn of(self, value: i64) -> usize {
        (value.wrapping_mul(self.multiplier) as u64 >> (64 - self.bits)) as usize
    }

    /// The hash that spreads the values over the most buckets.
    fn best_for(values: &[i64]) -> Hash {
        let bits = (values.len() * 3).next_power_of_two().ilog2().min(MAX_BITS);
        let used = |hash: &Hash| {
            let mut is_used = [0u64; (1 << MAX_BITS) / 64];
            let buckets = values.iter().map(|&value| hash.of(value));
            buckets.for_each(|bucket| is_used[bucket / 64] |= 1 << (bucket % 64));
            is_used.iter().map(|bits| bits.count_ones()).sum::<u32>()
        };
        let multipliers =
            (1..=HASH_ATTEMPTS).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15_u64 as i64));
        let hashes = multipliers.map(|multiplier| Hash { multiplier, bits });
        hashes.max_by_key(used).expect("there is an attempt")
    }
}

/// Ends the current block in one for each of `values`, and in `otherwise` if `bits` is none of them.
pub fn switch(
    build: &mut Builder,
    bits: Operand,
    values: &[i64],
    otherwise: BlockId,
) -> Vec<BlockId> {
    let blocks: Vec<BlockId> = values.iter().map(|_| build.new_block(false)).collect();
    let cases = values.iter().copied().zip(blocks.iter().copied());
    if values.len() <= MAX_CHAIN {
        chain(build, bits, &cases.collect::<Vec<_>>(), otherwise);
        return blocks;
    }
    let hash = Hash::best_for(values);
    let mut buckets = vec![Vec::new(); 1 << hash.bits];
    cases.for_each(|case| buckets[hash.of(case.0)].push(case));
    let product = build.wrapping(Operator::Mul, bits, hash.multiplier);
    let index = build.wrapping(Operator::ShiftRight, product, i64::from(64 - hash.bits));
    let empty = build.new_block(true);
    let mut start =
        |bucket: &Vec<_>| if bucket.is_empty() { empty } else { build.new_block(false) };
    let starts: Vec<BlockId> = buckets.iter().map(&mut start).collect();
    build.terminate(Terminator::JumpTable(
        index,
        starts.iter().map(|&start| Edge::to(start)).collect(),
    ));
    for (bucket, &start) in buckets.iter().zip(&starts) {
        build.block = start;
        chain(build, bits, bucket, otherwise);
    }
    blocks
}

fn chain(build: &mut Builder, bits: Operand, cases: &[(i64, BlockId)], otherwise: BlockId) {
    for (index, &(value, block)) in cases.iter().enumerate() {
        let next = if index + 1 == cases.len() { otherwise } else { build.new_block(false) };
        let condition = Condition::new(bits, Relation::Equal, value);
        build.terminate(Terminator::Branch(condition, [Edge::to(block), Edge::to(next)], None));
        build.block = next;
    }
    if cases.is_empty() {
        build.jump(otherwise, Vec::new());
    }
}
