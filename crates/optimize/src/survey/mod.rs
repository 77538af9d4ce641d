//! Looks ahead over a region, to choose what to guard at once and what to keep in registers.
//!
//! All of it is advice: translation makes any state fit any choice, by loading, storing and guarding.

mod frames;
mod liveness;
mod loops;
mod places;
mod roles;

pub use frames::Window;
pub use places::{Direct, Effect, Key, Naming, Place, shift};
pub use roles::Role;

use intcodec_discover::{NodeId, Region};

use crate::options::{Options, Site};
use frames::Frames;
use liveness::Liveness;
use loops::HeldLoops;
use places::Effects;

pub struct Survey<'a> {
    /// The region, with its small loops peeled.
    pub region: Region,
    /// The flags that any of its instructions has.
    pub flags: Site,
    pub naming: Naming<'a>,
    /// For each node that starts a loop, the last node with an edge back to it.
    pub loop_ends: Vec<Option<NodeId>>,
    /// How many edges lead to each node, entries included.
    pub ways_in: Vec<u32>,
    pub effects: Vec<Effects>,
    pub held: HeldLoops,
    pub frames: Frames,
    pub liveness: Liveness,
}

impl<'a> Survey<'a> {
    pub fn of(region: &Region, options: &'a Options) -> Survey<'a> {
        let flags = options.anywhere_in(region);
        let naming = Naming { options, has_frames: !flags.has(Site::FRAMELESS) };
        let (region, effects, held) = loops::hold_and_peel(region, &naming);
        let loop_ends = region.loop_ends();
        let mut ways_in = vec![0; region.nodes.len()];
        let successors = region.nodes.iter().flat_map(|node| node.successors());
        successors.chain(region.entries.iter().copied()).for_each(|id| ways_in[id] += 1);
        let frames = Frames::of(&region, &loop_ends, &effects);
        let liveness = Liveness::of(&region, &loop_ends, &effects, &held);
        Survey { region, flags, naming, loop_ends, ways_in, effects, held, frames, liveness }
    }
}
