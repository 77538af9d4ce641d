//! What the writer and the reader of a saved machine agree on.

use std::path::Path;

use intcodec_isa::CellMode;

/// How the name of a saved machine ends, after a dot.
pub const EXTENSION: &str = "icsave";

/// Whether a name ends as a saved machine's does.
pub fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

/// How every saved machine begins, and no text does.
pub const MARK: &[u8; 8] = b"\x89ICSAVE\n";

/// The version that is written.
pub const VERSION: u32 = 1;

/// The cell modes, by their numbers in the file.
pub const CELL_MODES: [CellMode; 3] = [CellMode::Exact, CellMode::Wrap, CellMode::Checked];

/// A number's bytes each hold this many bits, and the bit above says that another follows.
pub const DIGIT_BITS: usize = 7;
pub const MORE: u8 = 1 << DIGIT_BITS;

/// Bytes are checksummed in pieces of this size.
pub const PIECE_BYTES: usize = 1 << 16;
