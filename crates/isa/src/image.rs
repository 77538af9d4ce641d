//! A program's first cells.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use crate::{BIG, Int};

/// The cells that a program starts with. It prints as a program file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    cells: Vec<i64>,
    big: BTreeMap<usize, Int>,
}

impl Image {
    /// The image with these [`Image::cells`] and [`Image::big_cells`].
    pub fn from_parts(cells: Vec<i64>, big: BTreeMap<usize, Int>) -> Image {
        Image { cells, big }
    }

    /// An empty image with room for this many cells, unless the system has none.
    pub fn with_room(len: usize) -> Option<Image> {
        let mut cells = Vec::new();
        cells.try_reserve_exact(len).ok()?;
        Some(cells.into())
    }

    /// Appends cells of 0 until there are `len`.
    pub fn pad_to(&mut self, len: usize) {
        self.cells.resize(len.max(self.cells.len()), 0);
    }

    /// Appends a cell.
    pub fn push(&mut self, value: impl Into<Int>) {
        let value = value.into();
        let small = i64::try_from(&value).ok();
        if small.is_none() {
            self.big.insert(self.cells.len(), value);
        }
        self.cells.push(small.unwrap_or(BIG));
    }

    /// The cells, with [`BIG`] in place of those beyond 64 bits.
    pub fn cells(&self) -> &[i64] {
        &self.cells
    }

    /// The cells beyond 64 bits, by address.
    pub fn big_cells(&self) -> &BTreeMap<usize, Int> {
        &self.big
    }

    /// The exact value of a cell, which is 0 past the end.
    pub fn get(&self, address: usize) -> Int {
        match self.big.get(&address) {
            Some(big) => big.clone(),
            None => self.cells.get(address).copied().unwrap_or(0).into(),
        }
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }
}

impl From<Vec<i64>> for Image {
    fn from(cells: Vec<i64>) -> Image {
        Image { cells, big: BTreeMap::new() }
    }
}

impl<T: Into<Int>> FromIterator<T> for Image {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Image {
        let mut image = Image::default();
        values.into_iter().for_each(|value| image.push(value));
        image
    }
}

impl Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for address in 0..self.len() {
            let separator = if address == 0 { "" } else { "," };
            write!(f, "{separator}{}", self.get(address))?;
        }
        Ok(())
    }
}
