//! The editor's text: its mistakes, its language, and the same program in another form.

use intcodec::{Diagnostic, Error, IntScript, Program};

use crate::protocol::{Language, Problem, Result, Source, Translation};

/// What the library's messages call the text.
pub const NAME: &str = "program";

pub enum Parsed {
    Intcode(Program),
    IntScript(IntScript),
}

impl Source {
    pub fn parse(&self) -> intcodec::Result<Parsed> {
        self.parse_as(self.language)
    }

    fn parse_as(&self, language: Language) -> intcodec::Result<Parsed> {
        let language = match language {
            Language::Assembly => intcodec::Language::Assembly,
            Language::Intcode => intcodec::Language::Intcode,
            Language::IntScript => intcodec::Language::IntScript,
        };
        let source = intcodec::Source::new(NAME, language, &*self.text);
        match language {
            intcodec::Language::IntScript => source.intscript().map(Parsed::IntScript),
            _ => source.program(self.cells.parse()?).map(Parsed::Intcode),
        }
    }

    pub fn problems(&self) -> Vec<Problem> {
        let mut problems: Vec<Problem> = match self.parse() {
            Ok(Parsed::Intcode(program)) => program.warnings().list().iter().map(listed).collect(),
            Ok(Parsed::IntScript(_)) => Vec::new(),
            Err(error) => match error.diagnostics() {
                Some(diagnostics) => diagnostics.list().iter().map(listed).collect(),
                None => vec![alone(&error)],
            },
        };
        let meant = self.resembles(self.language);
        if meant != self.language
            && let Some(error) = problems.iter_mut().find(|problem| problem.is_error)
        {
            let name = match meant {
                Language::Assembly => "Assembly",
                Language::Intcode => "Cells",
                Language::IntScript => "IntScript",
            };
            error.help.push(format!("if its language is {name}, choose that above"));
        }
        problems
    }

    /// The language of a text with mistakes, by how it begins.
    fn resembles(&self, expected: Language) -> Language {
        let is_code = |line: &&str| !line.is_empty() && !line.starts_with([';', '#', '/']);
        let Some(line) = self.text.lines().map(str::trim).find(is_code) else { return expected };
        let after_name = line.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        if !line.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            let is_list = line.starts_with(|c: char| c.is_ascii_digit()) && line.contains(',');
            if is_list { Language::Intcode } else { expected }
        } else if after_name.starts_with('(') {
            Language::IntScript
        } else if after_name.starts_with(':') || expected == Language::Intcode {
            Language::Assembly
        } else {
            expected
        }
    }

    /// The language that a file's name says, or else one that the text is in, its own if possible.
    pub fn identify(&self, name: Option<&str>) -> Result<Language> {
        let expected = match name.map(|name| (name, intcodec::Language::of(name))) {
            Some((_, intcodec::Language::Assembly)) => return Ok(Language::Assembly),
            Some((_, intcodec::Language::IntScript)) => return Ok(Language::IntScript),
            Some((_, intcodec::Language::Intcode)) => Language::Intcode,
            Some((name, other)) => Err(format!("{name} is {other}, which only the command opens"))?,
            None => self.language,
        };
        // A lone number passes for Intcode too, but is far likelier to be IntScript.
        let is_likely = |&language: &Language| match self.parse_as(language) {
            Ok(Parsed::Intcode(program)) => program.cells().len() > 1,
            other => other.is_ok(),
        };
        let languages = [expected, Language::Intcode, Language::IntScript, Language::Assembly];
        Ok(languages.into_iter().find(is_likely).unwrap_or_else(|| self.resembles(expected)))
    }

    /// Cells for assembly and back, or a listing for an IntScript integer and back.
    pub fn translate(&self) -> Result<Translation> {
        let (text, language) = match self.parse()? {
            Parsed::Intcode(program) if self.language == Language::Assembly => {
                (program.to_string(), Language::Intcode)
            }
            Parsed::Intcode(program) => (program.disassemble(), Language::Assembly),
            // Only a listing has lines.
            Parsed::IntScript(script) if script.start().line().is_some() => {
                (script.encode()?.to_string(), Language::IntScript)
            }
            Parsed::IntScript(script) => (script.to_string(), Language::IntScript),
        };
        Ok(Translation { text, language })
    }
}

/// A mistake that shows only in the built-in library is put at the start of the text.
fn listed(found: &Diagnostic) -> Problem {
    let Diagnostic { is_error, file, line, columns, message, help, notes, .. } = found;
    let is_in_library = !file.is_empty() && file != NAME;
    let notes = notes.iter().map(|note| note.replace(&format!(" {NAME}:"), " line "));
    Problem {
        is_error: *is_error,
        line: if is_in_library { 1 } else { *line },
        columns: if is_in_library { [1, 1] } else { [columns.start, columns.end] },
        message: if is_in_library { format!("{file}:{line}: {message}") } else { message.clone() },
        help: help.iter().cloned().chain(notes).collect(),
    }
}

/// The one error of cells or IntScript. The editor shows its place, and has no use for a hint about files.
fn alone(error: &Error) -> Problem {
    let (line, column) = error.position().unwrap_or((1, 1));
    let whole = error.to_string();
    let first = whole.lines().next().unwrap_or_default();
    let message = first.strip_prefix(NAME).and_then(|rest| rest.split_once(' '));
    let message = message.map_or(first, |(_, message)| message).into();
    Problem { is_error: true, line, columns: [column, column + 1], message, help: Vec::new() }
}
