//! The console as the ports of an Intcode machine, with or without a trace.

use std::io::{self, BufWriter, Write};

use intcodec_isa::{Int, SourceMap};

use super::input::InputError;
use super::interrupt;
use super::streams::Console;
use crate::fault::Fault;
use crate::machine::{Machine, Stop};
use crate::ports::{Flow, Ports};

pub struct ConsolePorts<'a> {
    pub console: Console,
    /// Why there is no more input, though it has not ended.
    pub failure: Option<InputError>,
    pub source_map: &'a SourceMap,
}

impl Ports for ConsolePorts<'_> {
    fn input(&mut self) -> Option<Int> {
        if self.failure.is_some() {
            return None;
        }
        let value = self.console.read().map_err(|error| self.failure = Some(error)).ok()?;
        value.filter(|_| !self.console.is_broken() || interrupt::is_pending())
    }

    fn output(&mut self, value: Int) -> Flow {
        self.console.write(&value);
        if self.console.is_broken() || self.wants_pause() { Flow::Pause } else { Flow::Continue }
    }

    fn wants_pause(&mut self) -> bool {
        interrupt::is_pending()
    }

    fn abandon(&mut self, address: u64) {
        let message = format!("interrupted in compiled code, near address {address}");
        self.console.abandon(&with_source_line(message, self.source_map, address));
    }
}

/// Adds the line that made the cell at `address`, if it is known.
pub fn with_source_line(message: String, source_map: &SourceMap, address: u64) -> String {
    match source_map.locate(address) {
        Some(line) => format!("{message}\n  --> {line}"),
        None => message,
    }
}

/// Keeps a buffered trace in step with the program's own input and output.
struct TracedPorts<'a, 'b> {
    ports: &'a mut ConsolePorts<'b>,
    log: BufWriter<io::Stderr>,
}

impl Ports for TracedPorts<'_, '_> {
    fn input(&mut self) -> Option<Int> {
        let _ = self.log.flush();
        self.ports.input()
    }

    fn output(&mut self, value: Int) -> Flow {
        let _ = self.log.flush();
        let flow = self.ports.output(value);
        self.ports.console.flush();
        flow
    }
}

/// Runs a machine, and shows each instruction on standard error.
pub fn trace(machine: &mut Machine, ports: &mut ConsolePorts<'_>) -> Result<Stop, Fault> {
    let mut traced = TracedPorts { ports, log: BufWriter::new(io::stderr()) };
    loop {
        let (stop, line) = machine.trace_step(&mut traced)?;
        machine.tier.count_interpreted(1);
        let must_end = ends_trace(traced.log.write_all(line.as_bytes()));
        if let Some(stop) = stop.or(must_end.then_some(Stop::Paused)) {
            return Ok(stop);
        }
    }
}

/// Whether a traced run ends after this write: at a closed pipe, or at Ctrl-C. Any other failure costs
/// only the trace.
pub fn ends_trace(written: io::Result<()>) -> bool {
    written.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe) || interrupt::is_pending()
}
