//! From an integer to its program.

use intcodec_isa::big::UBig;
use intcodec_isa::big::ops::BitTest;

use super::alphabet::{Alphabet, Form, MASK_BITS, PARAMETER_BITS};
use super::bits::Reader;
use crate::program::Builder;
use crate::{Error, ErrorLocation, Program};

/// Reads an integer of any form.
pub fn decode(integer: &UBig) -> Result<Program, Error> {
    let ends_in = |what: &str| {
        let last = ErrorLocation::Bit(integer.bit_len().max(1));
        Error::new(last, format_args!("the integer ends in the middle of {what}"))
    };
    let mut reader = Reader::new(integer);
    let (alphabet, m) = header(&mut reader).ok_or_else(|| ends_in("its header"))?;
    let mut builder = Builder::default();
    while let Some(start) = reader.next_place() {
        let cut_short = |what| ends_in(&format!("the {what} that starts at bit {start}"));
        let code = reader.bits(alphabet.width).ok_or_else(|| cut_short("command"))?;
        let letter = alphabet.letter(code).ok_or_else(|| {
            let width = alphabet.width as usize;
            let message =
                format!("unassigned code {code:0width$b}: the header gives it no command");
            Error::new(ErrorLocation::Bit(start), message)
        })?;
        let argument = if letter.needs_argument() {
            reader.argument(m).ok_or_else(|| cut_short(letter.op.name()))?
        } else {
            letter.argument.unwrap_or(0)
        };
        let pushed = builder.push(letter.op, argument.into(), start);
        pushed.map_err(|why| Error::new(ErrorLocation::Bit(start), why))?;
    }
    match builder.open_block() {
        Some((op, start)) => {
            Err(ends_in(&format!("the block of the {} that starts at bit {start}", op.name())))
        }
        None => Ok(builder.finish(Vec::new())),
    }
}

/// The alphabet and the Golomb parameter.
fn header(reader: &mut Reader<'_>) -> Option<(Alphabet, u64)> {
    let form = if reader.bits(2)? == Form::Short.header().0 {
        Form::Short
    } else if reader.bit()? {
        Form::Normal
    } else {
        Form::Extended
    };
    let m = reader.bits(PARAMETER_BITS)? + 1;
    let mask = if form == Form::Short { reader.bits(MASK_BITS)? } else { 0 };
    Some((Alphabet::new(form, mask), m))
}
