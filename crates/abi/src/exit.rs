//! What an exit has to tell, in one number that a single short instruction can store.

/// The widths of the fields, from the lowest on. The lowest bit is always set, and the address has the rest.
const REASON_BITS: u32 = 5;
const STEP_BITS: u32 = 8;
const ADDRESS_SHIFT: u32 = 1 + REASON_BITS + STEP_BITS;

/// Where and why native code has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortExit {
    /// The next instruction.
    pub ip: u64,
    /// The reason, in the language's numbering.
    pub reason: u8,
    /// The steps that have yet to be taken off the fuel.
    pub steps: u64,
}

impl ShortExit {
    /// The number for [`Context::exit`](crate::Context::exit), if all fits.
    pub fn pack(self) -> Option<u64> {
        let ShortExit { ip, reason, steps } = self;
        let packed = ip << ADDRESS_SHIFT | steps << (1 + REASON_BITS) | u64::from(reason) << 1 | 1;
        (ShortExit::unpack(packed) == Some(self)).then_some(packed)
    }

    /// What such a number says, unless it is 0.
    #[inline]
    pub fn unpack(packed: u64) -> Option<ShortExit> {
        (packed != 0).then_some(ShortExit {
            ip: packed >> ADDRESS_SHIFT,
            reason: (packed >> 1) as u8 % (1 << REASON_BITS),
            steps: (packed >> (1 + REASON_BITS)) % (1 << STEP_BITS),
        })
    }
}

#[test]
fn an_exit_is_packed_only_if_every_field_fits() {
    let largest = ShortExit { ip: (1 << 50) - 1, reason: 31, steps: 255 };
    assert_eq!(largest.pack(), Some(u64::MAX));
    assert_eq!(ShortExit { ip: 0, reason: 0, steps: 0 }.pack(), Some(1));
    assert_eq!(ShortExit { ip: 1 << 50, ..largest }.pack(), None);
    assert_eq!(ShortExit { reason: 32, ..largest }.pack(), None);
    assert_eq!(ShortExit { steps: 256, ..largest }.pack(), None);
}
