//! The errors and warnings of a source, with the lines that they point at: as data, and as a report.

use std::fmt::{self, Debug, Display, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};
use intcodec_isa::text::Position;

use crate::diagnostic::{Diagnostic, Remark};
use crate::lexer::lines;
use crate::report::{Found, Report, SHOWN_IN_FULL};
use crate::syntax::Span;

/// Showing a line takes many times its size, so a diagnostic on a longer one is listed in brief.
const MAX_SHOWN_LINE_LEN: usize = 10_000;

/// A fix repeats its whole line twice, so on a longer line only its words are shown.
const MAX_FIXED_LINE_LEN: usize = 500;

/// A file that diagnostics may point into.
pub struct Text<'a> {
    pub name: &'a str,
    pub offset: usize,
    pub text: &'a str,
}

/// A line that a diagnostic points at.
#[derive(Clone)]
struct Line {
    /// An index of [`Diagnostics::files`].
    file: usize,
    number: usize,
    start: usize,
    text: String,
}

/// One error or warning, as data.
#[derive(Clone, Copy)]
pub struct Finding<'a> {
    /// Whether it keeps the source from being assembled.
    pub is_error: bool,
    /// The name of its file.
    pub file: &'a str,
    /// Its first character.
    pub position: Position,
    /// How many characters it covers, all on that line.
    pub len: usize,
    /// What is wrong or doubtful.
    pub message: &'a str,
    remarks: &'a [Remark],
    all: &'a Diagnostics,
}

impl<'a> Finding<'a> {
    /// The advice that comes with it.
    pub fn help(&self) -> impl Iterator<Item = &'a str> {
        self.remarks.iter().filter_map(|remark| match remark {
            Remark::Help(message) | Remark::Fix { message, .. } => Some(&**message),
            Remark::Label(_) | Remark::Note { .. } => None,
        })
    }

    /// The other places that it points at, such as the use of its macro: what each is, its file and its line.
    pub fn notes(&self) -> impl Iterator<Item = (&'static str, &'a str, usize)> {
        let all = self.all;
        self.remarks.iter().filter_map(move |remark| match remark {
            Remark::Note { message, span } => {
                Some((*message, all.file(span), all.line(span).number))
            }
            _ => None,
        })
    }
}

/// All that is wrong or doubtful in a source and the files that it includes. It prints without colour.
#[derive(Clone, Default)]
pub struct Diagnostics {
    /// The source comes first.
    files: Vec<String>,
    /// Only those that are pointed at, in order.
    lines: Vec<Line>,
    found: Found,
}

impl Diagnostics {
    pub(crate) fn new<'a>(
        texts: impl IntoIterator<Item = Text<'a>>,
        report: Report,
    ) -> Diagnostics {
        let mut found = report.found;
        found.list.sort_by_key(|diagnostic| diagnostic.span.start);
        let spans = found.list.iter().flat_map(Diagnostic::spans);
        let mut wanted: Vec<usize> = spans.map(|span| span.start).collect();
        wanted.sort_unstable();
        let (mut wanted, mut files, mut kept) = (&wanted[..], Vec::new(), Vec::new());
        for (file, Text { name, offset, text }) in texts.into_iter().enumerate() {
            files.push(name.into());
            for ((start, text), number) in lines(text, offset).zip(1..) {
                let end = start + text.len();
                match wanted.first() {
                    None => break,
                    Some(&offset) if offset > end => continue,
                    Some(_) => kept.push(Line { file, number, start, text: text.into() }),
                }
                wanted = &wanted[wanted.partition_point(|&offset| offset <= end)..];
            }
        }
        Diagnostics { files, lines: kept, found }
    }

    /// One error, whose place is the file's first character.
    pub(crate) fn of_whole_file(file: &str, error: Diagnostic) -> Diagnostics {
        let mut report = Report::default();
        report.push(error);
        Diagnostics::new([Text { name: file, offset: 0, text: "" }], report)
    }

    /// Whether there is nothing to report.
    pub fn is_empty(&self) -> bool {
        self.found.list.is_empty()
    }

    /// Those that are listed, in source order.
    pub fn findings(&self) -> impl Iterator<Item = Finding<'_>> {
        // Columns are counted on from the last diagnostic, since one line may have thousands.
        let (mut counted, mut column) = (0, 1);
        self.found.list.iter().map(move |Diagnostic { is_error, span, message, remarks }| {
            let Line { number, start, text, .. } = self.line(span);
            if counted < *start {
                (counted, column) = (*start, 1);
            }
            let count = |from: usize, to: usize| text[from - start..to - start].chars().count();
            column += count(counted, span.start);
            counted = span.start;
            let position = Position { line: *number, column };
            Finding {
                is_error: *is_error,
                file: self.file(span),
                position,
                len: count(span.start, span.end),
                message,
                remarks,
                all: self,
            }
        })
    }

    /// The report in source order, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> String {
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let Found { list, errors, warnings } = &self.found;
        let source = self.files.first().map_or("", |name| name);
        let mut report = String::new();
        for (index, (diagnostic, finding)) in list.iter().zip(self.findings()).enumerate() {
            let is_short = |span| self.line(span).text.len() <= MAX_SHOWN_LINE_LEN;
            if index < SHOWN_IN_FULL && diagnostic.spans().all(is_short) {
                let _ = writeln!(report, "{}\n", renderer.render(&self.groups(diagnostic)));
                continue;
            }
            let Finding { is_error, file, position, message, .. } = finding;
            let level = if is_error { "error" } else { "warning" };
            let _ = writeln!(report, "{file}:{position}: {level}: {message}");
        }
        if let unlisted @ 1.. = errors + warnings - list.len() {
            let _ = writeln!(report, "{source}: and {unlisted} more");
        }
        let summary = match errors {
            0 => return report,
            1 => format!("could not assemble {source} because of 1 error"),
            _ => format!("could not assemble {source} because of {errors} errors"),
        };
        report + &renderer.render(&[Group::with_title(Level::ERROR.primary_title(summary))]) + "\n"
    }

    fn groups<'a>(&'a self, diagnostic: &'a Diagnostic) -> Vec<Group<'a>> {
        let marked = |span: &Span, label: Option<&'a str>| {
            let (snippet, span) = self.snippet(span);
            snippet.annotation(AnnotationKind::Primary.span(span).label(label))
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
                    let patched = snippet.patch(Patch::new(span, replacement));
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
        let Line { number, start, text, .. } = self.line(span);
        let snippet = Snippet::source(text).line_start(*number).path(self.file(span));
        (snippet, span.start - start..span.end - start)
    }

    fn file(&self, span: &Span) -> &str {
        &self.files[self.line(span).file]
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
