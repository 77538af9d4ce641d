//! Branch relaxation for x86-64: each branch gets its shortest form, and the code after it moves up.
//!
//! Cranelift gives every branch 32 bits, and a [check for overflow](super::overflow_branches) has padding
//! besides. A processor fuses a sum with its branch only if the two are short. Where a branch only skips a
//! jump, the two become one.
//!
//! The code is decoded from its start. It must refer to itself only by branches, by tables of jumps that follow
//! their jump, and by operands relative to `rip`. If anything else turns up, it is left as it is.

use std::ops::Range;

use iced_x86::{Code, Decoder, DecoderOptions, Instruction, OpKind};
use rustc_hash::FxHashSet;

use super::overflow_branches::CODE_SEGMENT;

/// The constants after the code keep this alignment.
const DATA_ALIGNMENT: usize = 16;
const SHORT_BRANCH_LEN: usize = 2;
const LONG_BRANCH_LEN: usize = 6;
const TABLE_ENTRY_LEN: usize = 4;

/// An instruction, a table or the constants.
struct Piece {
    old: Range<usize>,
    kind: Kind,
    /// Where it now starts, and its length there.
    start: usize,
    len: usize,
}

enum Kind {
    Plain,
    /// With the four bits of its condition, unless it is always taken.
    Branch {
        condition: Option<u8>,
        target: usize,
    },
    /// An instruction whose displacement from its end lies this far into it.
    Relative {
        displacement: usize,
        target: usize,
    },
    /// Offsets from its own start.
    Table,
    /// A jump that the branch before it now makes.
    Dropped,
    Constants,
}

/// Where the parts of some code have gone. The default has moved nothing.
#[derive(Default)]
pub struct Moves {
    pieces: Vec<Piece>,
}

impl Moves {
    /// The new offset of an instruction or a constant, or of the end of one.
    pub fn offset(&self, old: usize) -> usize {
        match self.piece_at(old) {
            Some(piece) => piece.start + piece.len.min(old - piece.old.start),
            None => old,
        }
    }

    fn piece_at(&self, old: usize) -> Option<&Piece> {
        self.pieces.get(self.pieces.partition_point(|piece| piece.old.start <= old).checked_sub(1)?)
    }

    /// The distance from a new offset to an old one, at which something must start.
    fn distance(&self, from: usize, target: usize) -> Option<i32> {
        let piece = self.piece_at(target)?;
        let is_start = piece.old.start == target || matches!(piece.kind, Kind::Constants);
        i32::try_from(self.offset(target) as i64 - from as i64).ok().filter(|_| is_start)
    }

    fn place(&mut self) {
        let mut next = 0;
        for piece in &mut self.pieces {
            if let Kind::Constants = piece.kind {
                next += (piece.old.start - next) % DATA_ALIGNMENT;
            }
            piece.start = next;
            next += piece.len;
        }
    }

    /// The indices of the pieces from an old offset on.
    fn indices_from(&self, old: usize) -> Range<usize> {
        self.pieces.partition_point(|piece| piece.old.start < old)..self.pieces.len()
    }

    /// Turns a branch that only skips a jump into the opposite branch, to that jump's target.
    fn invert_skips(&mut self, old: &[u8], body: usize) {
        let mut targets = FxHashSet::default();
        for piece in &self.pieces {
            match piece.kind {
                Kind::Branch { target, .. } => _ = targets.insert(target),
                Kind::Table => targets.extend(table_targets(old, &piece.old)),
                _ => {}
            }
        }
        for index in self.indices_from(body) {
            if let [branch, jump, ..] = &mut self.pieces[index..]
                && let Kind::Branch { condition: Some(condition), target: skips_to } = branch.kind
                && let Kind::Branch { condition: None, target } = jump.kind
                && branch.len == LONG_BRANCH_LEN
                && skips_to == jump.old.end
                && !targets.contains(&jump.old.start)
            {
                branch.kind = Kind::Branch { condition: Some(condition ^ 1), target };
                (jump.kind, jump.len) = (Kind::Dropped, 0);
            }
        }
    }

    /// Shortens the branches that are near their targets. That brings others only nearer to theirs.
    fn shorten_branches(&mut self, body: usize) {
        for index in self.indices_from(body) {
            let Piece { kind: Kind::Branch { target, .. }, start, len, .. } = self.pieces[index]
            else {
                continue;
            };
            let fits =
                |end| self.distance(end, target).is_some_and(|far| i8::try_from(far).is_ok());
            if fits(start + len) {
                self.pieces[index].len = SHORT_BRANCH_LEN;
            }
        }
        self.place();
    }

