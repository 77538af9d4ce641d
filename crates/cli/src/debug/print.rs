//! The command `print`, whose values go to standard output.

use std::io::{self, IsTerminal};
use std::ops::Range;

use intcodec::{Debugger, Host};
use intcodec_console::excerpt;

use super::printer::Printer;
use crate::error::Error;

/// The cells in one row at a terminal.
const ROW_LEN: usize = 8;
/// The cells that are read at once, and whose columns line up.
const PAGE_LEN: usize = 32 * ROW_LEN;
/// A longer value juts out, and does not widen its neighbours.
const MAX_COLUMN_WIDTH: usize = 20;

pub fn print(debugger: &Debugger, operand: &str, printer: &mut Printer) -> Result<(), Error> {
    if let Some((start, end)) = operand.split_once("..") {
        let (start, end) = (debugger.address_of(start)?, debugger.address_of(end)?);
        if end < start {
            let range = excerpt(operand);
            let message = format_args!("the range {range} runs backwards, from {start} to {end}");
            return Err(Error::new(message));
        }
        return print_cells(debugger, start..end, printer);
    }
    let value = match operand {
        "$ip" | "$pc" => debugger.ip().into(),
        "$rb" => debugger.rb().into(),
        "$steps" => debugger.steps().into(),
        other if other.starts_with('$') => {
            let name = excerpt(other);
            return Err(Error::new(format_args!("`{name}` is none of $ip, $rb and $steps")));
        }
        _ => debugger.evaluate(operand)?,
    };
    printer.console.write_line(&value.to_string());
    Ok(())
}

fn print_cells(debugger: &Debugger, cells: Range<i64>, printer: &mut Printer) -> Result<(), Error> {
    let is_terminal = io::stdout().is_terminal();
    for start in cells.clone().step_by(PAGE_LEN) {
        if printer.is_interrupted() {
            break;
        }
        let page = (start..cells.end).take(PAGE_LEN);
        let values = page.map(|address| Ok(debugger.get(address)?.to_string()));
        let values = values.collect::<Result<Vec<_>, Error>>()?;
        let lines = if is_terminal { rows(start, &values) } else { values };
        lines.iter().for_each(|line| printer.console.write_line(line));
    }
    Ok(())
}

/// The values of the cells from `start` on in columns, each row after its address.
fn rows(start: i64, values: &[String]) -> Vec<String> {
    let width = values.iter().map(String::len).max().unwrap_or(0).min(MAX_COLUMN_WIDTH);
    let address_width = (start + values.len() as i64).to_string().len();
    let row = |(values, address): (&[String], i64)| {
        let columns: Vec<_> = values.iter().map(|value| format!("{value:>width$}")).collect();
        format!("{address:>address_width$}: {}", columns.join(" "))
    };
    values.chunks(ROW_LEN).zip((start..=i64::MAX).step_by(ROW_LEN)).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_line_up() {
        let values = [1, -20, 3, 4, 5, 6, 7, 8, 900, 0].map(|value| value.to_string());
        assert_eq!(rows(95, &values), [" 95:   1 -20   3   4   5   6   7   8", "103: 900   0"]);
    }
}
