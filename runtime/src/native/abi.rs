//! What native code sees of a machine, and how it says why it left.
//!
//! The host calls a trampoline, `extern "C" fn(context)`, which runs regions from [`Context::ip`] on
//! for as long as one follows another. How regions call each other is up to their emitter. A region
//! returns the address to go on at, or [`EXITED`] once it has put that and the reason in the context.

use intcodec_isa::CellMode;

use super::directory::Listing;

/// What a region returns after a failed guard. No entry has this address, so every caller passes it on.
pub const EXITED: i64 = -1;

/// The stack that native calls may use. A deeper program unwinds them, and loses only the
/// prediction of their returns.
pub const STACK_BYTES: i32 = 128 << 10;

/// The length of [`Context::spills`].
pub const SPILL_SLOTS: usize = 128;

/// The machine as native code sees it. Only the fields from `ip` on ever change.
#[repr(C)]
#[derive(Debug)]
pub struct Context {
    /// The dense array.
    pub cells: *mut i64,
    /// How many of its cells may be touched.
    pub reach: u64,
    /// Their [marks](super::marks).
    pub marks: *const u8,
    /// The cells from here up to `reach` have none. The bytes go on for a whole span past it.
    pub marked: u64,
    /// How many addresses from `marked` on start a whole span within reach.
    pub clear: u64,
    /// The start of a run of dense cells with no marks, where low frames are expected.
    pub gap_start: u64,
    /// Its end, which is at most `reach`.
    pub gap_end: u64,
    /// For each low address, the code to enter there, or 0.
    pub entries: *const usize,
    /// The length of that table. [`Helper::Find`] knows the other addresses.
    pub entry_count: u64,
    /// The hash table of the far arrays.
    pub listings: *const Listing,
    /// Turns a hash into an offset in that table, in bytes.
    pub listing_mask: u64,
    /// Each [`Helper`], as `extern "C" fn(context) -> u64`.
    pub helpers: *const usize,
    /// The next instruction, on entering and on leaving.
    pub ip: u64,
    /// The relative base, likewise.
    pub rb: i64,
    /// The instructions that may run before the host is polled. Only counted code keeps it.
    pub fuel: i64,
    /// Those that the step limit allows besides. Only the skipped trips of a loop use them.
    pub spare_fuel: i64,
    /// The [`ExitReason`], as a number.
    pub reason: u64,
    /// What a helper is given. It leaves its result in the first.
    pub arguments: [i64; 5],
    /// The stack pointer below which a region makes no more native calls. The trampoline sets it.
    pub stack_limit: usize,
    /// The context's own address. A copy loaded from here has a live range of its own, which keeps the
    /// calling convention's fixed registers from fragmenting the main one. The trampoline sets it.
    pub this: *mut Context,
    /// Where the direct emitter keeps registers for a moment, so that its code never moves the stack pointer.
    pub saved: std::mem::MaybeUninit<[i64; 8]>,
    /// Room for the values that do not fit in registers. None is kept across a call.
    pub spills: std::mem::MaybeUninit<[i64; SPILL_SLOTS]>,
}

/// A function of the runtime that native code calls. All but `Find` return 0 if they went on, and
/// otherwise have done nothing, except that `Output` has made its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Reads an input that is no marker.
    Input,
    /// Outputs its argument, and says whether the machine is to pause.
    Output,
    /// Returns the code to enter at the address in its argument, or 0.
    Find,
    /// Adds two cells of any size. It takes their bits, their addresses and the result's address,
    /// and gives the bits to store there.
    Add,
    /// The same for a product.
    Mul,
    /// The same for `LT`.
    Less,
    /// The same for `EQ`.
    Equal,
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
    Fuel: "end of a time slice, or near the step limit",
    Unsupported: "instruction left to the interpreter",
    Opcode: "opcode changed",
    Range: "address outside the arrays",
    Marked: "pointer to compiled code or to a cell in a register",
    Edge: "frame outside the arrays",
    Frame: "frame overlaps code or globals",
    Overflow: "overflow",
    Large: "value larger than expected",
    Big: "big value",
    Speculation: "guard in a branch that was made a select",
}

impl ExitReason {
    /// Whether it can be down to an instruction that only the interpreter is able to run.
    pub(crate) fn is_slow_instruction(self) -> bool {
        use ExitReason::{Big, Opcode, Range, Unsupported};
        matches!(self, Unsupported | Opcode | Range | Big)
    }
}
