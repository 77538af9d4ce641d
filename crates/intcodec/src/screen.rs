//! Outputs as triples of x, y and a value, as the arcade of day 13 writes them.

use crate::value::Value;

const MAX_SIDE: usize = 512;
/// The colours besides that of 0.
const COLOURS: i64 = 15;

/// A picture that is drawn by outputs: x, y and a colour, or -1, 0 and the score. It is at most 512 tiles
/// wide and high.
///
/// ```
/// let mut screen = intcodec::Screen::default();
/// [2, 0, 4, -1, 0, 70].into_iter().for_each(|output| screen.push(&output.into()));
/// assert_eq!((screen.width(), screen.tile(2, 0), screen.score()), (3, 4, Some(&70.into())));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Screen {
    /// Each is as long as its last tile needs.
    rows: Vec<Vec<u8>>,
    score: Option<Value>,
    strays: u64,
    /// The x and the y of an unfinished triple. One beyond 64 bits is no place.
    place: Vec<Option<i64>>,
}

impl Screen {
    /// Takes the next output.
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

    /// The columns up to the last one that was drawn in.
    pub fn width(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The same for its rows.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// The colour of a tile, from 0 to 15. Only an output of 0 is colour 0, and the others repeat.
    pub fn tile(&self, x: usize, y: usize) -> u8 {
        self.rows.get(y).and_then(|row| row.get(x)).copied().unwrap_or(0)
    }

    /// The last score, if there was one.
    pub fn score(&self) -> Option<&Value> {
        self.score.as_ref()
    }

    /// How many triples have fallen outside it.
    pub fn strays(&self) -> u64 {
        self.strays
    }
}

fn reach<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    items.resize_with(items.len().max(index + 1), T::default);
    &mut items[index]
}

fn colour(value: &Value) -> u8 {
    match value.to_i64().unwrap_or(COLOURS) {
        0 => 0,
        other => other.wrapping_sub(1).rem_euclid(COLOURS) as u8 + 1,
    }
}
