//! A board that follows a script, on a clock that only reads move. The fuzz target uses it too.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use intcodec_avr::host::{self, Error, Job, Port, Terminal};

pub const GREETING: &str = "INFO connection_established\r\n";
pub const PROGRAM: [i64; 3] = [104, -13, 99];
pub const TIMEOUT: Duration = Duration::from_secs(5);

/// How long a read waits for nothing.
const TICK: Duration = Duration::from_millis(10);

#[derive(Clone, Debug)]
pub enum Step {
    /// These bytes come in one read.
    Send(Vec<u8>),
    /// Nothing comes for this many milliseconds.
    Pause(u64),
    /// Nothing comes until all that the host has sent ends with this.
    Await(&'static str),
    /// Nothing comes until DTR has been lowered and raised.
    AwaitReset,
}

pub struct Board {
    script: VecDeque<Step>,
    has_dtr: bool,
    dtr_levels: Vec<bool>,
    answers: String,
    power_on: Instant,
    elapsed: Duration,
}

impl Read for &mut Board {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (is_done, count) = match self.script.front_mut() {
            Some(Step::Send(bytes)) => {
                let count = bytes.as_slice().read(buffer)?;
                bytes.drain(..count);
                (bytes.is_empty(), count)
            }
            Some(Step::Pause(left)) => {
                *left = left.saturating_sub(TICK.as_millis() as u64);
                (*left == 0, 0)
            }
            Some(Step::Await(answer)) => (self.answers.ends_with(*answer), 0),
            Some(Step::AwaitReset) => (self.dtr_levels == [false, true], 0),
            None => (false, 0),
        };
        if is_done {
            self.script.pop_front();
        }
        if count > 0 {
            return Ok(count);
        }
        self.elapsed += TICK;
        Err(ErrorKind::TimedOut.into())
    }
}

impl Write for &mut Board {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.answers += str::from_utf8(bytes).unwrap();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Port for &mut Board {
    fn set_dtr(&mut self, raised: bool) -> io::Result<()> {
        if !self.has_dtr {
            return Err(ErrorKind::Unsupported.into());
        }
        self.dtr_levels.push(raised);
        Ok(())
    }

    fn has_bytes(&self) -> bool {
        matches!(self.script.front(), Some(Step::Send(_)))
    }

    fn now(&self) -> Instant {
        self.power_on + self.elapsed
    }
}

/// A terminal whose every input is 42.
struct Outputs(Vec<i64>);

impl Terminal for Outputs {
    fn input(&mut self) -> Result<i64, String> {
        Ok(42)
    }

    fn output(&mut self, value: i64) {
        self.0.push(value);
    }
}

/// All that a host did.
#[derive(Debug)]
pub struct Served {
    pub outputs: Vec<i64>,
    pub answers: String,
    pub outcome: Result<Vec<i64>, Error>,
    pub elapsed: Duration,
}

/// Hosts [`PROGRAM`] on a board with this script.
pub fn serve(script: Vec<Step>, has_dtr: bool, patches: &[(u32, i64)], peeks: &[u32]) -> Served {
    let mut board = Board {
        script: script.into(),
        has_dtr,
        dtr_levels: Vec::new(),
        answers: String::new(),
        power_on: Instant::now(),
        elapsed: Duration::ZERO,
    };
    let mut outputs = Outputs(Vec::new());
    let job = Job { cells: &PROGRAM, patches, peeks, timeout: TIMEOUT };
    let outcome = host::serve(&mut board, job, &mut outputs).outcome;
    Served { outputs: outputs.0, answers: board.answers, outcome, elapsed: board.elapsed }
}
