//! A program as the firmware reads it from flash. `firmware/program.h` is the other half of this.

use std::collections::HashMap;

use intcodec_isa::{MAX_INSTRUCTION_LEN, Opcode, Word};

/// The highest address that a board or its host accepts.
pub const LAST_ADDRESS: u32 = i32::MAX as u32;

/// An image or a sketch.
#[derive(Clone, Debug)]
pub struct Build {
    /// The file's contents.
    pub text: String,
    /// The bytes of flash that the program takes, without the firmware.
    pub program_bytes: usize,
    /// How many of the program's first cells are in flash. The board gets the rest from its host.
    pub cells_in_flash: usize,
}

const HEADER_BYTES: usize = 13;
const CELL_BYTES: usize = 3;
const WIDE_BYTES: usize = 8;
const FIRST_FLASH_WIDE: i16 = -0x7c00;
const FIRST_NARROW: i16 = -0x6000;
const MAX_WIDES: usize = (FIRST_NARROW - FIRST_FLASH_WIDE) as usize;

/// What becomes of a result beyond 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// It ends the run with an `ERROR`.
    Fault,
    /// It wraps in two's complement.
    Wrap,
}

pub struct Packed {
    pub bytes: Vec<u8>,
    pub cells_in_flash: usize,
}

fn header(flash_cells: u32, all_cells: u32, checksum: u32, overflow: Overflow) -> Vec<u8> {
    let mut bytes = [flash_cells, all_cells, checksum].map(u32::to_le_bytes).concat();
    bytes.push(u8::from(overflow == Overflow::Wrap));
    bytes
}

/// Packs as many of the first cells as fit in `room` bytes. Without a program, every cell that
/// has an address is on the host.
pub fn pack(program: Option<&[i64]>, overflow: Overflow, room: usize) -> Packed {
    let Some(cells) = program else {
        return Packed { bytes: header(0, LAST_ADDRESS + 1, 0, overflow), cells_in_flash: 0 };
    };
    let (mut body, mut wides) = (Vec::new(), Vec::new());
    let mut wide_indices = HashMap::new();
    // The fast loop reads four cells at a time, even for the last instruction.
    for &cell in cells.iter().chain(&[0; MAX_INSTRUCTION_LEN - 1]) {
        let narrow = i16::try_from(cell).ok().filter(|&word| word >= FIRST_NARROW);
        let is_new_wide = narrow.is_none() && !wide_indices.contains_key(&cell);
        let wide_count = wide_indices.len() + usize::from(is_new_wide);
        let size = HEADER_BYTES + body.len() + CELL_BYTES + wide_count * WIDE_BYTES;
        if size > room || wide_count > MAX_WIDES {
            break;
        }
        if is_new_wide {
            wide_indices.insert(cell, wide_indices.len() as i16);
            wides.extend(cell.to_le_bytes());
        }
        body.push(form(cell));
        body.extend(narrow.unwrap_or_else(|| FIRST_FLASH_WIDE + wide_indices[&cell]).to_le_bytes());
    }
    let flash_cells = body.len() / CELL_BYTES;
    let mut bytes = header(flash_cells as u32, cells.len() as u32, checksum(cells), overflow);
    bytes.extend(body);
    bytes.extend(wides);
    Packed { bytes, cells_in_flash: flash_cells.min(cells.len()) }
}

/// A cell decoded as an instruction, which spares the board its divisions.
fn form(cell: i64) -> u8 {
    const OTHER: u8 = 0xf0;
    let Ok(Word { opcode, modes: [a, b, c] }) = Word::decode(cell) else { return OTHER };
    let operation = match opcode {
        Opcode::Add => 0x00,
        Opcode::Mul => 0x40,
        Opcode::Lt => 0x80,
        Opcode::Eq => 0xc0,
        Opcode::Jnz => 0x30,
        Opcode::Jz => 0x70,
        Opcode::Arb => 0xb0,
        Opcode::In | Opcode::Out | Opcode::Halt => return OTHER,
    };
    operation | a as u8 | (b as u8) << 2 | (c as u8) << 4
}

/// FNV-1a of the cells, by which a host knows that the board holds its program.
pub fn checksum(cells: &[i64]) -> u32 {
    let bytes = cells.iter().flat_map(|cell| cell.to_le_bytes());
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_wide_values_share_their_bytes() {
        let Packed { bytes, cells_in_flash } =
            pack(Some(&[21_002, -24_577, -24_577]), Overflow::Wrap, 99);
        assert_eq!(cells_in_flash, 3);
        assert_eq!((&bytes[..8], bytes[12]), (&[6, 0, 0, 0, 3, 0, 0, 0][..], 1));
        assert_eq!(bytes[13..22], [0x64, 0x0a, 0x52, 0xf0, 0x00, 0x84, 0xf0, 0x00, 0x84]);
        assert_eq!(bytes[31..], (-24_577_i64).to_le_bytes());
    }

    #[test]
    fn packing_stops_at_the_room_and_at_the_last_wide_word() {
        let cells: Vec<i64> = (1 << 20..).take(MAX_WIDES + 5).collect();
        assert_eq!(pack(Some(&cells), Overflow::Fault, usize::MAX).cells_in_flash, MAX_WIDES);
        let fitting = [45, 46].map(|room| pack(Some(&cells), Overflow::Fault, room).cells_in_flash);
        assert_eq!(fitting, [2, 3]);
    }
}
