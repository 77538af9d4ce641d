//! The native tier of a run: its regions, their heat and their code. It knows no Cranelift.

pub mod abi;
pub mod plan;

use std::fmt::Write;
use std::ops::Range;
use std::time::{Duration, Instant};

pub use abi::{Exit, Function, Host};
use plan::Region;

use crate::Program;
use crate::interpreter::Cursor;

const NO_REGION: u32 = u32::MAX;

/// Compiles regions, and keeps their code mapped while it lives.
pub type Compiler<'a> = Box<dyn FnMut(&[Range<usize>]) -> Result<Vec<Function>, String> + 'a>;

struct Slot {
    commands: Range<usize>,
    function: Option<Function>,
    visits: u64,
}

/// Native code for a program, ready or yet to be compiled.
pub struct Native<'a> {
    program: &'a Program,
    /// For each command, the slot of the region that starts there.
    entries: Vec<u32>,
    slots: Vec<Slot>,
    compiler: Compiler<'a>,
    hot: u64,
    compile_time: Duration,
    failure: Option<String>,
    exits: [u64; Exit::ALL.len()],
}

impl<'a> Native<'a> {
    /// Compiles each of `regions` once it has been reached `hot` times.
    pub(crate) fn new(
        program: &'a Program,
        regions: Vec<Region>,
        compiler: Compiler<'a>,
        hot: u64,
    ) -> Native<'a> {
        let slot = |region: Region| Slot { commands: region.commands, function: None, visits: 0 };
        let slots: Vec<Slot> = regions.into_iter().map(slot).collect();
        let mut entries = vec![NO_REGION; program.commands().len()];
        for (index, slot) in slots.iter().enumerate() {
            entries[slot.commands.start] = index as u32;
        }
        Native {
            program,
            entries,
            slots,
            compiler,
            hot,
            compile_time: Duration::ZERO,
            failure: None,
            exits: [0; _],
        }
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.program
    }

    /// Compiles regions now. If that fails they are interpreted, and `--stats` says why.
    pub(crate) fn compile(&mut self, regions: &[Range<usize>]) {
        let start = Instant::now();
        match (self.compiler)(regions) {
            Ok(functions) => {
                for (region, function) in regions.iter().zip(functions) {
                    self.slots[self.entries[region.start] as usize].function = Some(function);
                }
            }
            Err(why) => {
                regions.iter().for_each(|region| self.entries[region.start] = NO_REGION);
                self.failure = Some(why);
            }
        }
        self.compile_time += start.elapsed();
    }

    #[inline]
    pub(crate) fn region_at(&self, command: usize) -> Option<usize> {
        self.entries.get(command).filter(|&&slot| slot != NO_REGION).map(|&slot| slot as usize)
    }

    /// Tells whether a region starts at a command.
    #[inline]
    pub(crate) fn entry_test(&self) -> impl Fn(usize) -> bool {
        let entries = &self.entries[..];
        move |command| entries[command] != NO_REGION
    }

    /// Runs a region that the cursor has reached, if it is hot enough to have code.
    #[inline]
    pub(crate) fn run(
        &mut self,
        region: usize,
        cursor: &mut Cursor,
        host: Host<'_>,
    ) -> Option<Exit> {
        let slot = &mut self.slots[region];
        let commands = slot.commands.clone();
        if slot.function.is_none() {
            slot.visits += 1;
            if slot.visits >= self.hot {
                self.compile(std::slice::from_ref(&commands));
            }
        }
        let exit = self.slots[region].function?.call(commands.len(), cursor, host)?;
        self.exits[exit as usize] += 1;
        Some(exit)
    }

    /// Its lines of `--stats`.
    pub(crate) fn summary(&self) -> String {
        let compiled = self.slots.iter().filter(|slot| slot.function.is_some()).count();
        let mut text = format!("regions compiled: {compiled}\n");
        let _ = writeln!(text, "compile time: {:.3} ms", self.compile_time.as_secs_f64() * 1e3);
        if let Some(why) = &self.failure {
            let _ = writeln!(text, "compiling failed: {why}");
        }
        let _ = writeln!(text, "guard exits: {}", self.exits.iter().sum::<u64>());
        for ((_, reason), count) in Exit::ALL.iter().zip(self.exits).filter(|&(_, n)| n > 0) {
            let _ = writeln!(text, "  {reason}: {count}");
        }
        text
    }
}
