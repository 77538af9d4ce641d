//! Where a generated program puts its parts: in its image, or in far arrays that it first brings about.

use intcodec_abi::CHUNK_BIAS;

use super::dice::Dice;
use super::draft::*;

/// Far enough from each other and from the ends to hold a program. The last two lie across the edge
/// of a chunk, and just below the last address.
const BASES: [i64; 6] = [
    5_000_000,
    1 << 32,
    1_000_000_000_000_000,
    (1 << 62) + 12_345,
    (1 << 40) - CHUNK_BIAS as i64 - 20,
    i64::MAX - 4000,
];
/// The cells that are written to bring an array about.
const WARMED: i64 = 120;

/// The far addresses of a program's parts.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub code: Option<i64>,
    pub stack: Option<i64>,
    pub heap: Option<i64>,
}

impl Layout {
    pub fn far(dice: &mut Dice) -> Layout {
        let first = dice.below(BASES.len() as u64) as usize;
        let [code, stack, heap] = [0, 1, 2]
            .map(|part| (dice.below(2) == 0).then_some(BASES[(first + part) % BASES.len()]));
        // A stack or a heap may also end at the very last address.
        let at_the_end =
            |base: i64| if base > i64::MAX - 5000 { i64::MAX - WARMED + 1 } else { base };
        Layout { code, stack: stack.map(at_the_end), heap: heap.map(at_the_end) }
    }

    /// Emits loops that write to the far stack and heap, as a real program would have before it got hot.
    pub fn warm_up(self, draft: &mut Draft) {
        for base in self.stack.into_iter().chain(self.heap) {
            let (top, pointer) = (draft.fresh(), draft.fresh());
            draft.copy(number(base - 1), at(pointer));
            draft.place(top);
            draft.emit(ADD, &[at(pointer), number(1), at(pointer)]);
            draft.copy(number(1), patched(0, pointer));
            draft.emit(LT, &[at(pointer), number(base + (WARMED - 1)), at(Label::Flag)]);
            draft.emit(JNZ, &[at(Label::Flag), address(top, 0)]);
        }
    }

    /// The image: the cells themselves, or a loader that copies them to where they were linked for.
    pub fn load(self, cells: Vec<i64>) -> Vec<i64> {
        let Some(base) = self.code else { return cells };
        let mut draft = Draft::default();
        let [top, from, to] = [(); 3].map(|()| draft.fresh());
        draft.copy(address(Label::End, 0), at(from));
        draft.copy(number(base), at(to));
        draft.place(top);
        draft.copy(patched(0, from), patched(0, to));
        [from, to]
            .into_iter()
            .for_each(|pointer| draft.emit(ADD, &[at(pointer), number(1), at(pointer)]));
        draft.emit(LT, &[at(from), address(Label::End, cells.len() as i64), at(Label::Flag)]);
        draft.emit(JNZ, &[at(Label::Flag), address(top, 0)]);
        draft.goto(number(base));
        draft.place(Label::Flag);
        draft.data(None, 0);
        draft.place(Label::End);
        [draft.link(&[]), cells].concat()
    }
}
