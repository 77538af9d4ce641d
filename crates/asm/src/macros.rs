//! A program's macros, and how much text each of them expands to.
//!
//! The language has no conditions, so that is known before any is expanded.

use std::cell::Cell;
use std::collections::hash_map::Entry;

use intcodec_isa::text::excerpt;
use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::files::{File, Files};
use crate::lexer::{Kind, Tokens, lines};
use crate::limits::MAX_DEPTH;
use crate::operation::{Operation, defines_constant};
use crate::outline::Definition;
use crate::report::Report;
use crate::syntax::{Name, Span, reserved_meaning};

pub struct Macro<'a> {
    pub name: Name<'a>,
    /// The position of each.
    pub parameters: FxHashMap<&'a str, usize>,
    /// Its lines. The last is that of `ENDM`, which may have a label.
    pub body: &'a str,
    /// The file, the offset and the line number at which the body starts.
    pub file: usize,
    pub offset: usize,
    pub number: usize,
    extent: Cell<Option<Extent>>,
}

/// What a use of a macro comes to, with the macros that it uses in turn.
#[derive(Clone, Copy)]
struct Extent {
    bytes: u64,
    depth: usize,
}

/// Their names are in any case, as other mnemonics are.
#[derive(Default)]
pub struct Macros<'a> {
    by_name: FxHashMap<String, Macro<'a>>,
}

impl<'a> Macros<'a> {
    pub fn of(files: &'a Files<'a>, report: &mut Report) -> Macros<'a> {
        let mut macros = Macros::default();
        for (index, file) in files.list.iter().enumerate() {
            for definition in &file.definitions {
                let added = Macro::parse(file, index, definition).and_then(|new| macros.add(new));
                added.unwrap_or_else(|error| report.push(error));
            }
        }
        macros
    }

    fn add(&mut self, new: Macro<'a>) -> Result<(), Diagnostic> {
        match self.by_name.entry(new.name.text.to_ascii_uppercase()) {
            Entry::Vacant(entry) => _ = entry.insert(new),
            Entry::Occupied(first) => {
                return Err(Diagnostic::redefinition(&new.name, &first.get().name));
            }
        }
        Ok(())
    }

    pub fn named(&self, name: &str) -> Option<&Macro<'a>> {
        if self.by_name.is_empty() { None } else { self.by_name.get(&name.to_ascii_uppercase()) }
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.by_name.values().map(|found| found.name.text)
    }

    /// The bytes of text that a use at `span` expands to.
    pub fn size_of_use(&self, used: &Macro<'a>, span: &Span) -> Result<u64, Diagnostic> {
        let too_deep = |innermost| {
            let name = excerpt(used.name.text);
            let message = format!("macros nest more than {MAX_DEPTH} deep in this use of `{name}`");
            Diagnostic::error(span.clone(), message)
                .help("a macro cannot use itself, since nothing would end that")
                .note("the limit is passed here", innermost)
        };
        self.measure(used, span, MAX_DEPTH).map(|extent| extent.bytes).map_err(too_deep)
    }

    /// The extent of a use, or the span of one that is deeper than `room` allows.
    fn measure(&self, used: &Macro<'a>, span: &Span, room: usize) -> Result<Extent, Span> {
        match used.extent.get() {
            Some(known) if known.depth <= room => return Ok(known),
            None if room > 0 => {}
            _ => return Err(span.clone()),
        }
        let mut extent = Extent { bytes: used.body.len() as u64, depth: 1 };
        for (offset, line) in lines(used.body, used.offset) {
            let mut tokens = Tokens::new(line, offset);
            let word = tokens.first_word();
            let inner = self.named(word.text).filter(|_| !defines_constant(&word, &tokens));
            if let Some(inner) = inner {
                let Extent { bytes, depth } = self.measure(inner, &word.span(), room - 1)?;
                extent.bytes = extent.bytes.saturating_add(bytes);
                extent.depth = extent.depth.max(depth + 1);
            }
        }
        used.extent.set(Some(extent));
        Ok(extent)
    }
}

impl<'a> Macro<'a> {
    fn parse(file: &'a File<'a>, index: usize, lines: &Definition) -> Result<Self, Diagnostic> {
        let Definition { header, number, end } = lines;
        let text = |span: Span| &file.text[span.start - file.offset..span.end - file.offset];
        let mut tokens = Tokens::new(text(header.clone()), header.start);
        tokens.first_word();
        let name = plain_name(&mut tokens, "the macro's name")?;
        if Operation::named(name.text).is_some_and(|found| !matches!(found, Operation::Pseudo(_))) {
            let message = format!("a macro cannot replace `{}`", name.text);
            return Err(Diagnostic::error(name.span, message)
                .help("only MOV, JMP, LOAD, STORE, CALL and RET can be replaced"));
        }
        Ok(Macro {
            name,
            parameters: parameters(tokens)?,
            body: text(header.end + 1..*end),
            file: index,
            offset: header.end + 1,
            number: number + 1,
            extent: Cell::new(None),
        })
    }
}

fn parameters(mut tokens: Tokens<'_>) -> Result<FxHashMap<&str, usize>, Diagnostic> {
    let mut positions = FxHashMap::default();
    while !tokens.is_at_end() {
        let Name { text, span } = plain_name(&mut tokens, "the name of a parameter")?;
        let error = |what| Diagnostic::error(span, format!("`{}` {what}", excerpt(text)));
        if let Some(meaning) = reserved_meaning(text) {
            return Err(error("is reserved, and cannot be a parameter").label(meaning));
        }
        if positions.insert(text, positions.len()).is_some() {
            return Err(error("is a parameter already"));
        }
    }
    Ok(positions)
}

/// Takes a name with no dot, and any comma after it.
fn plain_name<'a>(tokens: &mut Tokens<'a>, wanted: &str) -> Result<Name<'a>, Diagnostic> {
    let token = tokens.take();
    if token.kind != Kind::Name || token.text.contains('.') {
        return Err(token.unexpected(wanted).help("a macro begins as in `MACRO name a, b`"));
    }
    tokens.eat(',');
    Ok(token.name())
}
