//! The native tier of a run: its regions, their heat and their code. It knows no Cranelift.

#![cfg_attr(not(any(feature = "compile", feature = "console")), allow(dead_code))]

pub mod abi;
pub mod plan;

use std::fmt::Write;
use std::ops::Range;
use std::time::{Duration, Instant};

pub use abi::{Exit, Function, Host, Variant};
use plan::Region;

use crate::Program;
use crate::interpreter::Cursor;

const NO_REGION: u32 = u32::MAX;

/// Helped code comes back after this many commands, so that its region can change variant again.
const HELPED_SLICE: i64 = 1 << 20;

/// Leaving at a slow command has the rest of a round interpreted, and itself takes as long as
/// interpreting this many commands.
const LEAVING_OVERHEAD: u64 = 20;
/// Interpreting one command costs as much as [`Variant::Helped`] loses in this many.
const INTERPRETING_COST: u64 = 20;

/// The slow commands in close succession after which helped code is used, if it is at hand.
const TOLERATED: u64 = 2;

/// The commands of a region, and how to compile them.
pub type Job = (Range<usize>, Variant);

/// Compiles regions, and keeps their code mapped while it lives.
pub type Compiler = Box<dyn FnMut(&[Job]) -> Result<Vec<Function>, String> + Send>;

/// Every variant of each region, in the order of an object's table of functions.
pub fn jobs(regions: &[Region]) -> Vec<Job> {
    let variants = |region: &Region| Variant::ALL.map(|variant| (region.commands.clone(), variant));
    regions.iter().flat_map(variants).collect()
}

struct Slot {
    commands: Range<usize>,
    functions: [Option<Function>; Variant::ALL.len()],
    visits: u64,
    /// What leaving at the recent slow commands costs, less what it gains between them.
    strain: u64,
}

/// Native code for a program, ready or yet to be compiled.
pub struct Native {
    program: Program,
    /// For each command, the slot of the region that starts there.
    entries: Vec<u32>,
    slots: Vec<Slot>,
    compiler: Compiler,
    hot: u64,
    is_always_helped: bool,
    compile_time: Duration,
    failure: Option<String>,
    exits: [u64; Exit::ALL.len()],
    helper_calls: u64,
}

impl Native {
    /// Compiles each of `regions` once it has been reached `hot` times.
    pub(crate) fn new(
        program: &Program,
        regions: Vec<Region>,
        compiler: Compiler,
        hot: u64,
    ) -> Native {
        let slot = |region: Region| Slot {
            commands: region.commands,
            functions: [None; _],
            visits: 0,
            strain: 0,
        };
        let slots: Vec<Slot> = regions.into_iter().map(slot).collect();
        let mut entries = vec![NO_REGION; program.commands().len()];
        for (index, slot) in slots.iter().enumerate() {
            entries[slot.commands.start] = index as u32;
        }
        Native {
            program: program.clone(),
            entries,
            slots,
            compiler,
            hot,
            is_always_helped: false,
            compile_time: Duration::ZERO,
            failure: None,
            exits: [0; _],
            helper_calls: 0,
        }
    }

    /// Uses only the code that calls the helper, which a short run seldom comes to by itself.
    pub fn always_helped(self) -> Native {
        Native { is_always_helped: true, ..self }
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    pub(crate) fn helper_calls(&self) -> u64 {
        self.helper_calls
    }

    /// Compiles regions now. If that fails they are interpreted, and `--stats` says why.
    pub(crate) fn compile(&mut self, jobs: &[Job]) {
        let start = Instant::now();
        match (self.compiler)(jobs) {
            Ok(functions) => {
                for ((region, variant), function) in jobs.iter().zip(functions) {
                    self.slots[self.entries[region.start] as usize].functions[*variant as usize] =
                        Some(function);
                }
            }
            Err(why) => {
                jobs.iter().for_each(|(region, _)| self.entries[region.start] = NO_REGION);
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
        let penalty = (commands.len() as u64 + LEAVING_OVERHEAD) * INTERPRETING_COST;
        let most_strain = penalty.saturating_mul(self.hot.max(TOLERATED));
        let has_helped = slot.functions[Variant::Helped as usize].is_some();
        let tolerated = if has_helped { penalty * TOLERATED } else { most_strain };
        let (variant, slice) = if slot.strain > tolerated || self.is_always_helped {
            (Variant::Helped, HELPED_SLICE)
        } else {
            (Variant::Leaving, i64::MAX)
        };
        if slot.functions[variant as usize].is_none() {
            slot.visits += 1;
            if slot.visits >= self.hot {
                self.compile(&[(commands.clone(), variant)]);
            }
        }
        let (slot, fuel) = (&mut self.slots[region], cursor.fuel);
        let function = slot.functions[variant as usize]?;
        let (exit, helper_calls) = function.call(commands.len(), slice, cursor, host)?;
        let slow =
            if variant == Variant::Helped { helper_calls } else { u64::from(exit == Exit::Slow) };
        let strain = (slot.strain + slow * penalty).saturating_sub(fuel - cursor.fuel);
        slot.strain = strain.min(most_strain.saturating_mul(2));
        self.helper_calls += helper_calls;
        self.exits[exit as usize] += 1;
        Some(exit)
    }

    /// The regions that it has compiled, and the time that took.
    pub(crate) fn work(&self) -> (usize, Duration) {
        let compiled = self.slots.iter().filter(|slot| slot.functions.iter().any(Option::is_some));
        (compiled.count(), self.compile_time)
    }

    /// Its lines of `--stats`.
    pub(crate) fn summary(&self) -> String {
        let (compiled, _) = self.work();
        let mut text =
            format!("helper calls: {}\nregions compiled: {compiled}\n", self.helper_calls);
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
