//! A listing: addresses, cells and source side by side, and then the symbols.

use std::fmt::Write;
use std::ops::Range;

use intcodec_isa::{Image, Int, SourceMap};

use crate::files::Files;
use crate::syntax::{IP, Symbol};
use crate::walk::Line;

const ADDRESS_WIDTH: usize = 7;
/// Cells that are wider go on in further rows.
const CELLS_WIDTH: usize = 30;

/// What a line has come to.
#[derive(Default)]
pub enum Made {
    #[default]
    Nothing,
    Label,
    Constant(Int),
    Reservation,
    Cells,
}

impl Made {
    pub fn add_label(&mut self, label: &Symbol) {
        if matches!(self, Made::Nothing) && label.name.text != IP {
            *self = Made::Label;
        }
    }
}

pub struct Listing<'a> {
    files: &'a Files<'a>,
    text: String,
    /// That of the last line outside a macro.
    file: Option<usize>,
}

impl<'a> Listing<'a> {
    pub fn new(files: &'a Files<'a>) -> Listing<'a> {
        let text =
            format!("{:>ADDRESS_WIDTH$}  {:CELLS_WIDTH$}  Line  Source\n", "Address", "Cells");
        Listing { files, text, file: None }
    }

    /// Adds a line that stands in `depth` macros. Of a macro, only the lines that make something are shown.
    pub fn add_line(
        &mut self,
        line: &Line,
        depth: usize,
        cells: Range<u64>,
        made: Made,
        image: &Image,
    ) {
        let file = &self.files.list[line.file];
        let is_past_end = line.offset == file.offset + file.text.len();
        if is_past_end || depth > 0 && matches!(made, Made::Nothing) {
            return;
        }
        if depth == 0 && self.file.replace(line.file) != Some(line.file) {
            let _ = writeln!(self.text, "\n{}:", file.name);
        }
        let mut rows = match made {
            Made::Nothing => vec![(None, String::new())],
            Made::Label => vec![(Some(cells.start), String::new())],
            Made::Constant(value) => vec![(None, format!("= {value}"))],
            Made::Reservation => {
                vec![(Some(cells.start), format!("({} reserved)", cells.end - cells.start))]
            }
            Made::Cells => rows(cells, image),
        }
        .into_iter();
        // A file's control characters must not reach the terminal.
        let source = line.text.replace(|c: char| c.is_control() && c != '\t', " ");
        let mark = if depth > 0 { '+' } else { ' ' };
        if let Some(first) = rows.next() {
            self.add_row(first, &format!("{:>5}{mark} {source}", line.number));
        }
        rows.for_each(|row| self.add_row(row, ""));
    }

    fn add_row(&mut self, (address, cells): Row, source: &str) {
        let address = address.map(|address| address.to_string()).unwrap_or_default();
        let row = format!("{address:>ADDRESS_WIDTH$}  {cells:CELLS_WIDTH$} {source}");
        let _ = writeln!(self.text, "{}", row.trim_end());
    }

    /// The whole text, with the labels by address and the constants by name.
    pub fn finish(mut self, map: &SourceMap) -> String {
        let mut labels: Vec<_> = map.labels.iter().map(|(name, &at)| (at as i64, name)).collect();
        labels.sort();
        let constants = map.constants.iter().map(|(name, &value)| (value, name)).collect();
        for (title, symbols) in [("Labels", labels), ("Constants", constants)] {
            if !symbols.is_empty() {
                let _ = writeln!(self.text, "\n{title}:");
            }
            for (value, name) in symbols {
                let _ = writeln!(self.text, "{value:>ADDRESS_WIDTH$}  {name}");
            }
        }
        self.text
    }
}

/// An address, and what stands beside it.
type Row = (Option<u64>, String);

fn rows(cells: Range<u64>, image: &Image) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for address in cells {
        let value = image.get(address as usize).to_string();
        match rows.last_mut() {
            Some((_, row)) if row.len() + value.len() < CELLS_WIDTH => row.extend([",", &value]),
            _ => rows.push((Some(address), value)),
        }
    }
    rows
}
