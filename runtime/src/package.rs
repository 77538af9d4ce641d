//! What a compiled object carries beside its machine code: the image, and each region's footprint.
//!
//! The bytes are the fields in order. Numbers are zigzag LEB128, lists and
//! strings start with their length, and lists of cells hold the differences between neighbours.
//! Baked cells are stored as runs, and take their values from the image.

use intcodec_isa::{CellMode, Image, LineGroup, MacroUse, Origin, SourceMap, parse_int};

use crate::native::{Arithmetic, Footprint, PcRange, Variant};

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
    /// Its code in each edition, fastest first. The object's function table holds the trampoline and
    /// then a function for each region of each, in this order.
    pub editions: Vec<Edition>,
}

/// A program's regions, compiled in one way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edition {
    /// The checks that it makes.
    pub variant: Variant,
    count: usize,
    /// The regions stay encoded, since most runs need only the first edition.
    bytes: Vec<u8>,
}

impl Edition {
    /// An edition with these regions, which bake the image's values.
    pub fn new(variant: Variant, regions: &[PackagedRegion]) -> Edition {
        let mut out = Writer(Vec::new());
        for PackagedRegion { footprint, offsets, pc_map, guessed } in regions {
            assert!(footprint.far_cells.is_none(), "a program starts with no far cells");
            out.number((*guessed).into());
            out.number(footprint.needed_bound as i64);
            out.cells(footprint.entries.iter().zip(offsets).map(|(&cell, &at)| (cell, at as i64)));
            let runs = footprint.baked.chunk_by(|a, b| a.0 + 1 == b.0);
            out.cells(runs.map(|run| (run[0].0, run.len() as i64)).collect::<Vec<_>>().into_iter());
            out.cells(footprint.named.iter().map(|&(cell, marks)| (cell, marks.into())));
            let mut last = (0, 0);
            out.list(pc_map, |out, PcRange { code, address }| {
                out.number(code.start as i64 - last.0);
                out.number(code.len() as i64);
                out.number(*address as i64 - last.1);
                last = (code.end as i64, *address as i64);
            });
        }
        Edition { variant, count: regions.len(), bytes: out.0 }
    }

