//! Line editing and a history, for what a person types at a terminal.

use std::io::{self, IsTerminal};

use intcodec_console::{Encoding, LineEditor, RunOptions, interrupt};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Behavior, CompletionType, Config, Editor, Helper};

use crate::messages::is_capable_terminal;

/// An editor, if a person types at a terminal that allows one.
pub fn open<H: Helper>() -> Option<Editor<H, DefaultHistory>> {
    // Standard output is the program's, so the prompt goes to the terminal itself.
    let config = Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true);
    let config = config.completion_type(CompletionType::List).build();
    (io::stdin().is_terminal() && is_capable_terminal())
        .then(|| Editor::with_config(config).ok())?
}

/// The editor for a program's input, if that is text which a person types.
pub fn for_run(options: &RunOptions) -> Option<Box<dyn LineEditor>> {
    let is_text = matches!(options.io.encoding(), Encoding::Ascii | Encoding::Utf8);
    (is_text && !options.handshake && io::stdin().is_terminal() && is_capable_terminal())
        .then(|| Box::new(TypedInput(None)) as _)
}

/// The editor is made at the first read, as many programs have none.
struct TypedInput(Option<Editor<(), DefaultHistory>>);

impl LineEditor for TypedInput {
    fn read_line(&mut self, prompt: &str) -> io::Result<Vec<u8>> {
        self.0 = self.0.take().or_else(open);
        let editor =
            self.0.as_mut().ok_or_else(|| io::Error::other("cannot edit at this terminal"))?;
        match editor.readline(prompt) {
            Ok(line) => Ok((line + "\n").into()),
            Err(ReadlineError::Eof) => Ok(Vec::new()),
            Err(ReadlineError::Interrupted) => {
                interrupt::request();
                Err(io::ErrorKind::Interrupted.into())
            }
            // A byte that is no text is asked again.
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                Err(io::ErrorKind::Interrupted.into())
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }
}
