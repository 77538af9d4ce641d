//! What a run measures of itself: for `--stats`, and for `bench`, which starts it with `--figures FILE`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use intcodec_runtime::Statistics;

use crate::machine::Machine;
use crate::options::RunOptions;

/// What a run took, and how it ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    /// The time from the making of the machine to its last output.
    pub time: Duration,
    /// The instructions or commands that were interpreted.
    pub interpreted: u64,
    /// The regions that were compiled.
    pub regions: u64,
    /// The part of the time that went into compiling.
    pub compile_time: Duration,
    /// The message of its fault.
    pub fault: Option<String>,
}

impl Figures {
    /// Reads what a run has reported.
    pub fn read(path: &Path) -> Option<Figures> {
        let bytes = fs::read(path).ok()?;
        let (numbers, fault) = bytes.split_at_checked(4 * size_of::<u64>())?;
        let number = |index: usize| u64::from_le_bytes(numbers.as_chunks().0[index]);
        Some(Figures {
            time: Duration::from_nanos(number(0)),
            interpreted: number(1),
            regions: number(2),
            compile_time: Duration::from_nanos(number(3)),
            fault: (!fault.is_empty()).then(|| String::from_utf8_lossy(fault).into()),
        })
    }
}

/// Reports a run's figures as the options ask.
pub fn report_figures(
    started: Instant,
    machine: &mut impl Machine,
    fault: Option<String>,
    options: &RunOptions,
) {
    if !options.stats && options.figures.is_none() {
        return;
    }
    let time = started.elapsed();
    let Statistics { interpreted, regions, compile_time, text } = machine.statistics();
    if options.stats {
        let _ = write!(io::stderr(), "time: {:.3} ms\n{text}", time.as_secs_f64() * 1e3);
    }
    if let Some(path) = &options.figures {
        let [time, compile_time] = [time, compile_time].map(|time| time.as_nanos() as u64);
        let numbers = [time, interpreted, regions, compile_time].map(u64::to_le_bytes);
        let fault = fault.unwrap_or_default();
        // If this fails, `bench` reports the missing figures.
        let _ = fs::write(path, [numbers.as_flattened(), fault.as_bytes()].concat());
    }
}
