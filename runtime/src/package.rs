//! What a compiled object carries beside its machine code: the image, and each region's footprint.
//!
//! The bytes are the fields in order. Numbers are zigzag LEB128, lists and
//! strings start with their length, and lists of cells hold the differences between neighbours.

use intcodec_isa::{CellMode, Image, SourceLine, SourceMap, parse_int};

use crate::native::{Arithmetic, ExitReason, Footprint, PcRange, Variant};

/// A program as `build` stores it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Package {
    /// The cell mode that it was compiled for.
    pub cells: CellMode,
    /// Its first cells.
    pub image: Image,
    /// The saved machine that it starts as, or nothing. Its image then only served the compiler.
    pub saved: Vec<u8>,
    /// Its source lines; none unless it came from assembly.
    pub source_map: SourceMap,
    /// Where its stack seems to start.
    pub stack: u64,
    /// Its code in each level, fastest first. The object's function table holds the trampoline and
    /// then a function for each region of each, in this order.
    pub levels: Vec<Level>,
}

/// A program's regions, compiled in one way. Every level has the same regions in the same order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Level {
    /// The checks that it makes.
    pub variant: Variant,
    /// The guards that fail in the first level, where this one goes on.
    pub avoids: Vec<ExitReason>,
    count: usize,
    /// The regions stay encoded, since most runs need only the first level.
    bytes: Vec<u8>,
}

impl Level {
    /// A level with these regions.
    pub fn new(variant: Variant, avoids: Vec<ExitReason>, regions: &[PackagedRegion]) -> Level {
        let mut out = Writer(Vec::new());
        for PackagedRegion { footprint, offsets, pc_map, guessed } in regions {
            assert!(footprint.far_cells.is_none(), "a program starts with no far cells");
            out.number((*guessed).into());
            out.number(footprint.needed_bound as i64);
            out.cells(footprint.entries.iter().zip(offsets).map(|(&cell, &at)| (cell, at as i64)));
            out.cells(footprint.baked.iter().copied());
            out.cells(footprint.named.iter().map(|&(cell, marks)| (cell, marks.into())));
            out.list(pc_map, |out, PcRange { code, address }| {
                out.number(code.start as i64);
                out.number(code.len() as i64);
                out.number(*address as i64);
            });
        }
        Level { variant, avoids, count: regions.len(), bytes: out.0 }
    }

    /// How many regions it has.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Its regions, unless the bytes are damaged.
    pub fn regions(&self) -> Option<Vec<PackagedRegion>> {
        let mut from = Reader(&self.bytes);
        let mut region = || {
            let (guessed, needed_bound) = (from.number()? != 0, from.number()? as u64);
            let (entries, offsets) =
                from.cells(|cell, at| (cell, at as usize))?.into_iter().unzip();
            let baked = from.cells(|cell, value| (cell, value))?;
            let named = from.cells(|cell, marks| (cell, marks as u8))?;
            let footprint = Footprint { entries, baked, named, needed_bound, far_cells: None };
            let pc_map = from.list(|from| {
                let (start, len) = (from.number()? as usize, from.number()? as usize);
                Some(PcRange { code: start..start + len, address: from.number()? as u64 })
            })?;
            Some(PackagedRegion { footprint, offsets, pc_map, guessed })
        };
        (0..self.count).map(|_| region()).collect()
    }
}

/// What is stored of a region beside its function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackagedRegion {
    /// What it relies on.
    pub footprint: Footprint,
    /// For each entry, how many bytes into the function its code starts.
    pub offsets: Vec<usize>,
    /// What the stretches of the function stand for.
    pub pc_map: Vec<PcRange>,
    /// Whether it may be data that was mistaken for code.
    pub guessed: bool,
}

