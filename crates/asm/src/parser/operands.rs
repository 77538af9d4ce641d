//! Operands and their expressions, by recursive descent.
//!
//! ```text
//! list    = operand { ("," | blank) operand }
//! operand = string | ["#" | "@"] cell | "rb" | "rb" "+" cell | "rb" sum
//! cell    = sum | "[" name ":" sum "]"
//! sum     = product { ("+" | "-") product }
//! product = factor { ("*" | "/") factor }
//! factor  = { "+" | "-" } (number | name | "(" sum ")")
//! ```

use intcodec_isa::{Int, Mode};

use super::name;
use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token};
use crate::syntax::{Name, Operand, Operator, RB, Span, Step, Value};

/// How deep brackets may nest.
const MAX_NESTING: usize = 256;

/// What to make of a [`LooseSign`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signs {
    /// It is an operator.
    Join,
    /// It starts the next operand.
    Split,
}

/// A sign outside brackets with a blank before it and none after it, as in `1 -2`.
pub struct LooseSign {
    pub span: Span,
    pub follows_name: bool,
    previous_end: usize,
}

impl LooseSign {
    /// Where a comma would settle the matter.
    pub fn gap(&self) -> Span {
        self.previous_end..self.previous_end
    }
}

/// The operands up to the end of the line, or up to the first error.
pub struct List<'a> {
    pub operands: Vec<Operand<'a>>,
    pub loose_signs: Vec<LooseSign>,
    pub error: Option<Diagnostic>,
}

/// Parses `tokens`, which end in [`Kind::End`].
pub fn parse<'a>(tokens: &[Token<'a>], signs: Signs) -> List<'a> {
    let (steps, loose_signs) = (Vec::new(), Vec::new());
    let mut parser = Parser { tokens, next: 0, signs, depth: 0, steps, loose_signs };
    let mut operands = Vec::new();
    let error = parser.list(&mut operands).err();
    List { operands, loose_signs: parser.loose_signs, error }
}

type Parsed<T = ()> = Result<T, Diagnostic>;

struct Parser<'t, 'a> {
    tokens: &'t [Token<'a>],
    next: usize,
    signs: Signs,
    depth: usize,
    /// The expression being parsed.
    steps: Vec<Step<'a>>,
    loose_signs: Vec<LooseSign>,
}

impl<'t, 'a> Parser<'t, 'a> {
    fn peek(&self) -> &'t Token<'a> {
        &self.tokens[self.next]
    }

    fn previous(&self) -> &'t Token<'a> {
        &self.tokens[self.next - 1]
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek().is(symbol);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, symbol: char) -> Parsed {
        if self.eat(symbol) { Ok(()) } else { Err(self.peek().unexpected(&format!("`{symbol}`"))) }
    }

    fn list(&mut self, operands: &mut Vec<Operand<'a>>) -> Parsed {
        while self.peek().kind != Kind::End {
            if !operands.is_empty() && !self.eat(',') && !self.peek().follows_blank {
                return Err(self.peek().unexpected("an operator, a comma or a blank"));
            }
            operands.push(self.operand()?);
        }
        Ok(())
    }

    fn operand(&mut self) -> Parsed<Operand<'a>> {
        let first = self.peek();
        let mode = match first.kind {
            Kind::Symbol('#') => Mode::Immediate,
            Kind::Symbol('@') => Mode::Relative,
            Kind::Name if first.text == RB => Mode::Relative,
            _ => Mode::Position,
        };
        self.next += usize::from(mode != Mode::Position);
        let (label, value) = if let Kind::Text(text) = &first.kind {
            self.next += 1;
            (None, Value::Text(text.clone()))
        } else {
            let label = if first.text == RB { self.offset()? } else { self.cell()? };
            (label, Value::Expression(std::mem::take(&mut self.steps)))
        };
        Ok(Operand { span: first.span.start..self.previous().span.end, mode, label, value })
    }

    /// What follows `rb`. A minus is left to the sum, so that `rb-2+1` is `@-1`.
    fn offset(&mut self) -> Parsed<Option<Name<'a>>> {
        if self.at_operator() {
            self.eat('+');
            return self.cell();
        }
        self.steps.push(Step::Number(Int::ZERO));
        Ok(None)
    }

    fn cell(&mut self) -> Parsed<Option<Name<'a>>> {
        if !self.eat('[') {
            return self.sum().map(|()| None);
        }
        let label = self.peek();
        if label.kind != Kind::Name || !self.tokens[self.next + 1].is(':') {
            let help =
                "`[name: x]` labels an operand's cell; the cell at the address x is just `x`";
            let error = Diagnostic::error(self.previous().span.clone(), "this `[` has no label");
            return Err(error.help(help));
        }
        self.next += 2;
        self.bracketed(']')?;
        Ok(Some(name(label)))
    }

    fn bracketed(&mut self, closing: char) -> Parsed {
        if self.depth == MAX_NESTING {
            let message = format!("brackets nest past the limit of {MAX_NESTING}");
            return Err(Diagnostic::error(self.previous().span.clone(), message));
        }
        self.depth += 1;
        self.sum()?;
        self.depth -= 1;
        self.expect(closing)
    }

    /// Whether a sign comes next that continues the current operand.
    fn at_operator(&mut self) -> bool {
        let sign = self.peek();
        let is_loose = sign.is_sign()
            && self.depth == 0
            && sign.follows_blank
            && !self.tokens[self.next + 1].follows_blank;
        if is_loose {
            let previous = self.previous();
            self.loose_signs.push(LooseSign {
                span: sign.span.clone(),
                follows_name: previous.kind == Kind::Name,
                previous_end: previous.span.end,
            });
        }
        sign.is_sign() && !(is_loose && self.signs == Signs::Split)
    }

    fn sum(&mut self) -> Parsed {
        let start = self.peek().span.start;
        self.product()?;
        while self.at_operator() {
            let operator = if self.peek().is('+') { Operator::Add } else { Operator::Subtract };
            self.next += 1;
            self.product()?;
            self.steps.push(Step::Binary(operator, start..self.previous().span.end));
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        let start = self.peek().span.start;
        self.factor()?;
        while self.eat('*') || self.eat('/') {
            let operator =
                if self.previous().is('*') { Operator::Multiply } else { Operator::Divide };
            self.factor()?;
            self.steps.push(Step::Binary(operator, start..self.previous().span.end));
        }
        Ok(())
    }

    fn factor(&mut self) -> Parsed {
        let mut negative = false;
        while self.eat('+') || self.eat('-') {
            negative ^= self.previous().is('-');
        }
        let token = self.peek();
        self.next += 1;
        match &token.kind {
            Kind::Number(value) => self.steps.push(Step::Number(value.clone())),
            Kind::Name if token.text == RB => {
                let error = Diagnostic::error(token.span.clone(), "`rb` can only start an operand");
                return Err(error.help("write `rb`, `rb+x` or `rb-x`, with no `#` or `@`"));
            }
            Kind::Name => self.steps.push(Step::Name(name(token))),
            Kind::Symbol('(') => self.bracketed(')')?,
            Kind::Symbol('/') => {
                return Err(token
                    .unexpected("a number or a label")
                    .help("a comment starts with `;`"));
            }
            _ => return Err(token.unexpected("a number or a label")),
        }
        self.steps.extend(negative.then_some(Step::Negate));
        Ok(())
    }
}
