//! What must be known of a file before the passes: the files that it includes, and its macros.

use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token, Tokens, lines};
use crate::operation::{Operation, defines_constant};
use crate::report::Report;
use crate::syntax::Span;

#[derive(Default)]
pub struct Outline {
    pub includes: Vec<Include>,
    pub definitions: Vec<Definition>,
}

/// An `INCLUDE`.
pub struct Include {
    /// The offset of its line.
    pub line: usize,
    pub span: Span,
    pub name: String,
    pub is_built_in: bool,
}

/// The lines from a `MACRO` to its `ENDM`.
pub struct Definition {
    pub header: Span,
    /// The header's line number.
    pub number: usize,
    /// The offset at which the line with `ENDM` ends.
    pub end: usize,
}

impl Outline {
    /// That of a text which lies at `offset`.
    pub fn of(text: &str, offset: usize, report: &mut Report) -> Outline {
        let (mut outline, mut open) = (Outline::default(), None::<(Definition, Span)>);
        let unclosed = |(_, span): (Definition, Span)| {
            Diagnostic::error(span, "this macro has no `ENDM`")
                .help("a macro ends before the next one begins, and in its own file")
        };
        for ((offset, line), number) in lines(text, offset).zip(1..) {
            let mut tokens = Tokens::new(line, offset);
            let (word, end) = (tokens.first_word(), offset + line.len());
            let error = |message| Err(Diagnostic::error(word.span(), message));
            let outcome = match Operation::named(word.text) {
                _ if defines_constant(&word, &tokens) => Ok(()),
                Some(Operation::Macro) => {
                    let definition = Definition { header: offset..end, number, end };
                    open.replace((definition, word.span())).map(unclosed).map_or(Ok(()), Err)
                }
                Some(Operation::EndMacro) => match open.take() {
                    Some((definition, _)) => {
                        outline.definitions.push(Definition { end, ..definition });
                        tokens.expect_end()
                    }
                    None => error("this `ENDM` ends no macro"),
                },
                Some(Operation::Include) if open.is_some() => {
                    error("a macro cannot include a file")
                }
                Some(Operation::Include) => {
                    include(line, offset, tokens).map(|found| outline.includes.push(found))
                }
                _ => Ok(()),
            };
            outcome.unwrap_or_else(|error| report.push(error));
        }
        open.into_iter().for_each(|open| report.push(unclosed(open)));
        outline
    }
}

/// `tokens` stand just after the mnemonic. A path has no escapes, so it may hold backslashes.
fn include(line: &str, offset: usize, mut tokens: Tokens) -> Result<Include, Diagnostic> {
    let first = tokens.take();
    let is_built_in = first.is('<');
    if is_built_in {
        while !tokens.eat('>') {
            if tokens.take().kind == Kind::End {
                return Err(tokens.previous.unexpected("`>`"));
            }
        }
    } else if first.kind != Kind::Text {
        return Err(no_file_name(&first));
    }
    tokens.expect_end()?;
    let span = first.start..tokens.previous.end();
    let name = line[span.start + 1 - offset..span.end - 1 - offset].into();
    Ok(Include { line: offset, span, name, is_built_in })
}

fn no_file_name(token: &Token) -> Diagnostic {
    token
        .unexpected("the name of a file")
        .help(r#"write `INCLUDE "path"`, or `INCLUDE <name>` for the built-in library"#)
}