    fn write(&self, old: &[u8]) -> Option<Vec<u8>> {
        let mut code = Vec::with_capacity(old.len());
        for piece in &self.pieces {
            let (bytes, end) = (&old[piece.old.clone()], piece.start + piece.len);
            code.resize(piece.start, 0);
            match piece.kind {
                Kind::Plain | Kind::Constants => code.extend(bytes),
                Kind::Branch { condition, target } if piece.len == SHORT_BRANCH_LEN => {
                    code.push(condition.map_or(0xEB, |condition| 0x70 | condition));
                    code.extend(i8::try_from(self.distance(end, target)?).ok()?.to_le_bytes());
                }
                Kind::Branch { condition, target } => {
                    match condition {
                        Some(condition) => code.extend([0x0F, 0x80 | condition]),
                        None => code.push(0xE9),
                    }
                    code.extend(self.distance(end, target)?.to_le_bytes());
                }
                Kind::Relative { displacement, target } => {
                    code.extend(bytes);
                    *code[piece.start + displacement..].first_chunk_mut()? =
                        self.distance(end, target)?.to_le_bytes();
                }
                Kind::Dropped => {}
                Kind::Table => {
                    for target in table_targets(old, &piece.old) {
                        code.extend(self.distance(piece.start, target)?.to_le_bytes());
                    }
                }
            }
            if code.len() != end {
                return None;
            }
        }
        Some(code)
    }
}

/// The shorter code, and where its parts have gone.
///
/// `stretches` are those of its source locations, in order: a table ends with its stretch. No branch before
/// `body` is shortened, since unwind data describes the prologue.
pub fn relax(code: &[u8], stretches: &[Range<usize>], body: usize) -> Option<(Vec<u8>, Moves)> {
    let mut moves = Moves { pieces: pieces(code, stretches)? };
    moves.invert_skips(code, body);
    moves.place();
    moves.shorten_branches(body);
    Some((moves.write(code)?, moves))
}

fn pieces(code: &[u8], stretches: &[Range<usize>]) -> Option<Vec<Piece>> {
    let mut decoder = Decoder::new(64, code, DecoderOptions::NONE);
    let mut pieces = Vec::new();
    let mut add = |old: Range<usize>, kind| {
        let len = match kind {
            Kind::Branch { condition: Some(_), .. } => old.len().min(LONG_BRANCH_LEN),
            _ => old.len(),
        };
        pieces.push(Piece { old, kind, start: 0, len });
    };
    // The furthest place that a jump has gone to, and the last that an operand has named.
    let (mut furthest, mut named) = (0, None);
    loop {
        let (start, instruction) = (decoder.position(), decoder.decode());
        let mut end = decoder.position();
        let kind = kind(&instruction, &decoder, &code[start..end])?;
        match kind {
            Kind::Branch { target, .. } => furthest = furthest.max(target),
            Kind::Relative { target, .. } => named = Some(target),
            _ => {}
        }
        add(start..end, kind);
        if instruction.code() == Code::Jmp_rm64 && named == Some(end) {
            let stretch = stretches.get(stretches.partition_point(|it| it.end <= start))?;
            let table = Some(end..stretch.end)
                .filter(|table| stretch.start <= start && table.len() % TABLE_ENTRY_LEN == 0)?;
            furthest = table_targets(code, &table).fold(furthest, usize::max);
            end = table.end;
            add(table, Kind::Table);
            decoder.set_position(end).ok()?;
            decoder.set_ip(end as u64);
        }
        if !falls_through(&instruction) && end > furthest {
            if end < code.len() {
                add(end..code.len(), Kind::Constants);
            }
            return Some(pieces);
        }
    }
}

/// What must be done to move the instruction that a decoder has just read.
fn kind(instruction: &Instruction, decoder: &Decoder, bytes: &[u8]) -> Option<Kind> {
    let target = instruction.near_branch64() as usize;
    Some(match instruction.code() {
        Code::INVALID => return None,
        Code::Jmp_rel8_64 | Code::Jmp_rel32_64 => Kind::Branch { condition: None, target },
        _ if instruction.op0_kind() == OpKind::NearBranch64 => {
            let opcode = bytes.iter().position(|&byte| byte != CODE_SEGMENT)?;
            let (&[opcode @ 0x70..=0x7F, _] | &[0x0F, opcode @ 0x80..=0x8F, _, _, _, _]) =
                &bytes[opcode..]
            else {
                return None;
            };
            Kind::Branch { condition: Some(opcode & 0x0F), target }
        }
        _ if instruction.is_ip_rel_memory_operand() => Kind::Relative {
            displacement: decoder.get_constant_offsets(instruction).displacement_offset(),
            target: instruction.ip_rel_memory_address() as usize,
        },
        _ => Kind::Plain,
    })
}

