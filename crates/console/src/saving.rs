//! `--save`: where a machine may go, which input goes with it, and what becomes of the old save.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use intcodec_isa::{FileKind, check_writable, sibling_named, write_file_with_backup};
use intcodec_runtime::save;

use crate::machine::IntcodeMachine;
use crate::output::names_stdout;
use crate::status::Status;
use crate::streams::Console;

/// Refuses a path that cannot be written, standard output, and a file of another kind, which may
/// well be the program or its input.
pub fn check_save_path(path: &Path) -> Result<(), String> {
    if names_stdout(path) {
        return Err("standard output is the program's; name a file to save to".into());
    }
    let mut start = Vec::new();
    if path.is_file() && !save::has_extension(path) {
        let read = File::open(path)
            .and_then(|file| file.take(save::MARK.len() as u64).read_to_end(&mut start));
        read.map_err(|error| cannot_write(path, &error))?;
    }
    if !save::MARK.starts_with(&start) {
        return Err(format!("saving would replace {}, which is no saved machine", path.display()));
    }
    check_writable(path).map_err(|error| cannot_write(path, &error))
}

/// Saves a machine with up to `max_memory` bytes of the input that it has not read, and says so.
///
/// One that was stopped by Ctrl-C or the step limit may be in an endless loop, and so `keeps_old_save`.
pub(crate) fn save(
    machine: &mut impl IntcodeMachine,
    console: &mut Console,
    path: &Path,
    max_memory: u64,
    keeps_old_save: bool,
) -> Status {
    console.start_line();
    let (inputs, trouble) = console.take_unread(max_memory);
    let unread = match inputs.len() {
        0 => String::new(),
        1 => " with 1 unread input".into(),
        count => format!(" with {count} unread inputs"),
    };
    let backup = keeps_old_save.then(|| backup_for(path)).flatten();
    let write = |file: &mut dyn Write| machine.save(inputs, file);
    if let Err(error) = write_file_with_backup(path, FileKind::Precious, backup.as_deref(), write) {
        return Status::Usage.report(cannot_write(path, &error));
    }
    let location = machine.location().unwrap_or_default();
    let _ = writeln!(io::stderr(), "saved {}{unread}, at {location}", path.display());
    if let Some(backup) = backup {
        let _ = writeln!(io::stderr(), "the previous save is now {}", backup.display());
    }
    if let Some(trouble) = trouble {
        let _ = writeln!(io::stderr(), "warning: the rest of the input is not saved: {trouble}");
    }
    Status::Success
}

/// Where to keep the save at `path`, if there is one.
///
/// A backup that waits for input is known to be in no endless loop, so only another such replaces it.
/// A file of another kind is never replaced.
fn backup_for(path: &Path) -> Option<PathBuf> {
    let waits_for_input = |path: &Path| {
        let file = path.is_file().then(|| File::open(path).ok())?;
        save::waits_for_input(&mut file?).ok()
    };
    let is_good = waits_for_input(path)?;
    (1..).find_map(|number| {
        let word = if number == 1 { "previous".into() } else { format!("previous-{number}") };
        let mut backup = sibling_named(path, &word);
        if !save::has_extension(&backup) {
            backup.add_extension(save::EXTENSION);
        }
        match waits_for_input(&backup) {
            Some(was_good) => Some((is_good || !was_good).then_some(backup)),
            None => backup.symlink_metadata().is_err().then_some(Some(backup)),
        }
    })?
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
