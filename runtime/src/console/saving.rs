//! `--save`: where a machine may go, and which input goes with it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use intcodec_isa::{FileKind, check_writable, write_file};

use super::status::Status;
use super::streams::Console;
use crate::machine::Machine;
use crate::save;

/// Refuses a place that cannot be written, standard output, and a file of another kind, which may
/// well be the program or its input.
pub fn check_save_path(path: &Path) -> Result<(), String> {
    if ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path) {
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

/// Saves a machine with the input that it has not read, and says so.
pub(super) fn save(machine: &Machine, console: &mut Console, path: &Path) -> Status {
    console.start_line();
    let (inputs, trouble) = console.take_unread(machine.config().max_memory);
    let write = |file: &mut dyn Write| save::write(machine, &inputs, [], file);
    if let Err(error) = write_file(path, FileKind::Precious, write) {
        return Status::Usage.report(cannot_write(path, &error));
    }
    let (path, ip, instruction) = (path.display(), machine.ip(), machine.instruction());
    let unread = match inputs.len() {
        0 => String::new(),
        1 => " with 1 unread input".into(),
        count => format!(" with {count} unread inputs"),
    };
    let _ = writeln!(io::stderr(), "saved {path}{unread}, at address {ip}: {instruction}");
    if let Some(trouble) = trouble {
        let _ = writeln!(io::stderr(), "warning: the rest of the input is not saved: {trouble}");
    }
    Status::Success
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
