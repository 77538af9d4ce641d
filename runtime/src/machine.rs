//! A machine, and the loop that passes it between the tiers.

use std::sync::Arc;

use intcodec_isa::{CellMode, Image, Int};

use crate::interpreter::threaded::{self, Pause, Registers};
use crate::memory::{self, MAX_ADDRESS, Memory};
use crate::native::{
    Arithmetic, Compiler, ExitReason, Instrumentation, Jump, Stats, Tier, Variant,
};
use crate::ports::SmallPorts;
use crate::{Fault, FaultKind, Ports, Tally, Traps};

/// The memory limit unless one is given: 4 GiB.
pub const DEFAULT_MAX_MEMORY: u64 = 4 << 30;

/// The rules that a machine runs under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// What becomes of a result beyond 64 bits.
    pub cells: CellMode,
    /// Whether a write in immediate mode is a fault.
    pub strict: bool,
    /// The value of [`Machine::steps`] at which no more instructions may run.
    pub max_steps: Option<u64>,
    /// The bytes that the cells may grow to.
    pub max_memory: u64,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            cells: CellMode::Exact,
            strict: false,
            max_steps: None,
            max_memory: DEFAULT_MAX_MEMORY,
        }
    }
}

/// Why a run ended without a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The program has halted.
    Halted,
    /// The next instruction reads, and the ports had no input.
    NeedsInput,
    /// The ports asked for a pause, or a trap has caught the next instruction.
    Paused,
}

/// An Intcode machine. A clone is a fork, which shares only compiled code.
#[derive(Clone)]
pub struct Machine {
    pub(crate) memory: Memory,
    pub(crate) ip: u64,
    pub(crate) rb: i64,
    pub(crate) steps: u64,
    pub(crate) halted: bool,
    /// An input that was taken from the ports, but could not be stored yet.
    pub(crate) held_input: Option<Int>,
    pub(crate) config: Config,
    /// See [`Machine::poll_every`].
    poll_interval: Option<u64>,
    pub(crate) tier: Tier,
}

impl Machine {
    /// A machine that interprets `image`, which may hold big values only if the cells are exact.
    pub fn new(image: &Image, config: Config) -> Machine {
        debug_assert!(config.cells == CellMode::Exact || image.big_cells().is_empty());
        Machine::of(Memory::new(image, config.max_memory), config)
    }

    pub(crate) fn of(memory: Memory, config: Config) -> Machine {
        Machine {
            memory,
            ip: 0,
            rb: 0,
            steps: 0,
            halted: false,
            held_input: None,
            config,
            poll_interval: None,
            tier: Tier::default(),
        }
    }

    /// Lets the machine run whatever native code `compiler` has for it.
    pub fn with_compiler(mut self, compiler: Arc<dyn Compiler>) -> Machine {
        self.reconfigure(Some(compiler), None);
        self
    }

    /// Gives it another compiler, or none, and makes a run pause before each instruction that `traps`
    /// catch. The compiler must serve only machines with these same traps.
    pub fn reconfigure(&mut self, compiler: Option<Arc<dyn Compiler>>, traps: Option<Arc<Traps>>) {
        self.tier.retire(&self.memory, self.rb);
        self.tier = Tier::new(compiler, traps);
    }

    /// Its compiler.
    pub fn compiler(&self) -> Option<&Arc<dyn Compiler>> {
        self.tier.compiler()
    }

    /// Whether a trap catches the next instruction. Only [`Machine::step`] runs it then.
    #[inline]
    pub fn is_trapped(&self) -> bool {
        self.tier.traps.as_ref().is_some_and(|traps| traps.catch(self.ip, self.next_store()))
    }

    /// Makes a write in immediate mode a fault.
    pub fn make_strict(&mut self) {
        self.config.strict = true;
    }

    /// The rules that it runs under.
    pub fn config(&self) -> Config {
        self.config
    }

    /// Lets `steps` more instructions run, or any number.
    pub fn limit_steps(&mut self, steps: Option<u64>) {
        self.config.max_steps = steps.map(|steps| self.steps.saturating_add(steps));
    }

