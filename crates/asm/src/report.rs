//! Gathering the errors and warnings of a source.

use std::iter::successors;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::diagnostic::Diagnostic;
use crate::syntax::MacroUse;

/// This many diagnostics are shown with their source. The rest get a line each.
pub const SHOWN_IN_FULL: usize = 100;

/// Past this many errors, or warnings, the rest are only counted.
const MAX_LISTED: usize = 10_000;

/// Of the macros that a diagnostic stands in, this many are shown, and the outermost.
const SHOWN_MACRO_USES: usize = 3;

/// The diagnostics found so far.
#[derive(Default)]
pub struct Report {
    pub found: Found,
    has_fatal_error: bool,
    /// The use of the macro that the next diagnostics stand in.
    macro_use: Option<Rc<MacroUse>>,
    /// The start and the message of those in macros, which each use would repeat.
    in_macros: FxHashSet<(usize, String)>,
}

#[derive(Clone, Default)]
pub struct Found {
    pub list: Vec<Diagnostic>,
    pub errors: usize,
    pub warnings: usize,
}

impl Report {
    pub fn push(&mut self, mut diagnostic: Diagnostic) {
        let Found { list, errors, warnings } = &mut self.found;
        let count = if diagnostic.is_error { errors } else { warnings };
        if let Some(innermost) = self.macro_use.as_deref().filter(|_| *count < MAX_LISTED) {
            if !self.in_macros.insert((diagnostic.span.start, diagnostic.message.clone())) {
                return;
            }
            for (depth, used) in successors(Some(innermost), |it| it.outer.as_deref()).enumerate() {
                if depth < SHOWN_MACRO_USES || used.outer.is_none() {
                    diagnostic =
                        diagnostic.note("in the macro that is used here", used.span.clone());
                }
            }
        }
        *count += 1;
        if *count <= MAX_LISTED {
            list.push(diagnostic);
        }
    }

    /// Adds an error after which there is no going on, unless there is one already.
    pub fn push_fatal(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.has_fatal_error, true) {
            self.push(error);
        }
    }

    /// Says which use of a macro the next diagnostics stand in, and returns the last one.
    pub fn set_macro_use(&mut self, macro_use: Option<Rc<MacroUse>>) -> Option<Rc<MacroUse>> {
        std::mem::replace(&mut self.macro_use, macro_use)
    }

    pub fn has_errors(&self) -> bool {
        self.found.errors > 0
    }

    pub fn has_fatal_error(&self) -> bool {
        self.has_fatal_error
    }

    /// Whether advice that takes long to find is worth it. In a macro it would be sought at each use.
    pub fn shows_next_in_full(&self) -> bool {
        self.found.errors < SHOWN_IN_FULL && self.macro_use.is_none()
    }

    pub fn first_error(self) -> Option<String> {
        self.found.list.into_iter().find(|found| found.is_error).map(|error| error.message)
    }
}
