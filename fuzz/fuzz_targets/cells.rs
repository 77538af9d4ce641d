//! Intcode files: what is read prints as a file that reads the same.

#![no_main]

use intcodec_isa::{CellMode, parse_program};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(image) = parse_program(bytes, CellMode::Exact) {
        assert_eq!(parse_program(image.to_string().as_bytes(), CellMode::Exact), Ok(image));
    }
});
