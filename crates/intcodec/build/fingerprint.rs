//! A number that changes with the library's source, and so with any format that the library reads.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// A hash of the Rust files in these folders, the same wherever and however they were checked out.
pub fn of_sources(folders: impl IntoIterator<Item = PathBuf>) -> io::Result<u64> {
    let mut text = Vec::new();
    for folder in folders {
        read_sources(&folder, &mut text)?;
    }
    // FNV-1a: the standard library's hash may change with the compiler.
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    Ok(text.iter().filter(|&&byte| byte != b'\r').fold(0xCBF2_9CE4_8422_2325, mix))
}

fn read_sources(folder: &Path, text: &mut Vec<u8>) -> io::Result<()> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    // Editors and file managers leave hidden files.
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    for path in names.into_iter().map(|name| folder.join(name)) {
        if path.is_dir() {
            read_sources(&path, text)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            text.extend(fs::read(path)?);
        }
    }
    Ok(())
}
