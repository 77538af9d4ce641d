//! The second pass: it fills the cells, and notes the line that made each of them.

use intcodec_isa::text::excerpt;
use intcodec_isa::{CellMode, Image, Int, Origin, SourceMap};

use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::listing::{Listing, Made};
use crate::parser::parse_line;
use crate::report::Report;
use crate::syntax::{Item, Name, Purpose, Span, Step, Symbol, lone_symbol};
use crate::values::Values;
use crate::walk::{Line, Pass};

/// Bounds the source map. Past this offset a line is named by its number alone, and past this much text
/// of macros a use is named without the line in its body.
const MAX_QUOTED_BYTES: usize = 4 << 20;

pub struct Emitter<'a> {
    pub values: Values<'a>,
    pub image: Image,
    pub source_map: SourceMap,
    pub listing: Option<Listing<'a>>,
    /// The first pass has reported the syntax, so this takes only what is wrong with values.
    pub report: Report,
    cells: CellMode,
    /// That of the next cell. Reserved cells join the image only when another cell follows them.
    address: u64,
    reservations: usize,
    line: CurrentLine,
    /// The first address that the source map lacks.
    unmapped: u64,
    /// The index in the source map of each use of a macro that is under way, unless it is left out.
    macro_uses: Vec<Option<u32>>,
    macro_bytes: u64,
}

#[derive(Default)]
struct CurrentLine {
    start: u64,
    /// The address after it, once that has been needed.
    ip: Option<u64>,
    made: Made,
}