    /// How many regions it has.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Its regions, unless the bytes are damaged. `image` is that of its package.
    pub fn regions(&self, image: &[i64]) -> Option<Vec<PackagedRegion>> {
        let mut from = Reader(&self.bytes);
        let with_value = |cell: u64| (cell, image.get(cell as usize).copied().unwrap_or(0));
        let mut region = || {
            let (guessed, needed_bound) = (from.number()? != 0, from.number()? as u64);
            let (entries, offsets) =
                from.cells(|cell, at| (cell, at as usize))?.into_iter().unzip();
            let runs = from.cells(|start, len| start..start + len as u64)?;
            let baked = runs.into_iter().flatten().map(with_value).collect();
            let named = from.cells(|cell, marks| (cell, marks as u8))?;
            let footprint = Footprint { entries, baked, named, needed_bound, far_cells: None };
            let mut last = (0, 0);
            let pc_map = from.list(|from| {
                let start = last.0 + from.number()?;
                last = (start + from.number()?, last.1 + from.number()?);
                Some(PcRange { code: start as usize..last.0 as usize, address: last.1 as u64 })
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
        write_source_map(&mut out, &self.source_map);
        out.number(self.stack as i64);
        out.list(&self.editions, |out, Edition { variant, count, bytes }| {
            out.number(variant.arithmetic as i64);
            out.number(variant.counted.into());
            out.number(variant.strict.into());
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
        let source_map = read_source_map(&mut from)?;
        let stack = from.number()? as u64;
        let editions = from.list(|from| {
            let arithmetic = *[Arithmetic::Wrapping, Arithmetic::Checked, Arithmetic::Tagged]
                .get(from.number()? as usize)?;
            let variant =
                Variant { arithmetic, counted: from.number()? != 0, strict: from.number()? != 0 };
            Some(Edition { variant, count: from.number()? as usize, bytes: from.bytes()?.into() })
        })?;
        Some(Package { cells, image, saved, source_map, stack, editions })
    }
}

fn write_source_map(out: &mut Writer, map: &SourceMap) {
    let line = |out: &mut Writer, origin: Origin, number: usize, text: &str| {
        out.number(origin.file.into());
        out.number(origin.macro_use.map_or(-1, i64::from));
        out.number(number as i64);
        out.text(text);
    };
    out.list(&map.files, |out, name| out.text(name));
    out.list(&map.groups, |out, LineGroup { cells, origin, number, text }| {
        out.number(cells.start as i64);
        out.number(cells.end as i64);
        line(out, *origin, *number, text);
    });
    out.list(&map.macro_uses, |out, used| line(out, used.origin, used.number, &used.text));
    out.list(&map.labels, |out, (name, &address)| {
        out.text(name);
        out.number(address as i64);
    });
    out.list(&map.constants, |out, (name, &value)| {
        out.text(name);
        out.number(value);
    });
}

fn read_source_map(from: &mut Reader<'_>) -> Option<SourceMap> {
    let line = |from: &mut Reader<'_>| {
        let (file, macro_use) = (from.number()? as u32, from.number()?.try_into().ok());
        Some((Origin { file, macro_use }, from.number()? as usize, from.text()?.into()))
    };
    let files = from.list(|from| Some(from.text()?.into()))?;
    let groups = from.list(|from| {
        let cells = from.number()? as u64..from.number()? as u64;
        line(from).map(|(origin, number, text)| LineGroup { cells, origin, number, text })
    })?;
    let macro_uses = from
        .list(|from| line(from).map(|(origin, number, text)| MacroUse { origin, number, text }))?;
    let labels = from.list(|from| Some((from.text()?.into(), from.number()? as u64)))?;
    let constants = from.list(|from| Some((from.text()?.into(), from.number()?)))?;
    let (labels, constants) = (labels.into_iter().collect(), constants.into_iter().collect());
    Some(SourceMap { files, groups, macro_uses, labels, constants })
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
        let origin = Origin { file: 1, macro_use: Some(0) };
        let group = LineGroup { cells: 0..2, origin, number: 3, text: "OUT #é".into() };
        let used = MacroUse { origin: Origin::default(), number: 9, text: "show é".into() };
        let footprint = Footprint {
            entries: vec![0],
            baked: vec![(0, 104), (2, i64::MAX), (3, i64::MIN), (4, 0)],
            named: vec![(1, 4), (300, 12)],
            needed_bound: 512,
            far_cells: None,
        };
        let pc_map = vec![PcRange { code: 48..70, address: 2 }, PcRange { code: 8..9, address: 0 }];
        let regions = vec![PackagedRegion { footprint, offsets: vec![48], pc_map, guessed: true }];
        let variant = Variant { arithmetic: Arithmetic::Tagged, counted: true, strict: false };
        let package = Package {
            cells: CellMode::Exact,
            image: [104.into(), -(Int::ONE << 80), i64::MAX.into(), i64::MIN.into()]
                .into_iter()
                .collect::<Image>(),
            saved: vec![0x89, 0],
            source_map: SourceMap {
                files: vec!["a.ints".into(), "b.ints".into()],
                groups: vec![group],
                macro_uses: vec![used],
                constants: [("SLOT".into(), -2)].into(),
                labels: [("start".into(), 0)].into(),
            },
            stack: 700,
            editions: vec![Edition::new(variant, &regions)],
        };
        assert_eq!(package.editions[0].regions(package.image.cells()), Some(regions));
        let bytes = package.encode();
        assert_eq!(Package::decode(&bytes), Some(package));
        assert!((0..bytes.len()).all(|len| Package::decode(&bytes[..len]).is_none()));
    }
}
