//! The direct emitter's machine code as text.

use std::fmt::Write;

use iced_x86::{Decoder, DecoderOptions, FastFormatter};
use intcodec_x64::MachineCode;

/// One line for each instruction, with its offset. `labels` are names for some offsets.
pub fn of(code: &MachineCode, labels: &[(String, usize)]) -> String {
    let mut labels: Vec<&(String, usize)> = labels.iter().collect();
    labels.sort_by_key(|label| label.1);
    let mut labels = labels.into_iter().peekable();
    let (mut text, mut formatter) = (String::new(), FastFormatter::new());
    formatter.options_mut().set_space_after_operand_separator(true);
    formatter.options_mut().set_use_hex_prefix(true);
    for instruction in Decoder::new(64, code.instructions(), DecoderOptions::NONE) {
        let offset = instruction.ip() as usize;
        while let Some((name, _)) = labels.next_if(|label| label.1 <= offset) {
            let _ = writeln!(text, "{name}:");
        }
        let _ = write!(text, "{offset:#8X}  ");
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    text + "\n"
}
