//! `libintcode.a`: the one that is carried, or another machine's.

use std::borrow::Cow;
use std::path::Path;

use intcodec_isa::read_file;
use intcodec_isa::text::excerpt;

use super::c_library::{ARCHIVE, SYSTEM_LIBRARIES, VERSION};
use super::target::Target;
use crate::error::{Error, ErrorKind, Result};

/// Starts the label, whose lines `build/label.rs` describes.
const LABEL_START: &str = include_str!("../../build/label-start.txt");

/// A library that suits a target, and this version's objects.
pub struct RuntimeLibrary {
    pub bytes: Cow<'static, [u8]>,
    /// The linker's arguments for the system's libraries that it needs.
    pub needs: String,
}

impl RuntimeLibrary {
    /// The one in this file or folder, or else the one that is carried.
    pub fn for_target(target: &Target, path: Option<&Path>) -> Result<RuntimeLibrary> {
        let Some(path) = path else {
            if !target.is_compatible(&Target::host()) {
                let message = format_args!("cannot link for {target} without its runtime library");
                return Err(Error::new(ErrorKind::BadRuntime, message));
            }
            return Ok(RuntimeLibrary { bytes: ARCHIVE.into(), needs: SYSTEM_LIBRARIES.into() });
        };
        let path = if path.is_dir() { path.join("libintcode.a") } else { path.into() };
        let name = path.display();
        let bytes = read_file(&path)
            .map_err(|error| Error::io(format_args!("cannot read {name}"), &error))?;
        match checked_needs(&bytes, target) {
            Ok(needs) => Ok(RuntimeLibrary { needs: needs.into(), bytes: bytes.into() }),
            Err(why) => Err(Error::new(ErrorKind::BadRuntime, format_args!("{name} {why}"))),
        }
    }
}

/// The system's libraries that a library's label names, or why it does not suit.
fn checked_needs<'a>(library: &'a [u8], target: &Target) -> Result<&'a str, String> {
    let Some([version, triple, needs]) = label(library) else {
        return Err("is no libintcode.a, or is from an earlier version of intcodec".into());
    };
    if !triple.parse().is_ok_and(|labelled| target.is_compatible(&labelled)) {
        return Err(format!("is for {}, and the target is {target}", excerpt(triple)));
    }
    if version != VERSION {
        return Err(format!("is from {}, and this is {VERSION}", version.escape_debug()));
    }
    // A file must not be able to pass other options to the linker.
    match needs.split_whitespace().find(|word| !names_a_library(word)) {
        Some(word) => Err(format!("is damaged: `{}` names no library", excerpt(word))),
        None => Ok(needs),
    }
}

fn label(library: &[u8]) -> Option<[&str; 3]> {
    let archive = library.strip_prefix(b"!<arch>\n")?;
    let at =
        archive.windows(LABEL_START.len()).position(|bytes| bytes == LABEL_START.as_bytes())?;
    let mut lines = archive[at + LABEL_START.len()..].split(|&byte| byte == b'\n');
    let mut line = || str::from_utf8(lines.next()?).ok().filter(|line| line.len() < 1024);
    Some([line()?, line()?, line()?])
}

fn names_a_library(word: &str) -> bool {
    let prefixes = ["-l:", "-l", "/defaultlib:"];
    let name = prefixes.iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.+-".contains(c);
    word == "-framework" || !name.starts_with('-') && name.chars().all(is_plain)
}
