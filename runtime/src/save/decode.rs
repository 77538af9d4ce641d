//! Reading a saved machine, as a stream, so that no file can take more than the memory limit.

use std::collections::VecDeque;
use std::fmt::{self, Display};
use std::io::{self, Read};
use std::ops::Range;

use intcodec_isa::big::UBig;
use intcodec_isa::{CellMode, Int, MAX_BITS, Opcode, Word, bit_length};

use super::layout::{CELL_MODES, DIGIT_BITS, MARK, MORE, PIECE_BYTES, VERSION};
use crate::fault::FaultKind;
use crate::machine::{Config, Machine};
use crate::memory::{MAX_ADDRESS, Memory, headroom};
use crate::ports::queued_bytes;

/// What a file held.
pub struct Restored {
    /// The machine, which has no compiler and no step limit.
    pub machine: Machine,
    /// The inputs that it has yet to read.
    pub inputs: VecDeque<Int>,
    /// The outputs that its host has yet to take.
    pub outputs: VecDeque<Int>,
}

/// Why a file gives no machine.
#[derive(Debug)]
pub enum Refusal {
    /// It cannot be read.
    Unreadable(io::Error),
    /// It lacks the mark.
    NotSaved,
    /// It has this version, which is a later one.
    Newer(u32),
    /// It ends too soon.
    Cut,
    /// This is wrong with it, at this offset.
    Damaged(&'static str, u64),
    /// Its machine does not fit.
    TooLarge(FaultKind),
}

impl Refusal {
    /// The message, for a file of this name.
    pub fn of(&self, name: impl Display) -> String {
        format!("cannot restore {name}: {self}")
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Unreadable(error) => error.fmt(f),
            Refusal::NotSaved => write!(f, "it is not a saved machine"),
            Refusal::Newer(version) => write!(
                f,
                "its format version {version} is newer than this intcodec's, which is {VERSION}"
            ),
            Refusal::Cut => write!(f, "it is cut short, or damaged"),
            Refusal::Damaged(why, offset) => write!(f, "it is damaged: {why}, at byte {offset}"),
            Refusal::TooLarge(why) => why.fmt(f),
        }
    }
}

const BAD_ARRAY: &str = "an array is out of range";

type Result<T> = std::result::Result<T, Refusal>;

/// Reads all of a stream. The cells may take `max_memory` bytes, and so may the two queues together.
pub fn read(from: &mut dyn Read, max_memory: u64) -> Result<Restored> {
    let mut from = Decoder::new(from);
    let Header { cells, strict, halted, ip, rb } = from.header()?;
    let memory = from.memory(cells, max_memory)?;
    let mut room = max_memory;
    let inputs = from.list(&mut room, max_memory)?;
    let outputs = from.list(&mut room, max_memory)?;
    from.trailer()?;

    let mut machine = Machine::of(memory, Config { cells, strict, max_steps: None, max_memory });
    (machine.ip, machine.rb, machine.halted) = (ip, rb, halted);
    Ok(Restored { machine, inputs, outputs })
}

/// Whether a saved machine's next instruction is an `IN`. It reads no further than that cell.
pub fn waits_for_input(from: &mut dyn Read) -> Result<bool> {
    let mut from = Decoder::new(from);
    let ip = from.header()?.ip;
    from.natural(MAX_ADDRESS, BAD_ARRAY)?;
    for _ in 0..from.natural(MAX_ADDRESS, BAD_ARRAY)? {
        from.array()?;
    }
    let mut end = 0;
    while let Some(run) = from.run(end)?.filter(|run| run.start <= ip) {
        end = run.end;
        for address in run {
            let cell = from.number()?.unwrap_or_else(|big| big % Word::MODULUS);
            if address == ip {
                return Ok(Word::decode(cell).is_ok_and(|word| word.opcode == Opcode::In));
            }
        }
    }
    Ok(false)
}

/// What precedes the cells.
struct Header {
    cells: CellMode,
    strict: bool,
    halted: bool,
    ip: u64,
    rb: i64,
}

struct Decoder<'a> {
    from: &'a mut dyn Read,
    /// What has arrived, and how much of it has been read.
    piece: Vec<u8>,
    taken: usize,
    /// The bytes before that piece, and their checksum.
    before: u64,
    checksum: crc32fast::Hasher,
}

