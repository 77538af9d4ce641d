//! The host's side of the serial protocol: it holds the paged cells, and passes on input and output.

mod error;
mod greeting;
mod link;
mod message;
mod port;

use std::collections::HashMap;
use std::time::{Duration, Instant};

pub use error::Error;
pub use port::{Port, open};

use crate::LAST_ADDRESS;
use crate::pack::checksum;
use greeting::Beginning;
use link::{Deadline, Link};
use message::Message;

/// At 115200 baud, a board needs hours to set this many cells.
const MAX_SET_CELLS: usize = 1 << 24;

/// Makes our firmware start over and ask for patches.
const RESTART_REQUEST: char = '\x12';

/// Where a board's input comes from and its output goes.
pub trait Terminal {
    /// The next input, or the reason why there is none.
    fn input(&mut self) -> Result<i64, String>;

    /// Takes an output.
    fn output(&mut self, value: i64);

    /// Whether nobody reads the output any more, which ends the run quietly.
    fn is_closed(&self) -> bool {
        false
    }
}

/// What to run.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    /// The program.
    pub cells: &'a [i64],
    /// The cells to patch before the run.
    pub patches: &'a [(u32, i64)],
    /// The cells to read after the halt.
    pub peeks: &'a [u32],
    /// How long the board may send nothing.
    pub timeout: Duration,
}

/// How a run went.
#[derive(Debug)]
pub struct Report {
    /// The values of [`Job::peeks`], or why the program did not halt.
    pub outcome: Result<Vec<i64>, Error>,
    /// What the run took.
    pub totals: Totals,
}

/// What a run took.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The instructions, if the board told them.
    pub instructions: Option<u64>,
    /// The time from the board's greeting to its last line, less the waits for input.
    pub time: Duration,
    /// The `GET` lines.
    pub gets: u64,
    /// The `SET` lines.
    pub sets: u64,
}

/// Resets the board on `port`, and serves it until its run ends.
pub fn serve(port: impl Port, job: Job<'_>, terminal: &mut dyn Terminal) -> Report {
    let mut host = Host { run: Run::new(&job, port.now()), link: Link::new(port), job };
    let halted = host.begin().and_then(|()| host.run_to_end(terminal));
    let totals = Totals { time: host.link.port.now() - host.run.start, ..host.run.totals };
    let peeks = if terminal.is_closed() { &[] } else { job.peeks };
    let outcome = halted.and_then(|()| peeks.iter().map(|&address| host.peek(address)).collect());
    Report { outcome, totals }
}

struct Host<'a, P> {
    link: Link<P>,
    job: Job<'a>,
    run: Run,
}

/// What the host knows of a run, and forgets when the board starts over.
struct Run {
    /// The cells that may differ from the program's.
    changed: HashMap<u32, i64>,
    /// Our firmware keeps cells to itself, so patches and peeks must go to it.
    board_holds_cells: bool,
    has_done_io: bool,
    /// When the run began, moved on by each wait for input.
    start: Instant,
    totals: Totals,
}

impl Run {
    fn new(job: &Job<'_>, start: Instant) -> Run {
        Run {
            changed: job.patches.iter().copied().collect(),
            board_holds_cells: false,
            has_done_io: false,
            start,
            totals: Totals::default(),
        }
    }
}

fn checked(address: i64) -> Result<u32, Error> {
    u32::try_from(address).ok().filter(|&cell| cell <= LAST_ADDRESS).ok_or(Error::Address(address))
}

