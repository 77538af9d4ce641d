//! Writing a file so that it appears whole or not at all.
//!
//! The contents go into a draft beside the file, which is then renamed over it. As far as it can, the
//! result is what writing to the file would have given: the same links, permissions and owner.

mod destination;
mod draft;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use destination::FileKind;
pub use draft::sibling_named;

use destination::Destination;
use draft::Draft;

/// Puts what `fill` writes at `path`, or leaves what was there.
pub fn write_file(
    path: &Path,
    kind: FileKind,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write_file_with_backup(path, kind, None, fill)
}

/// As [`write_file`], and the file that it replaces becomes `backup`.
pub fn write_file_with_backup(
    path: &Path,
    kind: FileKind,
    backup: Option<&Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let Some(destination) = Destination::of(path)? else { return write(&File::create(path)?) };
    let mut draft = Draft::beside(&destination.path, |path| destination.create_like(path, kind))?;
    write(&draft.file)?;
    if kind != FileKind::Precious {
        return draft.rename(&destination.path);
    }
    draft.file.sync_all()?;
    let backed_up = backup.map_or(Ok(()), |backup| back_up(&destination.path, backup));
    let renamed = backed_up.and_then(|()| draft.rename(&destination.path));
    let result = renamed.map_err(|error| {
        let kept = draft.keep(&destination.path);
        io::Error::new(error.kind(), format!("{error}; it is saved as {} instead", kept.display()))
    });
    destination.sync_folder();
    result
}

/// Fails if [`write_file`] could not even begin, and changes nothing.
pub fn check_writable(path: &Path) -> io::Result<()> {
    let Some(destination) = Destination::of(path)? else { return Ok(()) };
    Draft::beside(&destination.path, |path| File::create_new(path)).map(drop)
}

/// Gives a file a second name, or a copy where there are no hard links.
fn back_up(file: &Path, backup: &Path) -> io::Result<()> {
    let link = || match fs::remove_file(backup) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => fs::hard_link(file, backup).or_else(|_| {
            fs::copy(file, backup)?;
            File::options().write(true).open(backup)?.sync_all()
        }),
    };
    link().map_err(|error| {
        let message = format!("cannot keep the old file as {}: {error}", backup.display());
        io::Error::new(error.kind(), message)
    })
}
