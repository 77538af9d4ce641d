//! Tab completion of commands and labels.

use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::commands;

pub struct Completion {
    pub labels: Vec<String>,
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = &line[..at];
        let is_command = !typed.trim_start().contains(char::is_whitespace);
        if is_command {
            let word = typed.trim_start();
            let names = commands::names().filter(|name| name.starts_with(word));
            return Ok((at - word.len(), names.map(|name| format!("{name} ")).collect()));
        }
        // In `row..end` the dots belong to no name.
        let name = typed.rsplit(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).next();
        let word = name.and_then(|name| name.rsplit("..").next()).unwrap_or_default();
        let labels = self.labels.iter().filter(|label| label.starts_with(word));
        Ok((at - word.len(), labels.cloned().collect()))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