    /// Makes it count its steps, and ask the ports for a pause after at most this many. The trips of a
    /// loop that is skipped take no time, and may be any number more.
    pub fn poll_every(&mut self, steps: u64) {
        self.poll_interval = Some(steps.max(1));
    }

    /// Whether native code counts its steps too.
    #[inline]
    pub fn is_counting(&self) -> bool {
        self.config.max_steps.is_some() || self.poll_interval.is_some()
    }

    /// Lets the cells grow to `bytes`.
    pub fn limit_memory(&mut self, bytes: u64) {
        self.config.max_memory = bytes;
        self.memory.set_limit(bytes);
    }

    /// Its cells.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The address of the next instruction.
    pub fn ip(&self) -> u64 {
        self.ip
    }

    /// The relative base.
    pub fn rb(&self) -> i64 {
        self.rb
    }

    /// Whether the program has halted.
    pub fn is_halted(&self) -> bool {
        self.halted
    }

    /// The instructions run so far, up to `u64::MAX`. Native code is [not always](Machine::is_counting) counted.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Counts its steps from 0 again, with no limit on them.
    pub fn restart_count(&mut self) {
        (self.steps, self.config.max_steps) = (0, None);
    }

    /// How the run was shared between the tiers.
    pub fn stats(&self) -> &Stats {
        &self.tier.stats
    }

    /// Patches a cell.
    pub fn set(&mut self, address: u64, value: Int) -> Result<(), FaultKind> {
        if address > MAX_ADDRESS {
            return Err(FaultKind::Address(address.into()));
        }
        self.memory.touch(address);
        self.store_int(address, memory::within_limit(value)?)
    }

    /// Runs until a halt, a lack of input, a pause or a fault, and can be called again after each.
    pub fn run(&mut self, ports: &mut dyn Ports) -> Result<Stop, Fault> {
        // A host that talks every few instructions would spend most of its time on getting in and out.
        let variant = self.variant();
        if self.tier.is_idle(&self.memory, variant) {
            match self.interpret::<true>(ports, variant.arithmetic) {
                Pause::Output => return Ok(Stop::Paused),
                Pause::Input => return Ok(Stop::NeedsInput),
                Pause::Spent if ports.wants_pause() => return Ok(Stop::Paused),
                _ => {}
            }
        }
        self.run_in_any_tier(ports)
    }

    #[inline(never)]
    fn run_in_any_tier(&mut self, ports: &mut dyn Ports) -> Result<Stop, Fault> {
        loop {
            let variant = self.variant();
            self.tier.refresh(&mut self.memory, self.ip, self.rb, variant);
            let exit = if self.tier.has_entry(self.ip) { self.run_native(ports) } else { None };
            let needs_reference = match exit {
                Some(ExitReason::Pause) => return Ok(Stop::Paused),
                Some(ExitReason::Input) if self.held_input.is_none() => {
                    return Ok(Stop::NeedsInput);
                }
                // Prebuilt code and the JIT's do not find each other.
                Some(ExitReason::Uncompiled) if self.tier.has_entry(self.ip) => false,
                None | Some(ExitReason::Uncompiled) => {
                    match self.interpret::<false>(ports, variant.arithmetic) {
                        Pause::Output => return Ok(Stop::Paused),
                        Pause::Input => return Ok(Stop::NeedsInput),
                        pause => pause == Pause::Declined,
                    }
                }
                Some(_) => true,
            };
            if needs_reference && let Some(stop) = self.run_slow_instruction(ports, exit)? {
                return Ok(stop);
            }
            if ports.wants_pause() {
                return Ok(Stop::Paused);
            }
        }
    }

