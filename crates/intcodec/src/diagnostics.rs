//! The errors and warnings of a program's text.

use std::fmt::{self, Display};
use std::ops::Range;

use intcodec_isa::ParseError;

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it keeps the text from being a program.
    pub is_error: bool,
    /// Its file, which may be one that the text includes. It is empty for a text of cells.
    pub file: String,
    /// Its line, from 1.
    pub line: usize,
    /// The characters that it points at, counted from 1 in that line. It may point between two.
    pub columns: Range<usize>,
    /// What is wrong or doubtful.
    pub message: String,
    /// Advice on mending it, if there is any.
    pub help: Vec<String>,
    /// The other places that it points at, such as the use of its macro, each as `what: file:line`.
    pub notes: Vec<String>,
}

/// The errors and warnings of one text. It prints as a compiler reports them, with their source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    plain: String,
    coloured: String,
}

impl Diagnostics {
    pub(crate) fn of_cells(file_prefix: &str, doubt: ParseError) -> Diagnostics {
        let plain = format!("warning: {file_prefix}{doubt}\n");
        let ParseError { position, message } = doubt;
        let columns = position.column..position.column + 1;
        let list = vec![Diagnostic {
            is_error: false,
            file: String::new(),
            line: position.line,
            columns,
            message,
            help: Vec::new(),
            notes: Vec::new(),
        }];
        Diagnostics { list, coloured: plain.clone(), plain }
    }

    #[cfg(feature = "asm")]
    pub(crate) fn of_assembly(found: &intcodec_asm::Diagnostics) -> Diagnostics {
        let list = found.findings().map(|finding| Diagnostic {
            is_error: finding.is_error,
            file: finding.file.into(),
            line: finding.position.line,
            columns: finding.position.column..finding.position.column + finding.len,
            message: finding.message.into(),
            help: finding.help().map(String::from).collect(),
            notes: finding
                .notes()
                .map(|(what, file, line)| format!("{what}: {file}:{line}"))
                .collect(),
        });
        Diagnostics {
            list: list.collect(),
            plain: found.render(false),
            coloured: found.render(true),
        }
    }

    /// Each one, in the order of the text and then of the files that it includes. There are at most 10,000 errors, and as many warnings.
    pub fn list(&self) -> &[Diagnostic] {
        &self.list
    }

    /// The report in whole lines, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> &str {
        if colour { &self.coloured } else { &self.plain }
    }
}

impl Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.plain.trim_end())
    }
}
