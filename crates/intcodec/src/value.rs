//! Integers of any size.

use std::fmt::{self, Debug, Display};
use std::str::FromStr;

use intcodec_isa::{Int, parse_int, text};
use intcodec_runtime::memory::within_limit;

use crate::error::{Error, ErrorKind, Result};

/// An exact integer of up to 2<sup>24</sup> bits.
///
/// It converts from every primitive integer. To compute with one, pass its decimal text or its
/// bytes to the big-integer crate of your choice.
///
/// ```
/// let value: intcodec::Value = "-18446744073709551616".parse()?;
/// assert_eq!(value.to_i64(), None);
/// assert_eq!(value.to_i128(), Some(-1 << 64));
/// assert_eq!(value.to_string(), "-18446744073709551616");
/// # Ok::<(), intcodec::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub(crate) Int);

impl Value {
    /// The value, if it fits in 64 bits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        i64::try_from(&self.0).ok()
    }

    /// The value, if it fits in 128 bits.
    pub fn to_i128(&self) -> Option<i128> {
        i128::try_from(&self.0).ok()
    }

    /// The value in two's complement, lowest byte first.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        self.0.to_le_bytes().into()
    }

    /// The value of bytes in two's complement, lowest first.
    ///
    /// ```
    /// let value = intcodec::Value::from_le_bytes(&[0, 0xFF])?;
    /// assert_eq!((value.to_i64(), value.to_le_bytes()), (Some(-256), vec![0, 0xFF]));
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::NumberLimit`].
    pub fn from_le_bytes(bytes: &[u8]) -> Result<Value> {
        let value = within_limit(Int::from_le_bytes(bytes));
        value.map(Value).map_err(|why| Error::new(ErrorKind::NumberLimit, why))
    }
}

macro_rules! from_primitives {
    ($($primitive:ty)*) => {$(
        impl From<$primitive> for Value {
            #[inline]
            fn from(value: $primitive) -> Value {
                Value(value.into())
            }
        }

        impl From<&$primitive> for Value {
            #[inline]
            fn from(value: &$primitive) -> Value {
                Value::from(*value)
            }
        }
    )*};
}

from_primitives!(bool i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl FromStr for Value {
    type Err = Error;

    /// Reads a decimal integer.
    fn from_str(digits: &str) -> Result<Value> {
        parse_int(digits).map(Value).map_err(|why| {
            Error::new(ErrorKind::Syntax, format_args!("`{}` {why}", text::excerpt(digits)))
        })
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0, f)
    }
}

impl Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
