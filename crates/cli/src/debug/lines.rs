//! Where commands come from: a person at a terminal, or a script.

use std::io::{self, BufRead, IsTerminal, Read, Write};

use intcodec_console::decode;
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::messages::is_capable_terminal;

const PROMPT: &str = "(intcodec) ";
/// A longer line ends the session, since it may have no end.
const MAX_LINE_BYTES: u64 = 64 << 20;

pub struct Lines {
    /// Whether a person types them.
    pub are_typed: bool,
    /// Line editing and a history, at a terminal that allows them.
    editor: Option<DefaultEditor>,
    /// One read, or one paste, can bring several.
    ahead: std::vec::IntoIter<String>,
}

impl Lines {
    pub fn open() -> Lines {
        let are_typed = io::stdin().is_terminal();
        // Standard output is the program's, so the prompt goes to the terminal itself.
        let config =
            Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true).build();
        let editor =
            (are_typed && is_capable_terminal()).then(|| DefaultEditor::with_config(config).ok());
        Lines { are_typed, editor: editor.flatten(), ahead: Vec::new().into_iter() }
    }

    /// The next line, or `None` at the end.
    pub fn next(&mut self) -> io::Result<Option<String>> {
        if self.ahead.len() == 0 {
            self.ahead = match &mut self.editor {
                Some(editor) => edit_lines(editor)?,
                None => {
                    let _ = write!(io::stderr(), "{}", if self.are_typed { PROMPT } else { "" });
                    read_lines()?
                }
            }
            .into_iter();
        }
        Ok(self.ahead.next())
    }
}

fn edit_lines(editor: &mut DefaultEditor) -> io::Result<Vec<String>> {
    loop {
        match editor.readline(PROMPT) {
            Ok(text) => return Ok(text.trim_end().split('\n').map(String::from).collect()),
            Err(ReadlineError::Eof) => return Ok(Vec::new()),
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {}
            Err(error) => return Err(io::Error::other(error)),
        }
    }
}

/// Reads up to a line feed, which may be more than one line: some end in CR alone, and UTF-16 has to
/// be read whole.
fn read_lines() -> io::Result<Vec<String>> {
    let (mut stdin, mut bytes) = (io::stdin().lock().take(MAX_LINE_BYTES), Vec::new());
    stdin.read_until(b'\n', &mut bytes)?;
    if matches!(bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
        stdin.read_to_end(&mut bytes)?;
    }
    if stdin.limit() == 0 {
        return Err(io::Error::other("a line is longer than 64 MiB"));
    }
    Ok(decode(&bytes).lines().map(String::from).collect())
}
