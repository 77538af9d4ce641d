//! The guard map: one byte for each cell, which answers both questions that native code asks.
//!
//! A byte is [`BAKED`] for a cell whose value is compiled in. Otherwise it is one more than the
//! cell's *clearance*: the number of cells, from this one downwards, that are neither baked nor
//! named by a fixed address. So a pointer store needs `map[a] != BAKED`, and a frame of `span`
//! cells that ends at `a` needs `map[a] > span`.

/// The byte of a cell that no store may change unnoticed.
pub const BAKED: u8 = 0;

/// The most cells that one look at the map can vouch for.
pub const MAX_FRAME_SPAN: u32 = u8::MAX as u32 - 1;

/// How many regions rely on a cell, and in which way.
#[derive(Clone, Copy, Default)]
pub(super) struct Claims {
    pub baked: u32,
    pub fixed: u32,
}

/// The map. It is empty, or else reaches so far past the last claim that it ends in full clearance.
#[derive(Clone, Default)]
pub(super) struct Guards {
    claims: Vec<Claims>,
    bytes: Vec<u8>,
}

impl Guards {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Changes the claims on some cells, given in ascending order.
    pub fn update(
        &mut self,
        cells: impl Iterator<Item = u32> + Clone,
        change: impl Fn(&mut Claims),
    ) {
        let needed = cells.clone().last().unwrap_or(0) as usize + usize::from(u8::MAX) + 1;
        while self.bytes.len() < needed {
            self.claims.push(Claims::default());
            self.bytes.push(self.byte_for(self.bytes.len()));
        }
        cells.clone().for_each(|cell| change(&mut self.claims[cell as usize]));
        for cell in cells {
            for address in cell as usize..self.bytes.len() {
                let byte = self.byte_for(address);
                if std::mem::replace(&mut self.bytes[address], byte) == byte {
                    break;
                }
            }
        }
    }

    fn byte_for(&self, address: usize) -> u8 {
        match self.claims[address] {
            Claims { baked: 1.., .. } => BAKED,
            Claims { fixed: 1.., .. } => 1,
            _ => {
                address.checked_sub(1).map_or(1, |below| self.bytes[below].max(1)).saturating_add(1)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clearance_follows_claims_as_they_come_and_go() {
        let mut guards = Guards::default();
        guards.update([2, 3].into_iter(), |claims| claims.baked += 1);
        guards.update([3, 6].into_iter(), |claims| claims.fixed += 1);
        assert_eq!(guards.bytes()[..9], [2, 3, BAKED, BAKED, 2, 3, 1, 2, 3]);
        assert_eq!(guards.bytes().last(), Some(&u8::MAX));

        guards.update([2, 3].into_iter(), |claims| claims.baked -= 1);
        assert_eq!(guards.bytes()[..9], [2, 3, 4, 1, 2, 3, 1, 2, 3]);
    }
}
