//! Programs as text: `IN(), LOOP([CADD(-1), OUT()])`, or `IN LOOP { CADD -1 OUT }`.

use std::fmt::{self, Display};

use intcodec_isa::text::{excerpt, is_blank};
use intcodec_isa::{Int, parse_int};

use crate::program::{Builder, Op, Operand};
use crate::scanner::Scanner;
use crate::{Error, Program};

/// Deeper blocks are indented no further, or a listing's size would be quadratic.
const MAX_INDENTED_DEPTH: usize = 24;

/// Where a block began, and the characters that must close it.
#[derive(Clone, Copy, Default)]
struct Opening {
    start: usize,
    closing: &'static str,
}

pub fn parse(mut scanner: Scanner<'_>) -> Result<Program, Error> {
    let mut builder = Builder::<Opening>::default();
    let mut lines = Vec::new();
    let is_bracketed = scanner.eat('[');
    while let Some(next) = scanner.peek() {
        if next == ']' && is_bracketed && builder.open_block().is_none() {
            break;
        }
        let start = scanner.offset;
        lines.push(scanner.line);
        let (op, argument, closing) = match next {
            ']' | '}' => {
                close(&mut scanner, builder.open_block())?;
                (Op::End, Int::ZERO, "")
            }
            _ => command(&mut scanner)?,
        };
        let pushed = builder.push(op, argument, Opening { start, closing });
        pushed.map_err(|why| scanner.error_at(start, why))?;
        if op.operand() != Operand::Block {
            scanner.eat(',');
        }
    }
    if let Some((op, Opening { start, closing })) = builder.open_block() {
        let message = format!("the block of this {} is never closed with `{closing}`", op.name());
        return Err(scanner.error_at(start, message));
    }
    if is_bracketed && !scanner.eat(']') {
        return Err(scanner.expected("`]`"));
    }
    if scanner.peek().is_some() {
        return Err(scanner.expected("the end of the file"));
    }
    Ok(builder.finish(lines))
}

/// Reads the end mark of a block, if one is open.
fn close(scanner: &mut Scanner<'_>, block: Option<(Op, Opening)>) -> Result<(), Error> {
    match block {
        Some((op, Opening { closing, .. })) if !closing.chars().all(|c| scanner.eat(c)) => {
            Err(scanner.expected(format_args!("`{closing}` to close the block of {}", op.name())))
        }
        _ => Ok(()),
    }
}

/// Reads a command. Of a block it reads only the start, and gives what must close it.
fn command(scanner: &mut Scanner<'_>) -> Result<(Op, Int, &'static str), Error> {
    let start = scanner.offset;
    let name = scanner.take(|c| c.is_alphanumeric() || c == '_');
    if name.is_empty() || name.starts_with(|c: char| c.is_ascii_digit()) {
        scanner.offset = start;
        return Err(scanner.expected("a command"));
    }
    let op = Op::commands().find(|op| op.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names = Op::commands().map(Op::name).collect::<Vec<_>>().join(", ");
        let message = format!("unknown command `{}`; the commands are {names}", excerpt(name));
        scanner.error_at(start, message)
    })?;
    let is_call = scanner.eat('(');
    if op.operand() == Operand::Block {
        let (opening, closing) = if is_call { ('[', "])") } else { ('{', "}") };
        require(scanner, opening, op)?;
        return Ok((op, Int::ZERO, closing));
    }
    let argument = if op.has_argument() { argument(scanner, op)? } else { Int::ZERO };
    if is_call {
        require(scanner, ')', op)?;
    }
    Ok((op, argument, ""))
}

fn argument(scanner: &mut Scanner<'_>, op: Op) -> Result<Int, Error> {
    scanner.peek();
    let start = scanner.offset;
    let word = scanner.take(|c| !is_blank(c) && !"()[]{},#".contains(c));
    if word.is_empty() {
        return Err(scanner.expected(format_args!("the argument of {}", op.name())));
    }
    parse_int(word).map_err(|why| scanner.error_at(start, format!("`{}` {why}", excerpt(word))))
}

fn require(scanner: &mut Scanner<'_>, wanted: char, op: Op) -> Result<(), Error> {
    if scanner.eat(wanted) {
        return Ok(());
    }
    let name = op.name();
    let shape = match op.operand() {
        Operand::None => format!("{name}()"),
        Operand::Offset | Operand::Constant => format!("{name}(1)"),
        Operand::Block if wanted == '{' => format!("{name} {{ ... }}"),
        Operand::Block => format!("{name}([...])"),
    };
    Err(scanner.expected(format_args!("`{wanted}` as in `{shape}`")))
}

/// One command or end mark a line, so that line N is what a fault calls command N.
impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.commands().is_empty() {
            return writeln!(f, "[]");
        }
        let mut depth = 0;
        for (index, command) in self.commands().iter().enumerate() {
            let name = command.op.name();
            depth -= usize::from(command.op == Op::End);
            write!(f, "{:1$}", "", 4 * depth.min(MAX_INDENTED_DEPTH))?;
            match command.op.operand() {
                _ if command.op == Op::End => writeln!(f, "]),")?,
                Operand::None => writeln!(f, "{name}(),")?,
                Operand::Offset | Operand::Constant => {
                    writeln!(f, "{name}({}),", self.argument(index))?;
                }
                Operand::Block => {
                    depth += 1;
                    writeln!(f, "{name}([")?;
                }
            }
        }
        Ok(())
    }
}