impl<'a> Decoder<'a> {
    fn new(from: &'a mut dyn Read) -> Decoder<'a> {
        Decoder { from, piece: Vec::new(), taken: 0, before: 0, checksum: crc32fast::Hasher::new() }
    }

    fn header(&mut self) -> Result<Header> {
        self.version()?;
        let cells = CELL_MODES[self.natural(2, "an unknown cell mode")? as usize];
        let (strict, halted) = (self.flag()?, self.flag()?);
        let ip = self.natural(MAX_ADDRESS + 1, "the instruction pointer is out of range")?;
        let rb = self.number()?.map_err(|_| self.damaged("the relative base is out of range"))?;
        Ok(Header { cells, strict, halted, ip, rb })
    }

    fn version(&mut self) -> Result<()> {
        for &expected in MARK {
            if self.byte()? != expected {
                return Err(Refusal::NotSaved);
            }
        }
        match self.word()? {
            0 => Err(self.damaged("there is no format version 0")),
            VERSION => Ok(()),
            version => Err(Refusal::Newer(version)),
        }
    }

    fn trailer(&mut self) -> Result<()> {
        let mut checksum = self.checksum.clone();
        checksum.update(&self.piece[..self.taken]);
        if self.word()? != checksum.finalize() {
            return Err(self.damaged("the checksum is wrong"));
        }
        match self.byte() {
            Ok(_) => Err(self.damaged("something follows its end")),
            Err(Refusal::Cut) => Ok(()),
            Err(unreadable) => Err(unreadable),
        }
    }

    fn memory(&mut self, cells: CellMode, limit: u64) -> Result<Memory> {
        let (first_len, mut memory) = (self.natural(MAX_ADDRESS, BAD_ARRAY)?, Memory::blank(limit));
        let mut has_every_array = true;
        for _ in 0..self.natural(MAX_ADDRESS, BAD_ARRAY)? {
            has_every_array &= memory.restore_array(self.array()?);
        }
        memory.restore_first_len(first_len);

        let mut end = 0;
        while let Some(run) = self.run(end)? {
            end = run.end;
            for address in run {
                if !has_every_array {
                    memory.touch(address);
                }
                let stored = match self.number()? {
                    Ok(small) => memory.store(address, small),
                    Err(big) if cells.holds(&big) => memory.store_big(address, big),
                    Err(_) => return Err(self.damaged("a value does not fit in its cell")),
                };
                stored.map_err(Refusal::TooLarge)?;
            }
        }
        Ok(memory)
    }

    /// The addresses of an array.
    fn array(&mut self) -> Result<Range<u64>> {
        let start = self.natural(MAX_ADDRESS, BAD_ARRAY)?;
        Ok(start..start + self.natural(MAX_ADDRESS + 1 - start, BAD_ARRAY)?)
    }

    /// The addresses of the next run of cells, if there is one. The last one ended at `end`.
    fn run(&mut self, end: u64) -> Result<Option<Range<u64>>> {
        const BAD_RUN: &str = "a cell is out of range";
        let len @ 1.. = self.natural(MAX_ADDRESS + 1 - end, BAD_RUN)? else { return Ok(None) };
        let start = end + self.natural(MAX_ADDRESS + 1 - end - len, BAD_RUN)?;
        Ok(Some(start..start + len))
    }

    fn list(&mut self, room: &mut u64, limit: u64) -> Result<VecDeque<Int>> {
        let mut values = VecDeque::new();
        for _ in 0..self.natural(MAX_ADDRESS, "a count is out of range")? {
            let value = self.number()?.map_or_else(|big| big, Int::from);
            let left = room.checked_sub(queued_bytes(&value));
            *room = left.ok_or(Refusal::TooLarge(FaultKind::MemoryLimit(limit)))?;
            headroom::claim_value(&value).map_err(Refusal::TooLarge)?;
            headroom::reserve_element(&mut values).map_err(Refusal::TooLarge)?;
            values.push_back(value);
        }
        Ok(values)
    }

    fn flag(&mut self) -> Result<bool> {
        Ok(self.natural(1, "a flag is neither 0 nor 1")? == 1)
    }

    fn natural(&mut self, most: u64, otherwise: &'static str) -> Result<u64> {
        let number =
            self.number()?.map_or_else(|big| big.try_into().ok(), |small| small.try_into().ok());
        number.filter(|&number| number <= most).ok_or_else(|| self.damaged(otherwise))
    }

    /// A number: `Ok` if it fits in 64 bits.
    #[inline]
    fn number(&mut self) -> Result<std::result::Result<i64, Int>> {
        const SMALL_BITS: usize = 9 * DIGIT_BITS;
        let mut folded = 0u64;
        for shift in (0..SMALL_BITS).step_by(DIGIT_BITS) {
            let byte = self.byte()?;
            folded |= u64::from(byte & !MORE) << shift;
            if byte < MORE {
                return Ok(Ok((folded >> 1) as i64 ^ -((folded & 1) as i64)));
            }
        }
        let folded = self.rest_of_number()? << SMALL_BITS | folded;
        let half = Int::from(&folded >> 1);
        let number = if folded & 1u8 == 1 { -half - 1 } else { half };
        if bit_length(&number) > MAX_BITS {
            return Err(self.number_too_large());
        }
        Ok(i64::try_from(&number).map_err(|_| number))
    }

    #[cold]
    fn rest_of_number(&mut self) -> Result<UBig> {
        let (mut bytes, mut bits, mut count) = (Vec::new(), 0u16, 0);
        while bytes.len() <= MAX_BITS / 8 {
            let byte = self.byte()?;
            (bits, count) = (bits | u16::from(byte & !MORE) << count, count + DIGIT_BITS);
            if count >= 8 {
                bytes.push(bits as u8);
                (bits, count) = (bits >> 8, count - 8);
            }
            if byte < MORE {
                bytes.push(bits as u8);
                return Ok(UBig::from_le_bytes(&bytes));
            }
        }
        Err(self.number_too_large())
    }

    fn word(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes([self.byte()?, self.byte()?, self.byte()?, self.byte()?]))
    }

    #[inline]
    fn byte(&mut self) -> Result<u8> {
        if self.taken == self.piece.len() {
            self.refill()?;
        }
        self.taken += 1;
        Ok(self.piece[self.taken - 1])
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.checksum.update(&self.piece);
        self.before += self.piece.len() as u64;
        self.piece.clear();
        self.taken = 0;
        let read = self.from.take(PIECE_BYTES as u64).read_to_end(&mut self.piece);
        if read.map_err(Refusal::Unreadable)? == 0 { Err(Refusal::Cut) } else { Ok(()) }
    }

    fn number_too_large(&self) -> Refusal {
        self.damaged("a number is past the size limit")
    }

    fn damaged(&self, why: &'static str) -> Refusal {
        Refusal::Damaged(why, self.before + self.taken as u64)
    }
}
