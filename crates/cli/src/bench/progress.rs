//! A line on the terminal that says what is going on, and for how long.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::messages::is_capable_terminal;

const TICK: Duration = Duration::from_millis(100);
const CLEAR_LINE: &str = "\r\x1b[K";

/// What is going on and since when, if anything is to be shown.
type Stage = Mutex<Option<(String, Instant)>>;

/// Does nothing unless standard error is a terminal.
pub struct Progress(Option<Arc<Stage>>);

impl Progress {
    pub fn start() -> Progress {
        if !is_capable_terminal() {
            return Progress(None);
        }
        let stage = Arc::<Stage>::default();
        let watched = Arc::downgrade(&stage);
        let ticker = thread::Builder::new().spawn(move || {
            while let Some(stage) = watched.upgrade() {
                if let Ok(Some((what, since))) = stage.lock().as_deref() {
                    let seconds = since.elapsed().as_secs_f64();
                    let _ = write!(io::stderr(), "{CLEAR_LINE}{what}... {seconds:.1} s");
                }
                thread::sleep(TICK);
            }
        });
        Progress(ticker.is_ok().then_some(stage))
    }

    pub fn show(&self, what: impl Into<String>) {
        self.set(Some((what.into(), Instant::now())));
    }

    pub fn hide(&self) {
        self.set(None);
    }

    fn set(&self, next: Option<(String, Instant)>) {
        let Some(stage) = &self.0 else { return };
        let mut stage = stage.lock().unwrap_or_else(PoisonError::into_inner);
        let what = next.as_ref().map_or(String::new(), |(what, _)| format!("{what}..."));
        let _ = write!(io::stderr(), "{CLEAR_LINE}{what}");
        *stage = next;
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.hide();
    }
}
