//! A run on the screen.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use intcodec::{Host, Machine, Program, Screen, Stop, Value};
use intcodec_console::{ConsolePorts, Status, interrupt};

use super::keys::Keys;
use super::picture;
use super::terminal::{self, Terminal};
use crate::error::Error;
use crate::machines::{Manner, to_value};
use crate::{files, messages};

/// The longest time without a look at the keys and the picture.
const FRAME: Duration = Duration::from_millis(40);
/// The most instructions between two looks at the clock.
const POLL_INTERVAL: u64 = 1 << 22;

/// Draws the outputs of a run, and gives it the arrow keys after its first inputs.
pub struct OnScreen {
    pace: u32,
    /// What went wrong with the terminal, which has then ended the run.
    failure: Option<io::Error>,
}

impl OnScreen {
    /// For this many moves a second, or with 0 a move a key.
    pub fn new(pace: u32) -> Result<OnScreen, Error> {
        if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
            return Err(Error::new("--screen needs a terminal as standard input and output"));
        }
        Ok(OnScreen { pace, failure: None })
    }
}

impl Manner for OnScreen {
    const POLLS: bool = true;

    fn run(
        &mut self,
        machine: &mut Machine,
        ports: &mut ConsolePorts<'_>,
    ) -> intcodec::Result<Stop> {
        let Ok(terminal) = Terminal::take().map_err(|error| self.failure = Some(error)) else {
            return Ok(Stop::Interrupted);
        };
        machine.poll_every(POLL_INTERVAL).extend(ports.take_first_inputs().iter().map(to_value));
        let (screen, keys) = (Screen::default(), Keys::new(self.pace));
        let mut game = Game { terminal, screen, keys, last_look: Instant::now(), failure: None };
        let stop = machine.run_with(&mut game);
        let Game { terminal, screen, failure, .. } = game;
        drop(terminal);
        self.failure = failure;
        // The last picture stays to be seen.
        let picture =
            picture::lines(&screen, (terminal::size().0, usize::MAX), messages::wants_colour());
        let lines = picture.into_iter().chain(picture::caption(&screen));
        let _ = files::print(lines.map(|line| line + "\n").collect::<String>().as_bytes());
        stop
    }

    fn after_run(&mut self, _: &Machine, _: &Program) -> Status {
        let report = |why| Status::Fault.report(format_args!("cannot use the terminal: {why}"));
        self.failure.take().map_or(Status::Success, report)
    }
}

struct Game {
    terminal: Terminal,
    screen: Screen,
    keys: Keys,
    last_look: Instant,
    failure: Option<io::Error>,
}

impl Game {
    /// Draws the picture, and reads the keys for up to `wait`.
    fn look(&mut self, wait: Duration) {
        let (columns, rows) = terminal::size();
        let mut lines = picture::lines(
            &self.screen,
            (columns, rows.saturating_sub(1)),
            messages::wants_colour(),
        );
        let mut caption = picture::caption(&self.screen);
        let is_waiting = !wait.is_zero() && !self.keys.is_ticking();
        caption.push(
            if is_waiting { "Press an arrow key or the space bar" } else { "Arrow keys steer" }
                .into(),
        );
        caption.push("Ctrl-C ends the run.".into());
        lines.push(caption.join(". ").chars().take(columns).collect());
        if let Err(error) = self.terminal.show(lines).and_then(|()| self.keys.read(wait)) {
            self.failure.get_or_insert(error);
        }
        self.last_look = Instant::now();
    }

    fn must_end(&self) -> bool {
        self.failure.is_some() || interrupt::is_pending()
    }
}

impl Host for Game {
    fn input(&mut self) -> Option<Value> {
        let mut wait = Duration::ZERO;
        while !self.must_end() {
            self.look(std::mem::replace(&mut wait, FRAME));
            if let Some(value) = self.keys.take_move().filter(|_| !self.must_end()) {
                return Some(value.into());
            }
        }
        None
    }

    fn output(&mut self, value: Value) {
        self.screen.push(&value);
    }

    fn is_interrupted(&mut self) -> bool {
        if self.last_look.elapsed() >= FRAME {
            self.look(Duration::ZERO);
        }
        self.must_end()
    }
}
