//! Hidden files that are being written, and the removal of those whose writer was killed.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// A draft's name is this, the number of its process, a `-` and a serial number.
const PREFIX: &str = ".intcodec-";
/// An empty draft that is younger than this may be about to be locked.
const GRACE: Duration = Duration::from_secs(60);

/// A temporary file, which is locked while it is written, and removed unless it has been renamed.
pub struct Draft {
    pub file: File,
    path: Option<PathBuf>,
}

impl Draft {
    /// Has `create` make a new file in the folder of `destination`.
    pub fn beside(
        destination: &Path,
        create: impl Fn(&Path) -> io::Result<File>,
    ) -> io::Result<Draft> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let folder = destination.parent().unwrap_or(destination);
        sweep_once(folder);
        loop {
            let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
            let path = folder.join(format!("{PREFIX}{}-{serial}", process::id()));
            match create(&path) {
                Ok(file) => {
                    // Where there are no locks, no draft is ever taken to be stale.
                    let _ = file.try_lock();
                    return Ok(Draft { file, path: Some(path) });
                }
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) if destination.exists() => {
                    let message = format!("its folder takes no new file: {error}");
                    return Err(io::Error::new(error.kind(), message));
                }
                Err(error) => return Err(error),
            }
        }
    }

    pub fn rename(&mut self, to: &Path) -> io::Result<()> {
        if let Some(path) = &self.path {
            fs::rename(path, to)?;
        }
        self.path = None;
        Ok(())
    }

    /// Keeps it under a free name like that of `destination`, or failing that its own, and says which.
    pub fn keep(&mut self, destination: &Path) -> PathBuf {
        let word = |number| if number == 1 { "new".into() } else { format!("new-{number}") };
        let mut names = (1..u32::MAX).map(|number| sibling_named(destination, &word(number)));
        match names.find(|name| name.symlink_metadata().is_err()) {
            Some(name) if self.rename(&name).is_ok() => name,
            _ => self.path.take().unwrap_or_default(),
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            let _ = fs::remove_file(path);
        }
    }
}

/// The name of a file beside `path`, with `word` before the extension: `game.word.icsave`.
pub fn sibling_named(path: &Path, word: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!(".{word}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Removes a folder's stale drafts. A host that writes many files there has it listed only once.
fn sweep_once(folder: &Path) {
    thread_local!(static SWEPT: RefCell<PathBuf> = const { RefCell::new(PathBuf::new()) });
    if SWEPT.replace(folder.into()) == folder {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_draft_name) && is_stale(&entry.path()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn is_draft_name(name: &str) -> bool {
    let numbers = name.strip_prefix(PREFIX).and_then(|rest| rest.split_once('-'));
    numbers.is_some_and(|(process, serial)| {
        process.parse::<u32>().is_ok() && serial.parse::<u64>().is_ok()
    })
}

/// Whether a draft's writer has gone. The system frees the locks of a process that ends.
fn is_stale(draft: &Path) -> bool {
    let Ok(about) = draft.symlink_metadata() else { return false };
    let age = about.modified().ok().and_then(|time| time.elapsed().ok());
    about.is_file()
        && (about.len() > 0 || age.is_some_and(|age| age > GRACE))
        && File::open(draft).is_ok_and(|file| file.try_lock_shared().is_ok())
}
