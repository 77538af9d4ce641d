//! Running a machine without keeping other threads, or Ctrl-C, waiting.

use std::time::{Duration, Instant};

use intcodec::Machine;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::forking::ForkGuard;

/// A run keeps the GIL this long, since getting it back can take longer than a short run does.
const WITH_GIL: Duration = Duration::from_millis(1);
/// After that it looks for signals this often.
const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);
/// The shortest runs ask this often whether to stop, and never read the clock.
const FREE_QUESTIONS: u32 = 2;

/// As [`Machine::run_ahead`], to the end or to an exception from a signal's handler.
#[inline]
pub fn run_ahead(py: Python<'_>, machine: &mut Machine, outputs: usize) -> PyResult<()> {
    let (mut questions, mut start) = (0, None);
    let is_long = || {
        questions += 1;
        questions > FREE_QUESTIONS && start.get_or_insert_with(Instant::now).elapsed() > WITH_GIL
    };
    let mut is_done = machine.run_ahead(outputs, is_long).or_raise(py)?;
    while !is_done {
        py.check_signals()?;
        let (guard, deadline) = (ForkGuard::new(), Instant::now() + BETWEEN_SIGNALS);
        let must_pause = move || guard.is_in_the_way() || Instant::now() > deadline;
        is_done = py.detach(|| machine.run_ahead(outputs, must_pause)).or_raise(py)?;
    }
    Ok(())
}
