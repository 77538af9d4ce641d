//! IntScript files: what is read prints as a listing that reads the same, in both styles.

#![no_main]

use intcodec_intscript::{ErrorLocation, Program};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Program::parse(bytes) {
        Ok(program) => {
            let calls = program.to_string();
            let bare = calls.replace("([", " {").replace("])", "}").replace(['(', ')', ','], " ");
            for listing in [calls, bare] {
                assert_eq!(Program::parse(listing.as_bytes()).as_ref(), Ok(&program));
            }
        }
        Err(error) => assert_ne!(error.location, ErrorLocation::Whole, "{error}"),
    }
});
