//! What our source locations mean, by which Cranelift tells where each instruction came from.

use cranelift_codegen::ir::SourceLoc;
use intcodec_ir::BlockId;

/// The part that an instruction plays in a check for overflow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    None = 0,
    /// It computes the flag, which nothing but the next branch uses.
    Arithmetic = 1,
    /// It is that branch.
    Branch = 2,
}

/// A source location.
#[derive(Clone, Copy)]
pub struct Location {
    /// The last block that had an address in the program.
    pub block: BlockId,
    pub role: Role,
}

impl From<Location> for SourceLoc {
    fn from(Location { block, role }: Location) -> SourceLoc {
        SourceLoc::new((block as u32) << 2 | role as u32)
    }
}

impl From<SourceLoc> for Location {
    fn from(location: SourceLoc) -> Location {
        let roles = [Role::None, Role::Arithmetic, Role::Branch, Role::None];
        Location {
            block: location.bits() as BlockId >> 2,
            role: roles[location.bits() as usize & 3],
        }
    }
}
