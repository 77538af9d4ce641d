//! An Intcode machine, in the library's debugger.

mod operands;
mod profile;

use intcodec::{CellMap, Debugger, Error, Host, Listed, Program, Role, Stop, Value};

use crate::protocol::{Focus, Machine, Map, Profile, Result, Row, Stops};
use crate::runner::{Cells, MAX_MEMORY, Runner, brief};
use crate::source::{NAME, line_of};

const LISTED_ROWS: usize = 10;

pub struct IntcodeRunner {
    debugger: Debugger,
    /// Where the listing begins. It stays there while the next instruction is in view.
    top: i64,
    /// Each line that has a breakpoint, with an address that it stands for.
    breakpoint_lines: Vec<(usize, i64)>,
    /// Each watched cell by the user's name for it, if that still names one.
    watches: Vec<(String, Option<i64>)>,
    /// The step and the address of each patch that is in force.
    patches: Vec<(u64, i64)>,
}

impl IntcodeRunner {
    /// `program` has the labels and the lines of what the machine runs, if there are any.
    pub fn new(mut machine: intcodec::Machine, program: &Program) -> IntcodeRunner {
        machine.limit_memory(MAX_MEMORY);
        let mut debugger = Debugger::new(machine).with_source(program);
        // The first map starts the sampling.
        debugger.limit_history(MAX_MEMORY).map();
        let (breakpoint_lines, watches, patches) = Default::default();
        IntcodeRunner { debugger, top: 0, breakpoint_lines, watches, patches }
    }

    fn get(&self, address: i64) -> Value {
        self.debugger.get(address).unwrap_or_default()
    }

    /// Going back undoes the patches that came later.
    fn gone_back(&mut self, stop: Stop) -> Stop {
        self.patches.retain(|&(step, _)| step <= self.debugger.steps());
        stop
    }

    fn listing(&mut self) -> Vec<Row> {
        let (ip, program) = (self.debugger.ip(), self.debugger.source());
        if !self.debugger.list(self.top).take(LISTED_ROWS - 1).any(|row| row.address == ip) {
            self.top = ip;
        }
        let row = |Listed { address, assembly, .. }| Row {
            address: Some(address.to_string()),
            line: line_of(program, address)
                .filter(|&line| line_of(program, address - 1) != Some(line)),
            text: assembly,
            is_next: address == ip,
            has_breakpoint: self.debugger.breakpoints().any(|at| at == address),
            breakpoint_lines: (self.breakpoint_lines.iter())
                .filter_map(|&(line, at)| (at == address).then_some(line))
                .collect(),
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
        let len = self.debugger.source().cells().len().max(roles.len());
        let roles = roles.into_iter().map(letter).collect();
        Map { roles, rewritten, len, ip: self.debugger.ip() }
    }
}

impl Runner for IntcodeRunner {
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<Stop> {
        Ok(match self.debugger.step(steps, host)? {
            // An interruption can fall on a breakpoint, which the next move would pass.
            Stop::Interrupted if self.is_at_breakpoint() => Stop::Breakpoint,
            stop => stop,
        })
    }

    fn back(&mut self, host: &mut dyn Host) -> Result<Stop> {
        let stop = self.debugger.back(1, host)?;
        Ok(self.gone_back(stop))
    }

    fn reverse(&mut self, host: &mut dyn Host) -> Result<Stop> {
        let stop = self.debugger.reverse(host)?;
        Ok(self.gone_back(stop))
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
        let address = operands::address(&self.debugger, cell)?;
        self.debugger.set(address, operands::value(&self.debugger, value)?)?;
        self.patches.push((self.steps(), address));
        Ok(())
    }

    fn set_stops(&mut self, Stops { lines, addresses, watches }: &Stops) -> Result<()> {
        let debugger = &mut self.debugger;
        for old in debugger.breakpoints().chain(debugger.watched()).collect::<Vec<_>>() {
            debugger.delete(old);
        }
        self.breakpoint_lines.clear();
        for &line in lines {
            for address in debugger.source().addresses_of_line(NAME, line) {
                debugger.break_at(address)?;
                self.breakpoint_lines.push((line, address));
            }
        }
        for address in addresses {
            debugger.break_at(address.parse()?)?;
        }
        let find = |name: &String| (name.clone(), debugger.address_of(name).ok());
        self.watches = watches.iter().map(find).collect();
        let mut cells = self.watches.iter().filter_map(|(_, address)| *address);
        Ok(cells.try_for_each(|address| debugger.watch(address))?)
    }

    fn is_at_breakpoint(&self) -> bool {
        self.debugger.is_at_breakpoint()
    }

    fn name_of(&self, address: i64) -> String {
        self.debugger.source().label_at(address).map_or_else(|| address.to_string(), String::from)
    }

    fn describe(&self, fault: &Error) -> String {
        let mut text = fault.to_string().replace("`CellMode::Wrap`", "cells that wrap");
        for (depth, line) in self.debugger.source().lines_of(self.debugger.ip()).enumerate() {
            text += if depth == 0 { "\nLine " } else { "\nIn the macro used at line " };
            text += &match line.file {
                NAME => format!("{}: {}", line.number, line.text),
                file => format!("{} of {file}: {}", line.number, line.text),
            };
        }
        text
    }

    fn view(&mut self, cell: &str) -> Machine {
        let (ip, rb) = (self.debugger.ip(), self.debugger.rb());
        let cells = Cells {
            bounds: 0..1 << 63,
            pointer: ip,
            get: &|address| self.get(address),
            name_of: &|address| self.name_of(address),
        };
        let watch = |(name, address): &(String, Option<i64>)| {
            (name.clone(), address.map(|address| brief(&self.get(address))))
        };
        Machine {
            registers: vec![("ip", ip.to_string()), ("rb", rb.to_string())],
            line: line_of(self.debugger.source(), ip),
            memory: cells.around(operands::address(&self.debugger, cell)),
            watches: self.watches.iter().map(watch).collect(),
            patches: self.patches.iter().map(|&(_, address)| self.name_of(address)).collect(),
            listing: self.listing(),
            map: Some(self.map()),
        }
    }

    fn profile(&mut self, focus: &Focus, host: &mut dyn Host) -> Result<Option<Profile>> {
        profile::of(&mut self.debugger, focus, host)
    }

    fn save(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.debugger.machine().save_to(&mut bytes)?;
        Ok(bytes)
    }
}
