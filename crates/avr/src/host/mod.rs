//! The host's side of the serial protocol: it holds the paged cells, and passes on input and output.

mod error;
mod link;
mod message;

use std::collections::HashMap;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

pub use error::Error;
pub use link::open;

use crate::LAST_ADDRESS;
use crate::pack::checksum;
use link::Link;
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
    /// The time from the board's first line to its last, less the waits for input.
    pub time: Duration,
    /// The `GET` lines.
    pub gets: u64,
    /// The `SET` lines.
    pub sets: u64,
}

/// Serves the board on `port` until its run ends. Reads from `port` must time out now and then.
pub fn serve(port: impl Read + Write, job: Job<'_>, terminal: &mut dyn Terminal) -> Report {
    let mut host = Host { link: Link::new(port, job.timeout), job, run: Run::new(&job) };
    let halted = host.run_to_end(terminal);
    let time = host.run.start.map_or(Duration::ZERO, |start| start.elapsed());
    let totals = Totals { time, ..host.run.totals };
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
    start: Option<Instant>,
    totals: Totals,
}

impl Run {
    fn new(job: &Job<'_>) -> Run {
        Run {
            changed: job.patches.iter().copied().collect(),
            board_holds_cells: false,
            has_done_io: false,
            start: None,
            totals: Totals::default(),
        }
    }
}

fn checked(address: i64) -> Result<u32, Error> {
    u32::try_from(address).ok().filter(|&cell| cell <= LAST_ADDRESS).ok_or(Error::Address(address))
}

impl<P: Read + Write> Host<'_, P> {
    fn run_to_end(&mut self, terminal: &mut dyn Terminal) -> Result<(), Error> {
        while !terminal.is_closed() {
            let message = self.receive()?;
            self.run.has_done_io |= matches!(message, Message::Input | Message::Output(_));
            match message {
                Message::Input => {
                    let asked = Instant::now();
                    let value = terminal.input().map_err(Error::Input)?;
                    self.run.start = self.run.start.map(|start| start + asked.elapsed());
                    self.link.send(value)?;
                }
                Message::Output(value) => terminal.output(value),
                Message::Halt => break,
                Message::Error(cause) => return Err(Error::Fault(cause)),
                Message::Greeting if self.run.has_done_io => return Err(Error::Reset),
                // What came before was left in the port by an earlier run.
                Message::Greeting => {
                    self.run = Run { start: Some(Instant::now()), ..Run::new(&self.job) }
                }
                Message::Count(count) => self.run.totals.instructions = Some(count),
                Message::Program(sum) => self.meet_firmware(sum)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// The next message that is not about paging.
    fn receive(&mut self) -> Result<Message, Error> {
        loop {
            let message = self.link.receive()?;
            self.run.start.get_or_insert_with(Instant::now);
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
                _ => return Ok(message),
            }
        }
    }

    fn cell(&self, address: u32) -> i64 {
        let original = || self.job.cells.get(address as usize);
        self.run.changed.get(&address).or_else(original).copied().unwrap_or(0)
    }

    fn meet_firmware(&mut self, program_checksum: u32) -> Result<(), Error> {
        if program_checksum != checksum(self.job.cells) {
            return Err(Error::OtherProgram);
        }
        // The firmware counts on the host's cells to start as those in its flash.
        self.run.changed.clear();
        self.run.board_holds_cells = true;
        if self.job.patches.is_empty() {
            return Ok(());
        }
        self.link.send(RESTART_REQUEST)?;
        // Until the board sees the request it runs the unpatched program, whose lines mean nothing.
        let asked = Instant::now();
        while self.link.receive()? != Message::Patch {
            if asked.elapsed() > self.job.timeout {
                return Err(Error::Deaf);
            }
        }
        for number in self.job.patches.iter().flat_map(|&(address, value)| [address.into(), value])
        {
            self.link.send(number)?;
            self.await_reply(|message| (message == Message::Patch).then_some(()))?;
        }
        self.run.start = Some(Instant::now());
        self.link.send(-1)
    }

    fn peek(&mut self, address: u32) -> Result<i64, Error> {
        if !self.run.board_holds_cells {
            return Ok(self.cell(address));
        }
        self.link.send(address)?;
        self.await_reply(
            |message| if let Message::Cell(value) = message { Some(value) } else { None },
        )
    }

    fn await_reply<T>(&mut self, reply: impl Fn(Message) -> Option<T>) -> Result<T, Error> {
        loop {
            match self.receive()? {
                Message::Error(cause) => return Err(Error::Fault(cause)),
                Message::Greeting => return Err(Error::Reset),
                message => {
                    if let Some(reply) = reply(message) {
                        return Ok(reply);
                    }
                }
            }
        }
    }
}
