//! Resets a board, and finds where its run begins among what earlier runs left on the line.

use std::time::Duration;

use super::error::Error;
use super::link::{Line, Link};
use super::message::Message;
use super::port::Port;

/// How long DTR stays low, for the capacitor on the reset pin to discharge.
const PULSE_TIME: Duration = Duration::from_millis(200);

/// Bytes from before the reset arrive within this time, and no boot loader is done so soon.
const SETTLING_TIME: Duration = Duration::from_millis(300);

/// A board that has been reset greets within this further time.
const BOOT_TIME: Duration = Duration::from_millis(2500);

/// Far more than a line can carry while a board boots.
const MAX_HELD_LINES: usize = 1 << 16;

/// How a run begins.
pub enum Beginning {
    /// With the next line of the link.
    Greeted,
    /// Our firmware has named this program, but maybe long ago, so it has to start over.
    Restart(Option<u32>),
}

/// What the board has sent, none of which is believed yet.
#[derive(Default)]
struct Overheard {
    /// The lines after the last greeting, if there was one.
    held: Option<Vec<Line>>,
    has_message: bool,
    first_noise: Option<Vec<u8>>,
}

impl Overheard {
    /// Listens for all of `time`, and says whether a greeting came.
    fn drain(&mut self, link: &mut Link<impl Port>, time: Duration) -> Result<bool, Error> {
        let mut deadline = link.deadline(time);
        let mut greeted = false;
        while let Some(line) = link.line(&mut deadline)? {
            greeted |= self.note(line);
        }
        Ok(greeted)
    }

    /// Listens until a greeting comes, and says whether one did within `time`.
    fn wait(&mut self, link: &mut Link<impl Port>, time: Duration) -> Result<bool, Error> {
        let mut deadline = link.deadline(time);
        while let Some(line) = link.line(&mut deadline)? {
            if self.note(line) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Says whether the line is a greeting.
    fn note(&mut self, line: Line) -> bool {
        match &line {
            Ok(_) => self.has_message = true,
            Err(noise) => _ = self.first_noise.get_or_insert_with(|| noise.clone()),
        }
        let is_greeting = line == Ok(Message::Greeting);
        match &mut self.held {
            _ if is_greeting => self.held = Some(Vec::new()),
            Some(held) if held.len() < MAX_HELD_LINES => held.push(line),
            _ => {}
        }
        is_greeting
    }
}

/// Whether a board has at most asked its first question. Only a live one goes on from there.
fn has_not_begun(lines: &[Line]) -> bool {
    match lines {
        [] => true,
        [question] | [Ok(Message::Program(_)), question] => {
            matches!(question, Ok(Message::Get(_) | Message::Input))
        }
        _ => false,
    }
}

/// Resets the board if the port can, and reads up to the greeting that belongs to this run.
pub fn reset(link: &mut Link<impl Port>, timeout: Duration) -> Result<Beginning, Error> {
    let mut heard = Overheard::default();
    heard.drain(link, Duration::ZERO)?;
    let has_dtr = link.port.set_dtr(false).is_ok();
    let mut greeted_since_opening = heard.drain(link, PULSE_TIME)?;
    if has_dtr {
        link.port.set_dtr(true).map_err(Error::Unplugged)?;
    }
    greeted_since_opening |= heard.drain(link, SETTLING_TIME)?;

    // A greeting so early is stale if another follows. If none does, the board was not reset.
    if heard.held.is_some() && heard.wait(link, BOOT_TIME)? {
        return Ok(Beginning::Greeted);
    }
    let mut time_left = timeout;
    if let Some(held) = heard.held.take() {
        let is_fresh = greeted_since_opening && !has_dtr && held.len() < MAX_HELD_LINES;
        if is_fresh || has_not_begun(&held) {
            link.put_back(held);
            return Ok(Beginning::Greeted);
        }
        if let Some(&Ok(Message::Program(checksum))) = held.first() {
            return Ok(Beginning::Restart(checksum));
        }
        time_left = timeout.saturating_sub(BOOT_TIME);
    }
    if heard.wait(link, time_left)? {
        return Ok(Beginning::Greeted);
    }
    Err(match heard.first_noise.or_else(|| link.unfinished()) {
        _ if heard.has_message => Error::NoGreeting,
        Some(noise) => Error::Noise(noise),
        None => Error::Silent(timeout),
    })
}
