//! Operands and their expressions, by recursive descent.
//!
//! ```text
//! list    = { operand ("," | blank | end) }
//! operand = { name ":" } string | ["#" | "@"] cell | "rb" | "rb" "+" cell | "rb" sum
//! cell    = { name ":" } (sum | "[" name ":" sum "]")
//! sum     = product { ("+" | "-") product }
//! product = factor { ("*" | "/" | "%") factor }
//! factor  = { "+" | "-" } (number | character | name | "(" sum ")")
//! ```

use std::mem::take;
use std::rc::Rc;

use intcodec_isa::{Int, Mode};

use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token, Tokens};
use crate::literal;
use crate::syntax::{Operator, RB, Reference, Span, Step, Symbol};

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

/// An operand of an instruction, or an item of a `DB`.
pub struct Operand<'a> {
    pub span: Span,
    pub mode: Mode,
    /// The names of its own cell.
    pub labels: Vec<Symbol<'a>>,
    pub value: Value<'a>,
    pub loose_signs: Vec<LooseSign>,
    /// Its malformed numbers and characters.
    pub errors: Vec<Diagnostic>,
    /// Whether only a blank parts it from the next.
    pub lacks_comma: bool,
}

pub enum Value<'a> {
    Expression(Vec<Step<'a>>),
    Text(Token<'a>),
    /// A string that was given to a macro.
    Bytes(Rc<Vec<u8>>),
}

pub type Parsed<T = ()> = Result<T, Diagnostic>;

/// The operands up to the end of the line. An error is the last item.
pub struct List<'a> {
    tokens: Tokens<'a>,
    signs: Signs,
    has_failed: bool,
    depth: usize,
    // The parts of the operand being parsed.
    labels: Vec<Symbol<'a>>,
    steps: Vec<Step<'a>>,
    loose_signs: Vec<LooseSign>,
    errors: Vec<Diagnostic>,
}

impl<'a> Iterator for List<'a> {
    type Item = Parsed<Operand<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let goes_on = !self.has_failed && !self.tokens.is_at_end();
        goes_on.then(|| self.operand().inspect_err(|_| self.has_failed = true))
    }
}

impl<'a> List<'a> {
    pub fn new(tokens: &Tokens<'a>, signs: Signs) -> List<'a> {
        List {
            tokens: tokens.clone(),
            signs,
            has_failed: false,
            depth: 0,
            labels: Vec::new(),
            steps: Vec::new(),
            loose_signs: Vec::new(),
            errors: Vec::new(),
        }
    }

    fn operand(&mut self) -> Parsed<Operand<'a>> {
        let first = self.tokens.next;
        let mode = match first.kind {
            Kind::Symbol('#') => Mode::Immediate,
            Kind::Symbol('@') => Mode::Relative,
            Kind::Name if first.text == RB && !self.tokens.second.is(':') => Mode::Relative,
            _ => Mode::Position,
        };
        if mode == Mode::Position {
            self.labels();
        } else {
            self.tokens.take();
        }
        let value = if mode == Mode::Position && self.tokens.next.kind == Kind::Text {
            Value::Text(self.tokens.take())
        } else {
            if mode == Mode::Relative && first.text == RB {
                self.offset()?
            } else {
                self.cell()?
            }
            Value::Expression(take(&mut self.steps))
        };
        let span = first.start..self.tokens.previous.end();
        let has_comma = self.tokens.eat(',');
        if !has_comma && !self.tokens.next.follows_blank {
            return Err(self.tokens.next.unexpected("an operator, a comma or a blank"));
        }
        Ok(Operand {
            span,
            mode,
            labels: take(&mut self.labels),
            value,
            loose_signs: take(&mut self.loose_signs),
            errors: take(&mut self.errors),
            lacks_comma: !has_comma && !self.tokens.is_at_end(),
        })
    }

    /// Takes the labels that come next, and says whether there were any.
    fn labels(&mut self) -> bool {
        let before = self.labels.len();
        self.labels.extend(std::iter::from_fn(|| self.tokens.label().map(Symbol::global)));
        self.labels.len() > before
    }

