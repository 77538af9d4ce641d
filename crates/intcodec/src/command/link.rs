//! The runtime library that the command carries, and linking against it.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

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

/// What the library's Rust code needs of the system, and flags that drop its unused parts.
const LINKER_FLAGS: &[&str] = if cfg!(target_os = "linux") {
    &["-Wl,--gc-sections", "-Wl,--as-needed", "-s", "-static-libgcc", "-lpthread", "-ldl", "-lm"]
} else {
    &["-lpthread", "-lm"]
};

/// Links an object that has a `main` with the system's C compiler, and returns the executable.
pub fn link(object: &[u8]) -> Result<Vec<u8>> {
    let scratch_error = |error| Error::io("cannot write temporary files for the linker", &error);
    let scratch = tempfile::tempdir().map_err(scratch_error)?;
    let [object_path, library_path, executable_path] =
        ["program.o", "libintcode.a", "program.exe"].map(|name| scratch.path().join(name));
    fs::write(&object_path, object)
        .and_then(|()| fs::write(&library_path, LIBRARY))
        .map_err(scratch_error)?;

    let (compiler, arguments) = c_compiler();
    let name = compiler.display();
    let mut command = Command::new(&compiler);
    command
        .args(arguments)
        .arg("-o")
        .args([&executable_path, &object_path, &library_path])
        .args(LINKER_FLAGS);
    let output = command.stdin(Stdio::null()).output().map_err(|error| {
        Error::unsupported(format_args!(
            "cannot run the linker `{name}`: {error}; install a C compiler, or name one in CC"
        ))
    })?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Error::unsupported(
            format!("the linker `{name}` failed ({})\n{said}", output.status).trim_end(),
        ));
    }
    fs::read(executable_path)
        .map_err(|_| Error::unsupported(format_args!("the linker `{name}` made no executable")))
}

/// `CC` as make reads it, a command with arguments, unless all of it names a file.
fn c_compiler() -> (OsString, Vec<String>) {
    let value = env::var_os("CC").unwrap_or_default();
    if Path::new(&value).is_file() {
        return (value, Vec::new());
    }
    let value = value.to_string_lossy();
    let mut words = value.split_whitespace();
    (words.next().unwrap_or("cc").into(), words.map(String::from).collect())
}
