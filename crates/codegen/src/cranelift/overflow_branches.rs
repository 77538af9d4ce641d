//! Makes a check for overflow branch on the processor's own flag.
//!
//! Cranelift has no such branch. It copies the flag to a register, tests that and branches on the test, so
//! each checked sum takes four instructions for two. This rewrites the last three in place. It touches
//! only places that the lowering has [marked](Role), and only if their bytes are exactly as expected, so
//! another Cranelift can cost speed but not correctness.

use cranelift_codegen::CompiledCode;
use target_lexicon::Architecture;

use super::lower::{Location, Role};

/// A prefix that does nothing on x86-64.
pub const CODE_SEGMENT: u8 = 0x2E;

/// The code, with its checks rewritten.
pub fn shorten(code: &CompiledCode, processor: Architecture) -> Vec<u8> {
    let mut bytes = code.code_buffer().to_vec();
    for [first, second] in code.buffer.get_srclocs_sorted().array_windows() {
        let roles = [first, second].map(|range| Location::from(range.loc).role);
        if roles == [Role::Arithmetic, Role::Branch] && first.end == second.start {
            let both = &mut bytes[first.start as usize..second.end as usize];
            let (arithmetic, branch) = both.split_at_mut((first.end - first.start) as usize);
            match processor {
                Architecture::X86_64 => shorten_x86_64(arithmetic, branch),
                Architecture::Aarch64(_) => shorten_aarch64(arithmetic, branch),
                _ => None,
            };
        }
    }
    bytes
}

/// `seto r; test r, r; jnz` becomes `jo`, with prefixes that do nothing in place of the other two.
fn shorten_x86_64(arithmetic: &mut [u8], branch: &mut [u8]) -> Option<()> {
    const TEST: u8 = 0x84;
    let (set, test_len): (&[u8], usize) = match *branch {
        [TEST, operands, ..] => (&[0x0F, 0x90, operands & 0xC7], 2),
        [rex @ (0x40 | 0x45), TEST, operands, ..] => {
            (&[rex & 0x41, 0x0F, 0x90, operands & 0xC7], 3)
        }
        _ => return None,
    };
    let set_start = arithmetic.strip_suffix(set)?.len();
    let (test, jump) = branch.split_at_mut(test_len);
    match jump {
        [0x0F, condition @ 0x85, ..] => *condition = 0x80,
        [0x0F, condition @ 0x84, ..] => *condition = 0x81,
        _ => return None,
    }
    arithmetic[set_start..].fill(CODE_SEGMENT);
    test.fill(CODE_SEGMENT);
    Some(())
}

/// `cset r, vs; tst r, #255; b.ne` becomes `nop; nop; b.vs`.
fn shorten_aarch64(arithmetic: &mut [u8], branch: &mut [u8]) -> Option<()> {
    const CSET_VS: u32 = 0x9A9F_77E0;
    const TEST_BYTE: u32 = 0x7200_1C1F;
    const NOP: u32 = 0xD503_201F;
    const BRANCH: u32 = 0x5400_0000;
    let (set, [test, jump, ..]) = (arithmetic.last_chunk_mut()?, branch.as_chunks_mut().0) else {
        return None;
    };
    let [set_word, test_word, jump_word] = [*set, *test, *jump].map(u32::from_le_bytes);
    let register = set_word & 0x1F;
    // `eq` and `ne` are 0 and 1, and `vc` and `vs` are 7 and 6.
    let is_expected = set_word == CSET_VS | register
        && test_word == TEST_BYTE | register << 5
        && jump_word & 0xFF00_001E == BRANCH;
    is_expected.then(|| [*set, *test, *jump] = [NOP, NOP, jump_word ^ 7].map(u32::to_le_bytes))
}

/// Cranelift's listing of the code, with the same rewriting.
#[cfg(feature = "object")]
pub fn shorten_listing(listing: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for line in listing.lines() {
        let starts = |back: usize, text: &str| {
            lines
                .len()
                .checked_sub(back)
                .is_some_and(|index| lines[index].trim_start().starts_with(text))
        };
        let is_x86_64 = starts(2, "seto") && starts(1, "test") && line.contains("jnz");
        let is_aarch64 = starts(2, "cset")
            && lines[lines.len() - 2].ends_with("vs")
            && starts(1, "ands")
            && line.contains("b.ne");
        if is_x86_64 || is_aarch64 {
            lines.truncate(lines.len() - 2);
            lines.extend(["  nop"; 2].into_iter().filter(|_| is_aarch64).map(String::from));
            lines.push(line.replace("jnz", "jo ").replace("b.ne", "b.vs"));
        } else {
            lines.push(line.into());
        }
    }
    lines.join("\n") + "\n"
}
