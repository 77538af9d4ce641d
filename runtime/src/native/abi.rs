//! What native code sees of a machine, and how it says why it left.
//!
//! A region is a function `(context, rb, ip) -> (next, rb)` in Cranelift's `tail` convention. `next`
//! is either the address to go on at, or a negative [`Exit`]. The host enters through a trampoline,
//! `extern "C" fn(context, ip) -> next`, which keeps `rb` in the context.

use intcodec_isa::CellMode;

/// The fast tiers run only while the relative base is at most this far from 0.
pub const MAX_RB: u64 = 1 << 61;

/// The machine as native code sees it. The trampoline sets `stack_limit` and `this`; after that,
/// only `rb` and `fuel` change.
#[repr(C)]
#[derive(Debug)]
pub struct Context {
    /// The dense memory.
    pub cells: *mut i64,
    /// Its length.
    pub len: u64,
    /// The guard map.
    pub guards: *const u8,
    /// Its last index, which stands for all addresses from there up.
    pub last_guard: u64,
    /// For each address, the region to enter there, or 0.
    pub entries: *const usize,
    /// The length of that table.
    pub entry_count: u64,
    /// The relative base, on entering and on leaving.
    pub rb: i64,
    /// The instructions that may still run. Only counted code keeps it.
    pub fuel: i64,
    /// The stack pointer below which a region makes no more native calls.
    pub stack_limit: usize,
    /// The context's own address. A copy loaded from here has a live range of its own, which keeps the
    /// calling convention's fixed registers from fragmenting the main one.
    pub this: *mut Context,
}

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

macro_rules! exit_reasons {
    ($($name:ident: $text:literal,)*) => {
        /// Why native code left.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum ExitReason { $(#[doc = $text] $name,)* }

        impl ExitReason {
            /// Every reason, in numeric order.
            pub const ALL: &[ExitReason] = &[$(ExitReason::$name),*];

            /// The reason as `--stats` shows it.
            pub fn text(self) -> &'static str {
                match self { $(ExitReason::$name => $text,)* }
            }
        }
    };
}

exit_reasons! {
    Uncompiled: "reached code that is not compiled",
    Halt: "halt",
    Pause: "paused after an output",
    Input: "no small input at hand",
    Depth: "native stack full",
    Fuel: "near the step limit",
    Unsupported: "instruction left to the interpreter",
    Opcode: "opcode changed",
    CodeStore: "store into compiled code or outside dense memory",
    Frame: "frame overlaps code or globals",
    Range: "address outside dense memory",
    Alias: "store to a cell that a loop holds in a register",
    Overflow: "overflow",
    Big: "big value",
}

/// A departure from native code, before the instruction at `ip`, packed into one constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    /// The next instruction.
    pub ip: u32,
    /// Why.
    pub reason: ExitReason,
    /// Instructions that were counted, but have not run. At most [`Exit::MAX_REFUND`].
    pub refund: u32,
    /// What is still to be added to the relative base. At most [`Exit::MAX_DELTA`] either way.
    pub delta: i32,
}

impl Exit {
    /// The largest `refund`.
    pub const MAX_REFUND: u32 = (1 << 12) - 1;
    /// The largest `delta`.
    pub const MAX_DELTA: i32 = (1 << 22) - 1;

    /// The negative number that a region returns.
    pub fn encode(self) -> i64 {
        assert!(
            self.ip < 1 << 24
                && self.refund <= Self::MAX_REFUND
                && self.delta.abs() <= Self::MAX_DELTA
        );
        let (ip, refund, delta) =
            (i64::from(self.ip), i64::from(self.refund), i64::from(self.delta));
        i64::MIN | delta << 40 | refund << 28 | (self.reason as i64) << 24 | ip
    }

    pub(super) fn decode(code: i64) -> Exit {
        Exit {
            ip: code as u32 & 0xFF_FFFF,
            reason: ExitReason::ALL[(code >> 24 & 0xF) as usize],
            refund: (code >> 28) as u32 & Self::MAX_REFUND,
            delta: (code << 1 >> 41) as i32,
        }
    }
}

#[cfg(test)]
mod tests {
    use intcodec_isa::MAX_CODE_ADDRESS;

    use super::*;

    #[test]
    fn exits_survive_packing() {
        for &reason in ExitReason::ALL {
            for delta in [-Exit::MAX_DELTA, -1, 0, Exit::MAX_DELTA] {
                let exit = Exit { ip: MAX_CODE_ADDRESS, reason, refund: Exit::MAX_REFUND, delta };
                assert!(exit.encode() < 0);
                assert_eq!(Exit::decode(exit.encode()), exit);
            }
        }
    }
}
