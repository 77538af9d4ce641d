//! Byte-order marks on a stream that arrives in pieces.

use intcodec_isa::text::decode_utf16;

#[derive(Clone, Copy)]
enum Form {
    /// Too little has arrived to tell.
    Unknown,
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

const MARKS: [(&[u8], Form); 3] = [
    (b"\xEF\xBB\xBF", Form::Bytes),
    (b"\xFF\xFE", Form::Utf16(u16::from_le_bytes)),
    (b"\xFE\xFF", Form::Utf16(u16::from_be_bytes)),
];

/// Drops a stream's byte-order mark, and turns UTF-16 that has one into UTF-8.
pub(crate) struct Transcoder {
    form: Form,
    /// The start of a mark or of a character.
    held: Vec<u8>,
}

impl Transcoder {
    /// Without `detects_marks`, it passes every byte on.
    pub fn new(detects_marks: bool) -> Transcoder {
        Transcoder {
            form: if detects_marks { Form::Unknown } else { Form::Bytes },
            held: Vec::new(),
        }
    }

    /// Appends to `out` what can be decoded so far. An empty piece ends the stream.
    pub fn feed(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        let (held, has_more) = (&mut self.held, !piece.is_empty());
        held.extend_from_slice(piece);
        if let Form::Unknown = self.form {
            if let Some((mark, form)) = MARKS.iter().find(|(mark, _)| held.starts_with(mark)) {
                held.drain(..mark.len());
                self.form = *form;
            } else if !(has_more && MARKS.iter().any(|(mark, _)| mark.starts_with(held))) {
                self.form = Form::Bytes;
            }
        }
        match self.form {
            Form::Unknown => {}
            Form::Bytes => out.append(held),
            Form::Utf16(unit) => {
                let len = if has_more { whole_characters(held, unit) } else { held.len() };
                out.extend(decode_utf16(held.drain(..len).as_slice(), unit).bytes());
            }
        }
    }
}

/// The length of `bytes` without a last half of a unit or of a surrogate pair.
fn whole_characters(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> usize {
    let (units, _) = bytes.as_chunks();
    let is_split_pair = units.last().is_some_and(|&last| matches!(unit(last), 0xD800..0xDC00));
    2 * (units.len() - usize::from(is_split_pair))
}
