//! What a timed run hands to `bench`, which starts it with `--figures FILE`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::options::RunOptions;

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

    /// Reports them as the options ask. `details` makes the lines of `--stats` that follow the time.
    pub fn report(&self, options: &RunOptions, details: impl FnOnce() -> String) {
        if options.stats {
            let milliseconds = self.time.as_secs_f64() * 1e3;
            let _ = write!(io::stderr(), "time: {milliseconds:.3} ms\n{}", details());
        }
        if let Some(path) = &options.figures {
            let [time, compile_time] = [self.time, self.compile_time].map(|t| t.as_nanos() as u64);
            let numbers =
                [time, self.interpreted, self.regions, compile_time].map(u64::to_le_bytes);
            let fault = self.fault.as_deref().unwrap_or_default();
            // The reader tells of a file that is missing.
            let _ = fs::write(path, [numbers.as_flattened(), fault.as_bytes()].concat());
        }
    }
}
