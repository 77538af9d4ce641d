//! Labels and constants: where each is defined, and whether it is used.

use std::rc::Rc;

use intcodec_isa::text::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::files::Files;
use crate::report::{Report, SHOWN_IN_FULL};
use crate::syntax::{Formula, IP, Name, Namespace, RB, Symbol, reserved_meaning};
use crate::{library, suggest};

/// The most labels that are compared with misspelt ones in all, which bounds the time that takes.
const MAX_COMPARISONS: usize = 500_000;

/// A cell, before the size of each `DS` is known. The limits keep both numbers within 32 bits.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// How many `DS` come before it.
    pub reservations: u32,
    /// How many other cells do.
    pub cells: u32,
}

#[derive(Clone, Copy)]
pub enum Meaning {
    Label(Place),
    /// An index of [`Symbols::constants`].
    Constant(u32),
}

struct Entry<'a> {
    name: Name<'a>,
    meaning: Meaning,
    is_used: bool,
    /// Whether it labels an instruction.
    is_code: bool,
}

pub struct Symbols<'a> {
    files: &'a Files<'a>,
    entries: Vec<Entry<'a>>,
    /// Most sources have only these, which are apart so that their keys are short.
    globals: FxHashMap<&'a str, usize>,
    locals: FxHashMap<(Namespace<'a>, &'a str), usize>,
    pub constants: Vec<Rc<Formula<'a>>>,
    /// The first entry that was defined after the last cell.
    first_pending: usize,
    doubtful: FxHashSet<(Namespace<'a>, &'a str)>,
    undefined_uses: usize,
}

