//! `intcodec runtime`.

use std::fs;
use std::path::PathBuf;

use clap::Args;
use intcodec::c_library::{ARCHIVE, HEADER, SYSTEM_LIBRARIES};
use intcodec_console::{FileKind, Status};

use crate::error::{Error, Outcome};
use crate::files;
use crate::messages::tell;

#[derive(Args)]
pub struct RuntimeArgs {
    /// Where to write intcode.h and libintcode.a
    #[arg(default_value = ".")]
    dir: PathBuf,
}

pub fn write_runtime(RuntimeArgs { dir }: &RuntimeArgs) -> Outcome {
    fs::create_dir_all(dir)
        .map_err(|error| Error::new(format_args!("cannot create {}: {error}", dir.display())))?;
    files::write(&dir.join("intcode.h"), HEADER.as_bytes(), FileKind::Plain)?;
    files::write(&dir.join("libintcode.a"), ARCHIVE, FileKind::Plain)?;
    if cfg!(not(target_os = "linux")) {
        tell(format_args!("note: link libintcode.a with {SYSTEM_LIBRARIES}"));
    }
    Ok(Status::Success)
}
