//! The editor's text: its mistakes, its language, and the same program in another form.

use intcodec::{Diagnostic, Error, IntScript, Program};

use crate::protocol::{Language, Problem, Result, Source, Translation};

/// What the library's messages call the text.
pub const NAME: &str = "program";

/// The innermost line of the editor's text that made a cell. The built-in library has none.
pub fn line_of(program: &Program, address: i64) -> Option<usize> {
    program.lines_of(address).find(|line| line.file == NAME).map(|line| line.number)
}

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
        if self.machine.is_some() {
            return Vec::new();
        }
        let mut problems: Vec<Problem> = match self.parse() {
            Ok(Parsed::Intcode(program)) => program.warnings().list().iter().map(listed).collect(),
            Ok(Parsed::IntScript(_)) => Vec::new(),
            Err(error) => match error.diagnostics() {
                Some(diagnostics) => diagnostics.list().iter().map(listed).collect(),
                None => vec![alone(&error)],
            },
        };
        if let Some(error) = problems.iter_mut().find(|problem| problem.is_error) {
            error.language =
                Some(self.guess(self.language)).filter(|&meant| meant != self.language);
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
        } else if after_name.starts_with(':')
            || expected == Language::Intcode
            || self.text.lines().any(is_only_assembly)
        {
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
            Some((name, other)) => Err(format!("{name} is {other}, not a text"))?,
            None => self.language,
        };
        Ok(self.guess(expected))
    }

    /// A language that the text is in, the `expected` one if possible.
    fn guess(&self, expected: Language) -> Language {
        let is_likely = |&language: &Language| match self.parse_as(language) {
            // A lone number passes for Intcode too, but is far likelier to be IntScript.
            Ok(Parsed::Intcode(program)) => program.cells().len() > 1,
            // A lone `IN` or `OUT` may be the start of anything.
            Ok(Parsed::IntScript(_)) => !self.text.trim().chars().all(char::is_alphabetic),
            Err(_) => false,
        };
        let languages = [expected, Language::Intcode, Language::IntScript, Language::Assembly];
        languages.into_iter().find(is_likely).unwrap_or_else(|| self.resembles(expected))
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

/// Whether a line starts with a mnemonic that IntScript lacks.
fn is_only_assembly(line: &str) -> bool {
    const MNEMONICS: [&str; 10] =
        ["HLT", "JZ", "JNZ", "JMP", "LT", "EQ", "ARB", "DB", "MOV", "CALL"];
    let first = line.split_whitespace().next().unwrap_or_default();
    MNEMONICS.iter().any(|mnemonic| first.eq_ignore_ascii_case(mnemonic))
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
        language: None,
    }
}

/// The one error of cells or IntScript. The editor shows its place, and has no use for a hint about files.
fn alone(error: &Error) -> Problem {
    let (line, column) = error.position().unwrap_or((1, 1));
    let whole = error.to_string();
    let first = whole.lines().next().unwrap_or_default();
    let message = first.strip_prefix(NAME).and_then(|rest| rest.split_once(' '));
    let message = message.map_or(first, |(_, message)| message).into();
    Problem {
        is_error: true,
        line,
        columns: [column, column + 1],
        message,
        help: Vec::new(),
        language: None,
    }
}
