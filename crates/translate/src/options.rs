//! How a region is to be compiled: the checks that it must make, and what it may not speculate on.

use std::ops::{BitOr, BitOrAssign, Range};

use intcodec_discover::Region;
use intcodec_runtime::native::Variant;
use rustc_hash::FxHashMap;

/// How many cells past the code a constant pointer may name.
const NAMEABLE: u64 = 256;
/// A stack that is this far past the code is taken not to start right there.
const STACK_CLEARANCE: u64 = 1 << 16;

/// What is known of an instruction, as a set of flags. With none, the code speculates all it can.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Site(u8);

impl Site {
    /// Its pointers lead among code and globals. This only decides which case comes first.
    pub const LOW: Site = Site(1);
    /// Its pointers lead into far arrays.
    pub const FAR: Site = Site(2);
    /// Its pointers lead to cells that its loop names.
    pub const ALIASED: Site = Site(4);
    /// It works on values beyond 64 bits.
    pub const WIDE: Site = Site(8);
    /// It is a branch that must stay one.
    pub const BRANCHY: Site = Site(16);
    /// Its frame lies over code or globals, or at the edge of an array. Each relative operand of its
    /// region is then a pointer.
    pub const FRAMELESS: Site = Site(32);
    /// It works on large values. Its region then assumes nothing about their size: after a big value, each
    /// is tested for the markers themselves.
    pub const LARGE: Site = Site(64);

    /// Whether it has all of these flags.
    pub fn has(self, flags: Site) -> bool {
        self.0 & flags.0 == flags.0
    }

    /// It, less these flags.
    pub fn without(self, flags: Site) -> Site {
        Site(self.0 & !flags.0)
    }
}

impl BitOr for Site {
    type Output = Site;

    fn bitor(self, other: Site) -> Site {
        Site(self.0 | other.0)
    }
}

impl BitOrAssign for Site {
    fn bitor_assign(&mut self, other: Site) {
        self.0 |= other.0;
    }
}

/// The flags of instructions, by address.
pub type Sites = FxHashMap<u64, Site>;

/// Where code counts its work, for a compiler that may compile it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Counters {
    /// Nowhere.
    #[default]
    None,
    /// On the ways to code that the region has left out.
    ColdEdges,
    /// Also at entries, and on each trip of a loop.
    All,
}

/// How to compile a region.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The checks that the machine needs.
    pub variant: Variant,
    /// Where it counts its work.
    pub counters: Counters,
    /// Whether faster code is worth more of it, and more time to compile.
    pub is_thorough: bool,
    /// Fixed addresses below this are used with no bounds check. At most [`Options::MAX_LOW_LIMIT`].
    pub low_limit: u64,
    /// So are these, which lie in one chunk. The region's own cells lie here or below the limit.
    pub far_cells: Range<u64>,
    /// A pointer that is known to lead to one of these low cells is taken for that cell's fixed address.
    pub nameable: Range<u64>,
    /// Every machine that runs the code has this many dense cells in bounds.
    pub min_bound: u64,
    /// Where frames lie: [`Site::LOW`], [`Site::FAR`] or neither.
    pub stack: Site,
    /// The flags of every instruction.
    pub everywhere: Site,
    /// Those that some have besides.
    pub sites: Sites,
}

impl Options {
    /// Keeps the offsets of fixed cells, in bytes, within 31 bits.
    pub const MAX_LOW_LIMIT: u64 = 1 << 27;

    /// Whether a cell can be used by its fixed address, with no bounds check.
    #[inline]
    pub fn is_fixed(&self, address: i64) -> bool {
        (address as u64) < self.low_limit || self.far_cells.contains(&(address as u64))
    }

    /// Lets constant pointers name the first cells past `top`, the end of code and globals, unless the
    /// stack is near. Naming more would send other pointers to look at the marks.
    pub fn name_cells_past(&mut self, top: u64, stack: u64) {
        if !(top.saturating_sub(NAMEABLE)..top + STACK_CLEARANCE).contains(&stack) {
            self.nameable = top..self.low_limit.min(top + NAMEABLE);
        }
    }

    /// The flags that any instruction of a region has.
    pub(crate) fn anywhere_in(&self, region: &Region) -> Site {
        // A guard on an edge is blamed on the node that it leads to.
        let addresses = region.nodes.iter().flat_map(|node| {
            node.instructions().map(|instruction| instruction.address).chain([node.address])
        });
        addresses.fold(self.everywhere, |all, address| all | self.site(address))
    }

    pub(crate) fn site(&self, address: u64) -> Site {
        self.everywhere | self.sites.get(&address).copied().unwrap_or_default()
    }
}
