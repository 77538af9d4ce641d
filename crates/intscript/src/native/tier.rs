//! When each region is compiled, and which of its variants runs.

use std::fmt::Write;
use std::ops::Range;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::enter::{Exit, Host, NativeRegion, Variant};
use super::plan::RegionPlan;
use crate::Program;
use crate::interpreter::Cursor;

const NO_REGION: u32 = u32::MAX;

/// The most commands that a fast tier runs before the ports are asked for a pause.
pub const SLICE: u64 = 1 << 24;
/// Helped code comes back after this many, so that its region can change variant again.
const HELPED_SLICE: u64 = 1 << 20;

/// Leaving at a slow command has the rest of a round interpreted, and itself takes as long as
/// interpreting this many commands.
const LEAVING_OVERHEAD: u64 = 20;
/// Interpreting one command costs as much as [`Variant::Helped`] loses in this many.
const INTERPRETING_COST: u64 = 20;

/// The slow commands in close succession after which helped code is used, if it is at hand.
const TOLERATED: u64 = 2;

/// The commands of a region, and how to compile them.
pub type Job = (Range<usize>, Variant);

/// Compiles regions. It leaves out any that it cannot.
pub type Compiler = Box<dyn FnMut(&[Job]) -> Result<Vec<(Job, NativeRegion)>, String> + Send>;

/// Starts to compile a region again on another thread, if it has run enough commands for that.
pub type Promoter = Box<dyn Fn(Job, u64) -> Option<Receiver<NativeRegion>> + Send>;

/// How far one variant of a region has come towards better code.
enum Promotion {
    /// It has run this many commands.
    Counting(u64),
    Compiling(Receiver<NativeRegion>),
    Done,
}

/// Each variant of every region, in the order of an object's table of functions.
pub fn jobs(regions: &[RegionPlan]) -> Vec<Job> {
    let all_in = |variant| regions.iter().map(move |region| (region.commands.clone(), variant));
    Variant::ALL.into_iter().flat_map(all_in).collect()
}

struct RegionState {
    commands: Range<usize>,
    functions: [Option<NativeRegion>; Variant::ALL.len()],
    promotions: [Promotion; Variant::ALL.len()],
    visits: u64,
    /// The cost of exits at recent slow commands, less what the faster variant has gained between them.
    slow_cost: u64,
}

