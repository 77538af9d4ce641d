//! Looks ahead over a region, to choose what to guard at once and what to keep in registers.
//!
//! All of it is advice: translation makes any state fit any choice, by loading, storing and guarding.

mod effects;
mod frames;
mod liveness;
mod loops;
mod promotion;

pub use effects::{CellKey, Direct, Effect, Naming, OperandRef, shift};
pub use frames::Slots;
pub use promotion::Promotion;

use intcodec_discover::{NodeId, Region};

use crate::options::{Options, Site};
use effects::Effects;
use frames::Frames;
use liveness::Liveness;
use loops::PromotedLoops;

pub struct Analysis<'a> {
    /// The region, with its small loops peeled.
    pub region: Region,
    /// The flags that any of its instructions has.
    pub flags: Site,
    pub naming: Naming<'a>,
    /// For each node that starts a loop, the last node with an edge back to it.
    pub loop_ends: Vec<Option<NodeId>>,
    /// How many edges lead to each node, entries included.
    pub edge_counts: Vec<u32>,
    pub effects: Vec<Effects>,
    pub promoted: PromotedLoops,
    pub frames: Frames,
    pub liveness: Liveness,
}

impl<'a> Analysis<'a> {
    pub fn of(region: &Region, options: &'a Options) -> Analysis<'a> {
        let flags = options.anywhere_in(region);
        let naming = Naming { options, has_frames: !flags.has(Site::FRAMELESS) };
        let (region, effects, promoted) = loops::promote_and_peel(region, &naming);
        let loop_ends = region.loop_ends();
        let mut edge_counts = vec![0; region.nodes.len()];
        let successors = region.nodes.iter().flat_map(|node| node.successors());
        successors.chain(region.entries.iter().copied()).for_each(|id| edge_counts[id] += 1);
        let frames = Frames::of(&region, &loop_ends, &effects);
        let liveness = Liveness::of(&region, &loop_ends, &effects, &promoted);
        Analysis {
            region,
            flags,
            naming,
            loop_ends,
            edge_counts,
            effects,
            promoted,
            frames,
            liveness,
        }
    }
}
