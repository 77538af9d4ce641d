//! Intel HEX images.

use std::fmt::Write;

use crate::pack::pack;
use crate::{Build, Mcu, Overflow};

const RECORD_BYTES: usize = 16;
const DATA: u8 = 0;
const END_OF_FILE: u8 = 1;
const EXTENDED_SEGMENT_ADDRESS: u8 = 2;

/// The image that runs `program` on `mcu`. Without one, it runs whatever program its host has.
pub fn hex(program: Option<&[i64]>, mcu: &Mcu, overflow: Overflow) -> Build {
    let packed = pack(program, overflow, mcu.flash - mcu.firmware.len());
    Build {
        text: encode(&[mcu.firmware, &packed.bytes].concat()),
        program_bytes: packed.bytes.len(),
        cells_in_flash: packed.cells_in_flash,
    }
}

/// The records for `flash`, which starts at address 0 and is at most 1 MB.
fn encode(flash: &[u8]) -> String {
    let mut text = String::new();
    for (address, data) in (0_u32..).step_by(RECORD_BYTES).zip(flash.chunks(RECORD_BYTES)) {
        if address > 0 && address as u16 == 0 {
            push_record(
                &mut text,
                EXTENDED_SEGMENT_ADDRESS,
                0,
                &((address >> 4) as u16).to_be_bytes(),
            );
        }
        push_record(&mut text, DATA, address as u16, data);
    }
    push_record(&mut text, END_OF_FILE, 0, &[]);
    text
}

fn push_record(text: &mut String, kind: u8, offset: u16, data: &[u8]) {
    let [high, low] = offset.to_be_bytes();
    let mut checksum = 0_u8;
    text.push(':');
    for &byte in [data.len() as u8, high, low, kind].iter().chain(data) {
        checksum = checksum.wrapping_sub(byte);
        let _ = write!(text, "{byte:02X}");
    }
    let _ = writeln!(text, "{checksum:02X}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_carry_checksums_and_cross_64_kb() {
        assert_eq!(encode(&[0x0c, 0x94]), ":020000000C945E\n:00000001FF\n");
        assert!(
            encode(&[7; 0x1_0001]).ends_with("\n:020000021000EC\n:0100000007F8\n:00000001FF\n")
        );
    }
}