fn falls_through(instruction: &Instruction) -> bool {
    use Code::{Jmp_rel8_64, Jmp_rel32_64, Jmp_rm64, Retnq, Retnq_imm16, Ud2};
    !matches!(instruction.code(), Jmp_rel8_64 | Jmp_rel32_64 | Jmp_rm64 | Retnq | Retnq_imm16 | Ud2)
}

fn table_targets(code: &[u8], table: &Range<usize>) -> impl Iterator<Item = usize> {
    let entries = code[table.clone()].as_chunks::<TABLE_ENTRY_LEN>().0.iter();
    entries.map(|&entry| table.start.wrapping_add_signed(i32::from_le_bytes(entry) as isize))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOP: u8 = 0x90;
    const RET: u8 = 0xC3;

    fn relaxed(parts: &[&[u8]], ends: &[usize]) -> Option<(Vec<u8>, Moves)> {
        let starts = [0].iter().chain(ends);
        relax(
            &parts.concat(),
            &starts.zip(ends).map(|(&start, &end)| start..end).collect::<Vec<_>>(),
            0,
        )
    }

    #[test]
    fn a_branch_loses_its_padding_and_is_short_only_if_it_reaches() {
        for (gap, forwards) in [(127, &[0x70, 127][..]), (128, &[0x0F, 0x80, 128, 0, 0, 0])] {
            let (padded, filler) = ([0x2E, 0x2E, 0x0F, 0x80, gap, 0, 0, 0], vec![NOP; gap.into()]);
            let backwards = [0xE9, 0xFA, 0xFF, 0xFF, 0xFF];
            let (code, moves) = relaxed(&[&padded, &filler, &backwards], &[8]).unwrap();
            assert_eq!(code, [forwards, &filler, &[0xEB, 0xFD]].concat());
            assert_eq!(moves.offset(8), forwards.len());
        }
    }

    #[test]
    fn a_branch_that_skips_a_jump_is_inverted_unless_the_jump_is_a_target() {
        // `je` over a `jmp` to the return.
        let (skip, jump) = ([0x0F, 0x84, 5, 0, 0, 0], [0xE9, 6, 0, 0, 0]);
        let (code, moves) = relaxed(&[&skip, &jump, &[NOP; 6], &[RET]], &[18]).unwrap();
        assert_eq!(code, [&[0x75, 6], &[NOP; 6][..], &[RET]].concat());
        assert_eq!([6, 11].map(|old| moves.offset(old)), [2, 2]);

        let to_the_jump = [0x0F, 0x8C, 0xF5, 0xFF, 0xFF, 0xFF];
        let (code, _) = relaxed(&[&skip, &jump, &to_the_jump, &[RET]], &[18]).unwrap();
        assert_eq!(code, [0x74, 2, 0xEB, 2, 0x7C, 0xFC, RET]);
    }

    #[test]
    fn tables_and_constants_follow_their_targets() {
        // A branch to the return, `lea rax, [table]` and `jmp rax`; then `mov rax, [constant]` and the return.
        let (branch, lea) = ([0x0F, 0x84, 24, 0, 0, 0], [0x48, 0x8D, 0x05, 2, 0, 0, 0, 0xFF, 0xE0]);
        let (table, load) = ([0xF1, 0xFF, 0xFF, 0xFF, 8, 0, 0, 0], [0x48, 0x8B, 0x05, 2, 0, 0, 0]);
        let (code, _) = relaxed(&[&branch, &lea, &table, &load, &[RET, 0, 7]], &[23, 31]).unwrap();
        let (table, load) = ([0xF5, 0xFF, 0xFF, 0xFF, 8, 0, 0, 0], [0x48, 0x8B, 0x05, 6, 0, 0, 0]);
        assert_eq!(code, [&[0x74, 24], &lea[..], &table, &load, &[RET, 0, 0, 0, 0, 0, 7]].concat());
    }

    #[test]
    fn code_that_is_not_understood_is_left_alone() {
        let (call, into_itself) = ([0xE8, 0, 0, 0, 0, RET], [0x74, 0xFF, RET]);
        for code in [&call[..], &into_itself, &[NOP], &[0x06, RET]] {
            assert!(relaxed(&[code], &[code.len()]).is_none(), "{code:?}");
        }
    }
}
