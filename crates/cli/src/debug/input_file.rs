//! `--input FILE`.

use std::path::Path;

use intcodec::{CellMode, Value};
use intcodec_console::{Encoding, Input, Prompter, read_file};

use crate::error::Error;
use crate::machines::to_value;

/// A file is neither prompted for nor waited for.
struct Unprompted;

impl Prompter for Unprompted {
    fn before_line(&mut self, _: bool) {}

    fn may_block(&mut self) -> bool {
        true
    }
}

/// The values of a file, as a run would read them from standard input.
pub fn read(path: &Path, encoding: Encoding, cells: CellMode) -> Result<Vec<Value>, Error> {
    let name = path.display();
    let bytes =
        read_file(path).map_err(|why| Error::new(format_args!("cannot read {name}: {why}")))?;
    let (mut input, mut values) = (Input::new(&bytes[..], encoding), Vec::new());
    while let Some(value) =
        input.read(&mut Unprompted).map_err(|why| Error::new(format_args!("{name}: {why}")))?
    {
        let value = to_value(&value);
        if cells != CellMode::Exact && value.to_i64().is_none() {
            let number = values.len() + 1;
            let message =
                format_args!("{name}: value {number} does not fit in the 64 bits of {cells} cells");
            return Err(Error::new(message));
        }
        if values.len() == values.capacity() {
            intcodec::check_memory(2 * values.len() * size_of::<Value>())?;
        }
        values.push(value);
    }
    Ok(values)
}
