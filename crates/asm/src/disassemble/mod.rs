//! From cells to assembly that a person can read.
//!
//! Telling code from data and addresses from numbers is guesswork, but a wrong guess only makes the
//! listing harder to read: each cell is printed once, in order, as an expression with its value.

mod code;
mod labels;
mod listing;
mod plausible;
mod pointers;
mod text;
mod trace;
mod users;

use std::collections::BTreeMap;

use intcodec_isa::Image;

use code::Code;
use labels::Labels;
use listing::Listing;
pub use trace::Trace;
use users::Users;

/// Source that assembles to `image`. A `trace` of it adds the code that only a run reveals.
pub fn disassemble(image: &Image, trace: Option<&Trace>) -> String {
    let code = Code::find(image.cells(), trace.unwrap_or(&Trace::default()));
    let (labels, texts) = labels_and_texts(&code);
    let users = &Users::find(&code, &labels);
    Listing { image, code: &code, labels: &labels, texts: &texts, users }.print(trace)
}

/// The address of each label that [`disassemble`] gives an image without a trace.
pub fn guess_labels(image: &Image) -> BTreeMap<String, u64> {
    let code = Code::find(image.cells(), &Trace::default());
    let (labels, _) = labels_and_texts(&code);
    (0..=image.len()).filter_map(|address| Some((labels.name(address)?, address as u64))).collect()
}

fn labels_and_texts<'a>(code: &'a Code<'a>) -> (Labels<'a>, text::Texts) {
    let mut labels = Labels::of_operands(code);
    let texts = text::find(code, |address| labels.next_after(address));
    labels.add_pointers(&texts);
    (labels, texts)
}
