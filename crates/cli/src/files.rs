//! Naming inputs, and writing outputs that appear whole or not at all.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use intcodec::Program;
use intcodec_console::{FileKind, Status, check_writable, names_stdout, write_file};

use crate::error::{Error, Outcome};

/// Whether an input's name stands for standard input.
pub fn is_stdin(input: &Path) -> bool {
    input.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(input: &Path) -> Cow<'_, str> {
    if is_stdin(input) { "<stdin>".into() } else { input.to_string_lossy() }
}

/// Writes to standard output. A closed pipe is no error.
pub fn print(bytes: &[u8]) -> Outcome {
    print_with(|out| out.write_all(bytes))
}

fn print_with(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut stdout = io::stdout().lock();
    match fill(&mut stdout).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format_args!("cannot write the output: {error}")))
        }
        _ => Ok(Status::Success),
    }
}

/// Writes text made from `input` to `output`, or else to standard output.
pub fn write_text(output: Option<&Path>, input: &Path, bytes: &[u8]) -> Outcome {
    write_text_with(output, input, |out| out.write_all(bytes))
}

/// The same for a text that is written as it is formatted, since it may be huge.
pub fn write_formatted(output: Option<&Path>, input: &Path, text: impl Display) -> Outcome {
    write_text_with(output, input, |out| {
        let mut out = BufWriter::new(out);
        write!(out, "{text}").and_then(|()| out.flush())
    })
}

fn write_text_with(
    output: Option<&Path>,
    input: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Outcome {
    let Some(path) = output else { return print_with(fill) };
    check_not_input(path, input)?;
    write_with(path, FileKind::Plain, fill)
}

/// A name in the current directory for what is made from `input`.
pub fn named_after(input: &Path, extension: &str) -> PathBuf {
    let name = input.file_name().filter(|_| !is_stdin(input));
    Path::new(name.unwrap_or("out".as_ref())).with_extension(extension)
}

/// Whether an output is to be a file whose name has no extension.
pub fn lacks_extension(path: &Path) -> bool {
    path.extension().is_none() && !is_stdin(path) && !path.as_os_str().eq_ignore_ascii_case("nul")
}

/// Writes what was made from `input`, but never over it.
pub fn write_product(path: &Path, input: &Path, bytes: &[u8], kind: FileKind) -> Outcome {
    check_not_input(path, input)?;
    write(path, bytes, kind)
}

/// Refuses, before a long run, an output that could not be written after it.
pub fn check_output(path: &Path, input: &Path) -> Result<(), Error> {
    check_not_input(path, input)?;
    let writable = if names_stdout(path) { Ok(()) } else { check_writable(path) };
    writable.map_err(|error| cannot_write(path, &error))
}

fn check_not_input(output: &Path, input: &Path) -> Result<(), Error> {
    let source = if is_stdin(input) { Path::new("/dev/stdin") } else { input };
    check_apart(output, source, &name(input))
}

/// Refuses an output that would replace one of the files that a program includes.
pub fn check_not_included(output: Option<&Path>, program: &Program) -> Result<(), Error> {
    let Some(output) = output else { return Ok(()) };
    program.files().skip(1).try_for_each(|file| check_apart(output, Path::new(file), file))
}

fn check_apart(output: &Path, input: &Path, name: &str) -> Result<(), Error> {
    if output.is_file() && fs::canonicalize(output).ok() == fs::canonicalize(input).ok() {
        let message =
            format_args!("the output would replace the input {name}; name another with -o");
        return Err(Error::new(message));
    }
    Ok(())
}

/// Writes a whole file, or leaves what was there.
pub fn write(path: &Path, bytes: &[u8], kind: FileKind) -> Outcome {
    write_with(path, kind, |file| file.write_all(bytes))
}

fn write_with(
    path: &Path,
    kind: FileKind,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Outcome {
    // Standard output may lead to a file, which its owner may be appending to.
    if names_stdout(path) {
        return print_with(fill);
    }
    match write_file(path, kind, fill) {
        Ok(()) => Ok(Status::Success),
        Err(error) => Err(cannot_write(path, &error)),
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format_args!("cannot write {}: {error}", path.display()))
}
