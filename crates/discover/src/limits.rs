//! How far a region may grow.

/// The limits of the planner. Sizes are in instructions.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Whether a region takes in the callees that it does not inline, and calls them by jumps.
    pub holds_callees: bool,
    /// The size past which a region stops growing.
    pub region: usize,
    /// How much it may copy from others, to spare a jump between regions.
    pub copied: usize,
    /// How much it may hold that has never been seen to run.
    pub cold: usize,
    /// A computed jump with more targets than this reaches them all through the table of entries.
    pub cases: usize,
    /// The same for a call through a pointer.
    pub callees: usize,
    /// The largest callee that is copied into every caller, with its own callees.
    pub inlined: usize,
    /// A larger one is too, if its copies come to no more than this together.
    pub all_copies: usize,
}

impl Limits {
    /// For a region that is about one function.
    pub const FUNCTION: Limits = Limits {
        holds_callees: false,
        region: 1500,
        copied: 80,
        cold: 24,
        cases: 64,
        callees: 2,
        inlined: 64,
        all_copies: 0,
    };

    /// For the same in a program that has not run. A dispatch loop takes in the handlers of its table.
    /// Less is copied, since most of that code will never be hot.
    pub const PROGRAM: Limits = Limits {
        region: 20_000,
        copied: 12,
        cases: 512,
        callees: 512,
        inlined: 24,
        ..Limits::FUNCTION
    };

    /// For one that is a whole call tree. Cold code is left out, since a way back from it would make the
    /// warm code forget what it knows.
    pub const CALL_TREE: Limits = Limits {
        holds_callees: true,
        region: 20_000,
        cold: 0,
        cases: 512,
        callees: 512,
        all_copies: 400,
        ..Limits::FUNCTION
    };
}
