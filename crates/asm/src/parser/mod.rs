//! From a line of text to its labels, mnemonic and operands.

mod mistakes;
pub mod operands;

use std::cell::LazyCell;
use std::rc::Rc;

use intcodec_isa::{Mode, Opcode, Word};

use crate::context::{Context, Expansion};
use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token, Tokens};
use crate::literal::{self, Digits};
use crate::macros::Macro;
use crate::operation::{Operation, Slot, defines_constant};
use crate::report::Report;
use crate::syntax::{Formula, Item, Name, Purpose};
use mistakes::{
    Signature, ambiguous_sign, bad_start, immediate_write, lacks_colon, misspelt_mnemonic,
    splitting_sign, unknown_mnemonic,
};
use operands::{List, Operand, Parsed, Signs, Value};

/// Takes each item of a line as it is parsed, and may add to the report.
type Visitor<'v, 'a> = &'v mut dyn FnMut(Item<'a>, &mut Report);

/// How a line changes which lines come next.
pub enum Effect<'a> {
    None,
    /// Those of a macro do.
    Expands(Expansion<'a>),
    /// Those of a file may.
    Includes,
    /// The next ones are the body of a macro.
    Defines,
}

/// Parses the line that starts at `offset`.
///
/// An error in the line's structure ends it, since what follows could only be misread.
pub fn parse_line<'a>(
    text: &'a str,
    offset: usize,
    context: &Context<'a>,
    report: &mut Report,
    visit: Visitor<'_, 'a>,
) -> Effect<'a> {
    let mut tokens = Tokens::new(text, offset);
    let mut line = Line { context, report, visit };
    line.parse(tokens.clone()).unwrap_or_else(|error| {
        line.report.push(error);
        while !tokens.is_at_end() {
            match tokens.label() {
                Some(name) => line.excuse(name),
                None => drop(tokens.take()),
            }
        }
        Effect::None
    })
}

struct Line<'v, 'a> {
    context: &'v Context<'a>,
    report: &'v mut Report,
    visit: Visitor<'v, 'a>,
}

