//! Writing a file so that it appears whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process;

/// What a new file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// It can be made again.
    Plain,
    /// The same, and it may be run.
    Executable,
    /// It cannot be made again, so it reaches the disk before the old one goes.
    Precious,
}

/// Puts what `fill` writes at `path`, or leaves what was there.
pub fn write_file(
    path: &Path,
    kind: FileKind,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let Some(mut draft) = Draft::beside(path, kind)? else { return write(&File::create(path)?) };
    write(&draft.file)?;
    if kind == FileKind::Precious {
        draft.file.sync_all()?;
    }
    fs::rename(&draft.path, &draft.destination)?;
    draft.path.clear();
    Ok(())
}

/// Fails if [`write_file`] could not even begin, and changes nothing.
pub fn check_writable(path: &Path) -> io::Result<()> {
    Draft::beside(path, FileKind::Plain).map(drop)
}

/// A temporary file, which is removed unless it has been renamed.
struct Draft {
    file: File,
    path: PathBuf,
    destination: PathBuf,
}

impl Draft {
    /// There is none for a device or a pipe, which renaming would replace with a file.
    fn beside(path: &Path, kind: FileKind) -> io::Result<Option<Draft>> {
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(existing) if existing.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Some(existing) if !existing.is_file() => return Ok(None),
            Some(existing) if existing.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            _ => {}
        }
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let mut attempt = 0;
        loop {
            let path = destination.with_file_name(format!(".intcodec-{}-{attempt}", process::id()));
            match create(&path, kind, existing.as_ref()) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1u64,
                file => return Ok(Some(Draft { file: file?, path, destination })),
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // After a rename the name is free, and another thread of this process may have taken it.
        if !self.path.as_os_str().is_empty() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// A new file with the permissions of the one that it is to replace.
#[cfg(unix)]
fn create(path: &Path, kind: FileKind, existing: Option<&Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};

    let plain = existing.map_or(0o666, |existing| existing.permissions().mode() & 0o666);
    let mode = plain | if kind == FileKind::Executable { (plain & 0o444) >> 2 } else { 0 };
    let file = File::options().write(true).create_new(true).mode(mode).open(path)?;
    if existing.is_some() {
        // This only undoes the umask, and some file systems refuse it.
        let _ = file.set_permissions(fs::Permissions::from_mode(mode));
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create(path: &Path, _: FileKind, _: Option<&Metadata>) -> io::Result<File> {
    File::create_new(path)
}
