//! From a program to an integer. Sizes are worked out first, so a hopeless one costs nothing.

use intcodec_isa::MAX_BITS;
use intcodec_isa::big::UBig;

use super::alphabet::{Alphabet, Form, MASK_BITS, MAX_PARAMETER, PARAMETER_BITS, mask_bit};
use super::bits::{Counter, Sink, Writer};
use crate::program::Command;
use crate::{Error, ErrorLocation, Program};

/// The smallest integer for a program, over every form and Golomb parameter.
pub fn encode(program: &Program) -> Result<UBig, Error> {
    // Among integers of one length the header decides, and this is the order of the headers.
    let choices =
        Form::ALL.into_iter().flat_map(|form| (1..=MAX_PARAMETER).map(move |m| (form, m)));
    let encoders = choices.map(|(form, m)| Encoder::new(program, form, m));
    encoders.min_by_key(Encoder::len).expect("there are forms").integer()
}

/// The integer for a program in one form, with the Golomb parameter `m`.
///
/// # Panics
///
/// If `m` is not from 1 to [`MAX_PARAMETER`].
pub fn encode_as(program: &Program, form: Form, m: u64) -> Result<UBig, Error> {
    assert!((1..=MAX_PARAMETER).contains(&m), "no header holds the parameter {m}");
    Encoder::new(program, form, m).integer()
}

struct Encoder<'a> {
    program: &'a Program,
    form: Form,
    m: u64,
    mask: u64,
    alphabet: Alphabet,
}

impl Encoder<'_> {
    fn new(program: &Program, form: Form, m: u64) -> Encoder<'_> {
        let mask = program.commands().iter().fold(0, |mask, command| mask | mask_bit(command.op));
        Encoder { program, form, m, mask, alphabet: Alphabet::new(form, mask) }
    }

    fn put_header(&self, sink: &mut impl Sink) {
        let (bits, width) = self.form.header();
        sink.put(bits, width.into());
        sink.put(self.m - 1, PARAMETER_BITS.into());
        if self.form == Form::Short {
            sink.put(self.mask, MASK_BITS.into());
        }
    }

    /// A big argument is sized as the marker that stands for it, which is hopeless too.
    fn put_command(&self, sink: &mut impl Sink, command: Command) {
        let (code, letter) = self.alphabet.code(command);
        sink.put(code, self.alphabet.width.into());
        if letter.needs_argument() {
            sink.put_argument(command.argument, self.m);
        }
    }

    /// The bits in the header, and the bits up to and including each command.
    fn running_lengths(&self) -> (u64, impl Iterator<Item = u64>) {
        let mut counter = Counter::default();
        self.put_header(&mut counter);
        let header = counter.0;
        let lengths = self.program.commands().iter().map(move |&command| {
            self.put_command(&mut counter, command);
            counter.0
        });
        (header, lengths)
    }

    fn len(&self) -> u64 {
        let (header, lengths) = self.running_lengths();
        lengths.last().unwrap_or(header)
    }

    fn integer(&self) -> Result<UBig, Error> {
        if let Some(index) = self.running_lengths().1.position(|len| len > MAX_BITS as u64) {
            let message = format!(
                "{} takes the integer past the size limit of 2^24 bits; an argument k needs at \
                 least |k| / 8 bits, so build large numbers with CMUL",
                self.program.describe(index)
            );
            return Err(Error::new(
                self.program.line(index).map_or(ErrorLocation::Whole, ErrorLocation::Line),
                message,
            ));
        }
        let mut writer = Writer { integer: UBig::ZERO, bits_left: self.len() };
        self.put_header(&mut writer);
        for &command in self.program.commands() {
            self.put_command(&mut writer, command);
        }
        Ok(writer.integer)
    }
}
