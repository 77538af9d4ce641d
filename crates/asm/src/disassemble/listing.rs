//! The text of a disassembly.

use std::fmt::Write;

use intcodec_discover::Instruction;
use intcodec_isa::{Image, Mode, Opcode};

use super::code::{Code, extent};
use super::labels::Labels;
use super::text::{Text, Texts};
use super::trace::Trace;
use super::users::Users;
use crate::syntax::{ESCAPES, PLACEHOLDER, RB};

/// The columns for a label and its colon.
const LABEL_WIDTH: usize = 11;
/// The columns for an instruction, up to the comment.
const BODY_WIDTH: usize = 51;
/// The most numbers on a line of data.
const ROW_LEN: usize = 10;

pub struct Listing<'a> {
    pub image: &'a Image,
    pub code: &'a Code<'a>,
    pub labels: &'a Labels<'a>,
    pub texts: &'a Texts,
    pub users: &'a Users,
}

/// The source for some cells.
struct Line {
    size: usize,
    body: String,
}

impl Listing<'_> {
    pub fn print(&self, trace: Option<&Trace>) -> String {
        let mut source = String::from("; Each comment starts with the address of its line.\n");
        if let Some(trace) = trace {
            let _ = writeln!(source, "; {}", trace.summary);
        }
        let mut address = 0;
        while address < self.image.len() {
            let Line { size, body } =
                match (self.code.shown.get(&address), self.texts.get(&address)) {
                    (Some(instruction), _) => self.instruction(instruction),
                    (_, Some(text)) => Line { size: text.size(), body: quote(text) },
                    _ => self.numbers(address),
                };
            if self.starts_paragraph(address) {
                source.push('\n');
            }
            let label = self.labels.name(address).map(|name| name + ":").unwrap_or_default();
            let remarks = self.remarks(address, size, trace.is_some());
            let _ =
                writeln!(source, "{label:LABEL_WIDTH$} {body:BODY_WIDTH$} ; {address}{remarks}");
            address += size;
        }
        if let Some(end) = self.labels.name(address) {
            let (label, notes) =
                (end + ":", self.users.notes(address).collect::<Vec<_>>().join("; "));
            let _ =
                writeln!(source, "{label:LABEL_WIDTH$} {:BODY_WIDTH$} ; {address}: {notes}", "");
        }
        source
    }

    fn starts_paragraph(&self, address: usize) -> bool {
        match address.checked_sub(1) {
            None => true,
            Some(before) if self.code.is_data(before) => !self.code.is_data(address),
            Some(_) => self.code.is_data(address) || !self.code.is_fallen_into(address),
        }
    }

    fn instruction(&self, instruction: &Instruction) -> Line {
        let cells = extent(instruction);
        let size = cells.len();
        if !self.code.is_plain(instruction) {
            let operands = cells.clone().skip(1).map(|cell| self.operand(cell, Mode::Position));
            let values: Vec<String> =
                [self.value(cells.start)].into_iter().chain(operands).collect();
            return Line { size, body: format!("DB {}", values.join(", ")) };
        }
        let operands = cells.skip(1).zip(instruction.word.modes);
        let operands: Vec<String> = operands.map(|(cell, mode)| self.operand(cell, mode)).collect();
        let body = format!("{} {}", instruction.word.opcode.mnemonic(), operands.join(", "));
        Line { size, body }
    }

    fn operand(&self, cell: usize, mode: Mode) -> String {
        let (sign, value) = (mode.sign(), self.value(cell));
        match (self.labels.name(cell), mode) {
            (Some(name), _) if value == "0" => format!("{sign}[{name}: {PLACEHOLDER}]"),
            (Some(name), _) => format!("{sign}[{name}: {value}]"),
            (None, Mode::Relative) if value == "0" => RB.into(),
            (None, Mode::Relative) if value.starts_with('-') => format!("{RB}{value}"),
            (None, Mode::Relative) => format!("{RB}+{value}"),
            (None, _) => format!("{sign}{value}"),
        }
    }

    fn value(&self, cell: usize) -> String {
        self.labels.expression(cell).unwrap_or_else(|| self.image.get(cell).to_string())
    }

    /// A row of data, which ends before the next label, text or instruction.
    fn numbers(&self, start: usize) -> Line {
        let most = if self.labels.is_variable(start) { 1 } else { ROW_LEN };
        let end = self.labels.next_after(start).min(start + most);
        let mut line = Line { size: 1, body: format!("DB {}", self.value(start)) };
        for cell in start + 1..end {
            if !self.code.is_data(cell) || self.texts.contains_key(&cell) {
                break;
            }
            let value = format!(", {}", self.value(cell));
            if line.body.len() + value.len() > BODY_WIDTH {
                break;
            }
            line.body += &value;
            line.size += 1;
        }
        line
    }

    /// What the source of a line does not show.
    fn remarks(&self, start: usize, size: usize, has_run: bool) -> String {
        let mut remarks: Vec<String> = Vec::new();
        remarks.extend(self.code.shown.get(&start).and_then(|shown| self.purpose(shown)));
        remarks.extend(self.users.notes(start));
        for cell in start + 1..start + size {
            if let Some(name) = self.labels.name(cell) {
                remarks.extend(self.users.notes(cell).map(|note| format!("{name} is {note}")));
            }
        }
        for (&address, readings) in self.code.hidden.range(start..start + size) {
            let place = if address == start { String::new() } else { format!("{address} ") };
            remarks.extend(readings.iter().map(|reading| format!("{place}runs as {reading}")));
        }
        for address in self.code.unwritten.range(start..start + size) {
            let advice = if has_run { "" } else { "; give inputs to see it" };
            remarks.push(format!("code is written to {address} at run time{advice}"));
        }
        if remarks.is_empty() { String::new() } else { format!(": {}", remarks.join("; ")) }
    }

    fn purpose(&self, instruction: &Instruction) -> Option<String> {
        match instruction.word.opcode {
            _ if self.code.is_call(instruction) => Some("call".into()),
            _ if self.code.is_return(instruction) => Some("return".into()),
            Opcode::Out => {
                let byte = u8::try_from(instruction.constant(0)?).ok()?;
                matches!(byte, b' '..=b'~' | b'\n').then(|| format!("{:?}", char::from(byte)))
            }
            _ => None,
        }
    }
}

fn quote(text: &Text) -> String {
    let mut body = String::from("DB ");
    if text.is_counted {
        let _ = write!(body, "{}, ", text.string.len());
    }
    body.push('"');
    for character in text.string.chars() {
        match ESCAPES.iter().find(|&&(_, meaning)| meaning == character) {
            Some(&(letter, _)) => body.extend(['\\', letter]),
            None => body.push(character),
        }
    }
    body + if text.is_terminated { "\", 0" } else { "\"" }
}
