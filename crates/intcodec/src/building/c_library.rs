//! The C library for [this machine](crate::Target::host), which an [object](crate::Emit::Object) is
//! linked with.

/// The text of `intcode.h`, which documents the C interface.
pub const HEADER: &str = intcodec_capi::HEADER;

/// The bytes of `libintcode.a`.
pub static ARCHIVE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libintcode.a"));

/// The linker's arguments for the system's libraries that it needs, split by blanks.
pub const SYSTEM_LIBRARIES: &str = env!("INTCODEC_SYSTEM_LIBRARIES");

/// Its version, such as `intcodec 0.1.0 (format 5be1c07d93a4f268)`. It runs only the objects of the same.
pub const VERSION: &str = env!("INTCODEC_VERSION_MARK");
