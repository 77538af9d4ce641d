//! Saved machines, which the editor shows but cannot hold.

use base64::prelude::{BASE64_STANDARD, Engine};
use intcodec::{Language, Machine, Source};

use crate::protocol::{Restored, Result};
use crate::runner::MAX_MEMORY;

/// The most cells that the editor is given.
const SHOWN_CELLS: usize = 100_000;

/// The machine in an `.icsave` file.
pub fn restore(name: &str, base64: &str) -> Result<Machine> {
    let bytes = BASE64_STANDARD.decode(base64).map_err(|_| format!("{name} is damaged"))?;
    Ok(Source::new(name, Language::SavedMachine, bytes).restore(MAX_MEMORY)?)
}

/// Its cells as a text, below a comment that says what that lacks.
pub fn describe(machine: &Machine) -> Restored {
    let ((program, far), ip, rb) = (machine.to_program(), machine.ip(), machine.rb());
    let mut text =
        format!("# The cells of a saved machine, which goes on at ip {ip} with rb {rb}.\n");
    if far > 0 || program.cells().len() > SHOWN_CELLS {
        text += "# It has more of them than are shown here.\n";
    }
    text += &program.cells().take(SHOWN_CELLS).collect::<intcodec::Program>().to_string();
    Restored { text, cells: machine.cell_mode().to_string() }
}
