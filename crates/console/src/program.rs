//! What the driver needs of a program.

/// What is known of an Intcode program apart from its machine.
pub trait ProgramInfo {
    /// The number of its cells, or 0 for a saved machine.
    fn cell_count(&self) -> usize;

    /// The address of a label or the value of a constant, or why there is none.
    fn value_of(&self, name: &str) -> Result<i64, String>;

    /// The source line that made the cell at `address`, as `file:line: text`, and any uses of its macro.
    fn locate(&self, address: u64) -> Option<String>;
}