impl<'a> Symbols<'a> {
    pub fn new(files: &'a Files<'a>) -> Symbols<'a> {
        Symbols {
            files,
            entries: Vec::new(),
            globals: FxHashMap::default(),
            locals: FxHashMap::default(),
            constants: Vec::new(),
            first_pending: 0,
            doubtful: FxHashSet::default(),
            undefined_uses: 0,
        }
    }

    pub fn define_label(&mut self, symbol: Symbol<'a>, place: Place) -> Result<(), Diagnostic> {
        self.define(symbol, Meaning::Label(place), "a label")
    }

    pub fn define_constant(
        &mut self,
        symbol: Symbol<'a>,
        value: Rc<Formula<'a>>,
    ) -> Result<(), Diagnostic> {
        self.constants.push(value);
        self.define(symbol, Meaning::Constant(self.constants.len() as u32 - 1), "a constant")
    }

    fn define(
        &mut self,
        symbol: Symbol<'a>,
        meaning: Meaning,
        kind: &str,
    ) -> Result<(), Diagnostic> {
        let (Symbol { namespace, name }, next) = (symbol, self.entries.len());
        let index = if namespace != Namespace::Global {
            *self.locals.entry((namespace, name.text)).or_insert(next)
        } else if let Some(meaning) = reserved_meaning(name.text) {
            let message = format!("`{}` is reserved, and cannot be {kind}", name.text);
            return Err(Diagnostic::error(name.span, message).label(meaning));
        } else {
            *self.globals.entry(name.text).or_insert(next)
        };
        match self.entries.get(index) {
            None => self.entries.push(Entry { name, meaning, is_used: false, is_code: false }),
            Some(first) => return Err(self.redefinition(&name, &first.name)),
        }
        Ok(())
    }

    fn redefinition(&self, again: &Name<'a>, first: &Name<'a>) -> Diagnostic {
        let message = |what| format!("`{}` {what}", excerpt(again.text));
        let is_built_in = |name: &Name| self.files.is_built_in(name.span.start);
        if again.span == first.span {
            Diagnostic::error(again.span.clone(), message("is defined more than once by a macro"))
                .help("a name that starts with `.` is local to each use")
        } else if is_built_in(again) || is_built_in(first) {
            let (own, built_in) = if is_built_in(again) { (first, again) } else { (again, first) };
            Diagnostic::error(own.span.clone(), message("is also defined by the built-in library"))
                .note("it is defined here", built_in.span.clone())
        } else {
            Diagnostic::redefinition(again, first)
        }
    }

    /// Notes that cells follow the labels since the last ones.
    pub fn add_cells(&mut self, is_code: bool) {
        self.entries[self.first_pending..].iter_mut().for_each(|entry| entry.is_code = is_code);
        self.first_pending = self.entries.len();
    }

    /// Keeps a name from being reported as undefined, and leaves it free to be defined.
    pub fn excuse(&mut self, symbol: &Symbol<'a>) {
        self.doubtful.insert((symbol.namespace, symbol.name.text));
    }

    fn index(&self, Symbol { namespace, name }: &Symbol<'a>) -> Option<usize> {
        match namespace {
            Namespace::Global => self.globals.get(name.text).copied(),
            _ => self.locals.get(&(*namespace, name.text)).copied(),
        }
    }

    pub fn meaning(&self, symbol: &Symbol<'a>) -> Option<Meaning> {
        self.index(symbol).map(|index| self.entries[index].meaning)
    }

    pub fn labels_code(&self, symbol: &Symbol<'a>) -> bool {
        self.index(symbol).is_some_and(|index| {
            let Entry { meaning, is_code, .. } = self.entries[index];
            is_code && matches!(meaning, Meaning::Label(_))
        })
    }

    /// The meaning of a symbol that an expression uses.
    pub fn look_up(&mut self, symbol: &Symbol<'a>, report: &mut Report) -> Option<Meaning> {
        let Some(index) = self.index(symbol) else {
            if !self.doubtful.contains(&(symbol.namespace, symbol.name.text)) {
                report.push(self.undefined(symbol));
                self.undefined_uses += 1;
            }
            return None;
        };
        // A local name needs its owner too.
        if let Namespace::Label(owner) = symbol.namespace
            && let Some(&owner) = self.globals.get(owner)
        {
            self.entries[owner].is_used = true;
        }
        self.entries[index].is_used = true;
        Some(self.entries[index].meaning)
    }

    /// Each one that can be named from anywhere, by that name.
    pub fn named(&self) -> impl Iterator<Item = (String, Meaning)> {
        let globals = self.globals.iter().map(|(&name, &index)| (name.into(), index));
        let locals = self.locals.iter().filter_map(|(&key, &index)| match key {
            (Namespace::Label(owner), name) => Some(([owner, name].concat(), index)),
            (Namespace::File(0), name) => Some((name.into(), index)),
            _ => None,
        });
        globals.chain(locals).map(|(name, index)| (name, self.entries[index].meaning))
    }

    fn undefined(&self, Symbol { namespace, name }: &Symbol<'a>) -> Diagnostic {
        let Name { text, span } = name;
        let error = |name: &str, label: &str| {
            let message = format!("undefined label `{}`", excerpt(name));
            Diagnostic::error(span.clone(), message).label(label)
        };
        let error = match namespace {
            Namespace::Global if library::find(text).is_some() => {
                return error(text, "not defined")
                    .help(format!("for the built-in routine, add `INCLUDE <{text}>`"));
            }
            Namespace::Global if self.files.list.len() > 1 => {
                error(text, "not defined in any file")
            }
            Namespace::Global => error(text, "not defined in this file"),
            Namespace::Label(owner) => error(
                &[owner, *text].concat(),
                &format!("not defined between `{}` and the next ordinary label", excerpt(owner)),
            ),
            Namespace::File(_) => error(text, "not defined before the first ordinary label"),
            Namespace::Line(_) => error(text, "not defined in this macro")
                .help("a local label from outside a macro must be given to it as an argument"),
        };
        let with_suggestion = SHOWN_IN_FULL.min(1 + MAX_COMPARISONS / (self.entries.len() + 1));
        let suggests = self.undefined_uses < with_suggestion;
        match suggests.then(|| self.similar(*namespace, text)).flatten() {
            Some(similar) => {
                let typed = span.end.saturating_sub(text.len()).max(span.start)..span.end;
                error.fix(format!("did you mean `{similar}`?"), typed, similar)
            }
            None => match suggests.then(|| self.other_owner(text)).flatten() {
                Some(owner) => {
                    error.help(format!("there is a `{}{}`", excerpt(owner), excerpt(text)))
                }
                None => error,
            },
        }
    }

    /// The one ordinary label that has a local name.
    fn other_owner(&self, name: &str) -> Option<&'a str> {
        let mut owners = self.locals.keys().filter_map(|key| match key {
            (Namespace::Label(owner), local) if *local == name => Some(*owner),
            _ => None,
        });
        owners.next().filter(|_| owners.next().is_none())
    }

    fn similar(&self, namespace: Namespace<'a>, name: &str) -> Option<&'a str> {
        if namespace == Namespace::Global {
            return suggest::label(name, self.globals.keys().copied().chain([IP, RB]));
        }
        let neighbours = self.locals.keys().filter(|key| key.0 == namespace);
        suggest::label(name, neighbours.map(|key| key.1))
    }

    /// A warning for each label of the source that was never looked up. An included file may well offer more
    /// than one program needs.
    pub fn unused(&self) -> impl Iterator<Item = Diagnostic> {
        let is_label = |entry: &&Entry| matches!(entry.meaning, Meaning::Label(_));
        let names = self.entries.iter().filter(|entry| !entry.is_used).filter(is_label);
        let mut in_macros = FxHashSet::default();
        names.filter_map(move |Entry { name: Name { text, span }, .. }| {
            let (dot, word) = text.split_at(usize::from(text.starts_with('.')));
            let is_meant = word.starts_with('_') || *text == IP;
            // A macro defines its labels at each use.
            let mut is_repeated = || !dot.is_empty() && !in_macros.insert(span.start);
            if is_meant || !self.files.is_in_source(span.start) || is_repeated() {
                return None;
            }
            let word = excerpt(word);
            let message = format!("the label `{dot}{word}` is never used");
            let help = format!("if that is intended, call it `{dot}_{word}`");
            Some(Diagnostic::warning(span.clone(), message).help(help))
        })
    }
}
