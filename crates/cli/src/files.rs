//! Reading inputs, and writing outputs that appear whole or not at all.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use intcodec_isa::{read_file, read_stdin};
use intcodec_runtime::console::Status;

use crate::error::{Error, Outcome};

/// Whether an input's name stands for standard input.
pub fn is_stdin(input: &Path) -> bool {
    input.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(input: &Path) -> Cow<'_, str> {
    if is_stdin(input) { "<stdin>".into() } else { input.to_string_lossy() }
}

/// Reads a source file, or standard input for `-`.
pub fn read(input: &Path) -> Result<Vec<u8>, Error> {
    let bytes = if is_stdin(input) { read_stdin() } else { read_file(input) };
    bytes.map_err(|error| Error::new(format_args!("cannot read {}: {error}", name(input))))
}

/// Writes to standard output. A closed pipe is no error.
pub fn print(bytes: &[u8]) -> Outcome {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format_args!("cannot write the output: {error}")))
        }
        _ => Ok(Status::Success),
    }
}

/// Writes text made from `input` to `output`, or else to standard output.
pub fn write_text(output: Option<&Path>, input: &Path, bytes: &[u8]) -> Outcome {
    match output {
        Some(path) => write_product(path, input, bytes, Access::Plain),
        None => print(bytes),
    }
}

/// A name in the current directory for what is made from `input`.
pub fn named_after(input: &Path, extension: &str) -> PathBuf {
    let name = input.file_name().filter(|_| !is_stdin(input));
    Path::new(name.unwrap_or("out".as_ref())).with_extension(extension)
}

/// Whether a new file may be run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Plain,
    Executable,
}

/// Writes what was made from `input`, but never over it.
pub fn write_product(path: &Path, input: &Path, bytes: &[u8], access: Access) -> Outcome {
    let source = if is_stdin(input) { Path::new("/dev/stdin") } else { input };
    if path.is_file() && fs::canonicalize(path).ok() == fs::canonicalize(source).ok() {
        return Err(Error::new(format_args!(
            "the output would replace the input {}; name another with -o",
            name(input)
        )));
    }
    write(path, bytes, access)
}

/// Writes a whole file, or leaves what was there.
pub fn write(path: &Path, bytes: &[u8], access: Access) -> Outcome {
    // Standard output may lead to a file, which its owner may be appending to.
    if ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path) {
        return print(bytes);
    }
    match replace(path, bytes, access) {
        Ok(()) => Ok(Status::Success),
        Err(error) => Err(Error::new(format_args!("cannot write {}: {error}", path.display()))),
    }
}

fn replace(path: &Path, bytes: &[u8], access: Access) -> io::Result<()> {
    let existing = fs::metadata(path);
    match &existing {
        // Renaming would put a file in the place of a device or a pipe.
        Ok(existing) if !existing.is_file() => return fs::write(path, bytes),
        Ok(existing) if existing.permissions().readonly() => {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        _ => {}
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::metadata(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(
        if access == Access::Executable { 0o777 } else { 0o666 },
    ));
    #[cfg(not(unix))]
    let _ = access;
    // The temporary file's own errors would name a path that the user never gave.
    let without_path = |error: io::Error| io::Error::from(error.kind());
    let mut file = builder.tempfile_in(folder).map_err(without_path)?;
    #[cfg(unix)]
    if let Ok(existing) = existing {
        use std::os::unix::fs::PermissionsExt;
        let mode = existing.permissions().mode() & 0o666;
        let may_run = if access == Access::Executable { (mode & 0o444) >> 2 } else { 0 };
        file.as_file().set_permissions(fs::Permissions::from_mode(mode | may_run))?;
    }
    file.write_all(bytes).map_err(without_path)?;
    Ok(file.persist(path).map(drop)?)
}
