//! The contract between native code and its host, for any language.
//!
//! The machine has 64-bit cells, an instruction pointer `ip`, a base pointer `bp`, and fuel that counts
//! its steps. Cells lie in a *dense* array from index 0, or in *far* arrays that a hash table lists.
//! Each cell has a byte of *marks*, whose meaning is up to the language.
//!
//! The host [calls](CodePointer::run) a trampoline, which runs functions from [`Context::ip`] on for as
//! long as one follows another. How functions call each other is up to their back end. A function
//! returns the address to go on at, or [`EXITED`] once it has put that and its reason in the context.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

mod code;
mod context;
mod directory;
mod exit;
mod wide;

pub use code::{CodePointer, NativeCode, PcRange};
pub use context::{
    Context, EXITED, FIND_HELPER, MAX_DENSE_LEN, MAX_SPAN, NO_MARKS, SPILL_SLOTS, STACK_BYTES,
};
pub use directory::{
    Bucket, CHUNK_BIAS, CHUNK_BITS, HASH_MULTIPLIER, HASH_SHIFT, chunk_of, hash_of,
};
pub use exit::ShortExit;
pub use wide::WideCache;

/// Defines a language's enum of [exit reasons](Context::reason), each with its text for `--stats`.
#[macro_export]
macro_rules! exit_reasons {
    ($enum:ident, $($name:ident: $text:literal,)*) => {
        /// Why native code left.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum { $(#[doc = $text] $name,)* }

        impl $enum {
            /// Every reason, in numeric order.
            pub const ALL: &[$enum] = &[$($enum::$name),*];

            /// Their names, for listings.
            pub const NAMES: &[&str] = &[$(stringify!($name)),*];

            /// The reason as `--stats` shows it.
            pub fn text(self) -> &'static str {
                match self { $($enum::$name => $text,)* }
            }
        }
    };
}