impl<P: Port> Host<'_, P> {
    fn begin(&mut self) -> Result<(), Error> {
        let beginning = greeting::reset(&mut self.link, self.job.timeout)?;
        self.run.start = self.link.port.now();
        let Beginning::Restart(program) = beginning else { return Ok(()) };
        self.meet_firmware(program)?;
        self.restart().map_err(|error| match error {
            Error::Deaf | Error::Silent(_) => Error::NoGreeting,
            error => error,
        })
    }

    fn run_to_end(&mut self, terminal: &mut dyn Terminal) -> Result<(), Error> {
        while !terminal.is_closed() {
            let message = self.receive(&mut self.link.deadline(self.job.timeout))?;
            self.run.has_done_io |= matches!(message, Message::Input | Message::Output(_));
            match message {
                Message::Input => {
                    let asked = self.link.port.now();
                    let value = terminal.input().map_err(Error::Input)?;
                    self.run.start += self.link.port.now() - asked;
                    self.link.send(value)?;
                }
                Message::Output(value) => terminal.output(value),
                Message::Halt => break,
                Message::Error(cause) => return Err(Error::Fault(cause)),
                Message::Greeting | Message::Program(_) if self.run.has_done_io => {
                    return Err(Error::Reset);
                }
                Message::Greeting => self.run = Run::new(&self.job, self.link.port.now()),
                Message::Count(count) => self.run.totals.instructions = Some(count),
                Message::Program(program) => {
                    self.meet_firmware(program)?;
                    if !self.job.patches.is_empty() {
                        self.restart()?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The next message, which has been dealt with if it is about paging.
    fn receive(&mut self, deadline: &mut Deadline) -> Result<Message, Error> {
        let message = self.link.message(deadline)?.ok_or(Error::Silent(self.job.timeout))?;
        match message {
            Message::Get(address) => {
                self.run.totals.gets += 1;
                self.link.send(self.cell(checked(address)?))?;
            }
            Message::Set(address, value) => {
                self.run.totals.sets += 1;
                self.run.changed.insert(checked(address)?, value);
                if self.run.changed.len() > MAX_SET_CELLS {
                    return Err(Error::MemoryLimit(MAX_SET_CELLS));
                }
            }
            _ => {}
        }
        Ok(message)
    }

    fn cell(&self, address: u32) -> i64 {
        let original = || self.job.cells.get(address as usize);
        self.run.changed.get(&address).or_else(original).copied().unwrap_or(0)
    }

    fn meet_firmware(&mut self, program_checksum: Option<u32>) -> Result<(), Error> {
        if program_checksum.is_some_and(|sum| sum != checksum(self.job.cells)) {
            return Err(Error::OtherProgram);
        }
        // The firmware counts on the host's cells to start as those in its flash.
        self.run.changed.clear();
        self.run.board_holds_cells = true;
        Ok(())
    }

    /// Makes our firmware start over, with the patches.
    fn restart(&mut self) -> Result<(), Error> {
        self.link.send(RESTART_REQUEST)?;
        // Until the board sees the request it goes on with a run whose lines mean nothing.
        let mut deadline = self.link.deadline(self.job.timeout);
        loop {
            match self.link.line(&mut deadline)?.ok_or(Error::Deaf)? {
                Ok(Message::Patch) => break,
                // The request went to the boot loader, and the run begins only now.
                greeting @ Ok(Message::Greeting) => {
                    self.link.put_back(vec![greeting]);
                    return Ok(());
                }
                _ => {}
            }
        }
        for number in self.job.patches.iter().flat_map(|&(address, value)| [address.into(), value])
        {
            self.ask(number, |message| (message == Message::Patch).then_some(()))?;
        }
        self.run.start = self.link.port.now();
        self.link.send(-1)
    }

    fn peek(&mut self, address: u32) -> Result<i64, Error> {
        if !self.run.board_holds_cells {
            return Ok(self.cell(address));
        }
        self.ask(address.into(), |message| match message {
            Message::Cell(value) => Some(value),
            _ => None,
        })
    }

    /// Sends our firmware a number, and waits for the message that `reply` takes.
    fn ask<T>(&mut self, number: i64, reply: impl Fn(Message) -> Option<T>) -> Result<T, Error> {
        self.link.send(number)?;
        let mut deadline = self.link.deadline(self.job.timeout);
        loop {
            match self.receive(&mut deadline) {
                Ok(Message::Error(cause)) => return Err(Error::Fault(cause)),
                Ok(Message::Greeting) => return Err(Error::Reset),
                Ok(message) => {
                    if let Some(reply) = reply(message) {
                        return Ok(reply);
                    }
                }
                Err(Error::Silent(_)) => return Err(Error::Deaf),
                Err(error) => return Err(error),
            }
        }
    }
}
