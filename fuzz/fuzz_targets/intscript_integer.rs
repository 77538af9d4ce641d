//! IntScript integers: an error names one of their bits, and a program comes back from its
//! smallest integer, in decimal, and from every form.

#![no_main]

use intcodec_intscript::codec::{Form, MAX_PARAMETER, decode, encode, encode_as};
use intcodec_intscript::{ErrorLocation, Program};
use intcodec_isa::big::UBig;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match decode(&UBig::from_be_bytes(bytes)) {
        Ok(program) => {
            let smallest = encode(&program).unwrap();
            assert_eq!(Program::parse(smallest.to_string().as_bytes()).as_ref(), Ok(&program));
            let m = 1 + bytes.len() as u64 % MAX_PARAMETER;
            for form in Form::ALL {
                let integer = encode_as(&program, form, m).unwrap();
                assert!(smallest <= integer);
                assert_eq!(decode(&integer).as_ref(), Ok(&program));
            }
        }
        Err(error) => {
            assert!(
                matches!(error.location, ErrorLocation::Bit(bit) if bit <= 1.max(8 * bytes.len()))
            )
        }
    }
});
