//! What the run options mean for IntScript.

use intcodec_runtime::console::RunOptions;

use crate::machine::Limits;

/// The run options that only Intcode has: each one's name, whether it is given, and why not here.
pub fn intcode_options(options: &RunOptions) -> [(&'static str, bool, &'static str); 11] {
    const SPELLING: &str = "which reads and writes bytes, or numbers with --decimal";
    const ADDRESSES: &str = "whose cells have no addresses";
    const SAVING: &str = "whose machines cannot be saved";
    [
        ("ascii", options.io.ascii, SPELLING),
        ("bytes", options.io.bytes, SPELLING),
        ("utf8", options.io.utf8, SPELLING),
        ("line", !options.io.line.is_empty(), SPELLING),
        ("handshake", options.handshake, SPELLING),
        ("eof", options.io.eof.is_some(), "which reads 0 at the end of input"),
        ("set", !options.set.is_empty(), ADDRESSES),
        ("peek", !options.peek.is_empty(), ADDRESSES),
        ("save", options.save.is_some(), SAVING),
        ("resume", options.resume.is_some(), SAVING),
        ("strict", options.strict, "which has no immediate mode"),
    ]
}

/// Refuses the options that make no sense for IntScript, and gives the limits among the rest.
pub fn limits(options: &RunOptions) -> Result<Limits, String> {
    if let Some((name, _, why)) = intcode_options(options).into_iter().find(|&(_, given, _)| given)
    {
        return Err(format!("--{name} does not apply to IntScript, {why}"));
    }
    Ok(Limits { max_steps: options.max_steps, max_memory: options.memory_limit() })
}
