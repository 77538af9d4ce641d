//! The arrow keys as a program's input, at a pace.

use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use intcodec_console::interrupt;

/// Enough for two quick turns, and too few to lag.
const MAX_AHEAD: usize = 3;

pub struct Keys {
    /// The time between two moves. Without one, each key is a move.
    interval: Option<Duration>,
    pressed: VecDeque<i64>,
    /// The clock starts with the first key.
    last_move: Option<Instant>,
}

impl Keys {
    /// For this many moves a second, or with 0 a move a key.
    pub fn new(pace: u32) -> Keys {
        let interval = Duration::from_secs(1).checked_div(pace);
        Keys { interval, pressed: VecDeque::new(), last_move: None }
    }

    /// The time at which the clock makes the next move, if it runs.
    fn due(&self) -> Option<Instant> {
        Some(self.last_move? + self.interval?)
    }

    pub fn is_ticking(&self) -> bool {
        self.due().is_some()
    }

    /// The next move, if it is time for one.
    pub fn take_move(&mut self) -> Option<i64> {
        let value = match self.due() {
            Some(due) if Instant::now() < due => return None,
            Some(_) => self.pressed.pop_front().unwrap_or(0),
            None => self.pressed.pop_front()?,
        };
        self.last_move = Some(Instant::now());
        Some(value)
    }

    /// Takes the keys that have come, after waiting up to `longest` for a key or the next move.
    pub fn read(&mut self, longest: Duration) -> io::Result<()> {
        let until_due = self.due().map(|due| due.saturating_duration_since(Instant::now()));
        let mut wait = until_due.map_or(longest, |time| time.min(longest));
        while event::poll(wait)? {
            if let Event::Key(key) = event::read()? {
                self.press(key);
            }
            wait = Duration::ZERO;
        }
        Ok(())
    }

    fn press(&mut self, key: KeyEvent) {
        let value = match key.code {
            _ if key.kind == KeyEventKind::Release => return,
            // In raw mode it sends no signal.
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => {
                return interrupt::request();
            }
            KeyCode::Left => -1,
            KeyCode::Right => 1,
            KeyCode::Up => -2,
            KeyCode::Down => 2,
            KeyCode::Char(' ') => 0,
            _ => return,
        };
        // A held key repeats faster than the clock moves.
        let would_lag = self.pressed.len() >= MAX_AHEAD || self.pressed.back() == Some(&value);
        if self.interval.is_none() || !would_lag {
            self.pressed.push_back(value);
        }
    }
}
