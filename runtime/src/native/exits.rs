//! Why native code leaves.

intcodec_abi::exit_reasons! {
    ExitReason,
    Uncompiled: "reached code that is not compiled",
    Halt: "halt",
    Pause: "paused after an output",
    Input: "no small input at hand",
    Depth: "native stack full",
    Fuel: "end of a time slice, or near the step limit",
    Hot: "time for a sample of hot code",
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
