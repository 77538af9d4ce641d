//! The two passes: the first gives each label its address, and the second fills the cells.

use std::ops::Range;

use intcodec_isa::text::decode;
use intcodec_isa::{CellMode, Image, Int, Mode, Opcode, SourceLine, SourceMap, Word};

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expression::evaluate;
use crate::parser::parse_line;
use crate::symbols::Symbols;
use crate::syntax::{Line, Name, Operand, Operation, Value};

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
    let text = decode(source);
    let mut assembler = Assembler { cells, ..Assembler::default() };
    let (lines, places): (Vec<Line>, Vec<SourceLine>) = assembler.lay_out(&text);
    for (line, place) in lines.iter().zip(&places) {
        assembler.emit(line, place.cells.end as usize);
    }

    let Assembler { image, symbols, mut diagnostics, .. } = assembler;
    diagnostics.extend(symbols.undefined());
    if image.is_empty() && diagnostics.is_empty() {
        diagnostics.push(Diagnostic::error(0..0, "the program is empty"));
    }
    if diagnostics.iter().any(Diagnostic::is_error) {
        return Err(Diagnostics::new(file, &text, diagnostics));
    }
    // Only now, since a line with an error may hold the one use of a label.
    diagnostics.extend(symbols.unused());
    let source_map = SourceMap { file: file.into(), lines: places, labels: symbols.addresses() };
    Ok(Assembly { image, source_map, warnings: Diagnostics::new(file, &text, diagnostics) })
}

#[derive(Default)]
struct Assembler<'a> {
    cells: CellMode,
    symbols: Symbols<'a>,
    image: Image,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Assembler<'a> {
    /// Parses the text and defines its labels. Returns the lines that make cells.
    fn lay_out(&mut self, source: &'a str) -> (Vec<Line<'a>>, Vec<SourceLine>) {
        let (mut lines, mut places) = (Vec::new(), Vec::new());
        let (mut offset, mut address) = (0, 0);
        for (text, number) in source.split('\n').zip(1..) {
            let line = parse_line(text, offset, &mut self.diagnostics);
            let Range { start, end } = self.place(&line, address);
            if end > start {
                lines.push(line);
                let cells = start as u64..end as u64;
                places.push(SourceLine { cells, number, text: text.into() });
            }
            (offset, address) = (offset + text.len() + 1, end);
        }
        (lines, places)
    }

    fn place(&mut self, line: &Line<'a>, start: usize) -> Range<usize> {
        let mut define =
            |name, address| self.diagnostics.extend(self.symbols.define(name, address).err());
        for label in &line.labels {
            define(label, start);
        }
        let mut address = start + line.opcode_cells();
        for operand in &line.operands {
            if let Some(label) = &operand.label {
                define(label, address);
            }
            address += operand.value.size();
        }
        start..address
    }

    fn emit(&mut self, line: &Line<'a>, ip: usize) {
        if let Some(Operation::Instruction(opcode)) = line.operation {
            self.emit_word(opcode, &line.operands);
        }
        for operand in &line.operands {
            match &operand.value {
                Value::Text(text) => text.bytes().for_each(|byte| self.image.push(byte)),
                Value::Expression(steps) => {
                    let look_up = |name: &Name<'a>| self.symbols.look_up(name, ip).map(Int::from);
                    let value = evaluate(steps, look_up, &mut self.diagnostics);
                    self.emit_value(value.unwrap_or_default(), operand);
                }
            }
        }
    }

    fn emit_word(&mut self, opcode: Opcode, operands: &[Operand]) {
        let mode = |index| operands.get(index).map_or(Mode::Position, |o: &Operand| o.mode);
        self.image.push(Word { opcode, modes: std::array::from_fn(mode) }.encode());

        let written = opcode.written_operand().and_then(|index| operands.get(index));
        if let Some(operand) = written.filter(|operand| operand.mode == Mode::Immediate) {
            let message = format!("`{}` writes in immediate mode", opcode.mnemonic());
            self.diagnostics.push(
                Diagnostic::warning(operand.span.clone(), message)
                    .label("the result lands in this operand's own cell")
                    .help(
                        "many machines refuse that; without the `#`, this is the result's address",
                    ),
            );
        }
    }

    fn emit_value(&mut self, value: Int, operand: &Operand) {
        if self.cells != CellMode::Exact && i64::try_from(&value).is_err() {
            let message = format!("this value does not fit in the 64 bits of {} cells", self.cells);
            self.diagnostics.push(Diagnostic::error(operand.span.clone(), message));
        }
        self.image.push(value);
    }
}
