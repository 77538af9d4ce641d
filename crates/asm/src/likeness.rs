//! Recognising assembly in a file that was named as something else.

use intcodec_isa::text;

use crate::operation::Operation;

const BYTES_SEARCHED: usize = 1 << 16;

/// Whether a line near the top begins with an instruction or with data, after any label.
pub fn looks_like_assembly(bytes: &[u8]) -> bool {
    let top = text::decode(&bytes[..bytes.len().min(BYTES_SEARCHED)]);
    top.lines().any(|line| {
        let code = line.split([';', '#', '/']).next().unwrap_or(line);
        let first = code.split_whitespace().find(|word| !word.ends_with(':'));
        first.and_then(Operation::named).is_some()
    })
}
