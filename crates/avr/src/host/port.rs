//! The line to a board.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use serialport::SerialPort;

/// How long one read or write may block.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// A serial port. A read from it must time out when nothing has come for a moment.
pub trait Port: Read + Write {
    /// Raises or lowers DTR, whose rise resets an Arduino. Fails on a port that has no such line.
    fn set_dtr(&mut self, raised: bool) -> io::Result<()>;

    /// Whether a read would find bytes at once.
    fn has_bytes(&self) -> bool;

    /// The clock by which reads time out.
    fn now(&self) -> Instant;
}

impl Port for Box<dyn SerialPort> {
    fn set_dtr(&mut self, raised: bool) -> io::Result<()> {
        Ok(self.write_data_terminal_ready(raised)?)
    }

    fn has_bytes(&self) -> bool {
        self.bytes_to_read().is_ok_and(|count| count > 0)
    }

    fn now(&self) -> Instant {
        Instant::now()
    }
}

/// Opens a serial port at 8N1. The error is a whole message.
pub fn open(device: &str, baud: u32) -> Result<impl Port + use<>, String> {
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
