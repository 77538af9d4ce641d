//! The regions of a compiled object, and which of them a machine should get.
//!
//! A guessed region joins in only once a jump reaches it. Until then it marks no cells, so data that was
//! mistaken for code costs nothing.

use std::sync::Arc;

use intcodec_isa::MAX_INSTRUCTION_LEN;
use intcodec_runtime::native::{CodePointer, CompiledRegion, NativeCode, Origin, Query, Variant};
use intcodec_runtime::package::{Edition, Package, PackagedRegion};
use rustc_hash::{FxHashMap, FxHashSet};

/// The code in a row of an object's function table, and at an offset from there.
pub type FunctionTable = Box<dyn Fn(usize, usize) -> CodePointer + Send + Sync>;

/// The editions that may be used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Editions {
    /// The first.
    Usual,
    /// For each region, the first that suits.
    All,
    /// Those that count their steps.
    Counted,
    None,
}

pub struct Prebuilt {
    image: Vec<i64>,
    functions: FunctionTable,
    /// Each with the row of its first function, and with its regions once a machine has needed them.
    editions: Vec<(Edition, usize, Option<Linked>)>,
    /// The entries that are known to be code.
    reached: FxHashSet<u64>,
    /// Whether that takes a jump to them, even if they were no guess.
    is_lazy: bool,
    /// The cells of the image that have changed under compiled code.
    overwritten: FxHashSet<u64>,
}

/// The regions of an edition.
#[derive(Default)]
struct Linked {
    /// Those that have been given up are `None`.
    regions: Vec<Option<Arc<CompiledRegion>>>,
    by_entry: FxHashMap<u64, usize>,
}

impl Prebuilt {
    pub fn new(package: &mut Package, functions: FunctionTable) -> Prebuilt {
        let mut next_row = 1;
        let place = |edition: Edition| {
            let row = next_row;
            next_row += edition.count();
            (edition, row, None)
        };
        let editions = package.editions.drain(..).map(place).collect();
        let (image, (reached, overwritten)) = (package.image.cells().to_vec(), Default::default());
        Prebuilt { image, functions, editions, reached, is_lazy: false, overwritten }
    }

    /// Whether the first edition makes these checks.
    pub fn usually_serves(&self, variant: Variant) -> bool {
        self.editions.first().is_some_and(|usual| usual.0.variant.serves(variant))
    }

    /// How many regions the first edition has.
    pub fn count(&self) -> usize {
        self.editions.first().map_or(0, |usual| usual.0.count())
    }

    /// How many of those have been given up.
    pub fn lost_count(&self) -> usize {
        self.usual()
            .map_or(0, |usual| usual.regions.iter().filter(|region| region.is_none()).count())
    }

    /// Whether the first edition has code for a logged jump that the machine has had to interpret.
    pub fn serves_a_jump(&self, Query { report, code, variant, .. }: Query<'_>) -> bool {
        let Some(usual) = self.usual().filter(|_| self.usually_serves(variant)) else {
            return false;
        };
        let is_new = |address: &u64| !code.is_some_and(|code| code.has_entry(*address));
        let mut missed = report.jumps().iter().map(|jump| jump.to).filter(is_new);
        missed
            .any(|at| usual.by_entry.get(&at).is_some_and(|&index| usual.regions[index].is_some()))
    }

    fn usual(&self) -> Option<&Linked> {
        self.editions.first()?.2.as_ref()
    }

    /// Treats every region as guessed from now on.
    pub fn become_lazy(&mut self) {
        self.is_lazy = true;
        self.reached.clear();
    }

