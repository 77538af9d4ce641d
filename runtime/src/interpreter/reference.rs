//! The meaning of every instruction. Faster tiers leave whatever is unusual to this one.

use std::borrow::Cow;

use intcodec_isa::{CellMode, DecodeError, Int, Mode, Names, Opcode, Word};

use crate::fault::Brief;
use crate::memory::{self, MAX_ADDRESS, headroom};
use crate::{Fault, FaultKind, Flow, Machine, Ports, Stop};

/// A cell's value: `Ok` if it fits in 64 bits.
type Value<'a> = Result<i64, &'a Int>;

fn exact(value: Value<'_>) -> Cow<'_, Int> {
    value.map_or_else(Cow::Borrowed, |small| Cow::Owned(small.into()))
}

/// `base + offset` if it fits in 64 bits, or else the exact sum.
#[inline]
fn offset_from(base: i64, offset: Value<'_>) -> Result<i64, Int> {
    if let Some(sum) = offset.ok().and_then(|offset| base.checked_add(offset)) {
        return Ok(sum);
    }
    let sum = &*exact(offset) + base;
    i64::try_from(&sum).map_err(|_| sum)
}

#[inline]
fn address_from(base: i64, offset: Value<'_>) -> Result<u64, FaultKind> {
    let sum = offset_from(base, offset).map_err(FaultKind::Address)?;
    u64::try_from(sum).map_err(|_| FaultKind::Address(sum.into()))
}

impl Machine {
    /// Runs one instruction, decoded afresh, and says whether the run stops there.
    pub fn step(&mut self, ports: &mut dyn Ports) -> Result<Option<Stop>, Fault> {
        if self.halted {
            return Ok(Some(Stop::Halted));
        }
        if self.steps_left() == 0 {
            return Err(self.fault(FaultKind::StepLimit(self.steps)));
        }
        let stop = self.execute(ports).map_err(|kind| self.fault(kind))?;
        self.count_steps(u64::from(stop != Some(Stop::NeedsInput)));
        Ok(stop)
    }

    #[inline]
    fn execute(&mut self, ports: &mut dyn Ports) -> Result<Option<Stop>, FaultKind> {
        let word = self.decode().map_err(|error| match error {
            DecodeError::Opcode => FaultKind::Opcode,
            DecodeError::Mode { digit, .. } => FaultKind::Mode(digit),
        })?;
        let mut next = self.ip + word.opcode.size() as u64;
        if next - 1 > MAX_ADDRESS {
            return Err(FaultKind::Address((MAX_ADDRESS + 1).into()));
        }
        if self.config.strict && word.writes_immediate() {
            return Err(FaultKind::ImmediateWrite);
        }
        self.memory.touch_instruction(self.ip, word.opcode);
        let mut stop = None;
        match word.opcode {
            Opcode::Add | Opcode::Mul | Opcode::Lt | Opcode::Eq => {
                let cells =
                    [self.operand(word, 0)?, self.operand(word, 1)?, self.operand(word, 2)?];
                self.compute(word.opcode, cells)?;
            }
            Opcode::In => {
                let cell = self.operand(word, 0)?;
                let Some(value) = self.held_input.take().or_else(|| ports.input()) else {
                    return Ok(Some(Stop::NeedsInput));
                };
                // A host that lifts a limit and resumes must not lose the value.
                self.store_int(cell, value.clone())
                    .inspect_err(|_| self.held_input = Some(value))?;
            }
            Opcode::Out => {
                let cell = self.operand(word, 0)?;
                let value = self.memory.get(cell);
                headroom::claim_scratch([&value])?;
                if ports.output(value) == Flow::Pause {
                    stop = Some(Stop::Paused);
                }
            }
            Opcode::Jnz | Opcode::Jz => {
                let tested = self.operand(word, 0)?;
                if (self.memory.raw(tested) != 0) == (word.opcode == Opcode::Jnz) {
                    let target = self.operand(word, 1)?;
                    next = address_from(0, self.memory.read(target))?;
                    self.tier.report.record_jump(self.ip, next);
                }
            }
            Opcode::Arb => {
                let cell = self.operand(word, 0)?;
                self.rb = offset_from(self.rb, self.memory.read(cell))
                    .map_err(FaultKind::RelativeBase)?;
            }
            Opcode::Halt => (self.halted, next, stop) = (true, self.ip, Some(Stop::Halted)),
        }
        self.ip = next;
        Ok(stop)
    }

    #[inline]
    fn compute(&mut self, opcode: Opcode, [a, b, result]: [u64; 3]) -> Result<(), FaultKind> {
        let (a, b) = (self.memory.read(a), self.memory.read(b));
        if let (Ok(a), Ok(b)) = (a, b) {
            let (value, overflowed) = match opcode {
                Opcode::Add => a.overflowing_add(b),
                Opcode::Mul => a.overflowing_mul(b),
                Opcode::Lt => (i64::from(a < b), false),
                _ => (i64::from(a == b), false),
            };
            if !overflowed || self.config.cells == CellMode::Wrap {
                return self.store(result, value);
            }
        }
        let (a, b) = (exact(a), exact(b));
        let value = match opcode {
            Opcode::Add => memory::within_limit(&*a + &*b)?,
            Opcode::Mul => memory::multiply(&a, &b)?,
            Opcode::Lt => Int::from(a < b),
            _ => Int::from(a == b),
        };
        self.store_int(result, value)
    }

    #[inline]
    fn decode(&self) -> Result<Word, DecodeError> {
        self.word_at(self.ip)
    }

    /// The cell at an address, decoded.
    #[inline]
    pub fn word_at(&self, address: u64) -> Result<Word, DecodeError> {
        // The remainder keeps the sign, so a negative cell stays no instruction.
        Word::decode(self.memory.read(address).unwrap_or_else(|big| big % Word::MODULUS))
    }

    /// The address of the cell that an operand names.
    #[inline]
    fn locate(&self, word: Word, index: usize) -> Result<u64, FaultKind> {
        let slot = self.ip + 1 + index as u64;
        match word.modes[index] {
            Mode::Position => address_from(0, self.memory.read(slot)),
            Mode::Immediate => Ok(slot),
            Mode::Relative => address_from(self.rb, self.memory.read(slot)),
        }
    }

    #[inline]
    fn operand(&mut self, word: Word, index: usize) -> Result<u64, FaultKind> {
        let address = self.locate(word, index)?;
        if word.modes[index] != Mode::Immediate {
            self.memory.touch(address);
        }
        Ok(address)
    }

    /// A fault of the instruction that is to run next.
    #[cold]
    pub fn fault(&self, kind: FaultKind) -> Fault {
        // Only running off the end of memory leaves the instruction pointer out of range.
        let kind = if self.ip > MAX_ADDRESS { FaultKind::Address(self.ip.into()) } else { kind };
        Fault { kind, address: self.ip, instruction: self.instruction() }
    }

    /// The instruction that is to run next, in assembly.
    pub fn instruction(&self) -> String {
        self.instruction_at(self.ip).0
    }

    /// The instruction at an address, in assembly, and its length.
    pub fn instruction_at(&self, address: u64) -> (String, usize) {
        let len = match self.word_at(address) {
            Ok(word) => {
                let operands = (address + 1..).map(|address| Brief(self.memory.get(address)));
                return (word.assembly(operands), word.opcode.size());
            }
            Err(DecodeError::Opcode) => 1,
            Err(DecodeError::Mode { opcode, .. }) => opcode.size(),
        };
        (self.data_at(address, len), len)
    }

    /// The same with labels, and without its length.
    pub fn named_instruction_at(&self, address: u64, names: &Names) -> String {
        let address = address.min(MAX_ADDRESS);
        let Ok(word) = self.word_at(address) else { return self.instruction_at(address).0 };
        word.assembly((address + 1..).enumerate().map(|(index, cell)| {
            let name = names.of_operand(word, index, self.memory.raw(cell));
            name.map_or_else(|| Brief(self.memory.get(cell)).to_string(), String::from)
        }))
    }

    /// Some cells, as a line of data in assembly.
    pub fn data_at(&self, address: u64, len: usize) -> String {
        let cells = (address..).take(len).map(|cell| Brief(self.memory.get(cell)).to_string());
        format!("DB {}", cells.collect::<Vec<_>>().join(", "))
    }

    /// Whether the next instruction is a jump that will be taken.
    pub fn will_jump(&self) -> bool {
        self.decode().ok().filter(|word| word.opcode.is_jump()).is_some_and(|word| {
            let is_taken = |cell| (self.memory.raw(cell) != 0) == (word.opcode == Opcode::Jnz);
            self.locate(word, 0).is_ok_and(is_taken)
        })
    }

    /// Whether the next instruction is to ask the ports for an input.
    pub fn will_ask_for_input(&self) -> bool {
        self.held_input.is_none() && self.decode().is_ok_and(|word| word.opcode == Opcode::In)
    }

    /// The cell that the next instruction is to store to.
    pub fn next_store(&self) -> Option<u64> {
        let word = self.decode().ok()?;
        self.locate(word, word.opcode.written_operand()?).ok()
    }

    /// Runs one instruction as [`Machine::step`] does, and describes it with its values if it ran. Its own
    /// label gets a line before that.
    pub fn trace_step(
        &mut self,
        ports: &mut dyn Ports,
        names: &Names,
    ) -> Result<(Option<Stop>, String), Fault> {
        let Ok(word) = self.decode() else { return Ok((self.step(ports)?, String::new())) };
        let label = names.at(self.ip).map(|name| format!("{name}:\n")).unwrap_or_default();
        let place = format!("{label}{:>6}", self.ip);
        let instruction = self.named_instruction_at(self.ip, names);
        let cells = [0, 1, 2].map(|index| self.locate(word, index).unwrap_or(0));
        let [a, b, _] = cells.map(|cell| Brief(self.memory.get(cell)));
        let stop = self.step(ports)?;
        self.tier.count_interpreted(1, 0);
        let stored = |index: usize| {
            format!(
                "[{}] = {}",
                names.or_number(cells[index]),
                Brief(self.memory.get(cells[index]))
            )
        };
        let values = match word.opcode {
            Opcode::In if stop.is_some() => return Ok((stop, String::new())),
            Opcode::Halt => return Ok((stop, format!("{place}  {instruction}\n"))),
            Opcode::Add => format!("{a} + {b}: {}", stored(2)),
            Opcode::Mul => format!("{a} * {b}: {}", stored(2)),
            Opcode::Lt => format!("{a} < {b}: {}", stored(2)),
            Opcode::Eq => format!("{a} == {b}: {}", stored(2)),
            Opcode::In => stored(0),
            Opcode::Out => a.to_string(),
            Opcode::Jnz | Opcode::Jz => format!("{a}: ip = {}", self.ip),
            Opcode::Arb => format!("{a}: rb = {}", self.rb),
        };
        Ok((stop, format!("{place}  {instruction:<28} ; {values}\n")))
    }
}
