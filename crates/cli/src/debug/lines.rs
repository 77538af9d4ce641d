//! Where commands come from: a person at a terminal, or a script.

use std::io::{self, BufRead, IsTerminal, Read, Write};

use intcodec::command::decode;
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::messages::is_capable_terminal;

const PROMPT: &str = "(intcodec) ";
/// A longer line ends the session, since it may have no end.
const MAX_LINE_BYTES: u64 = 64 << 20;

pub enum Lines {
    /// A terminal with line editing and a history.
    Editor(Box<DefaultEditor>),
    /// A terminal without them.
    Teletype,
    /// A file or a pipe, of which these lines have been read ahead.
    Script(std::vec::IntoIter<String>),
}

impl Lines {
    pub fn open() -> Lines {
        if !io::stdin().is_terminal() {
            return Lines::Script(Vec::new().into_iter());
        }
        // Standard output is the program's, so the prompt goes to the terminal itself.
        let config =
            Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true).build();
        let editor = is_capable_terminal().then(|| DefaultEditor::with_config(config).ok());
        editor.flatten().map_or(Lines::Teletype, |editor| Lines::Editor(Box::new(editor)))
    }

    pub fn is_typed(&self) -> bool {
        !matches!(self, Lines::Script(_))
    }

    /// The next line, or `None` at the end.
    pub fn next(&mut self) -> io::Result<Option<String>> {
        match self {
            Lines::Editor(editor) => loop {
                match editor.readline(PROMPT) {
                    Ok(line) => return Ok(Some(line)),
                    Err(ReadlineError::Eof) => return Ok(None),
                    Err(ReadlineError::Interrupted) => {}
                    Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    }
                    Err(error) => return Err(io::Error::other(error)),
                }
            },
            Lines::Teletype => {
                let _ = write!(io::stderr(), "{PROMPT}");
                Ok(read_lines()?.pop())
            }
            Lines::Script(ahead) => {
                if ahead.len() == 0 {
                    *ahead = read_lines()?.into_iter();
                }
                Ok(ahead.next())
            }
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
