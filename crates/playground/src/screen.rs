//! Outputs as triples of x, y and a value, as the arcade of day 13 writes them.

use intcodec::Value;

use crate::protocol::Picture;
use crate::runner::brief;

const MAX_SIDE: usize = 512;
/// The colours besides that of 0.
const COLOURS: i64 = 15;

#[derive(Clone, Default)]
pub struct Screen {
    /// Each is as long as its last tile needs.
    rows: Vec<Vec<u8>>,
    score: Option<Value>,
    strays: u64,
    /// The x and the y of an unfinished triple. One beyond 64 bits is no place.
    place: Vec<Option<i64>>,
}

impl Screen {
    pub fn push(&mut self, value: &Value) {
        let [x, y] = self.place[..] else { return self.place.push(value.to_i64()) };
        self.place.clear();
        let index = |at: Option<i64>| usize::try_from(at?).ok().filter(|&at| at < MAX_SIDE);
        match (index(x), index(y)) {
            (Some(x), Some(y)) => *reach(reach(&mut self.rows, y), x) = colour(value),
            _ if (x, y) == (Some(-1), Some(0)) => self.score = Some(value.clone()),
            _ => self.strays += 1,
        }
    }

    pub fn picture(&self) -> Picture {
        let width = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let colours = self.rows.iter().flat_map(|row| (0..width).map(|x| row.get(x).unwrap_or(&0)));
        Picture {
            width,
            height: self.rows.len(),
            tiles: colours.filter_map(|&colour| char::from_digit(colour.into(), 16)).collect(),
            score: self.score.as_ref().map(brief),
            strays: self.strays,
        }
    }
}

fn reach<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    items.resize_with(items.len().max(index + 1), T::default);
    &mut items[index]
}

/// Only 0 is blank, and the other colours repeat.
fn colour(value: &Value) -> u8 {
    match value.to_i64().unwrap_or(COLOURS) {
        0 => 0,
        other => other.wrapping_sub(1).rem_euclid(COLOURS) as u8 + 1,
    }
}
