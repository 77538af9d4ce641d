//! What a region's code relies on, for the runtime to protect.

use intcodec_discover::{NodeEnd, Region, Transfer};
use intcodec_runtime::native::Footprint;

use super::Options;
use super::places::{Effect, Key, effects};

pub fn of(region: &Region, options: Options) -> Footprint {
    let entries = region.entries.iter().map(|&id| region.nodes[id].address).collect();
    let mut footprint = Footprint { entries, min_len: options.sure_len, ..Footprint::default() };
    for node in &region.nodes {
        footprint.baked.extend(node.instructions().flat_map(|instruction| instruction.baked()));
        for (_, effect) in effects(node, options) {
            if let Effect::Read(Key::Fixed(cell)) | Effect::Write(Key::Fixed(cell)) = effect {
                footprint.fixed.push(cell);
                footprint.stored.extend(matches!(effect, Effect::Write(_)).then_some(cell));
            }
        }
        if let NodeEnd::Jump { jump, taken: Transfer::Call(_), .. } = &node.end {
            // A direct call reads the table of entries without a bounds check.
            footprint.fixed.extend(jump.target().filter(|&callee| callee < options.fixed_limit));
        }
    }
    footprint.baked.sort_unstable();
    footprint.baked.dedup();
    for cells in [&mut footprint.entries, &mut footprint.fixed, &mut footprint.stored] {
        cells.sort_unstable();
        cells.dedup();
    }
    footprint
}
