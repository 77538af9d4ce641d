//! A debugged machine in the terms of assembly, and of the compiler.

use intcodec_asm::Scope;
use intcodec_discover::{Explorer, Hints};
use intcodec_isa::{Int, Mode};
use intcodec_runtime::FaultKind;

use super::condition::Condition;
use super::state::Debugger;
use super::survey::{CellMap, Survey};
use crate::error::{Error, ErrorKind, Result};
use crate::machine::{check_address, signed};
use crate::program::Program;
use crate::source_lines::SourceLine;
use crate::value::Value;

/// The most cells in one listed line of data.
const DATA_ROW: u64 = 8;

/// An instruction, or some data, as the cells now are.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed<'a> {
    /// The address of its first cell.
    pub address: i64,
    /// Its cells in assembly.
    pub assembly: String,
    /// The line that made the first of them, if the debugger has the source.
    pub source: Option<SourceLine<'a>>,
    /// The uses of the macros that this line is in, from the innermost.
    pub macro_uses: Vec<SourceLine<'a>>,
}

/// A text that is malformed, or that names an unknown label, is an [`ErrorKind::Syntax`] to all of these.
impl Debugger {
    /// The value of an operand as in assembly, such as `total`, `#total` or `rb-1`.
    pub fn evaluate(&self, operand: &str) -> Result<Value> {
        match self.scope().operand(operand).map_err(mistake)? {
            (Mode::Immediate, value) => Ok(Value(value)),
            (mode, value) => self.get(self.locate(mode, value)?),
        }
    }

    /// The address that an operand names, such as `63`, `table+2` or `rb-1`. That of `#x` is `x`.
    pub fn address_of(&self, operand: &str) -> Result<i64> {
        let (mode, value) = self.scope().operand(operand).map_err(mistake)?;
        self.locate(mode, value)
    }

    /// Makes it stop before the instruction at `address` only while a comparison holds, such as `n < 98` or
    /// `rb-1 != total`. A side that names no label is a value, and `$rb` is the relative base.
    pub fn break_if(&mut self, address: i64, condition: &str) -> Result<()> {
        let scope = self.scope_at(check_address(address)?);
        let condition = Condition::parse(condition, scope).map_err(mistake)?;
        self.break_at(address)?;
        self.conditions.insert(address as u64, condition);
        Ok(())
    }

    /// The values of expressions and strings as in assembly, such as `1 -2 'A' "north\n"`.
    pub fn values(&self, text: &str) -> Result<Vec<Value>> {
        Ok(self.scope().values(text).map_err(mistake)?.into_iter().map(Value).collect())
    }

    /// The instructions and data from an address on, to the end of memory.
    pub fn list(&self, from: i64) -> impl Iterator<Item = Listed<'_>> {
        let mut next = u64::try_from(from).unwrap_or(u64::MAX);
        std::iter::from_fn(move || {
            let address = i64::try_from(next).ok()?;
            let (assembly, len) = self.describe(next);
            next += len;
            let mut lines = self.source.lines_of(address);
            Some(Listed { address, assembly, source: lines.next(), macro_uses: lines.collect() })
        })
    }

    /// The labels of an address, with local ones last.
    pub fn labels_at(&self, address: i64) -> impl Iterator<Item = &str> {
        let here = self.source.labels().filter(|label| label.1 == address);
        let mut names: Vec<&str> = here.map(|label| label.0).collect();
        names.sort_by_key(|name| name.contains('.'));
        names.into_iter()
    }

    /// The program that it was [given](Debugger::with_source) for its labels and lines, or else an empty one.
    pub fn source(&self) -> &Program {
        &self.source
    }

    /// The first address of the source line before the one that made this cell.
    pub fn line_before(&self, address: i64) -> Option<i64> {
        let map = self.source.source_map();
        let start = map.cells_of_line(address.try_into().ok()?)?.start;
        Some(signed(map.cells_of_line(start.checked_sub(1)?)?.start))
    }

    /// The address of the instruction that has this cell as an operand, unless one is known to start
    /// at the cell itself. A breakpoint there is most likely a mistake.
    ///
    /// ```
    /// let debugger = intcodec::Debugger::new(intcodec::Program::parse("104,7, 104,8, 99")?.start());
    /// assert_eq!([2, 3].map(|cell| debugger.enclosing_instruction(cell)), [None, Some(2)]);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    pub fn enclosing_instruction(&self, address: i64) -> Option<i64> {
        let (address, core) = (u64::try_from(address).ok()?, &self.now.core);
        let (image, hints) = (core.memory().first_cells(), Hints::default());
        let mut explorer = Explorer::new(image.cells(), &hints);
        explorer.explore(0);
        explorer.explore(core.ip());
        let graph = explorer.finish();
        let reachable = graph.instructions().map(|found| found.address..found.end());
        let line = self.source.source_map().cells_of_line(address).filter(|cells| {
            let word = core.word_at(cells.start);
            word.is_ok_and(|word| word.opcode.size() as u64 == cells.end - cells.start)
        });
        let holders = reachable.chain(line).filter(|cells| cells.contains(&address));
        let nearest = holders.map(|cells| cells.start).max()?;
        (nearest != address && address != core.ip()).then(|| signed(nearest))
    }

    /// A source line that is no whole instruction is data, unless it is about to run.
    fn describe(&self, address: u64) -> (String, u64) {
        let core = &self.now.core;
        let (instruction, len) = core.instruction_at(address);
        match self.source.source_map().cells_of_line(address) {
            Some(cells) if cells != (address..address + len as u64) && address != core.ip() => {
                let end =
                    if (address..cells.end).contains(&core.ip()) { core.ip() } else { cells.end };
                let len = DATA_ROW.min(end - address);
                (core.data_at(address, len as usize), len)
            }
            _ => (instruction, len as u64),
        }
    }

    fn scope(&self) -> Scope<'_> {
        self.scope_at(self.now.core.ip())
    }

    fn scope_at(&self, ip: u64) -> Scope<'_> {
        let len = self.now.core.word_at(ip).map_or(1, |word| word.opcode.size());
        Scope { source_map: self.source.source_map(), ip: ip + len as u64 }
    }

    fn locate(&self, mode: Mode, value: Int) -> Result<i64> {
        let address = if mode == Mode::Relative { value + self.rb() } else { value };
        let valid = i64::try_from(&address).ok().filter(|&address| address >= 0);
        valid.ok_or_else(|| Error::new(ErrorKind::Address, FaultKind::Address(address)))
    }
}

impl Debugger {
    /// The role of each of the program's cells, up to 65,536 of them, and its writes to its own code.
    ///
    /// From the first call on, the debugger looks at the start of each move and at samples of a long
    /// one. So a later map may know more, and going back forgets nothing.
    ///
    /// ```
    /// use intcodec::{Debugger, Program, Role::{Baked, Data, Live}};
    ///
    /// let program = Program::assemble("IN p\nOUT [p: _]\nHLT\nDB 7")?;
    /// let mut debugger = Debugger::new(program.start()).with_source(&program);
    /// assert_eq!(debugger.map().roles, [Baked, Baked, Baked, Live, Baked, Data]);
    /// debugger.push(5).resume(&mut vec![])?;
    /// assert_eq!(debugger.map().rewritten, [3]);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    pub fn map(&mut self) -> CellMap {
        let core = &self.now.core;
        let len = || match self.source.cells().len() {
            0 => core.memory().first_cells().len(),
            len => len,
        };
        self.survey.get_or_insert_with(|| Survey::new(core, len())).map(core)
    }
}

fn mistake(message: String) -> Error {
    Error::new(ErrorKind::Syntax, message)
}