impl Package {
    /// The package as bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        out.text(self.cells.name());
        out.list(self.image.cells(), |out, &cell| out.number(cell));
        out.list(self.image.big_cells(), |out, (&address, value)| {
            out.number(address as i64);
            out.text(&value.to_string());
        });
        out.bytes(&self.saved);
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
        out.number(self.stack as i64);
        out.list(&self.levels, |out, Level { variant, avoids, count, bytes }| {
            out.number(variant.arithmetic as i64);
            out.number(variant.counted.into());
            out.number(variant.strict.into());
            out.list(avoids, |out, &reason| out.number(reason as i64));
            out.number(*count as i64);
            out.bytes(bytes);
        });
        out.0
    }

    /// Reads what [`Package::encode`] wrote, or returns `None` if the bytes are damaged.
    pub fn decode(bytes: &[u8]) -> Option<Package> {
        let mut from = Reader(bytes);
        let cells = from.text()?.parse().ok()?;
        let small = from.list(Reader::number)?;
        let big =
            from.list(|from| Some((from.number()? as usize, parse_int(from.text()?).ok()?)))?;
        let image = Image::from_parts(small, big.into_iter().collect());
        let saved = from.bytes()?.into();
        let file = from.text()?.into();
        let lines = from.list(|from| {
            let cells = from.number()? as u64..from.number()? as u64;
            Some(SourceLine { cells, number: from.number()? as usize, text: from.text()?.into() })
        })?;
        let labels = from.list(|from| Some((from.text()?.into(), from.number()? as u64)))?;
        let source_map = SourceMap { file, lines, labels: labels.into_iter().collect() };
        let stack = from.number()? as u64;
        let levels = from.list(|from| {
            let arithmetic = *[Arithmetic::Wrapping, Arithmetic::Checked, Arithmetic::Tagged]
                .get(from.number()? as usize)?;
            let variant =
                Variant { arithmetic, counted: from.number()? != 0, strict: from.number()? != 0 };
            let avoids = from.list(|from| ExitReason::ALL.get(from.number()? as usize).copied())?;
            Some(Level {
                variant,
                avoids,
                count: from.number()? as usize,
                bytes: from.bytes()?.into(),
            })
        })?;
        Some(Package { cells, image, saved, source_map, stack, levels })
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

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as i64);
        self.0.extend(bytes);
    }

    fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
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

    /// Ascending addresses, each with a number.
    fn cells(&mut self, cells: impl ExactSizeIterator<Item = (u64, i64)>) {
        let mut last = 0;
        self.list(cells, |out, (cell, number)| {
            out.number((cell - std::mem::replace(&mut last, cell)) as i64);
            out.number(number);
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

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = self.number()? as usize;
        self.0.split_off(..len)
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.bytes()?).ok()
    }

    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn cells<T>(&mut self, make: impl Fn(u64, i64) -> T) -> Option<Vec<T>> {
        let mut last = 0u64;
        self.list(|from| {
            last = last.checked_add(from.number()? as u64)?;
            Some(make(last, from.number()?))
        })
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
            named: vec![(1, 4), (300, 12)],
            needed_bound: 512,
            far_cells: None,
        };
        let pc_map = vec![PcRange { code: 48..70, address: 2 }];
        let regions = vec![PackagedRegion { footprint, offsets: vec![48], pc_map, guessed: true }];
        let variant = Variant { arithmetic: Arithmetic::Tagged, counted: true, strict: false };
        let package = Package {
            cells: CellMode::Exact,
            image: [104.into(), -(Int::ONE << 80), i64::MAX.into(), i64::MIN.into()]
                .into_iter()
                .collect::<Image>(),
            saved: vec![0x89, 0],
            source_map: SourceMap {
                file: "a.ints".into(),
                lines: vec![line],
                labels: [("start".into(), 0)].into(),
            },
            stack: 700,
            levels: vec![Level::new(variant, vec![ExitReason::Frame], &regions)],
        };
        assert_eq!(package.levels[0].regions(), Some(regions));
        let bytes = package.encode();
        assert_eq!(Package::decode(&bytes), Some(package));
        assert!((0..bytes.len()).all(|len| Package::decode(&bytes[..len]).is_none()));
    }
}
