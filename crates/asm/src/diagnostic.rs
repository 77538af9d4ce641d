//! Errors and warnings, and how they are shown.

use std::fmt::{self, Debug, Display, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};
use intcodec_isa::text::Position;

use crate::syntax::Span;

/// This many diagnostics are shown with their source. The rest get a line each.
pub const SHOWN_IN_FULL: usize = 100;

/// A fix repeats its whole line twice, so on a longer line only its words are shown.
const MAX_FIXED_LINE_LEN: usize = 500;

/// An error or a warning. Its spans each lie within one line.
#[derive(Clone)]
pub struct Diagnostic {
    is_error: bool,
    span: Span,
    message: String,
    remarks: Vec<Remark>,
}

#[derive(Clone)]
enum Remark {
    Label(String),
    Help(String),
    Note { message: &'static str, span: Span },
    Fix { message: String, span: Span, replacement: String },
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_error: true, span, message: message.into(), remarks: Vec::new() }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_error: false, ..Diagnostic::error(span, message) }
    }

    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// Adds words beside the caret.
    pub fn label(self, label: impl Into<String>) -> Diagnostic {
        self.with(Remark::Label(label.into()))
    }

    /// Adds advice below the source.
    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        self.with(Remark::Help(help.into()))
    }

    /// Points at a second place.
    pub fn note(self, message: &'static str, span: Span) -> Diagnostic {
        self.with(Remark::Note { message, span })
    }

    /// Shows the line as it would be with `span` replaced.
    pub fn fix(self, message: impl Into<String>, span: Span, replacement: &str) -> Diagnostic {
        self.with(Remark::Fix { message: message.into(), span, replacement: replacement.into() })
    }

    fn with(mut self, remark: Remark) -> Diagnostic {
        self.remarks.push(remark);
        self
    }
}

/// All that is wrong or doubtful in one source file. It prints without colour.
#[derive(Clone, Default)]
pub struct Diagnostics {
    file: String,
    source: String,
    line_starts: Vec<usize>,
    list: Vec<Diagnostic>,
}

impl Diagnostics {
    pub(crate) fn new(file: &str, source: &str, mut list: Vec<Diagnostic>) -> Diagnostics {
        if list.is_empty() {
            return Diagnostics::default();
        }
        list.sort_by_key(|diagnostic| diagnostic.span.start);
        let later_starts = source.match_indices('\n').map(|(end, _)| end + 1);
        let line_starts = std::iter::once(0).chain(later_starts).collect();
        Diagnostics { file: file.into(), source: source.into(), line_starts, list }
    }

    /// Whether there is nothing to report.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The report in source order, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> String {
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let (in_full, in_brief) = self.list.split_at(self.list.len().min(SHOWN_IN_FULL));
        let mut report = String::new();
        for diagnostic in in_full {
            let _ = writeln!(report, "{}\n", renderer.render(&self.groups(diagnostic)));
        }
        self.list_briefly(in_brief, &mut report);
        let summary = match self.list.iter().filter(|diagnostic| diagnostic.is_error).count() {
            0 => return report,
            1 => format!("could not assemble {} because of 1 error", self.file),
            errors => format!("could not assemble {} because of {errors} errors", self.file),
        };
        report + &renderer.render(&[Group::with_title(Level::ERROR.primary_title(summary))]) + "\n"
    }

    fn groups<'a>(&'a self, diagnostic: &'a Diagnostic) -> Vec<Group<'a>> {
        let marked = |span: &Span, label: Option<&'a str>| {
            let (snippet, span) = self.snippet(span);
            snippet.path(&self.file).annotation(AnnotationKind::Primary.span(span).label(label))
        };
        let (mut label, mut helps, mut groups) = (None, Vec::new(), Vec::new());
        for remark in &diagnostic.remarks {
            match remark {
                Remark::Label(text) => label = Some(text.as_str()),
                Remark::Help(text) => helps.push(Level::HELP.message(text)),
                Remark::Note { message, span } => {
                    groups.push(Level::NOTE.secondary_title(*message).element(marked(span, None)));
                }
                Remark::Fix { message, span, .. } if self.line(span).len() > MAX_FIXED_LINE_LEN => {
                    helps.push(Level::HELP.message(message));
                }
                Remark::Fix { message, span, replacement } => {
                    let (snippet, span) = self.snippet(span);
                    let patched = snippet.path(&self.file).patch(Patch::new(span, replacement));
                    groups.push(Level::HELP.secondary_title(message).element(patched));
                }
            }
        }
        let level = if diagnostic.is_error { Level::ERROR } else { Level::WARNING };
        let title = level.primary_title(&diagnostic.message);
        groups.insert(0, title.element(marked(&diagnostic.span, label)).elements(helps));
        groups
    }

    /// The line that holds `span`, and the span within it.
    fn snippet<T: Clone>(&self, span: &Span) -> (Snippet<'_, T>, Span) {
        let (number, start) = self.line_of(span.start);
        (Snippet::source(self.line(span)).line_start(number), span.start - start..span.end - start)
    }

    fn line(&self, span: &Span) -> &str {
        self.source[self.line_of(span.start).1..].lines().next().unwrap_or_default()
    }

    /// The number of the line that holds `offset`, and where that line starts.
    fn line_of(&self, offset: usize) -> (usize, usize) {
        let number = self.line_starts.partition_point(|&start| start <= offset);
        (number, self.line_starts[number - 1])
    }

    fn list_briefly(&self, list: &[Diagnostic], report: &mut String) {
        // Columns are counted on from the last diagnostic, since one line may have thousands.
        let (mut counted, mut column) = (0, 1);
        for Diagnostic { is_error, span, message, .. } in list {
            let (line, start) = self.line_of(span.start);
            if counted < start {
                (counted, column) = (start, 1);
            }
            column += self.source[counted..span.start].chars().count();
            counted = span.start;
            let level = if *is_error { "error" } else { "warning" };
            let position = Position { line, column };
            let _ = writeln!(report, "{}:{position}: {level}: {message}", self.file);
        }
    }
}

impl Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

impl Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}
