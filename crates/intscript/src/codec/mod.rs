//! Between programs and their integers: a header, then a code and an argument for each command.

mod alphabet;
mod bits;
mod decode;
mod encode;

pub use alphabet::{Form, MAX_PARAMETER};
pub use decode::decode;
pub use encode::{encode, encode_as};
