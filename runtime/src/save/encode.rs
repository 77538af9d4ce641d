//! Writing a saved machine.

use std::io::{self, Write};

use intcodec_isa::Int;
use intcodec_isa::big::ops::UnsignedAbs;

use super::layout::{CELL_MODES, DIGIT_BITS, MARK, MORE, PIECE_BYTES, VERSION};
use crate::machine::Machine;
use crate::memory::Memory;

/// Writes a machine, with the inputs that it has yet to read and the outputs that its host has.
pub fn write<'a>(
    machine: &'a Machine,
    inputs: impl IntoIterator<Item = &'a Int>,
    outputs: impl IntoIterator<Item = &'a Int>,
    to: &mut dyn Write,
) -> io::Result<()> {
    let piece = [&MARK[..], &VERSION.to_le_bytes()].concat();
    let mut out = Encoder { to, piece, checksum: crc32fast::Hasher::new() };
    let mode = CELL_MODES.iter().position(|&mode| mode == machine.config.cells);
    out.small(mode.expect("every mode has a number") as i64)?;
    out.small(machine.config.strict.into())?;
    out.small(machine.halted.into())?;
    out.number(&machine.ip.into())?;
    out.small(machine.rb)?;
    out.arrays(&machine.memory)?;
    out.runs(&machine.memory)?;
    out.list(machine.held_input.iter().chain(inputs).collect())?;
    out.list(outputs.into_iter().collect())?;
    out.flush()?;
    out.to.write_all(&out.checksum.finalize().to_le_bytes())
}

struct Encoder<'a> {
    to: &'a mut dyn Write,
    piece: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Encoder<'_> {
    fn arrays(&mut self, memory: &Memory) -> io::Result<()> {
        let arrays = memory.arrays();
        self.small(memory.first_len() as i64)?;
        self.small(arrays.len() as i64)?;
        arrays.into_iter().try_for_each(|array| {
            self.small(array.start as i64)?;
            self.small((array.end - array.start) as i64)
        })
    }

    fn runs(&mut self, memory: &Memory) -> io::Result<()> {
        let mut end = 0;
        for (mut address, cells) in memory.slices() {
            for run in cells.chunk_by(|a, b| (*a == 0) == (*b == 0)) {
                let start = address;
                address += run.len() as u64;
                if run[0] == 0 {
                    continue;
                }
                self.small(run.len() as i64)?;
                self.small((start - end) as i64)?;
                end = address;
                (start..end).try_for_each(|cell| match memory.read(cell) {
                    Ok(small) => self.small(small),
                    Err(big) => self.number(big),
                })?;
            }
        }
        self.small(0)
    }

    fn list(&mut self, values: Vec<&Int>) -> io::Result<()> {
        self.small(values.len() as i64)?;
        values.into_iter().try_for_each(|value| self.number(value))
    }

    #[inline]
    fn small(&mut self, number: i64) -> io::Result<()> {
        let mut rest = (number << 1 ^ number >> 63) as u64;
        while rest >= MORE.into() {
            self.piece.push(rest as u8 | MORE);
            rest >>= DIGIT_BITS;
        }
        self.end_number(rest as u8)
    }

    fn number(&mut self, number: &Int) -> io::Result<()> {
        if let Ok(small) = i64::try_from(number) {
            return self.small(small);
        }
        let folded = (number << 1usize).unsigned_abs() - u8::from(*number < Int::ZERO);
        let (mut bits, mut count) = (0u16, 0);
        for byte in folded.to_le_bytes() {
            (bits, count) = (bits | u16::from(byte) << count, count + 8);
            while count >= DIGIT_BITS {
                self.piece.push(bits as u8 | MORE);
                (bits, count) = (bits >> DIGIT_BITS, count - DIGIT_BITS);
            }
        }
        let mut last = bits as u8;
        while last == 0 {
            last = self.piece.pop().expect("the number is not 0") & !MORE;
        }
        self.end_number(last)
    }

    #[inline]
    fn end_number(&mut self, last: u8) -> io::Result<()> {
        self.piece.push(last);
        if self.piece.len() >= PIECE_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.checksum.update(&self.piece);
        self.to.write_all(self.piece.drain(..).as_slice())
    }
}
