//! Which checks a piece of native code makes.

use intcodec_isa::CellMode;

/// How additions and multiplications are checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Arithmetic {
    /// Not at all.
    #[default]
    Wrapping,
    /// An overflow is left to the reference interpreter.
    Checked,
    /// So is any operand or result that may be a [marker](intcodec_isa::is_marker).
    Tagged,
}

impl Arithmetic {
    /// The checks that cells of this mode need.
    #[inline]
    pub fn of(cells: CellMode, has_held_big: bool) -> Arithmetic {
        match cells {
            CellMode::Wrap => Arithmetic::Wrapping,
            _ if has_held_big => Arithmetic::Tagged,
            _ => Arithmetic::Checked,
        }
    }
}

/// The checks compiled into a piece of code. A machine pays only for those that it needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant {
    /// The checks on values.
    pub arithmetic: Arithmetic,
    /// Whether instructions are counted.
    pub counted: bool,
    /// Whether writes in immediate mode are left to the reference interpreter.
    pub strict: bool,
}

impl Variant {
    /// Whether code of this variant makes every check that `needed` asks for.
    pub fn serves(self, needed: Variant) -> bool {
        self.arithmetic >= needed.arithmetic
            && self.counted >= needed.counted
            && self.strict >= needed.strict
    }
}
