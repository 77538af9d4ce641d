//! Lines from a port, each within a time limit, and answers to it.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::error::Error;
use super::message::Message;
use super::port::Port;

/// Far more than any message. A longer line is noise, though a greeting may end it.
const MAX_LINE_BYTES: usize = 4096;

/// This many reads empty the buffers of a port.
const READS_TO_DRAIN: u8 = 32;

/// A message, or the bytes of a line that is none.
pub type Line = Result<Message, Vec<u8>>;

/// The end of a wait. What is in the port by then is still read, since the host may have been slow.
pub struct Deadline {
    at: Instant,
    late_reads: u8,
}

pub struct Link<P> {
    pub port: P,
    lines: VecDeque<Line>,
    /// The line that has not ended yet, or its last bytes if it is too long.
    unfinished: Vec<u8>,
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl<P: Port> Link<P> {
    pub fn new(port: P) -> Link<P> {
        Link { port, lines: VecDeque::new(), unfinished: Vec::new() }
    }

    pub fn deadline(&self, wait: Duration) -> Deadline {
        Deadline { at: self.port.now() + wait, late_reads: READS_TO_DRAIN }
    }

    /// The next line that is not blank, or `None` if the deadline comes first.
    pub fn line(&mut self, deadline: &mut Deadline) -> Result<Option<Line>, Error> {
        while self.lines.is_empty() {
            if self.port.now() >= deadline.at {
                if deadline.late_reads == 0 || !self.port.has_bytes() {
                    return Ok(None);
                }
                deadline.late_reads -= 1;
            }
            self.read()?;
        }
        Ok(self.lines.pop_front())
    }

    /// As [`Link::line`], but noise is an error, and so is a line that does not end.
    pub fn message(&mut self, deadline: &mut Deadline) -> Result<Option<Message>, Error> {
        let line = self.line(deadline)?.or_else(|| self.unfinished().map(Err));
        line.transpose().map_err(Error::Noise)
    }

    /// The line that has not ended yet, unless it is blank.
    pub fn unfinished(&self) -> Option<Vec<u8>> {
        Some(self.unfinished.trim_ascii().to_vec()).filter(|bytes| !bytes.is_empty())
    }

    /// Makes `lines` the next to be read.
    pub fn put_back(&mut self, lines: Vec<Line>) {
        lines.into_iter().rev().for_each(|line| self.lines.push_front(line));
    }

    fn read(&mut self) -> Result<(), Error> {
        let mut bytes = [0; 4096];
        match self.port.read(&mut bytes) {
            Ok(0) => return Err(Error::Unplugged(ErrorKind::UnexpectedEof.into())),
            Ok(count) => bytes[..count].iter().for_each(|&byte| self.take(byte)),
            Err(error) if is_transient(&error) => {}
            Err(error) => return Err(Error::Unplugged(error)),
        }
        Ok(())
    }

    fn take(&mut self, byte: u8) {
        if byte == b'\n' {
            let line = self.unfinished.trim_ascii();
            if !line.is_empty() {
                self.lines.push_back(Message::parse(line).ok_or_else(|| line.to_vec()));
            }
            self.unfinished.clear();
            return;
        }
        if self.unfinished.len() == MAX_LINE_BYTES {
            self.lines.push_back(Err(self.unfinished.drain(..MAX_LINE_BYTES / 2).collect()));
        }
        self.unfinished.push(byte);
    }

    /// Sends a line. It ends in a bare LF, since some boards read a CR as a digit.
    pub fn send(&mut self, line: impl Display) -> Result<(), Error> {
        self.port.write_all(format!("{line}\n").as_bytes()).map_err(Error::Unplugged)
    }
}
