//! What a region's code relies on, for the runtime to protect.

use intcodec_discover::Region;
use intcodec_runtime::native::Footprint;
use intcodec_runtime::native::marks::{NAMED, STORED};

use crate::analysis::{Analysis, CellKey, Effect};
use crate::options::Options;

/// `named` holds the marks that translation has asked for.
pub fn of(
    region: &Region,
    analysis: &Analysis<'_>,
    options: &Options,
    mut named: Vec<(u64, u8)>,
) -> Footprint {
    let mut entries: Vec<u64> = region.entries.iter().map(|&id| region.nodes[id].address).collect();
    let mut baked = Vec::with_capacity(4 * region.size());
    for instruction in region.nodes.iter().flat_map(|node| node.instructions()) {
        baked.extend(instruction.baked());
        // A live last cell may be unused, and yet the interpreter would look for it in an array.
        let last = instruction.end() - 1;
        if baked.last().is_none_or(|&(cell, _)| cell != last) {
            named.push((last, NAMED));
        }
    }
    named.extend(analysis.effects.iter().flatten().filter_map(|&(_, effect)| match effect {
        Effect::Read(CellKey::Fixed(cell)) => Some((cell, NAMED)),
        Effect::Write(CellKey::Fixed(cell)) => Some((cell, NAMED | STORED)),
        _ => None,
    }));
    entries.sort_unstable();
    baked.sort_by_key(|&(cell, _)| cell);
    baked.dedup();
    named.sort_unstable();
    named.dedup_by(|next, kept| {
        kept.1 |= if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });

    let cells = baked.iter().map(|cell| cell.0).chain(named.iter().map(|cell| cell.0));
    let (mut needed_bound, mut far_cells) = (options.min_bound, None);
    for cell in cells.chain(entries.iter().copied()) {
        if cell < options.low_limit {
            needed_bound = needed_bound.max(cell + 1);
        } else {
            let (first, last) = far_cells.unwrap_or((cell, cell));
            far_cells = Some((first.min(cell), last.max(cell)));
        }
    }
    Footprint {
        entries,
        baked,
        named,
        needed_bound,
        far_cells: far_cells.map(|(first, last)| first..=last),
    }
}
