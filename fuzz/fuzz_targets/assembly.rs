//! Assembly: errors have a place, and a program keeps its cells when it is saved another way, or
//! disassembled and assembled again.

#![no_main]

use intcodec_asm::{assemble, disassemble};
use intcodec_isa::{CellMode, text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |source: &[u8]| assemble("f.ints", source, CellMode::Exact);
    let assembly = match read(bytes) {
        Ok(assembly) => assembly,
        Err(errors) => return assert!(errors.to_string().contains("f.ints:")),
    };
    assert!(!assembly.warnings.to_string().starts_with("error"));

    let text = text::decode(bytes);
    let lines: Vec<&str> = text.split('\n').collect();
    for address in 0..assembly.image.len() as u64 {
        let (number, shown) = assembly.source_map.line_of(address).unwrap();
        assert!(lines[number - 1].trim().starts_with(shown.trim_end_matches("...")));
    }

    let resaved = format!("\u{FEFF}{}", lines.join(" ; it's \"a\" note\r\n\t"));
    let utf16: Vec<u8> = resaved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(&utf16).unwrap().image, assembly.image);
    assert_eq!(read(disassemble(&assembly.image, None).as_bytes()).unwrap().image, assembly.image);
});
