//! Checking the run options against a machine, before it runs.

use std::ops::Range;

use crate::machine::IntcodeMachine;
use crate::options::RunOptions;
use crate::program::ProgramInfo;
use crate::saving::check_save_path;
use crate::streams::check_fit;

/// Applies `--set`, and returns the addresses of `--peek`. It refuses unknown labels, values that
/// the cells cannot hold, and a bad `--save`, which would otherwise show only at the end of the run.
pub fn check_and_patch(
    machine: &mut impl IntcodeMachine,
    program: &dyn ProgramInfo,
    options: &RunOptions,
) -> Result<Vec<Range<u64>>, String> {
    let patches = options.set.iter().map(|(_, value)| value);
    for value in options.io.values.iter().chain(&options.io.eof).chain(patches) {
        check_fit(value, machine.cell_mode())?;
    }
    for (cell, value) in &options.set {
        let address = cell.resolve(program)?;
        machine.set(address, value).map_err(|why| format!("cannot set cell {cell}: {why}"))?;
    }
    let peeks =
        options.peek.iter().map(|range| range.resolve(program)).collect::<Result<_, _>>()?;
    if let Some(path) = &options.save {
        check_save_path(path)?;
    }
    Ok(peeks)
}

/// Refuses the options that only Intcode has.
pub fn check_for_intscript(options: &RunOptions) -> Result<(), String> {
    match intcode_options(options).into_iter().find(|&(_, is_given, _)| is_given) {
        Some((name, _, why)) => Err(format!("--{name} does not apply to IntScript, {why}")),
        None => Ok(()),
    }
}

/// The run options that only Intcode has: each one's name, whether it is given, and why IntScript
/// lacks it.
pub fn intcode_options(options: &RunOptions) -> [(&'static str, bool, &'static str); 11] {
    const ENCODING: &str = "which reads and writes bytes, or numbers with --decimal";
    const ADDRESSES: &str = "whose cells have no addresses";
    const SAVING: &str = "whose machines cannot be saved";
    [
        ("ascii", options.io.ascii, ENCODING),
        ("bytes", options.io.bytes, ENCODING),
        ("utf8", options.io.utf8, ENCODING),
        ("line", !options.io.line.is_empty(), ENCODING),
        ("handshake", options.handshake, ENCODING),
        ("eof", options.io.eof.is_some(), "which reads 0 at the end of input"),
        ("set", !options.set.is_empty(), ADDRESSES),
        ("peek", !options.peek.is_empty(), ADDRESSES),
        ("save", options.save.is_some(), SAVING),
        ("resume", options.resume.is_some(), SAVING),
        ("strict", options.strict, "which has no immediate mode"),
    ]
}
