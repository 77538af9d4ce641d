//! Makes a Rust static library fit to link beside others.
//!
//! As rustc leaves it, it defines `rust_eh_personality` and more, as every other does, and has weak
//! functions such as `sqrt` that take the place of the host's. Symbols can be local only within one
//! object, so the members that are needed are first linked into one.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::tool::{Result, run};

/// Sections that a linker would trip on or misread once the symbols are local. Of the groups with
/// one name it would keep only the first, though each library needs its own.
const DROPPED_SECTIONS: [&str; 4] = [".group", ".llvmbc", ".llvmcmd", ".llvm_addrsig"];

/// Writes `whole` to `library`, with no global symbol defined but the lines of `exports`. It uses
/// the binutils of `compiler`.
pub fn all_but(exports: &str, whole: &Path, library: &Path, compiler: &OsStr) -> Result<()> {
    let tool = |name| {
        let path = run(Command::new(compiler).arg(format!("-print-prog-name={name}")));
        path.map(|path| Command::new(path.trim_end()))
    };
    let each_export = |option| exports.lines().flat_map(move |name| [option, name]);
    let object = library.with_file_name("intcode.o");
    run(tool("ld")?.args(each_export("-u")).args(["-r", "-o"]).arg(&object).arg(whole))?;
    if !fs::read(&object)?.starts_with(b"\x7FELF") {
        return Err("symbols can be hidden in ELF only".into());
    }
    run(tool("objcopy")?
        .args(each_export("--keep-global-symbol"))
        .args(DROPPED_SECTIONS.map(|name| format!("--remove-section={name}")))
        .arg("--strip-debug")
        .arg(&object))?;
    // `ar` would add to the last build's library.
    fs::write(library, "!<arch>\n")?;
    run(tool("ar")?.arg("crsD").arg(library).arg(&object)).map(drop)
}
