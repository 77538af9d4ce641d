//! Which format a run's first outputs plainly suit.

use std::collections::BTreeSet;

use intcodec::Value;

use crate::protocol::Format;

/// So many outputs tell, and fewer than these could be anything.
pub const SAMPLE: usize = 300;
const MIN_CHARACTERS: usize = 6;
const MIN_TILES: usize = 10;

/// How a language writes a value as text.
#[derive(Clone, Copy)]
pub enum Spelling {
    /// As one byte if it is one, and else as a line of digits.
    Byte,
    /// As all of its bytes, highest first.
    Bytes,
}

impl Spelling {
    /// The bytes of a value, unless it is written in digits.
    pub fn bytes(self, value: &Value) -> Option<impl Iterator<Item = u8>> {
        let (byte, bytes) = match (self, value.to_i64()) {
            (Spelling::Byte, Some(byte @ 0..=255)) | (Spelling::Bytes, Some(byte @ 0)) => {
                (Some(byte as u8), Vec::new())
            }
            (Spelling::Byte, _) => return None,
            (Spelling::Bytes, _) => (None, value.to_le_bytes()),
        };
        Some(byte.into_iter().chain(bytes.into_iter().rev()))
    }
}

/// A better format than the `chosen` one, if there plainly is one. `is_over` says that no more will come.
pub fn suggest(
    outputs: &[&Value],
    spelling: Spelling,
    chosen: Format,
    is_over: bool,
) -> Option<Format> {
    let likely = if is_picture(outputs) {
        Format::Screen
    } else if is_text(outputs, spelling) {
        Format::Text
    } else {
        let are_numbers = match chosen {
            Format::Screen => is_over && !outputs.is_empty() && places(outputs).is_none(),
            _ => 2 * count_unreadable(outputs, spelling) > outputs.len(),
        };
        if are_numbers { Format::Numbers } else { chosen }
    };
    (likely != chosen).then_some(likely)
}

/// Words or lines, which may end in a puzzle's answer.
fn is_text(outputs: &[&Value], spelling: Spelling) -> bool {
    let spelt = outputs.iter().map_while(|value| spelling.bytes(value));
    let mut count = 0;
    let bytes: Vec<u8> = spelt.inspect(|_| count += 1).flatten().take(SAMPLE).collect();
    let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    // The sample may end inside a character.
    let is_whole = text.len() == bytes.len() || text.len() + char::MAX_LEN_UTF8 > SAMPLE;
    (count + 1 >= outputs.len() || bytes.len() == SAMPLE)
        && is_whole
        && text.len() >= MIN_CHARACTERS
        && text.contains([' ', '\n'])
        && text.bytes().all(is_readable)
}

fn is_picture(outputs: &[&Value]) -> bool {
    let is_colour = |triple: &[&Value; 3]| {
        triple[0].to_i64() == Some(-1) || matches!(triple[2].to_i64(), Some(0..=15))
    };
    let triples = outputs.as_chunks().0;
    places(outputs).is_some_and(|places| places.len() >= MIN_TILES.max(triples.len() / 2))
        && triples.iter().all(is_colour)
}

/// The places that the outputs draw at, if there is a triple and each has one.
fn places(outputs: &[&Value]) -> Option<BTreeSet<(i64, i64)>> {
    let place = |[x, y, _]: &[&Value; 3]| match (x.to_i64()?, y.to_i64()?) {
        place @ ((0..512, 0..512) | (-1, 0)) => Some(place),
        _ => None,
    };
    let places: BTreeSet<_> = outputs.as_chunks().0.iter().map(place).collect::<Option<_>>()?;
    (!places.is_empty()).then_some(places)
}

fn count_unreadable(outputs: &[&Value], spelling: Spelling) -> usize {
    let is_read = |value: &Value| spelling.bytes(value).is_some_and(|mut all| all.all(is_readable));
    outputs.iter().filter(|value| !is_read(value)).count()
}

fn is_readable(byte: u8) -> bool {
    !byte.is_ascii_control() || matches!(byte, b'\t' | b'\n' | b'\r' | b'\x1b')
}
