//! An Intcode machine, in the library's debugger.

use intcodec::{CellMap, Debugger, Host, Listed, Program, Role, Stop, Value};

use crate::protocol::{Breakpoints, Machine, Map, Result, Row, State};
use crate::runner::{MAX_MEMORY, Runner, memory_around};
use crate::source::NAME;

const LISTED_ROWS: usize = 10;

pub struct IntcodeRunner {
    program: Program,
    debugger: Debugger,
    /// Where the listing begins. It stays there while the next instruction is in view.
    top: i64,
}

impl IntcodeRunner {
    pub fn new(program: Program) -> IntcodeRunner {
        let mut machine = program.start();
        machine.limit_memory(MAX_MEMORY);
        let mut debugger = Debugger::new(machine).with_source(&program);
        // The first map starts the sampling.
        debugger.limit_history(MAX_MEMORY).map();
        IntcodeRunner { program, debugger, top: 0 }
    }

    /// The innermost line of the editor's text that made a cell. The built-in library has none.
    fn line_of(&self, address: i64) -> Option<usize> {
        self.program.lines_of(address).find(|line| line.file == NAME).map(|line| line.number)
    }

    fn address_of(&self, cell: &str) -> Result<i64> {
        Ok(match cell.trim() {
            "" => 0,
            // In assembly it would be the address after the instruction.
            "ip" => self.debugger.ip(),
            operand => self.debugger.address_of(operand)?,
        })
    }

    fn has_breakpoint(&self, address: i64) -> bool {
        self.debugger.breakpoints().any(|breakpoint| breakpoint == address)
    }

    fn listing(&mut self) -> Vec<Row> {
        let ip = self.debugger.ip();
        if !self.debugger.list(self.top).take(LISTED_ROWS - 1).any(|row| row.address == ip) {
            self.top = ip;
        }
        let row = |Listed { address, assembly, .. }| Row {
            address: Some(address.to_string()),
            line: self.line_of(address).filter(|&line| self.line_of(address - 1) != Some(line)),
            text: assembly,
            is_next: address == ip,
            has_breakpoint: self.has_breakpoint(address),
        };
        self.debugger.list(self.top).take(LISTED_ROWS).map(row).collect()
    }

    fn map(&mut self) -> Map {
        let CellMap { roles, rewritten, .. } = self.debugger.map();
        let letter = |role| match role {
            Role::Baked => 'b',
            Role::Live => 'l',
            _ => 'd',
        };
        let (roles, len) = (roles.into_iter().map(letter).collect(), self.program.cells().len());
        Map { roles, rewritten, len, ip: self.debugger.ip() }
    }
}

impl Runner for IntcodeRunner {
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<State> {
        Ok(match self.debugger.step(steps, host)? {
            Stop::Halted => State::Halted,
            Stop::NeedsInput => State::Waiting,
            // An interruption can fall on a breakpoint, which the next move would pass.
            _ if self.is_at_breakpoint() => State::Breakpoint,
            _ => State::Paused,
        })
    }

    fn back(&mut self) -> Result<()> {
        self.debugger.back(1, &mut Vec::new())?;
        Ok(())
    }

    fn steps(&self) -> u64 {
        self.debugger.steps()
    }

    fn outputs_made(&self) -> u64 {
        self.debugger.outputs_made()
    }

    fn push(&mut self, value: Value) {
        self.debugger.push(value);
    }

    fn push_line(&mut self, line: &str) -> Result<()> {
        line.bytes().chain([b'\n']).for_each(|byte| self.push(byte.into()));
        Ok(())
    }

    fn queued(&self) -> usize {
        self.debugger.queued()
    }

    fn set(&mut self, cell: &str, value: &str) -> Result<()> {
        let values = <[Value; 1]>::try_from(self.debugger.values(value)?);
        let [value] = values.map_err(|_| "a cell holds one value")?;
        Ok(self.debugger.set(self.address_of(cell)?, value)?)
    }

    fn set_breakpoints(&mut self, Breakpoints { lines, addresses }: &Breakpoints) -> Result<()> {
        for old in self.debugger.breakpoints().collect::<Vec<_>>() {
            self.debugger.delete(old);
        }
        for &line in lines {
            for address in self.program.addresses_of_line(NAME, line) {
                self.debugger.break_at(address)?;
            }
        }
        addresses.iter().try_for_each(|address| Ok(self.debugger.break_at(address.parse()?)?))
    }

    fn is_at_breakpoint(&self) -> bool {
        self.has_breakpoint(self.debugger.ip())
    }

    fn view(&mut self, cell: &str) -> Machine {
        let (ip, rb) = (self.debugger.ip(), self.debugger.rb());
        let get = |address| self.debugger.get(address).unwrap_or_default();
        Machine {
            registers: vec![("ip", ip.to_string()), ("rb", rb.to_string())],
            line: self.line_of(ip),
            memory: memory_around(self.address_of(cell), 0, 0..1 << 63, get),
            listing: self.listing(),
            map: Some(self.map()),
        }
    }
}
