//! Reading source of any language, up to a size limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Source files above this size are refused.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

/// Reads a source file, up to [`MAX_FILE_BYTES`].
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read_source(file, size)
}

/// Reads a source from standard input, up to [`MAX_FILE_BYTES`].
pub fn read_stdin() -> io::Result<Vec<u8>> {
    read_source(io::stdin().lock(), 0)
}

/// Pipes and devices have a `size` of 0, and may have no end.
fn read_source(source: impl Read, size: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::new(io::ErrorKind::FileTooLarge, "the file is larger than 1 GiB");
    if size > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve(size as usize)?;
    source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}
