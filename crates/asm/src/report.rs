//! The errors and warnings of a source: how they are gathered, and how they are shown.

use std::fmt::{self, Debug, Display, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};
use intcodec_isa::text::Position;

use crate::diagnostic::{Diagnostic, Remark};
use crate::syntax::Span;

/// This many diagnostics are shown with their source. The rest get a line each.
pub const SHOWN_IN_FULL: usize = 100;

/// Past this many errors, or warnings, the rest are only counted.
const MAX_LISTED: usize = 10_000;

/// Showing a line takes many times its size, so a diagnostic on a longer one is listed in brief.
const MAX_SHOWN_LINE_LEN: usize = 10_000;

/// A fix repeats its whole line twice, so on a longer line only its words are shown.
const MAX_FIXED_LINE_LEN: usize = 500;

/// The diagnostics found so far.
#[derive(Clone, Default)]
pub struct Report {
    list: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Report {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error { &mut self.errors } else { &mut self.warnings };
        *count += 1;
        if *count <= MAX_LISTED {
            self.list.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn first_error(self) -> Option<String> {
        self.list.into_iter().find(|found| found.is_error).map(|error| error.message)
    }
}

/// A line that a diagnostic points at.
#[derive(Clone)]
struct Line {
    number: usize,
    start: usize,
    text: String,
}

/// One error or warning, as data.
#[derive(Clone, Copy)]
pub struct Finding<'a> {
    /// Whether it keeps the source from being assembled.
    pub is_error: bool,
    /// Its first character.
    pub position: Position,
    /// How many characters it covers, all on that line.
    pub len: usize,
    /// What is wrong or doubtful.
    pub message: &'a str,
    remarks: &'a [Remark],
}

impl<'a> Finding<'a> {
    /// The advice that comes with it.
    pub fn help(&self) -> impl Iterator<Item = &'a str> {
        self.remarks.iter().filter_map(|remark| match remark {
            Remark::Help(message) | Remark::Fix { message, .. } => Some(&**message),
            Remark::Label(_) | Remark::Note { .. } => None,
        })
    }
}

/// All that is wrong or doubtful in one source file. It prints without colour.
#[derive(Clone, Default)]
pub struct Diagnostics {
    file: String,
    /// Only those that are pointed at, in order.
    lines: Vec<Line>,
    report: Report,
}

impl Diagnostics {
    pub(crate) fn new(file: &str, source: &str, mut report: Report) -> Diagnostics {
        report.list.sort_by_key(|diagnostic| diagnostic.span.start);
        let spans = report.list.iter().flat_map(Diagnostic::spans);
        let mut wanted: Vec<usize> = spans.map(|span| span.start).collect();
        wanted.sort_unstable();
        let (mut wanted, mut lines, mut start) = (&wanted[..], Vec::new(), 0);
        for (text, number) in source.split('\n').zip(1..) {
            let end = start + text.len();
            if wanted.first().is_some_and(|&offset| offset <= end) {
                lines.push(Line { number, start, text: text.into() });
                wanted = &wanted[wanted.partition_point(|&offset| offset <= end)..];
            }
            start = end + 1;
        }
        Diagnostics { file: file.into(), lines, report }
    }

    /// One error, whose place is the file's first character.
    pub(crate) fn of_whole_file(file: &str, error: Diagnostic) -> Diagnostics {
        let mut report = Report::default();
        report.push(error);
        Diagnostics::new(file, "", report)
    }

    /// Whether there is nothing to report.
    pub fn is_empty(&self) -> bool {
        self.report.list.is_empty()
    }

    /// Those that are listed, in source order.
    pub fn findings(&self) -> impl Iterator<Item = Finding<'_>> {
        // Columns are counted on from the last diagnostic, since one line may have thousands.
        let (mut counted, mut column) = (0, 1);
        self.report.list.iter().map(move |Diagnostic { is_error, span, message, remarks }| {
            let Line { number, start, text } = self.line(span);
            if counted < *start {
                (counted, column) = (*start, 1);
            }
            let count = |from: usize, to: usize| text[from - start..to - start].chars().count();
            column += count(counted, span.start);
            counted = span.start;
            let position = Position { line: *number, column };
            Finding {
                is_error: *is_error,
                position,
                len: count(span.start, span.end),
                message,
                remarks,
            }
        })
    }

    /// The report in source order, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> String {
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let Report { list, errors, warnings } = &self.report;
        let mut report = String::new();
        for (index, (diagnostic, finding)) in list.iter().zip(self.findings()).enumerate() {
            let is_short = |span| self.line(span).text.len() <= MAX_SHOWN_LINE_LEN;
            if index < SHOWN_IN_FULL && diagnostic.spans().all(is_short) {
                let _ = writeln!(report, "{}\n", renderer.render(&self.groups(diagnostic)));
                continue;
            }
            let Finding { is_error, position, message, .. } = finding;
            let level = if is_error { "error" } else { "warning" };
            let _ = writeln!(report, "{}:{position}: {level}: {message}", self.file);
        }
        if let unlisted @ 1.. = errors + warnings - list.len() {
            let _ = writeln!(report, "{}: and {unlisted} more", self.file);
        }
        let summary = match errors {
            0 => return report,
            1 => format!("could not assemble {} because of 1 error", self.file),
            _ => format!("could not assemble {} because of {errors} errors", self.file),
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
                Remark::Fix { message, span, .. }
                    if self.line(span).text.len() > MAX_FIXED_LINE_LEN =>
                {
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
        let Line { number, start, text } = self.line(span);
        (Snippet::source(text).line_start(*number), span.start - start..span.end - start)
    }

    fn line(&self, span: &Span) -> &Line {
        &self.lines[self.lines.partition_point(|line| line.start <= span.start) - 1]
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
