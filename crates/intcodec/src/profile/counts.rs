//! A profile, and the run that fills it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use intcodec_isa::return_site;
use intcodec_runtime::memory::Memory;
use intcodec_runtime::{AddressMap, Fault, Ports, Tally};

use super::functions::{Function, Functions};
use crate::call_stack::{CallStack, Transfer};
use crate::error::{Error, Result};
use crate::host::{Host, Stop};
use crate::machine::{Machine, signed};
use crate::ports::HostPorts;
use crate::value::Value;

/// Exact counts of where the instructions of one machine have gone. Its size follows the code that ran
/// and the depth of its calls, and not the length of the run.
///
/// ```
/// use intcodec::{Profile, Program};
///
/// let program = Program::assemble("top: ADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 50")?;
/// let mut profile = Profile::new();
/// program.start().run_profiled(&mut vec![], &mut profile)?;
/// assert_eq!(profile.counts().collect::<Vec<_>>(), [(0, 50), (4, 50), (7, 1)]);
/// assert_eq!((profile.loops()[0].trips, profile.steps()), (50, 101));
/// # Ok::<(), intcodec::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Profile {
    tally: Tally,
    stack: CallStack,
    functions: Functions,
    /// The last target of each jump that has gone backwards, other than to call or to return.
    back_edges: AddressMap<Option<u64>>,
}

/// The code from the target of a backward jump to the last such jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loop {
    /// Its first address.
    pub start: i64,
    /// The address after it.
    pub end: i64,
    /// How often its first instruction ran.
    pub trips: u64,
    /// The instructions that ran at its addresses: with inner loops, but without callees.
    pub steps: u64,
}

impl Profile {
    /// One that has counted nothing.
    pub fn new() -> Profile {
        Profile::default()
    }

    /// The instructions that have run.
    pub fn steps(&self) -> u64 {
        self.tally.steps()
    }

    /// Each address at which an instruction has run, in order, with how often.
    pub fn counts(&self) -> impl Iterator<Item = (i64, u64)> {
        self.tally.counts().map(|(address, count)| (signed(address), count))
    }

    /// The functions, those with the most steps of their own first. A jump is a call if the address after it
    /// has just been stored, and the call lasts until a jump goes there.
    pub fn functions(&self) -> Vec<Function> {
        let mut functions: Vec<Function> = self.functions.list().collect();
        functions.sort_by_key(|function| (Reverse(function.own_steps), function.address));
        functions
    }

    /// The loops, those with the most steps first.
    pub fn loops(&self) -> Vec<Loop> {
        let edges =
            self.back_edges.iter().filter_map(|(jump, &start)| Some((start?, return_site(jump))));
        let ends: BTreeMap<u64, u64> = edges.collect();
        let running = self.tally.counts().scan(0, |sum, (address, count)| {
            *sum += count;
            Some((address, *sum))
        });
        let running: Vec<(u64, u64)> = running.collect();
        let below = |address: u64| {
            running[..running.partition_point(|entry| entry.0 < address)]
                .last()
                .map_or(0, |entry| entry.1)
        };
        let of_range = |(start, end): (u64, u64)| Loop {
            start: signed(start),
            end: signed(end),
            trips: below(start + 1) - below(start),
            steps: below(end) - below(start),
        };
        let mut loops: Vec<Loop> = ends.into_iter().map(of_range).collect();
        loops.sort_by_key(|found| (Reverse(found.steps), found.start));
        loops
    }

    /// Each chain of calls, as its functions' addresses from the outermost, with the steps of the last one. A
    /// recursive call leads back into its chain, so no function stands in one twice.
    pub fn stacks(&self) -> impl Iterator<Item = (Vec<i64>, u64)> {
        self.functions.stacks()
    }

    pub(crate) fn call_stack(&self) -> &CallStack {
        &self.stack
    }

    /// Interprets and counts some instructions of a machine that has no compiler.
    pub(crate) fn run_batch(
        &mut self,
        core: &mut intcodec_runtime::Machine,
        ports: &mut dyn Ports,
    ) -> Result<Option<intcodec_runtime::Stop>, Fault> {
        self.functions.begin_at(core.ip());
        let stop = core.run_batch(ports, &mut self.tally);
        self.follow(core.memory());
        stop
    }

    /// Takes in the jumps of the last batch.
    fn follow(&mut self, memory: &Memory) {
        for jump in self.tally.jumps() {
            match self.stack.follow(jump, memory) {
                Transfer::Call => {
                    self.functions.advance_to(jump.steps);
                    self.functions.call(jump.to);
                }
                Transfer::Return(calls) => {
                    self.functions.advance_to(jump.steps);
                    (0..calls).for_each(|_| self.functions.leave());
                }
                Transfer::Other if jump.to <= jump.from && !jump.is_computed => {
                    *self.back_edges.entry(jump.from) = Some(jump.to);
                }
                Transfer::Other => {}
            }
        }
        self.functions.advance_to(self.tally.steps());
    }
}

impl Machine {
    /// As [`run_with`](Machine::run_with), but interpreted, and counted in a profile. Give each run of this
    /// machine the same one.
    ///
    /// # Errors
    ///
    /// A fault of the program. The profile then has all that ran before it.
    pub fn run_profiled(&mut self, host: &mut impl Host, profile: &mut Profile) -> Result<Stop> {
        self.unread.drain(..).for_each(|value| host.output(Value(value)));
        let (core, ports) =
            (&mut self.core, &mut HostPorts { queued: &mut self.queues.inputs, host });
        let compiler = core.compiler().cloned();
        core.reconfigure(None, None);
        let stop = loop {
            let stop = profile.run_batch(core, ports);
            if !matches!(stop, Ok(None)) {
                break stop;
            }
        };
        core.reconfigure(compiler, None);
        self.mark_read(0);
        stop.map(Stop::of).map_err(Error::fault)
    }
}
