//! The file that a draft is to replace.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// What a new file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// It can be made again.
    Plain,
    /// The same, and it may be run.
    Executable,
    /// It cannot be made again. So it reaches the disk before the old one goes, and if it cannot take
    /// the old one's place, it is kept under another name, which the error gives.
    Precious,
}

/// More than any system follows.
const MAX_LINKS: usize = 64;

/// A regular file that may be written, or the place for a new one.
pub struct Destination {
    /// Absolute, and no symbolic link.
    pub path: PathBuf,
    #[cfg_attr(not(unix), expect(dead_code))]
    existing: Option<Metadata>,
}

impl Destination {
    /// There is none for a device or a pipe, which renaming would replace with a file.
    pub fn of(path: &Path) -> io::Result<Option<Destination>> {
        let existing = match fs::metadata(path) {
            Ok(existing) if existing.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(existing) if !existing.is_file() => return Ok(None),
            Ok(existing) => Some(existing),
            // Windows has no metadata for some devices, nor a name for that error.
            Err(error) if error.kind() == ErrorKind::NotFound || cfg!(windows) => None,
            Err(error) => return Err(error),
        };
        if existing.is_some() {
            // Only the system knows whether this user may write. A running program can be replaced.
            match File::options().write(true).open(path) {
                Err(error) if error.kind() != ErrorKind::ExecutableFileBusy => return Err(error),
                _ => {}
            }
        }
        Ok(Some(Destination { path: follow_links(path)?, existing }))
    }

    /// Creates a file with the permissions and the owner of this one, as far as the system allows.
    #[cfg(unix)]
    pub fn create_like(&self, path: &Path, kind: FileKind) -> io::Result<File> {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

        let plain = self.existing.as_ref().map_or(0o666, |existing| existing.mode() & 0o666);
        let mode = plain | if kind == FileKind::Executable { (plain & 0o444) >> 2 } else { 0 };
        let file = File::options().write(true).create_new(true).mode(mode).open(path)?;
        if let Some(existing) = &self.existing {
            // This only undoes the umask, and some file systems refuse it.
            let _ = file.set_permissions(fs::Permissions::from_mode(mode));
            // Any member of a group may give it a file, but only root may give one to another user.
            let _ = fchown(&file, None, Some(existing.gid()));
            let _ = fchown(&file, Some(existing.uid()), None);
        }
        Ok(file)
    }

    #[cfg(not(unix))]
    pub fn create_like(&self, path: &Path, _: FileKind) -> io::Result<File> {
        File::create_new(path)
    }

    /// Makes a rename outlast a power cut. Not every system or file system can, and the file is whole
    /// either way.
    pub fn sync_folder(&self) {
        if let Some(Ok(folder)) = self.path.parent().map(File::open) {
            let _ = folder.sync_all();
        }
    }
}

/// Where a chain of symbolic links ends, whether or not a file is there.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
