//! The two passes: the first gives each label its address, and the second fills the cells.
//!
//! Each pass parses the text anew, since parsed lines would take many times its memory.

use std::cell::LazyCell;

use intcodec_isa::text::decode;
use intcodec_isa::{CellMode, Image, Int, SourceMap};

use crate::diagnostic::Diagnostic;
use crate::expression::evaluate;
use crate::lexer::ENCODING_HELP;
use crate::parser::parse_line;
use crate::report::{Diagnostics, Report};
use crate::symbols::Symbols;
use crate::syntax::{Item, Name, Span};

/// Sources above this size are refused.
pub const MAX_SOURCE_BYTES: u64 = 256 << 20;

/// Faults name a line that starts past this offset by its number alone, which bounds the map.
const MAX_QUOTED_OFFSET: usize = 4 << 20;

/// An assembled program.
#[derive(Clone, Debug)]
pub struct Assembly {
    /// Its cells.
    pub image: Image,
    /// The line that made each of them.
    pub source_map: SourceMap,
    /// What is doubtful in the source.
    pub warnings: Diagnostics,
}

/// Assembles the bytes of a source file, which messages will call `file`.
///
/// Only exact cells admit a value beyond 64 bits.
pub fn assemble(file: &str, source: &[u8], cells: CellMode) -> Result<Assembly, Diagnostics> {
    let refusal = |error| Err(Diagnostics::of_whole_file(file, error));
    if source.len() as u64 > MAX_SOURCE_BYTES {
        let message =
            format!("the source is past the size limit of {} MiB", MAX_SOURCE_BYTES >> 20);
        return refusal(Diagnostic::error(0..0, message));
    }
    let text = decode(source);
    let mut assembler = Assembler { cells, ..Assembler::default() };
    assembler.lay_out(&text);
    // UTF-16 without a mark would have an error on every line, and all for one cause.
    if assembler.report.has_errors() && text.chars().take(2).any(|c| c == '\0') {
        return refusal(Diagnostic::error(0..0, "the source is not text").help(ENCODING_HELP));
    }
    assembler.emit(&text);

    let Assembler { image, symbols, source_map, mut report, .. } = assembler;
    if image.is_empty() && !report.has_errors() {
        report.push(Diagnostic::error(0..0, "the program is empty"));
    }
    if report.has_errors() {
        return Err(Diagnostics::new(file, &text, report));
    }
    // Only now, since a line with an error may hold the one use of a label.
    symbols.unused().for_each(|warning| report.push(warning));
    let source_map = SourceMap { file: file.into(), labels: symbols.addresses(), ..source_map };
    Ok(Assembly { image, source_map, warnings: Diagnostics::new(file, &text, report) })
}

#[derive(Default)]
struct Assembler<'a> {
    cells: CellMode,
    symbols: Symbols<'a>,
    image: Image,
    source_map: SourceMap,
    report: Report,
}

impl<'a> Assembler<'a> {
    /// Defines the labels, and reports all that is wrong with the syntax.
    fn lay_out(&mut self, source: &'a str) {
        let mut address = 0;
        for (offset, line) in lines(source) {
            parse_line(line, offset, &mut self.report, &mut |item, report| match item {
                Item::Label(name) => {
                    self.symbols.define(&name, address).unwrap_or_else(|error| report.push(error))
                }
                Item::DoubtfulLabel(name) => self.symbols.excuse(&name),
                _ => address += item.size(),
            });
        }
    }

    /// Fills the cells, and reports all that is wrong with their values.
    fn emit(&mut self, source: &'a str) {
        // After an error the addresses may be off, and arithmetic on them would fail falsely.
        let trusts_addresses = !self.report.has_errors();
        let repeated = &mut Report::default();
        for ((offset, line), number) in lines(source).zip(1..) {
            let start = self.image.len();
            let ip = LazyCell::new(|| start + size(line));
            parse_line(line, offset, repeated, &mut |item, _| match item {
                Item::Label(_) | Item::DoubtfulLabel(_) => {}
                Item::Word(word) => self.image.push(word.encode()),
                Item::Bytes(bytes) => bytes.into_iter().for_each(|byte| self.image.push(byte)),
                Item::Expression(steps, span) => {
                    let look_up = |name: &Name<'a>, report: &mut Report| {
                        let address = self.symbols.look_up(name, || *ip, report);
                        address.filter(|_| trusts_addresses).map(Int::from)
                    };
                    let value = evaluate(&steps, look_up, &mut self.report);
                    self.emit_value(value.unwrap_or_default(), span);
                }
            });
            let quoted = if offset <= MAX_QUOTED_OFFSET { line } else { "" };
            self.source_map.add_line(start as u64..self.image.len() as u64, number, quoted);
        }
    }

    fn emit_value(&mut self, value: Int, span: Span) {
        if !self.cells.holds(&value) {
            let message = format!("this value does not fit in the 64 bits of {} cells", self.cells);
            self.report.push(Diagnostic::error(span, message));
        }
        self.image.push(value);
    }
}

/// Each line, after its offset.
fn lines(source: &str) -> impl Iterator<Item = (usize, &str)> {
    source
        .split('\n')
        .scan(0, |offset, line| Some((std::mem::replace(offset, *offset + line.len() + 1), line)))
}

/// The cells that a line makes.
fn size(line: &str) -> usize {
    let mut size = 0;
    parse_line(line, 0, &mut Report::default(), &mut |item, _| size += item.size());
    size
}
