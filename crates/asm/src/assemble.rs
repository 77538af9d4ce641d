//! The stages of assembly: the files and their macros are gathered, a first pass defines the symbols,
//! these get their values, and a second pass fills the cells.
//!
//! Each pass parses the text anew, since parsed lines would take many times its memory.

use intcodec_isa::{CellMode, Image, SourceMap};

use crate::diagnostic::Diagnostic;
use crate::emit::Emitter;
use crate::files::{Files, Includes};
use crate::layout::Layout;
use crate::lexer::ENCODING_HELP;
use crate::limits::{MAX_SOURCE_BYTES, size_limit};
use crate::listing::Listing;
use crate::macros::Macros;
use crate::render::Diagnostics;
use crate::report::Report;
use crate::symbols::Meaning;
use crate::values::Values;
use crate::walk::walk;

/// An assembled program.
#[derive(Clone, Debug)]
pub struct Assembly {
    /// Its cells.
    pub image: Image,
    /// The line that made each of them.
    pub source_map: SourceMap,
    /// What is doubtful in the source.
    pub warnings: Diagnostics,
    /// Its listing, or nothing if none was asked for.
    pub listing: String,
}

/// How to assemble.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Only exact cells admit a value beyond 64 bits.
    pub cells: CellMode,
    /// The files that may be included.
    pub includes: Includes,
    /// Whether to make a listing.
    pub lists: bool,
}

/// Assembles the bytes of a source, which messages will call `file`. It reads no other file.
pub fn assemble(file: &str, source: &[u8], cells: CellMode) -> Result<Assembly, Diagnostics> {
    assemble_with(file, source, &Options { cells, ..Options::default() })
}

/// As [`assemble`], with more options.
pub fn assemble_with(
    file: &str,
    source: &[u8],
    options: &Options,
) -> Result<Assembly, Diagnostics> {
    let refusal = |error| Diagnostics::of_whole_file(file, error);
    if source.len() as u64 > MAX_SOURCE_BYTES {
        let message = format!("the source is past {}", size_limit());
        return Err(refusal(Diagnostic::error(0..0, message)));
    }
    let mut report = Report::default();
    let files = &Files::load(file, source, &options.includes, &mut report);
    let diagnostics = |report| Diagnostics::new(files.texts(), report);
    let macros = &Macros::of(files, &mut report);
    // Without a file or a macro, most other errors would only follow from that.
    if report.has_errors() {
        return Err(diagnostics(report));
    }

    let mut layout = Layout::new(files);
    walk(files, macros, &mut layout, &mut report);
    // UTF-16 without a mark would have an error on every line, and all for one cause.
    if report.has_errors() && files.list[0].text.chars().take(2).any(|c| c == '\0') {
        return Err(refusal(Diagnostic::error(0..0, "the source is not text").help(ENCODING_HELP)));
    }
    if report.has_fatal_error() {
        return Err(diagnostics(report));
    }

    let values = Values::resolve(layout, &mut report);
    let image = Image::with_room(values.len as usize).ok_or_else(|| {
        let message = format!("the system has no memory for a program of {} cells", values.len);
        refusal(Diagnostic::error(0..0, message))
    })?;
    let mut emitter = Emitter::new(values, image, options.cells, report);
    emitter.listing = options.lists.then(|| Listing::new(files));
    walk(files, macros, &mut emitter, &mut Report::default());

    let Emitter { values, image, mut source_map, listing, mut report, .. } = emitter;
    report.set_macro_use(None);
    if image.is_empty() && !report.has_errors() {
        report.push(Diagnostic::error(0..0, "the program is empty"));
    }
    if report.has_errors() {
        return Err(diagnostics(report));
    }
    // Only now, since a line with an error may hold the one use of a label.
    values.symbols.unused().for_each(|warning| report.push(warning));
    source_map.files = files.list.iter().map(|file| file.name.clone()).collect();
    add_symbols(&mut source_map, &values);
    let listing = listing.map(|listing| listing.finish(&source_map)).unwrap_or_default();
    Ok(Assembly { image, source_map, warnings: diagnostics(report), listing })
}

fn add_symbols(map: &mut SourceMap, values: &Values) {
    let mut labels = Vec::new();
    for (name, meaning) in values.symbols.named() {
        match (meaning, values.of(meaning).and_then(|value| i64::try_from(value).ok())) {
            (Meaning::Label(_), Some(address)) => labels.push((name, address as u64)),
            (Meaning::Constant(_), Some(value)) => _ = map.constants.insert(name, value),
            (_, None) => {}
        }
    }
    // A tree that is built at once has full nodes.
    map.labels = labels.into_iter().collect();
}
