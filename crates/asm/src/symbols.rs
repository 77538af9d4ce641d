//! Labels: where each is defined, and whether it is used.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use intcodec_isa::text::excerpt;
use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, SHOWN_IN_FULL};
use crate::suggest;
use crate::syntax::{IP, Name, PLACEHOLDER, RB};

/// The most labels that are compared with misspelt ones in all, which bounds the time that takes.
const MAX_COMPARISONS: usize = 500_000;

struct Label<'a> {
    name: Name<'a>,
    address: usize,
    used: bool,
}

#[derive(Default)]
pub struct Symbols<'a> {
    labels: Vec<Label<'a>>,
    indices: FxHashMap<&'a str, usize>,
    undefined: Vec<Name<'a>>,
}

impl<'a> Symbols<'a> {
    pub fn define(&mut self, name: &Name<'a>, address: usize) -> Result<(), Diagnostic> {
        let error =
            |what| Diagnostic::error(name.span.clone(), format!("`{}` {what}", excerpt(name.text)));
        let reserved = |meaning| Err(error("is reserved, and cannot be a label").label(meaning));
        match (name.text, self.indices.entry(name.text)) {
            (PLACEHOLDER, _) => reserved("this is the placeholder for a value set at run time"),
            (IP, _) => reserved("this is the address after the current line"),
            (RB, _) => reserved("this is the relative base"),
            (_, Entry::Occupied(first)) => Err(error("is defined more than once")
                .label("defined again here")
                .note("it is first defined here", self.labels[*first.get()].name.span.clone())),
            (_, Entry::Vacant(entry)) => {
                entry.insert(self.labels.len());
                self.labels.push(Label { name: name.clone(), address, used: false });
                Ok(())
            }
        }
    }

    /// The value of a name on the line that ends at the address `ip`.
    pub fn look_up(&mut self, name: &Name<'a>, ip: usize) -> Option<usize> {
        match (name.text, self.indices.get(name.text)) {
            (PLACEHOLDER, _) => Some(0),
            (IP, _) => Some(ip),
            (_, Some(&index)) => {
                self.labels[index].used = true;
                Some(self.labels[index].address)
            }
            (_, None) => {
                self.undefined.push(name.clone());
                None
            }
        }
    }

    /// The address of each label.
    pub fn addresses(&self) -> BTreeMap<String, u64> {
        self.labels.iter().map(|label| (label.name.text.into(), label.address as u64)).collect()
    }

    /// An error for each name that was looked up in vain.
    pub fn undefined(&self) -> impl Iterator<Item = Diagnostic> {
        let with_suggestion = SHOWN_IN_FULL.min(1 + MAX_COMPARISONS / (self.labels.len() + 1));
        self.undefined.iter().enumerate().map(move |(index, Name { text, span })| {
            let message = format!("undefined label `{}`", excerpt(text));
            let error = Diagnostic::error(span.clone(), message).label("not defined in this file");
            let known = self.labels.iter().map(|label| label.name.text).chain([IP, RB]);
            match (index < with_suggestion).then(|| suggest::nearest(text, known)).flatten() {
                Some(similar) => {
                    error.fix(format!("did you mean `{similar}`?"), span.clone(), similar)
                }
                None => error,
            }
        })
    }

    /// A warning for each label that was never looked up.
    pub fn unused(&self) -> impl Iterator<Item = Diagnostic> {
        let unused = self.labels.iter().filter(|label| !label.used).map(|label| &label.name);
        unused.filter(|name| !name.text.starts_with('_')).map(|Name { text, span }| {
            let name = excerpt(text);
            Diagnostic::warning(span.clone(), format!("the label `{name}` is never used"))
                .help(format!("if that is intended, call it `_{name}`"))
        })
    }
}
