//! Where commands come from: a person at a terminal, or a script.

use std::io::{self, BufRead, IsTerminal, Read, Write};

use intcodec_console::decode;
use rustyline::Editor;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;

use super::completion::Completion;
use crate::line_editor;

const PROMPT: &str = "(intcodec) ";
/// A longer line ends the session, since it may have no end.
const MAX_LINE_BYTES: u64 = 64 << 20;

pub struct Lines {
    /// Whether a person types them.
    pub are_typed: bool,
    /// Line editing, completion and a history, at a terminal that allows them.
    editor: Option<Editor<Completion, DefaultHistory>>,
    /// One read, or one paste, can bring several.
    ahead: std::vec::IntoIter<String>,
}

impl Lines {
    /// Tab completes the commands, and these labels.
    pub fn open(labels: impl Iterator<Item = String>) -> Lines {
        let mut editor = line_editor::open();
        if let Some(editor) = &mut editor {
            editor.set_helper(Some(Completion { labels: labels.collect() }));
        }
        Lines { are_typed: io::stdin().is_terminal(), editor, ahead: Vec::new().into_iter() }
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

fn edit_lines(editor: &mut Editor<Completion, DefaultHistory>) -> io::Result<Vec<String>> {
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
