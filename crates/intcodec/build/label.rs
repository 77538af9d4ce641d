//! The label by which a `libintcode.a` tells a linker of another machine what it is.
//!
//! It is [`START`], and then a line each for the version mark, the target, and the system's libraries
//! that rustc says it needs. Those are known only after the build, so the library is built with room
//! for them. Every version must be able to read every other's label.

use crate::tool::Result;

const START: &str = include_str!("label-start.txt");
const ROOM: usize = 1024;

/// Rust source for a blank label.
pub fn source() -> String {
    let blank = format!("{START}{}", " ".repeat(ROOM));
    let len = blank.len();
    format!("#[unsafe(no_mangle)]\nstatic intcode_label: [u8; {len}] = *b{blank:?};\n")
}

/// Fills in the blank label of a library.
pub fn fill(library: &mut [u8], lines: [&str; 3]) -> Result<()> {
    let text = lines.map(|line| format!("{}\n", line.trim())).concat();
    let at = library.windows(START.len()).position(|bytes| bytes == START.as_bytes());
    let room = &mut library[at.ok_or("it has lost its label")? + START.len()..][..ROOM];
    room.get_mut(..text.len()).ok_or("its label is too long")?.copy_from_slice(text.as_bytes());
    Ok(())
}
