//! Assembly: errors have a place, and a program keeps its cells when it is saved another way, or
//! disassembled and assembled again. `assembly.dict` has the words of the language.

#![no_main]

use intcodec_asm::{Options, assemble_with, disassemble};
use intcodec_isa::text;

/// A longer program is only assembled, since the rest would take too long.
const MAX_CHECKED_CELLS: usize = 1 << 12;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |source: &[u8], lists| {
        assemble_with("f.ints", source, &Options { lists, ..Options::default() })
    };
    let assembly = match read(bytes, false) {
        Ok(assembly) => assembly,
        Err(errors) => return assert!(errors.to_string().contains("f.ints")),
    };
    assert!(!assembly.warnings.to_string().starts_with("error"));
    if assembly.image.len() > MAX_CHECKED_CELLS {
        return;
    }

    let text = text::decode(bytes);
    let lines: Vec<&str> = text.split('\n').collect();
    for address in 0..assembly.image.len() as u64 {
        assert!(assembly.source_map.lines_of(address).next().is_some());
        for line in assembly.source_map.lines_of(address).filter(|line| line.file == "f.ints") {
            assert!(lines[line.number - 1].trim().starts_with(line.text.trim_end_matches("...")));
        }
    }

    let resaved = format!("\u{FEFF}{}", lines.join(" ; it's \"a\" note\r\n\t"));
    let utf16: Vec<u8> = resaved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(&utf16, true).unwrap().image, assembly.image);
    let disassembly = disassemble(&assembly.image, None);
    assert_eq!(read(disassembly.as_bytes(), false).unwrap().image, assembly.image);
});