/// Native code for a program, ready or yet to be compiled.
pub struct Native {
    program: Program,
    /// For each command, the index of the region that starts there.
    entries: Vec<u32>,
    regions: Vec<RegionState>,
    compiler: Compiler,
    /// The name of the compiler's back end, if it has one.
    pub(crate) backend: Option<String>,
    pub(crate) promoter: Option<Promoter>,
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
        regions: Vec<RegionPlan>,
        compiler: Compiler,
        hot: u64,
    ) -> Native {
        let state = |region: RegionPlan| RegionState {
            commands: region.commands,
            functions: [const { None }; _],
            promotions: [const { Promotion::Counting(0) }; _],
            visits: 0,
            slow_cost: 0,
        };
        let regions: Vec<RegionState> = regions.into_iter().map(state).collect();
        let mut entries = vec![NO_REGION; program.commands().len()];
        for (index, state) in regions.iter().enumerate() {
            entries[state.commands.start] = index as u32;
        }
        Native {
            program: program.clone(),
            entries,
            regions,
            compiler,
            backend: None,
            promoter: None,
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

    /// Its program.
    pub fn program(&self) -> &Program {
        &self.program
    }

    pub(crate) fn helper_calls(&self) -> u64 {
        self.helper_calls
    }

    /// Compiles regions now. If that fails they are interpreted, and `--stats` says why.
    pub(crate) fn compile(&mut self, jobs: &[Job]) {
        let start = Instant::now();
        let compiled = (self.compiler)(jobs).map_err(|why| self.failure = Some(why));
        self.install(compiled.unwrap_or_default());
        for (commands, variant) in jobs {
            let region = self.region_at(commands.start).map(|index| &self.regions[index]);
            if region.is_some_and(|region| region.functions[*variant as usize].is_none()) {
                self.entries[commands.start] = NO_REGION;
            }
        }
        self.compile_time += start.elapsed();
    }

    pub(super) fn install(&mut self, compiled: Vec<(Job, NativeRegion)>) {
        for ((commands, variant), function) in compiled {
            if let Some(index) = self.region_at(commands.start) {
                self.regions[index].functions[variant as usize] = Some(function);
            }
        }
    }

    #[inline]
    pub(crate) fn region_at(&self, command: usize) -> Option<usize> {
        self.entries.get(command).filter(|&&index| index != NO_REGION).map(|&index| index as usize)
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
        let state = &mut self.regions[region];
        let commands = state.commands.clone();
        let penalty = (commands.len() as u64 + LEAVING_OVERHEAD) * INTERPRETING_COST;
        let max_slow_cost = penalty.saturating_mul(self.hot.max(TOLERATED));
        let has_helped = state.functions[Variant::Helped as usize].is_some();
        let tolerated = if has_helped { penalty * TOLERATED } else { max_slow_cost };
        let (variant, slice) = if state.slow_cost > tolerated || self.is_always_helped {
            (Variant::Helped, HELPED_SLICE)
        } else {
            (Variant::Leaving, SLICE)
        };
        if state.functions[variant as usize].is_none() {
            state.visits += 1;
            if state.visits >= self.hot {
                self.compile(&[(commands.clone(), variant)]);
            }
        }
        let (state, fuel) = (&mut self.regions[region], cursor.fuel);
        let function = state.functions[variant as usize].as_ref()?;
        let (exit, helper_calls) = function.run(commands.len(), slice, cursor, host)?;
        let slow =
            if variant == Variant::Helped { helper_calls } else { u64::from(exit == Exit::Slow) };
        let slow_cost = (state.slow_cost + slow * penalty).saturating_sub(fuel - cursor.fuel);
        state.slow_cost = slow_cost.min(max_slow_cost.saturating_mul(2));
        self.helper_calls += helper_calls;
        self.exits[exit as usize] += 1;
        self.promote(region, variant, fuel - cursor.fuel);
        Some(exit)
    }

    /// Notes that a variant of a region has run some commands, and moves it on to better code in time.
    #[inline]
    fn promote(&mut self, region: usize, variant: Variant, commands_run: u64) {
        let (Some(promoter), state) = (&self.promoter, &mut self.regions[region]) else { return };
        let promotion = &mut state.promotions[variant as usize];
        match promotion {
            Promotion::Counting(all) => {
                *all = all.saturating_add(commands_run);
                if let Some(receiver) = promoter((state.commands.clone(), variant), *all) {
                    *promotion = Promotion::Compiling(receiver);
                }
            }
            Promotion::Compiling(receiver) => {
                if let Ok(function) = receiver.try_recv() {
                    state.functions[variant as usize] = Some(function);
                    *promotion = Promotion::Done;
                }
            }
            Promotion::Done => {}
        }
    }

    /// The regions that it has compiled, and the time that took.
    pub(crate) fn work(&self) -> (usize, Duration) {
        let compiled =
            self.regions.iter().filter(|state| state.functions.iter().any(Option::is_some));
        (compiled.count(), self.compile_time)
    }

    /// Its lines of `--stats`.
    pub(crate) fn summary(&self) -> String {
        let (compiled, _) = self.work();
        let mut text =
            format!("helper calls: {}\nregions compiled: {compiled}\n", self.helper_calls);
        if let Some(backend) = &self.backend {
            let _ = writeln!(text, "  first by {backend}: {compiled}");
        }
        if self.promoter.is_some() {
            let is_done = |promotion: &Promotion| matches!(promotion, Promotion::Done);
            let promoted = self.regions.iter().filter(|state| state.promotions.iter().any(is_done));
            let _ = writeln!(text, "  again by Cranelift: {}", promoted.count());
        }
        let _ = writeln!(text, "compile time: {:.3} ms", self.compile_time.as_secs_f64() * 1e3);
        if let Some(why) = &self.failure {
            let _ = writeln!(text, "compiling failed: {why}");
        }
        let _ = writeln!(text, "guard exits: {}", self.exits.iter().sum::<u64>());
        for (reason, count) in Exit::ALL.iter().zip(self.exits).filter(|&(_, n)| n > 0) {
            let _ = writeln!(text, "  {}: {count}", reason.text());
        }
        text
    }
}