    /// The regions that a machine lacks, once it has dropped those with these instructions.
    pub fn offer(
        &mut self,
        query: Query<'_>,
        dropped: &[u64],
        editions: Editions,
    ) -> Vec<Arc<CompiledRegion>> {
        let Query { report, code, .. } = query;
        // The last instruction may end past the image.
        let is_in_image = |&&cell: &&u64| cell < (self.image.len() + MAX_INSTRUCTION_LEN) as u64;
        self.overwritten.extend(report.overwritten.iter().filter(is_in_image));
        let usable: Vec<usize> =
            (0..self.editions.len()).filter(|&at| self.is_usable(at, editions, query)).collect();
        if let Some(&best) = usable.first() {
            self.link(best);
        }

        let targets = report.jumps().iter().map(|jump| jump.to);
        let mut wanted: Vec<u64> = targets.chain(report.missed_entries.iter().copied()).collect();
        wanted.retain(|&address| !code.is_some_and(|code| code.has_entry(address)));
        for &address in dropped {
            self.give_up_usual(address);
            let holders = code.iter().flat_map(|code| code.regions_baking(address));
            wanted.extend(holders.flat_map(|region| &region.footprint.entries));
        }
        if code.is_none() && !usable.is_empty() {
            wanted.extend(&self.reached);
        }
        wanted.sort_unstable();
        wanted.dedup();

        let (mut offered, mut chosen) = (Vec::new(), FxHashSet::default());
        for address in wanted {
            for &edition in &usable {
                let Some(&index) = self.link(edition).by_entry.get(&address) else { continue };
                self.reached.insert(address);
                if chosen.contains(&(edition, index)) {
                    break;
                }
                if let Some(region) = self.region_if_valid(edition, index, query) {
                    chosen.insert((edition, index));
                    offered.push(region);
                    break;
                }
            }
        }
        offered
    }

    fn is_usable(&self, edition: usize, editions: Editions, query: Query<'_>) -> bool {
        let variant = self.editions[edition].0.variant;
        variant.serves(query.variant)
            && match editions {
                Editions::Usual => edition == 0,
                Editions::All => true,
                Editions::Counted => variant.counted,
                Editions::None => false,
            }
    }

    /// A region, which is given up instead if a cell that it bakes has changed.
    fn region_if_valid(
        &mut self,
        edition: usize,
        index: usize,
        query: Query<'_>,
    ) -> Option<Arc<CompiledRegion>> {
        let slot = &mut self.editions[edition].2.as_mut()?.regions[index];
        let was_overwritten = |(cell, _): &(u64, i64)| self.overwritten.contains(cell);
        slot.take_if(|region| {
            !region.footprint.suits(query.memory)
                || !self.overwritten.is_empty()
                    && region.footprint.baked.iter().any(was_overwritten)
        });
        slot.clone()
    }

    /// Gives up the first edition's regions that hold an instruction.
    fn give_up_usual(&mut self, address: u64) {
        let usual = self.editions.first_mut().and_then(|usual| usual.2.as_mut());
        for slot in usual.into_iter().flat_map(|usual| &mut usual.regions) {
            slot.take_if(|region| region.footprint.holds(address));
        }
    }

    /// An edition's regions, which are decoded on first use.
    fn link(&mut self, edition: usize) -> &Linked {
        let (edition, first_row, linked) = &mut self.editions[edition];
        linked.get_or_insert_with(|| {
            let mut linked = Linked::default();
            for (index, region) in edition.regions(&self.image).into_iter().flatten().enumerate() {
                for &entry in &region.footprint.entries {
                    linked.by_entry.entry(entry).or_insert(index);
                }
                if !region.guessed && !self.is_lazy {
                    self.reached.extend(&region.footprint.entries);
                }
                linked.regions.push(Some(placed(region, &self.functions, *first_row + index)));
            }
            linked
        })
    }
}

/// A region whose function is in this row.
fn placed(region: PackagedRegion, functions: &FunctionTable, row: usize) -> Arc<CompiledRegion> {
    let PackagedRegion { footprint, offsets, pc_map, .. } = region;
    let base = functions(row, 0).address();
    let code = NativeCode {
        entries: offsets.into_iter().map(|offset| functions(row, offset)).collect(),
        pc_map: pc_map.into_iter().map(|range| range.placed(base)).collect(),
    };
    let (origin, trampoline) = (Origin::Prebuilt, functions(0, 0));
    Arc::new(CompiledRegion { code, footprint, origin, trampoline })
}
