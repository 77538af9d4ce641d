//! `libintcode.a`: the one that the command carries, or another machine's.

use std::borrow::Cow;
use std::path::Path;

use intcodec_isa::read_file;
use intcodec_isa::text::excerpt;
use target_lexicon::{Architecture, Riscv64Architecture, Triple, Vendor};

use crate::error::{Error, Result};

/// The target that this was built for, which is that of the library.
pub const HOST_TRIPLE: &str = env!("INTCODEC_HOST_TRIPLE");

/// The bytes of `libintcode.a`.
pub static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libintcode.a"));

/// Names the version of the library, which runs only the objects that bear this mark.
pub const VERSION_MARK: &str = env!("INTCODEC_VERSION_MARK");

/// Whether the library defines a global symbol of this name.
pub fn is_exported(name: &str) -> bool {
    include_str!("../../build/exports.txt").lines().any(|export| export == name)
}

/// The build script says what follows this.
const LABEL_START: &str = include_str!("../../build/label-start.txt");

/// The linker's arguments for the system's libraries that the carried one needs.
pub fn system_libraries() -> &'static str {
    label(LIBRARY).map_or("", |[.., needs]| needs)
}

/// A library that suits a target, and this version's objects.
pub struct RuntimeLibrary {
    pub bytes: Cow<'static, [u8]>,
    /// The linker's arguments for the system's libraries that it needs.
    pub needs: Vec<String>,
}

impl RuntimeLibrary {
    /// The one in this file or folder, or else the one that is carried.
    pub fn for_target(triple: &Triple, path: Option<&Path>) -> Result<RuntimeLibrary> {
        let Some(path) = path else {
            if !is_same_machine(triple, HOST_TRIPLE) {
                return Err(Error::unsupported(format_args!(
                    "cannot link for {triple} without its runtime library; name one with --runtime.\n{}",
                    how_to_get(triple)
                )));
            }
            return RuntimeLibrary::checked(LIBRARY.into(), triple).map_err(Error::unsupported);
        };
        let path = if path.is_dir() { path.join("libintcode.a") } else { path.into() };
        let name = path.display();
        let bytes = read_file(&path)
            .map_err(|error| Error::io(format_args!("cannot read {name}"), &error))?;
        RuntimeLibrary::checked(bytes.into(), triple).map_err(|why| {
            Error::unsupported(format_args!("{name} {why}.\n{}", how_to_get(triple)))
        })
    }

    fn checked(bytes: Cow<'static, [u8]>, triple: &Triple) -> Result<RuntimeLibrary, String> {
        let Some([mark, target, needs]) = label(&bytes) else {
            return Err("is no libintcode.a, or is from an earlier version of intcodec".into());
        };
        if !is_same_machine(triple, target) {
            return Err(format!("is for {}, and the target is {triple}", excerpt(target)));
        }
        if mark != VERSION_MARK {
            return Err(format!("is from {}, and this is {VERSION_MARK}", mark.escape_debug()));
        }
        let needs: Vec<String> = needs.split_whitespace().map(String::from).collect();
        // A file must not get to give the linker any other orders.
        match needs.iter().find(|word| !names_a_library(word)) {
            Some(word) => Err(format!("is damaged: `{}` names no library", excerpt(word))),
            None => Ok(RuntimeLibrary { bytes, needs }),
        }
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

/// Whether a triple and the name of one mean the same kind of machine.
pub fn is_same_machine(triple: &Triple, other: &str) -> bool {
    let plain = |triple: &Triple| {
        let architecture = match triple.architecture {
            Architecture::Riscv64(_) => Architecture::Riscv64(Riscv64Architecture::Riscv64),
            other => other,
        };
        Triple { architecture, vendor: Vendor::Unknown, ..triple.clone() }
    };
    other.parse().is_ok_and(|other| plain(&other) == plain(triple))
}

fn how_to_get(triple: &Triple) -> String {
    format!(
        "To get it, run `intcodec runtime` of this version on such a machine. Or, in intcodec's source, run\n    \
         rustup target add {triple}\n    \
         cargo check -p intcodec --no-default-features --features libintcode --target {triple}\n\
         which makes target/{triple}/libintcode/libintcode.a. Use --emit obj to link by yourself."
    )
}
