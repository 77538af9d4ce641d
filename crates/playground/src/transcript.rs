//! The latest outputs of a run, and what was typed between them. Going back takes them off again.

use std::collections::VecDeque;

use intcodec::{Screen, Value};

use crate::format::{self, Spelling};
use crate::protocol::{Console, Format, Output, Picture, Piece};
use crate::runner::brief;

/// The most outputs that are kept, and the most digits of those beyond 64 bits.
const KEPT_OUTPUTS: usize = 1_000_000;
const KEPT_DIGITS: usize = 1 << 25;
/// The most that the console shows.
const SHOWN_LINES: usize = 2000;
const SHOWN_BYTES: usize = 60_000;
/// While a run goes on it shows this many times less, which a browser can lay out at every frame.
const HASTE: usize = 16;

struct Kept {
    value: Value,
    /// Only for a value beyond 64 bits, whose digits can take seconds to work out.
    digits: Box<str>,
}

pub struct Transcript {
    spelling: Spelling,
    outputs: VecDeque<Kept>,
    digits: usize,
    /// How many came before those, and what they had drawn.
    dropped: u64,
    first_screen: Screen,
    screen: Screen,
    /// What was typed, after how many outputs.
    echoes: Vec<(u64, String)>,
    /// The format in which the page has all of this, and whether in haste.
    shown: Option<(Format, bool)>,
}

impl Transcript {
    pub fn new(spelling: Spelling) -> Transcript {
        let (outputs, first_screen, screen, echoes) = Default::default();
        Transcript {
            spelling,
            outputs,
            digits: 0,
            dropped: 0,
            first_screen,
            screen,
            echoes,
            shown: None,
        }
    }

    pub fn count(&self) -> u64 {
        self.dropped + self.outputs.len() as u64
    }

    pub fn push(&mut self, value: Value) {
        self.screen.push(&value);
        let digits = value.to_i64().map_or_else(|| value.to_string(), |_| String::new());
        self.digits += digits.len();
        self.outputs.push_back(Kept { value, digits: digits.into() });
        while (self.outputs.len() > KEPT_OUTPUTS || self.digits > KEPT_DIGITS)
            && let Some(oldest) = self.outputs.pop_front()
        {
            self.first_screen.push(&oldest.value);
            self.digits -= oldest.digits.len();
            self.dropped += 1;
        }
        self.shown = None;
    }

    /// Notes a text that was queued. After going back, that is behind what was typed before.
    pub fn echo(&mut self, text: &str) {
        let after = self.echoes.last().map_or(0, |echo| echo.0).max(self.count());
        self.echoes.push((after, format!("{text}\n")));
        self.shown = None;
    }

    /// Keeps the first `count` outputs.
    pub fn truncate(&mut self, count: u64) {
        if count == self.count() {
            return;
        }
        if count < self.dropped {
            // What was drawn before is no longer known, but where a triple begins still is.
            (self.dropped, self.first_screen) = (count, Screen::default());
            (0..count % 3).for_each(|_| self.first_screen.push(&i64::MIN.into()));
        }
        self.outputs.truncate((count - self.dropped) as usize);
        self.digits = self.outputs.iter().map(|kept| kept.digits.len()).sum();
        self.screen = self.first_screen.clone();
        self.outputs.iter().for_each(|kept| self.screen.push(&kept.value));
        self.shown = None;
    }

    /// What to show, unless the page has it already.
    pub fn news(&mut self, format: Format, is_running: bool) -> Option<Output> {
        let wanted = Some((format, is_running));
        (std::mem::replace(&mut self.shown, wanted) != wanted).then(|| match format {
            Format::Screen => Output::Screen(picture(&self.screen)),
            _ => Output::Console(self.console(format, if is_running { HASTE } else { 1 })),
        })
    }

    /// Another format, if the outputs plainly suit that.
    pub fn suggestion(&self, chosen: Format, is_over: bool) -> Option<Format> {
        // Once the first are gone, where a triple or a character begins is no longer plain.
        let sample = self.outputs.iter().take(if self.dropped == 0 { format::SAMPLE } else { 0 });
        let sample: Vec<&Value> = sample.map(|kept| &kept.value).collect();
        format::suggest(&sample, self.spelling, chosen, is_over)
    }

    /// Every output that is kept, as the command would write it.
    pub fn whole(&self, format: Format) -> Vec<u8> {
        let mut bytes = match self.dropped {
            0 => Vec::new(),
            dropped => format!("[{dropped} earlier outputs were not kept]\n").into(),
        };
        self.outputs.iter().for_each(|kept| self.spell(kept, format, &mut bytes));
        bytes
    }

    fn console(&self, format: Format, haste: usize) -> Console {
        let omitted = self.count() - self.fitting(format, haste) as u64;
        let echoes = self.echoes.iter().filter(|echo| (omitted..=self.count()).contains(&echo.0));
        let (mut pieces, mut next) = (Vec::new(), omitted);
        for (end, typed) in echoes.map(|(end, typed)| (*end, &**typed)).chain([(self.count(), "")])
        {
            let kept = (next - self.dropped) as usize..(end - self.dropped) as usize;
            let mut bytes = Vec::new();
            self.outputs.range(kept).for_each(|kept| self.spell(kept, format, &mut bytes));
            pieces.extend(piece(&bytes, false).into_iter().chain(piece(typed.as_bytes(), true)));
            next = end;
        }
        Console { omitted, pieces }
    }

    /// How many of the last outputs the console has room for. It always takes the very last.
    fn fitting(&self, format: Format, haste: usize) -> usize {
        let (mut bytes, mut lines) = (Vec::new(), 0);
        let fits = |kept: &&Kept| {
            self.spell(kept, format, &mut bytes);
            lines += usize::from(bytes.ends_with(b"\n"));
            bytes.len() <= SHOWN_BYTES / haste && lines <= SHOWN_LINES / haste
        };
        self.outputs.iter().rev().take_while(fits).count().max(1).min(self.outputs.len())
    }

    fn spell(&self, Kept { value, digits }: &Kept, format: Format, bytes: &mut Vec<u8>) {
        if format == Format::Text
            && let Some(spelt) = self.spelling.bytes(value)
        {
            return bytes.extend(spelt);
        }
        match value.to_i64() {
            Some(small) => bytes.extend(small.to_string().bytes()),
            None => bytes.extend(digits.bytes()),
        }
        bytes.push(b'\n');
    }
}

fn piece(bytes: &[u8], is_input: bool) -> Option<Piece> {
    let (shown, rest) = bytes.split_at(bytes.len().min(SHOWN_BYTES));
    let mut text = String::from_utf8_lossy(shown).into_owned();
    if !rest.is_empty() {
        text += &format!("… and {} more characters\n", rest.trim_ascii_end().len());
    }
    (!text.is_empty()).then_some(Piece { text, is_input })
}

fn picture(screen: &Screen) -> Picture {
    let (width, height) = (screen.width(), screen.height());
    let colours = (0..height).flat_map(|y| (0..width).map(move |x| screen.tile(x, y)));
    let tiles = colours.filter_map(|colour| char::from_digit(colour.into(), 16)).collect();
    Picture { width, height, tiles, score: screen.score().map(brief), strays: screen.strays() }
}
