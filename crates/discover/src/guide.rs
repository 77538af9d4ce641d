//! What the planner is told beyond the graph.

/// What is known of a program's runs. The default answers are those for a program that has not run.
pub trait Guide {
    /// The expected targets of the computed jump at `address`, likeliest first.
    fn targets(&self, address: u64) -> &[u64];

    /// How often the block at `address` has been seen to run.
    fn runs(&self, _address: u64) -> Option<u64> {
        None
    }

    /// How often the jump at `address` has been seen to be taken.
    fn taken(&self, _address: u64) -> u64 {
        0
    }

    /// Whether older code can be entered at `address`.
    fn is_compiled(&self, _address: u64) -> bool {
        false
    }

    /// Whether that code is optimised, so that a copy of it would only be worse.
    fn is_optimized(&self, _address: u64) -> bool {
        false
    }

    /// Whether the block at `address` is known to be jumped to now, and not only earlier in the run.
    fn is_current(&self, _address: u64) -> bool {
        false
    }

    /// Whether to plan regions for callees, and for the rest of a region that grew too large.
    fn is_exhaustive(&self) -> bool {
        true
    }
}