    /// What follows `rb`. A minus is left to the sum, so that `rb-2+1` is `@-1`.
    fn offset(&mut self) -> Parsed {
        if self.at_operator() {
            self.tokens.eat('+');
            return self.cell();
        }
        self.steps.push(Step::Number(Int::ZERO));
        Ok(())
    }

    fn cell(&mut self) -> Parsed {
        self.labels();
        if !self.tokens.eat('[') {
            return self.sum();
        }
        if !self.labels() {
            let help =
                "`[name: x]` labels an operand's cell; the cell at the address x is just `x`";
            let error = Diagnostic::error(self.tokens.previous.span(), "this `[` has no label");
            return Err(error.help(help));
        }
        self.bracketed(']')
    }

    fn bracketed(&mut self, closing: char) -> Parsed {
        if self.depth == MAX_NESTING {
            let message = format!("brackets nest past the limit of {MAX_NESTING}");
            return Err(Diagnostic::error(self.tokens.previous.span(), message));
        }
        self.depth += 1;
        self.sum()?;
        self.depth -= 1;
        if !self.tokens.eat(closing) {
            return Err(self.tokens.next.unexpected(&format!("`{closing}`")));
        }
        Ok(())
    }

    /// Whether a sign comes next that continues the current operand.
    fn at_operator(&mut self) -> bool {
        let Tokens { previous, next: sign, second, .. } = &self.tokens;
        let is_loose =
            sign.is_sign() && self.depth == 0 && sign.follows_blank && !second.follows_blank;
        if is_loose {
            self.loose_signs.push(LooseSign {
                span: sign.span(),
                follows_name: previous.kind == Kind::Name,
                previous_end: previous.end(),
            });
        }
        sign.is_sign() && !(is_loose && self.signs == Signs::Split)
    }

    fn sum(&mut self) -> Parsed {
        let start = self.tokens.next.start;
        self.product()?;
        while self.at_operator() {
            let operator =
                if self.tokens.take().is('+') { Operator::Add } else { Operator::Subtract };
            self.product()?;
            self.steps.push(Step::Binary(operator, start..self.tokens.previous.end()));
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        let start = self.tokens.next.start;
        self.factor()?;
        while let Some(operator) = product_operator(&self.tokens.next) {
            self.tokens.take();
            self.factor()?;
            self.steps.push(Step::Binary(operator, start..self.tokens.previous.end()));
        }
        Ok(())
    }

    fn factor(&mut self) -> Parsed {
        let mut negative = false;
        while self.tokens.next.is_sign() {
            negative ^= self.tokens.take().is('-');
        }
        let (follows_label, token) = (self.tokens.previous.is(':'), self.tokens.take());
        let unexpected = || token.unexpected("a number or a label");
        match token.kind {
            Kind::Number => self.literal(literal::number(&token)),
            Kind::Character => self.literal(literal::character(&token)),
            Kind::Name if token.text == RB => {
                let error = Diagnostic::error(token.span(), "`rb` can only start an operand");
                return Err(
                    error.help("`rb+x` is the cell `@x`; no operand is the relative base itself")
                );
            }
            Kind::Name => self.steps.push(Step::Reference(Reference::Name(token.name()))),
            Kind::Symbol('(') => self.bracketed(')')?,
            Kind::Symbol('/') => return Err(unexpected().help("a comment starts with `;`")),
            Kind::Symbol(mode @ ('#' | '@')) if follows_label => {
                let help = format!("the mode comes before the label, as in `{mode}name: 0`");
                return Err(unexpected().help(help));
            }
            _ => return Err(unexpected()),
        }
        if negative {
            self.steps.push(Step::Negate);
        }
        Ok(())
    }

    fn literal(&mut self, value: Parsed<Int>) {
        let value = value.map_err(|error| self.errors.push(error));
        self.steps.push(value.map_or(Step::Malformed, Step::Number));
    }
}

fn product_operator(token: &Token) -> Option<Operator> {
    match token.kind {
        Kind::Symbol('*') => Some(Operator::Multiply),
        Kind::Symbol('/') => Some(Operator::Divide),
        Kind::Symbol('%') => Some(Operator::Remainder),
        _ => None,
    }
}
