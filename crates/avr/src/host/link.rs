//! Messages from a port, each within a time limit, and answers to it.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use super::Error;
use super::message::Message;

/// How long one read or write may block.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Far more than any message, or than a reset leaves on the line.
const MAX_NOISE_BYTES: usize = 4096;

/// Opens a serial port at 8N1, which resets an Arduino. The error is a whole message.
pub fn open(device: &str, baud: u32) -> Result<impl Read + Write + use<>, String> {
    serialport::new(device, baud).timeout(POLL_INTERVAL).open().map_err(|error| {
        let hint = match error.kind() {
            serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => {
                " (on Linux, serial ports belong to the group dialout or uucp)"
            }
            _ => "",
        };
        format!("cannot open the serial port {device}: {error}{hint}")
    })
}

pub struct Link<P> {
    port: BufReader<P>,
    timeout: Duration,
    heard_a_message: bool,
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl<P: Read + Write> Link<P> {
    pub fn new(port: P, timeout: Duration) -> Link<P> {
        Link { port: BufReader::new(port), timeout, heard_a_message: false }
    }

    /// The next message. Noise is forgiven only at the start, and only if a greeting follows it.
    pub fn receive(&mut self) -> Result<Message, Error> {
        let start = Instant::now();
        let mut noise = Vec::new();
        loop {
            let mut line = Vec::new();
            let result = self.read_line(&mut line, start);
            let line = line.trim_ascii();
            let message = match result {
                Ok(()) if line.is_empty() => continue,
                Ok(()) => Message::parse(&String::from_utf8_lossy(line)),
                Err(Error::Silent(_)) if !line.is_empty() && noise.is_empty() => {
                    return Err(Error::Noise(line.into()));
                }
                Err(error) => {
                    return Err(if noise.is_empty() { error } else { Error::Noise(noise) });
                }
            };
            match message {
                Some(message) if noise.is_empty() || message == Message::Greeting => {
                    self.heard_a_message = true;
                    return Ok(message);
                }
                _ => noise.extend(line),
            }
            if self.heard_a_message || noise.len() > MAX_NOISE_BYTES {
                return Err(Error::Noise(noise));
            }
        }
    }

    fn read_line(&mut self, line: &mut Vec<u8>, start: Instant) -> Result<(), Error> {
        while line.last() != Some(&b'\n') {
            if line.len() > MAX_NOISE_BYTES {
                return Err(Error::Noise(line.clone()));
            }
            if start.elapsed() > self.timeout {
                return Err(Error::Silent(self.timeout));
            }
            match self.port.fill_buf() {
                Ok([]) => return Err(Error::Unplugged(ErrorKind::UnexpectedEof.into())),
                Ok(bytes) => {
                    let end = bytes.iter().position(|&byte| byte == b'\n');
                    let taken = end.map_or(bytes.len(), |end| end + 1);
                    line.extend(&bytes[..taken]);
                    self.port.consume(taken);
                }
                Err(error) if is_transient(&error) => {}
                Err(error) => return Err(Error::Unplugged(error)),
            }
        }
        Ok(())
    }

    /// Sends a line. It ends in a bare LF, since some boards read a CR as a digit.
    pub fn send(&mut self, line: impl Display) -> Result<(), Error> {
        self.port.get_mut().write_all(format!("{line}\n").as_bytes()).map_err(Error::Unplugged)
    }
}