impl<'a> Emitter<'a> {
    /// `image` is empty, with room for the program.
    pub fn new(values: Values<'a>, image: Image, cells: CellMode, report: Report) -> Emitter<'a> {
        Emitter {
            values,
            image,
            source_map: SourceMap::default(),
            listing: None,
            report,
            cells,
            address: 0,
            reservations: 0,
            line: CurrentLine::default(),
            unmapped: 0,
            macro_uses: Vec::new(),
            macro_bytes: 0,
        }
    }

    fn push(&mut self, value: impl Into<Int>) {
        self.image.pad_to(self.address as usize);
        self.image.push(value);
        self.address += 1;
        self.line.made = Made::Cells;
    }

    fn evaluate(
        &mut self,
        steps: &[Step<'a>],
        span: &Span,
        line: &Line<'a>,
        context: &Context<'a>,
    ) -> Option<Int> {
        let CurrentLine { start, ip, .. } = &mut self.line;
        let ip = || *ip.get_or_insert_with(|| *start + size(line, context));
        let value = self.values.evaluate(steps, ip, &mut self.report)?;
        if !self.cells.holds(&value) {
            let message = format!("this value does not fit in the 64 bits of {} cells", self.cells);
            self.report.push(Diagnostic::error(span.clone(), message));
        }
        Some(value)
    }

    /// A jump through a cell that holds an instruction is nearly always a forgotten `#`.
    fn check_target(&mut self, steps: &[Step<'a>], operand: Span) {
        let label = lone_symbol(steps).filter(|symbol| self.values.symbols.labels_code(symbol));
        let Some(Symbol { name: Name { text, span }, .. }) = label else { return };
        let message = format!("this jumps through the cell `{}`, not to it", excerpt(text));
        let (start, is_passed) = (operand.start, !operand.contains(&span.start));
        let warning = Diagnostic::warning(operand, message)
            .label("that cell holds an instruction, not an address");
        self.report.push(match is_passed {
            true => warning.note("to jump to the label, put `#` before this argument", span),
            false => warning.fix("to jump to the label, put `#` before it", start..start, "#"),
        });
    }

    fn check_equ(&mut self, equ: Name<'a>) {
        if self.values.symbols.meaning(&Symbol::global(equ.clone())).is_some() {
            let message = format!("this `{}` could be an operand, or define a constant", equ.text);
            let help = "put the operand in round brackets, or define the constant with `=`";
            self.report.push(Diagnostic::error(equ.span, message).help(help));
        }
    }

    /// Where a line stands, unless that is in a use of a macro which the source map leaves out.
    fn origin(&self, line: &Line<'a>) -> Option<Origin> {
        let macro_use = match self.macro_uses.last() {
            Some(&index) => Some(index?),
            None => None,
        };
        Some(Origin { file: line.file as u32, macro_use })
    }

    /// Gives a line the cells that have none yet.
    fn map_cells(&mut self, line: &Line<'a>) {
        if let Some(origin) = self.origin(line) {
            let cells = std::mem::replace(&mut self.unmapped, self.address)..self.address;
            self.source_map.add_line(cells, origin, line.number, quoted(line));
        }
    }
}

impl<'a> Pass<'a> for Emitter<'a> {
    fn item(&mut self, item: Item<'a>, line: &Line<'a>, context: &Context<'a>, _: &mut Report) {
        self.report.set_macro_use(context.macro_use());
        match item {
            Item::DoubtfulLabel(_) => {}
            Item::Label(label) => self.line.made.add_label(&label),
            Item::Constant { symbol, ambiguous_equ, .. } => {
                ambiguous_equ.into_iter().for_each(|equ| self.check_equ(equ));
                let meaning =
                    self.values.symbols.meaning(&symbol).filter(|_| self.listing.is_some());
                let value = meaning.and_then(|meaning| self.values.of(meaning));
                self.line.made = Made::Constant(value.unwrap_or_default());
            }
            Item::Reservation(_) => {
                self.address += self.values.reserved_by(self.reservations);
                self.reservations += 1;
                self.line.made = Made::Reservation;
            }
            Item::Word(word) => {
                // The debugger tells an instruction from data by its being a whole entry.
                self.map_cells(line);
                self.push(word.encode());
            }
            Item::Argument(formula) => self.values.settle(formula, &mut self.report),
            Item::Expression { steps, span, purpose } => {
                let value = self.evaluate(&steps, &span, line, context);
                match purpose {
                    Purpose::TargetAddress => self.check_target(&steps, span),
                    Purpose::CalleeOffset if value == Some(Int::ZERO) => {
                        let message = "`CALL` stores its return address over this target";
                        let help = "keep the target in another cell than `rb`";
                        self.report.push(Diagnostic::warning(span, message).help(help));
                    }
                    _ => {}
                }
                self.push(value.unwrap_or_default());
            }
            Item::Zero => self.push(0),
            Item::OwnCell(distance) => self.push(self.line.start + u64::from(distance)),
            Item::Bytes(bytes) => bytes.iter().for_each(|&byte| self.push(byte)),
        }
    }

    fn end_line(&mut self, line: &Line<'a>) {
        self.map_cells(line);
        let next = CurrentLine { start: self.address, ..CurrentLine::default() };
        let CurrentLine { start, made, .. } = std::mem::replace(&mut self.line, next);
        if let Some(listing) = &mut self.listing {
            listing.add_line(line, self.macro_uses.len(), start..self.address, made, &self.image);
        }
    }

    fn enter_macro(&mut self, line: &Line<'a>, bytes: u64) {
        if self.macro_uses.is_empty() {
            self.macro_bytes += bytes;
        }
        let origin = self.origin(line).filter(|_| self.macro_bytes <= MAX_QUOTED_BYTES as u64);
        let index = origin.map(|at| self.source_map.add_macro_use(at, line.number, quoted(line)));
        self.macro_uses.push(index);
    }

    fn leave_macro(&mut self, line: &Line<'a>) {
        self.macro_uses.pop();
        self.map_cells(line);
    }
}

fn quoted<'a>(line: &Line<'a>) -> &'a str {
    if line.offset <= MAX_QUOTED_BYTES { line.text } else { "" }
}

/// The cells that a line makes.
fn size<'a>(line: &Line<'a>, context: &Context<'a>) -> u64 {
    let mut size = 0;
    let count = &mut |item: Item<'a>, _: &mut Report| size += item.size() as u64;
    parse_line(line.text, line.offset, context, &mut Report::default(), count);
    size
}
