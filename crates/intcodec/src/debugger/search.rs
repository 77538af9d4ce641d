//! How far a search backwards has got, so that it can go on after an interruption.

use super::history::History;
use super::moment::Moment;
use crate::host::Stop;

/// It first looks through this many steps, and then through this many times more each time, so that it
/// does not wade through a long run of stops to find the last.
const FIRST_WINDOW: u64 = 1024;
const WINDOW_GROWTH: u64 = 8;

pub struct Search {
    /// The steps before this one are still to be searched.
    pub end: u64,
    window: u64,
    /// The machine that runs through the window, once it has been brought there.
    pub probe: Option<Moment>,
    /// The last stop that it has met, with the step before its instruction.
    pub last: Option<(u64, Stop)>,
}

impl Search {
    pub fn back_from(end: u64, history: &History) -> Search {
        Search { end, window: FIRST_WINDOW.min(history.spacing), probe: None, last: None }
    }

    /// The first step of the window.
    pub fn start(&self, history: &History) -> u64 {
        self.end.saturating_sub(self.window).max(history.first_step())
    }

    pub fn is_over(&self, history: &History) -> bool {
        self.probe.is_none() && (self.last.is_some() || self.end == history.first_step())
    }

    /// Moves on to the window before.
    pub fn finish_window(&mut self, history: &History) {
        (self.end, self.probe) = (self.start(history), None);
        // Where checkpoints are few, a window must be worth the replay that leads to it.
        let before = self.end.saturating_sub(1).max(history.first_step());
        let replayed = self.end - history.checkpoint_for(before).steps();
        let most = history.spacing.max(replayed / 2);
        self.window = self.window.saturating_mul(WINDOW_GROWTH).min(most);
    }
}
