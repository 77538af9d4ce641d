//! Labels: where each is defined, and whether it is used.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use intcodec_isa::text::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::report::{Report, SHOWN_IN_FULL};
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
    doubtful: FxHashSet<&'a str>,
    undefined_uses: usize,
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

    /// Keeps a name from being reported as undefined, and leaves it free to be defined.
    pub fn excuse(&mut self, name: &Name<'a>) {
        self.doubtful.insert(name.text);
    }

    /// The value of a name on the line that ends at the address `ip`.
    pub fn look_up(
        &mut self,
        name: &Name<'a>,
        ip: impl FnOnce() -> usize,
        report: &mut Report,
    ) -> Option<usize> {
        match (name.text, self.indices.get(name.text)) {
            (PLACEHOLDER, _) => Some(0),
            (IP, _) => Some(ip()),
            (_, Some(&index)) => {
                self.labels[index].used = true;
                Some(self.labels[index].address)
            }
            (_, None) => {
                if !self.doubtful.contains(name.text) {
                    report.push(self.undefined(name));
                    self.undefined_uses += 1;
                }
                None
            }
        }
    }

    /// The address of each label.
    pub fn addresses(&self) -> BTreeMap<String, u64> {
        self.labels.iter().map(|label| (label.name.text.into(), label.address as u64)).collect()
    }

    fn undefined(&self, Name { text, span }: &Name) -> Diagnostic {
        let message = format!("undefined label `{}`", excerpt(text));
        let error = Diagnostic::error(span.clone(), message).label("not defined in this file");
        let with_suggestion = SHOWN_IN_FULL.min(1 + MAX_COMPARISONS / (self.labels.len() + 1));
        let known = self.labels.iter().map(|label| label.name.text).chain([IP, RB]);
        let suggests = self.undefined_uses < with_suggestion;
        match suggests.then(|| suggest::label(text, known)).flatten() {
            Some(similar) => error.fix(format!("did you mean `{similar}`?"), span.clone(), similar),
            None => error,
        }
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