impl<'a> Line<'_, 'a> {
    fn give(&mut self, item: Item<'a>) {
        (self.visit)(item, self.report);
    }

    fn excuse(&mut self, name: Name<'a>) {
        if let Ok(symbol) = self.context.symbol(name) {
            self.give(Item::DoubtfulLabel(symbol));
        }
    }

    fn parse(&mut self, mut tokens: Tokens<'a>) -> Parsed<Effect<'a>> {
        let mut lacked_colon = false;
        loop {
            while let Some(name) = tokens.label() {
                self.give(Item::Label(self.context.line_label(name)?));
            }
            let word = tokens.take();
            match word.kind {
                Kind::End => return Ok(Effect::None),
                Kind::Name => {}
                _ => return Err(bad_start(&word)),
            }
            if let Some(effect) = self.statement(&word, &tokens)? {
                // The macros were outlined and measured without this guess.
                return Ok(if lacked_colon { Effect::None } else { effect });
            }
            if !lacks_colon(&word, &tokens) {
                self.excuse(word.name());
                let macros = self.context.macros.filter(|_| self.report.shows_next_in_full());
                return Err(misspelt_mnemonic(&word, &tokens.next, macros));
            }
            self.give(Item::DoubtfulLabel(self.context.line_label(word.name())?));
            let end = word.end();
            self.report.push(unknown_mnemonic(&word).fix("a label ends in a colon", end..end, ":"));
            lacked_colon = true;
        }
    }

    /// Parses what follows a line's first word, if that is a known one.
    fn statement(&mut self, word: &Token<'a>, rest: &Tokens<'a>) -> Parsed<Option<Effect<'a>>> {
        if defines_constant(word, rest) {
            self.constant(word, rest.clone()).inspect_err(|_| self.excuse(word.name()))?;
            return Ok(Some(Effect::None));
        }
        let operation = Operation::named(word.text);
        if matches!(operation, None | Some(Operation::Pseudo(_)))
            && let Some(definition) = self.context.macro_named(word.text)
        {
            return self.macro_use(definition, rest).map(Some);
        }
        match operation {
            None => return Ok(None),
            Some(Operation::Macro) => return Ok(Some(Effect::Defines)),
            Some(Operation::Include) => return Ok(Some(Effect::Includes)),
            Some(Operation::EndMacro) => {}
            Some(Operation::Data) => self.data(rest, Digits::Zero)?,
            Some(Operation::Ascii) => self.data(rest, Digits::Octal)?,
            Some(Operation::Reserve) => {
                let size = self.formula(rest, "the size of a `DS`")?;
                self.give(Item::Reservation(size));
            }
            Some(Operation::Instruction(opcode)) => {
                let slots = &[0, 1, 2].map(Slot::Given)[..opcode.arity()];
                self.instructions(Signature::Instruction(opcode), &[(opcode, slots)], rest)?;
            }
            Some(Operation::Pseudo(pseudo)) => {
                self.instructions(Signature::Pseudo(pseudo), pseudo.instructions, rest)?;
            }
        }
        Ok(Some(Effect::None))
    }

    /// `tokens` stand at the `=` or the `EQU`.
    fn constant(&mut self, word: &Token<'a>, mut tokens: Tokens<'a>) -> Parsed {
        let keyword = tokens.take();
        let is_ambiguous = keyword.kind == Kind::Name
            && (Operation::named(word.text).is_some()
                || self.context.macro_named(word.text).is_some());
        let symbol = self.context.symbol(word.name())?;
        let value = self.formula(&tokens, "a constant")?;
        let ambiguous_equ = is_ambiguous.then(|| keyword.name());
        self.give(Item::Constant { symbol, value, ambiguous_equ });
        Ok(())
    }

    /// The one expression that ends a line, for a value that fills no cell.
    fn formula(&mut self, tokens: &Tokens<'a>, what: &str) -> Parsed<Rc<Formula<'a>>> {
        let mut list = List::new(tokens, Signs::Join);
        let first = list.next().ok_or_else(|| tokens.next.unexpected("a number or a label"));
        let mut operand = first??;
        let error = |span, why| Diagnostic::error(span, format!("{what} {why}"));
        if let Some(second) = list.next() {
            return Err(error(second?.span, "is only one value"));
        }
        self.context.bind(&mut operand)?;
        let Operand { span, mode, labels, value, errors, .. } = operand;
        errors.into_iter().for_each(|error| self.report.push(error));
        match value {
            _ if mode != Mode::Position => Err(error(span, "has no mode")
                .help("the mode stands where the value is used, as in `#size` or `rb+slot`")),
            _ if !labels.is_empty() => Err(error(span, "has no cell to label")),
            Value::Expression(steps) => Ok(self.context.formula(steps, span)),
            Value::Text(_) | Value::Bytes(_) => Err(error(span, "cannot be a string")),
        }
    }

    fn macro_use(&mut self, definition: &'a Macro<'a>, tokens: &Tokens<'a>) -> Parsed<Effect<'a>> {
        let operands = self.operands(Signature::Macro(definition), tokens)?;
        let span = tokens.previous.span();
        let expansion = self.context.expansion_of(definition, span, operands, self.report);
        expansion.formulas().for_each(|formula| self.give(Item::Argument(formula.clone())));
        Ok(Effect::Expands(expansion))
    }

    /// As many operands as a mnemonic takes. `tokens` stand just after it.
    fn operands(&mut self, signature: Signature, tokens: &Tokens<'a>) -> Parsed<Vec<Operand<'a>>> {
        let (mnemonic, arity) = (&tokens.previous, signature.arity());
        let mut list = List::new(tokens, Signs::Join);
        let mut operands = list.by_ref().take(arity + 1).collect::<Parsed<Vec<_>>>()?;
        if operands.len() > arity {
            return Err(signature.too_many(mnemonic, &operands[arity], list));
        }
        if operands.len() < arity {
            let signs: Vec<_> = operands.iter().flat_map(|operand| &operand.loose_signs).collect();
            if operands.len() + signs.len() != arity {
                let end = operands.last().map_or(mnemonic.end(), |last| last.span.end);
                return Err(signature.wrong_count(mnemonic, operands.len(), mnemonic.start..end));
            }
            signs.iter().for_each(|sign| self.report.push(splitting_sign(sign, mnemonic)));
            operands = List::new(tokens, Signs::Split).collect::<Parsed<_>>()?;
        }
        operands.iter_mut().try_for_each(|operand| self.context.bind(operand))?;
        Ok(operands)
    }

    /// The instructions that a mnemonic stands for, with its operands in their slots.
    fn instructions(
        &mut self,
        signature: Signature,
        instructions: &[(Opcode, &[Slot])],
        tokens: &Tokens<'a>,
    ) -> Parsed {
        let mut operands = self.operands(signature, tokens)?;
        if let Some(text) = operands.iter().find(|it| !matches!(it.value, Value::Expression(_))) {
            return Err(Diagnostic::error(text.span.clone(), "a string cannot be an operand")
                .help("put it after `DB`, and refer to it by a label; one character is `'A'`"));
        }
        for &(opcode, slots) in instructions {
            let modes = std::array::from_fn(|index| match slots.get(index) {
                Some(&Slot::Given(given)) => operands[given].mode,
                Some(&(Slot::Zero(mode) | Slot::OwnCell(mode, _))) => mode,
                None => Mode::Position,
            });
            self.give(Item::Word(Word { opcode, modes }));
            for (index, &slot) in slots.iter().enumerate() {
                let operand = match slot {
                    Slot::Given(given) => &mut operands[given],
                    Slot::Zero(_) => {
                        self.give(Item::Zero);
                        continue;
                    }
                    Slot::OwnCell(_, distance) => {
                        self.give(Item::OwnCell(distance));
                        continue;
                    }
                };
                if opcode.written_operand() == Some(index) && operand.mode == Mode::Immediate {
                    self.report.push(immediate_write(signature.name(), operand));
                }
                let purpose = match operand.mode {
                    _ if !opcode.is_jump() || index == 0 => Purpose::Other,
                    Mode::Position => Purpose::TargetAddress,
                    Mode::Relative if instructions.len() > 1 => Purpose::CalleeOffset,
                    _ => Purpose::Other,
                };
                self.place(operand, Digits::Zero, purpose);
            }
        }
        Ok(())
    }

    fn data(&mut self, tokens: &Tokens<'a>, digits: Digits) -> Parsed {
        let has_all_commas = LazyCell::new(|| {
            List::new(tokens, Signs::Join).flatten().all(|operand| !operand.lacks_comma)
        });
        for operand in List::new(tokens, Signs::Join) {
            let mut operand = operand?;
            self.context.bind(&mut operand)?;
            if operand.mode != Mode::Position {
                return Err(Diagnostic::error(operand.span, "data has no mode")
                    .help("`#`, `@` and `rb` belong in the operands of instructions"));
            }
            for sign in &operand.loose_signs {
                self.report.push(ambiguous_sign(sign, *has_all_commas));
            }
            self.place(&mut operand, digits, Purpose::Other);
        }
        Ok(())
    }

    /// Gives an operand's labels and cells, and leaves it empty.
    fn place(&mut self, operand: &mut Operand<'a>, digits: Digits, purpose: Purpose) {
        operand.errors.drain(..).for_each(|error| self.report.push(error));
        operand.labels.drain(..).for_each(|label| self.give(Item::Label(label)));
        let item = match &mut operand.value {
            Value::Expression(steps) => {
                let (steps, span) = (std::mem::take(steps), operand.span.clone());
                Item::Expression { steps, span, purpose }
            }
            Value::Text(token) => Item::Bytes(literal::string(token, digits, self.report).into()),
            Value::Bytes(bytes) => Item::Bytes(bytes.clone()),
        };
        self.give(item);
    }
}
