//! What a compiled object carries beside its machine code: the image, and each region's footprint.
//!
//! The bytes are `VERSION` and then the fields in order. Numbers are zigzag LEB128, lists and
//! strings start with their length, and lists of cells hold the differences between neighbours.

use intcodec_isa::{CellMode, Image, SourceLine, SourceMap, parse_int};

use crate::native::{Arithmetic, Footprint, Variant};

/// Changes with this format and with the `abi` module, so that a stale object is refused.
const VERSION: i64 = 2;

/// A program as `build` stores it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Package {
    /// The cell mode that it was compiled for.
    pub cells: CellMode,
    /// Its first cells.
    pub image: Image,
    /// Its source lines; none unless it came from assembly.
    pub source_map: SourceMap,
    /// Its regions for each variant, fastest variant first. The object's function table holds the
    /// trampoline and then these regions, in this order.
    pub variants: Vec<(Variant, Vec<PackagedRegion>)>,
}

/// What is stored of a region beside its function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackagedRegion {
    /// What it relies on.
    pub footprint: Footprint,
    /// Whether it may be data that was mistaken for code.
    pub guessed: bool,
}

impl Package {
    /// The package as bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        out.number(VERSION);
        out.text(self.cells.name());
        out.list(self.image.cells(), |out, &cell| out.number(cell));
        out.list(self.image.big_cells(), |out, (&address, value)| {
            out.number(address as i64);
            out.text(&value.to_string());
        });
        out.text(&self.source_map.file);
        out.list(&self.source_map.lines, |out, line| {
            [line.cells.start, line.cells.end, line.number as u64]
                .into_iter()
                .for_each(|n| out.number(n as i64));
            out.text(&line.text);
        });
        out.list(&self.source_map.labels, |out, (name, &address)| {
            out.text(name);
            out.number(address as i64);
        });
        out.list(&self.variants, |out, (variant, regions)| {
            out.number(variant.arithmetic as i64);
            out.number(variant.counted.into());
            out.number(variant.strict.into());
            out.list(regions, |out, PackagedRegion { footprint, guessed }| {
                out.number((*guessed).into());
                out.number(footprint.min_len.into());
                let baked: Vec<u32> = footprint.baked.iter().map(|&(cell, _)| cell).collect();
                for cells in [&footprint.entries, &baked, &footprint.fixed, &footprint.stored] {
                    out.cells(cells);
                }
            });
        });
        out.0
    }

    /// Reads what [`Package::encode`] wrote, or returns `None` for another version's bytes.
    pub fn decode(bytes: &[u8]) -> Option<Package> {
        let mut from = Reader(bytes);
        if from.number()? != VERSION {
            return None;
        }
        let cells = from.text()?.parse().ok()?;
        let small = from.list(Reader::number)?;
        let big =
            from.list(|from| Some((from.number()? as usize, parse_int(from.text()?).ok()?)))?;
        let image = Image::from_parts(small, big.into_iter().collect());
        let file = from.text()?.into();
        let lines = from.list(|from| {
            let cells = from.number()? as u64..from.number()? as u64;
            Some(SourceLine { cells, number: from.number()? as usize, text: from.text()?.into() })
        })?;
        let labels = from.list(|from| Some((from.text()?.into(), from.number()? as u64)))?;
        let source_map = SourceMap { file, lines, labels: labels.into_iter().collect() };
        // Ahead of time, a baked cell has its value in the first memory.
        let with_value = |cell: u32| (cell, image.cells().get(cell as usize).copied().unwrap_or(0));
        let variants = from.list(|from| {
            let arithmetic = *[Arithmetic::Wrapping, Arithmetic::Checked, Arithmetic::Tagged]
                .get(from.number()? as usize)?;
            let variant =
                Variant { arithmetic, counted: from.number()? != 0, strict: from.number()? != 0 };
            let regions = from.list(|from| {
                let (guessed, min_len) = (from.number()? != 0, from.number()? as u32);
                let (entries, baked) =
                    (from.cells()?, from.cells()?.into_iter().map(with_value).collect());
                let footprint = Footprint {
                    entries,
                    baked,
                    fixed: from.cells()?,
                    stored: from.cells()?,
                    min_len,
                };
                Some(PackagedRegion { footprint, guessed })
            })?;
            Some((variant, regions))
        })?;
        Some(Package { cells, image, source_map, variants })
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: i64) {
        let mut rest = (number << 1 ^ number >> 63) as u64;
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    fn text(&mut self, text: &str) {
        self.number(text.len() as i64);
        self.0.extend(text.bytes());
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        mut write: impl FnMut(&mut Writer, T),
    ) {
        let items = items.into_iter();
        self.number(items.len() as i64);
        items.for_each(|item| write(self, item));
    }

    fn cells(&mut self, cells: &[u32]) {
        let mut last = 0;
        self.list(cells, |out, &cell| {
            out.number((cell - std::mem::replace(&mut last, cell)).into())
        });
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Option<i64> {
        let mut bits = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *self.0.split_off_first()?;
            bits |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some((bits >> 1) as i64 ^ -((bits & 1) as i64));
            }
        }
        None
    }

    fn text(&mut self) -> Option<&'a str> {
        let len = self.number()? as usize;
        str::from_utf8(self.0.split_off(..len)?).ok()
    }

    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn cells(&mut self) -> Option<Vec<u32>> {
        let mut last = 0u32;
        self.list(|from| last.checked_add(from.number()? as u32).inspect(|&cell| last = cell))
    }
}

#[cfg(test)]
mod tests {
    use intcodec_isa::Int;

    use super::*;

    #[test]
    fn a_package_survives_encoding_and_a_cut_one_is_refused() {
        let line = SourceLine { cells: 0..2, number: 3, text: "OUT #é".into() };
        let footprint = Footprint {
            entries: vec![0],
            baked: vec![(0, 104), (2, i64::MAX)],
            fixed: vec![1, 300],
            stored: vec![300],
            min_len: 512,
        };
        let package = Package {
            cells: CellMode::Exact,
            image: [104.into(), -(Int::ONE << 80), i64::MAX.into(), i64::MIN.into()]
                .into_iter()
                .collect::<Image>(),
            source_map: SourceMap {
                file: "a.ints".into(),
                lines: vec![line],
                labels: [("start".into(), 0)].into(),
            },
            variants: vec![(
                Variant { arithmetic: Arithmetic::Tagged, counted: true, strict: false },
                vec![PackagedRegion { footprint, guessed: true }],
            )],
        };
        let bytes = package.encode();
        assert_eq!(Package::decode(&bytes), Some(package));
        assert!((0..bytes.len()).all(|len| Package::decode(&bytes[..len]).is_none()));
    }
}
