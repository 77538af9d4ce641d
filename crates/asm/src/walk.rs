//! Going through a program's lines in the order of their cells: into each included file, and each macro.

use std::cell::Cell;

use intcodec_isa::text::excerpt;

use crate::context::{Context, Expansion};
use crate::diagnostic::Diagnostic;
use crate::files::Files;
use crate::lexer::lines;
use crate::limits::max_expansion;
use crate::macros::Macros;
use crate::parser::{Effect, parse_line};
use crate::report::Report;
use crate::syntax::{Item, Namespace, Span};

/// A line of a file.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub file: usize,
    pub number: usize,
    pub offset: usize,
    pub text: &'a str,
}

/// What is done with the lines.
pub trait Pass<'a> {
    /// Takes a part of a line. The report has the syntax errors, and may be added to.
    fn item(&mut self, item: Item<'a>, line: &Line<'a>, context: &Context<'a>, report: &mut Report);

    /// Notes that a line has given its own items.
    fn end_line(&mut self, _line: &Line<'a>) {}

    /// Notes that the lines of the macro which this one uses come next. They make this many bytes of text.
    fn enter_macro(&mut self, _line: &Line<'a>, _bytes: u64) {}

    /// Notes that they have ended.
    fn leave_macro(&mut self, _line: &Line<'a>) {}
}

/// Makes a pass over the program, unless a fatal error ends it.
pub fn walk<'a>(
    files: &'a Files<'a>,
    macros: &'a Macros<'a>,
    pass: &mut impl Pass<'a>,
    report: &mut Report,
) {
    let context = Context {
        macros: None,
        owner: Cell::new(Namespace::Global),
        line: 0,
        needs_ip: Cell::new(false),
        expansion: None,
    };
    let room = Room { limit: max_expansion(files.end()), used: 0 };
    Walker { files, macros, pass, report, context, room }.file(0);
}

struct Walker<'w, 'a, P> {
    files: &'a Files<'a>,
    macros: &'a Macros<'a>,
    pass: &'w mut P,
    report: &'w mut Report,
    context: Context<'a>,
    room: Room,
}

/// The bytes of text that macros may expand to.
struct Room {
    limit: u64,
    used: u64,
}

impl Room {
    /// Takes some for a use of a macro, whose name is `name` and stands at `span`.
    fn take(&mut self, bytes: u64, name: &str, span: &Span) -> Result<(), Diagnostic> {
        self.used = self.used.saturating_add(bytes);
        if self.used <= self.limit {
            return Ok(());
        }
        let (name, limit) = (excerpt(name), self.limit >> 20);
        let message = format!("the macro `{name}` expands past the size limit of {limit} MiB");
        Err(Diagnostic::error(span.clone(), message))
    }
}

impl<'a, P: Pass<'a>> Walker<'_, 'a, P> {
    fn file(&mut self, index: usize) {
        let file = &self.files.list[index];
        let owner = self.context.owner.replace(Namespace::File(index));
        let visible = (!file.is_built_in).then_some(self.macros);
        let macros = std::mem::replace(&mut self.context.macros, visible);
        self.text(&file.text, Line { file: index, number: 1, offset: file.offset, text: "" });
        self.context.owner.set(owner);
        self.context.macros = macros;
    }

    /// Goes through a text that starts where `first` does.
    fn text(&mut self, text: &'a str, first: Line<'a>) {
        let mut body_end = None;
        for ((offset, text), number) in lines(text, first.offset).zip(first.number..) {
            let line = Line { number, offset, text, ..first };
            if self.report.has_fatal_error() {
                return;
            } else if body_end.is_some_and(|end| offset <= end) {
                self.pass.end_line(&line);
            } else {
                body_end = self.line(&line);
            }
        }
    }

    /// If the line begins a macro, this returns the offset at which that ends.
    fn line(&mut self, line: &Line<'a>) -> Option<usize> {
        let Walker { pass, report, context, room, .. } = self;
        context.line += 1;
        let visit = &mut |item: Item<'a>, report: &mut Report| {
            // A string may be an argument, which the size of the macro's body does not cover.
            if let (Item::Bytes(bytes), Some(within)) = (&item, &context.expansion) {
                let name = within.definition.name.text;
                if let Err(error) = room.take(bytes.len() as u64, name, &within.place.span) {
                    return report.push_fatal(error);
                }
            }
            pass.item(item, line, context, report);
        };
        let effect = parse_line(line.text, line.offset, context, report, visit);
        pass.end_line(line);
        let ip = context.needs_ip.take().then(|| context.ip_label(line.offset..line.offset));
        match effect {
            Effect::None => {}
            Effect::Expands(expansion) => {
                self.expand(line, expansion).unwrap_or_else(|error| self.report.push_fatal(error));
            }
            Effect::Includes => {
                if let Some(&file) = self.files.included_at.get(&line.offset) {
                    self.file(file);
                }
            }
            Effect::Defines => {
                let all = &self.files.list[line.file].definitions;
                let index = all.binary_search_by_key(&line.offset, |found| found.header.start);
                return index.ok().map(|index| all[index].end);
            }
        }
        if let Some(ip) = ip {
            self.pass.item(Item::Label(ip), line, &self.context, self.report);
        }
        None
    }

    fn expand(&mut self, line: &Line<'a>, expansion: Expansion<'a>) -> Result<(), Diagnostic> {
        let (used, span) = (expansion.definition, &expansion.place.span);
        let bytes = self.macros.size_of_use(used, span)?;
        // The size of an outermost use covers those within it.
        if self.context.expansion.is_none() {
            self.room.take(bytes, used.name.text, span)?;
        }
        self.pass.enter_macro(line, bytes);
        let outer_use = self.report.set_macro_use(Some(expansion.place.clone()));
        let outer = self.context.expansion.replace(expansion);
        let first = Line { file: used.file, number: used.number, offset: used.offset, text: "" };
        self.text(used.body, first);
        self.context.expansion = outer;
        self.report.set_macro_use(outer_use);
        self.pass.leave_macro(line);
        Ok(())
    }
}
