//! What a region's code relies on, for the runtime to protect.

use intcodec_discover::Region;
use intcodec_runtime::native::Footprint;
use intcodec_runtime::native::marks::{NAMED, STORED};

use crate::options::Options;
use crate::survey::{Effect, Key, Survey};

/// `named` holds the marks that translation has asked for.
pub fn of(
    region: &Region,
    survey: &Survey<'_>,
    options: &Options,
    mut named: Vec<(u64, u8)>,
) -> Footprint {
    let mut entries: Vec<u64> = region.entries.iter().map(|&id| region.nodes[id].address).collect();
    let mut baked = Vec::with_capacity(4 * region.size());
    for instruction in region.nodes.iter().flat_map(|node| node.instructions()) {
        baked.extend(instruction.baked());
        // A live last cell may be unused, and yet the interpreter would look for it in an array.
        let last = instruction.end() - 1;
        named.extend(baked.last().is_none_or(|&(cell, _)| cell != last).then_some((last, NAMED)));
    }
    named.extend(survey.effects.iter().flatten().filter_map(|&(_, effect)| match effect {
        Effect::Read(Key::Fixed(cell)) => Some((cell, NAMED)),
        Effect::Write(Key::Fixed(cell)) => Some((cell, NAMED | STORED)),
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
    let (mut min_reach, mut home) = (options.sure_reach, None);
    for cell in cells.chain(entries.iter().copied()) {
        if cell < options.low_limit {
            min_reach = min_reach.max(cell + 1);
        } else {
            let (first, last) = home.unwrap_or((cell, cell));
            home = Some((first.min(cell), last.max(cell)));
        }
    }
    Footprint { entries, baked, named, min_reach, home: home.map(|(first, last)| first..=last) }
}
