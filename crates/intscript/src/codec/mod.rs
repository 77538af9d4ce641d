//! Between programs and their integers: a header, then a code and an argument for each command.

mod alphabet;
mod bits;
mod decode;
mod encode;

pub use alphabet::Form;
pub use decode::decode;
pub use encode::{encode, encode_as};

/// The largest Golomb parameter. The smallest is 1.
pub const MAX_PARAMETER: u64 = 16;

/// The header's field for the Golomb parameter.
const PARAMETER_BITS: u32 = 4;