    /// Runs an instruction that a faster tier has left, which native code did for the reason `exit`.
    #[inline(never)]
    fn run_slow_instruction(
        &mut self,
        ports: &mut dyn Ports,
        exit: Option<ExitReason>,
    ) -> Result<Option<Stop>, Fault> {
        if self.is_trapped() {
            return Ok(Some(Stop::Paused));
        }
        let credit = self.memory.growth_credit();
        let stop = self.step(ports)?;
        self.tier.count_interpreted(1, 0);
        // If that instruction is often slow, the next one gets an entry to come back at.
        let will_pass = credit != self.memory.growth_credit();
        if stop.is_none() && exit.is_some_and(ExitReason::is_slow_instruction) && !will_pass {
            self.tier.report.record_jump(Jump::FROM_NATIVE, self.ip);
        }
        Ok(stop)
    }

    #[inline(always)]
    fn interpret<const IS_IDLE: bool>(
        &mut self,
        ports: &mut dyn Ports,
        arithmetic: Arithmetic,
    ) -> Pause {
        let slice = self.slice();
        if slice == 0 || self.halted {
            return Pause::Declined;
        }
        let (watched, steps) = if IS_IDLE { self.tier.unwatched() } else { self.tier.watched() };
        let steps = steps.min(slice);
        let mut registers = Registers { ip: self.ip, rb: self.rb, steps, exchanges: 0 };
        let host = SmallPorts { ports, held_input: &mut self.held_input };
        let pause =
            threaded::run(self.memory.dense_mut(), watched, host, arithmetic, &mut registers);
        (self.ip, self.rb) = (registers.ip, registers.rb);
        self.count_steps(steps - registers.steps);
        self.tier.count_interpreted(steps - registers.steps, registers.exchanges);
        pause
    }

    /// Interprets up to `steps` instructions for a tally. The machine has no compiled code.
    pub(crate) fn interpret_counting(
        &mut self,
        ports: &mut dyn Ports,
        tally: &mut Tally,
        steps: u64,
    ) -> Pause {
        let (variant, steps) = (self.variant(), steps.min(self.steps_left()));
        if steps == 0 || self.halted {
            return Pause::Declined;
        }
        self.tier.refresh(&mut self.memory, self.ip, self.rb, variant);
        let watched = Instrumentation { tally: Some(tally), ..self.tier.unwatched().0 };
        let mut registers = Registers { ip: self.ip, rb: self.rb, steps, exchanges: 0 };
        let host = SmallPorts { ports, held_input: &mut self.held_input };
        let pause = threaded::run(
            self.memory.dense_mut(),
            watched,
            host,
            variant.arithmetic,
            &mut registers,
        );
        (self.ip, self.rb) = (registers.ip, registers.rb);
        self.count_steps(steps - registers.steps);
        self.tier.count_interpreted(steps - registers.steps, registers.exchanges);
        pause
    }

    /// What native code must check to be right for this machine now.
    #[inline]
    fn variant(&self) -> Variant {
        Variant {
            arithmetic: Arithmetic::of(self.config.cells, self.memory.has_held_big()),
            counted: self.is_counting(),
            strict: self.config.strict,
        }
    }

    /// The instructions that its step limit still allows.
    #[inline]
    pub fn steps_left(&self) -> u64 {
        self.config.max_steps.map_or(u64::MAX, |max| max.saturating_sub(self.steps))
    }

    /// The steps that a fast path may run before the ports are polled.
    #[inline]
    pub(crate) fn slice(&self) -> u64 {
        self.steps_left().min(self.poll_interval.unwrap_or(u64::MAX))
    }

    #[inline]
    pub(crate) fn count_steps(&mut self, steps: u64) {
        self.steps = self.steps.saturating_add(steps);
    }

    #[inline]
    pub(crate) fn store(&mut self, address: u64, value: i64) -> Result<(), FaultKind> {
        self.tier.before_store(&self.memory, address, value);
        self.memory.store(address, value)
    }

    pub(crate) fn store_int(&mut self, address: u64, value: Int) -> Result<(), FaultKind> {
        match i64::try_from(&value) {
            Ok(small) => self.store(address, small),
            Err(_) if self.config.cells != CellMode::Exact => Err(FaultKind::Overflow),
            Err(_) => {
                self.tier.before_store(&self.memory, address, memory::marker_of(&value));
                self.memory.store_big(address, value)
            }
        }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        self.tier.retire(&self.memory, self.rb);
    }
}
