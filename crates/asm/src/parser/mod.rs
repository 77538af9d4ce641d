//! From a line of text to its labels, mnemonic and operands.

mod mistakes;
pub mod operands;

use std::cell::LazyCell;

use intcodec_isa::{Mode, Opcode, Word};

use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Tokens};
use crate::literal::{self, Digits};
use crate::report::Report;
use crate::syntax::{Item, Operation};
use mistakes::{
    ambiguous_sign, bad_start, immediate_write, lacks_colon, misspelt_mnemonic, splitting_sign,
    too_many, unknown_mnemonic, wrong_count,
};
use operands::{List, Operand, Parsed, Signs, Value};

/// Takes each item of a line as it is parsed, and may add to the report.
type Visitor<'v, 'a> = &'v mut dyn FnMut(Item<'a>, &mut Report);

/// Parses the line that starts at `offset` in the source.
///
/// An error in the line's structure ends it, since what follows could only be misread.
pub fn parse_line<'a>(text: &'a str, offset: usize, report: &mut Report, visit: Visitor<'_, 'a>) {
    let mut tokens = Tokens::new(text, offset);
    let mut line = Line { report, visit };
    if let Err(error) = line.parse(tokens.clone()) {
        line.report.push(error);
        while !tokens.is_at_end() {
            match tokens.label() {
                Some(name) => line.give(Item::DoubtfulLabel(name)),
                None => drop(tokens.take()),
            }
        }
    }
}

struct Line<'v, 'a> {
    report: &'v mut Report,
    visit: Visitor<'v, 'a>,
}

impl<'a> Line<'_, 'a> {
    fn give(&mut self, item: Item<'a>) {
        (self.visit)(item, self.report);
    }

    fn parse(&mut self, mut tokens: Tokens<'a>) -> Parsed {
        loop {
            while let Some(name) = tokens.label() {
                self.give(Item::Label(name));
            }
            let word = tokens.take();
            match (word.kind, Operation::named(word.text)) {
                (Kind::End, _) => return Ok(()),
                (_, Some(Operation::Instruction(opcode))) => {
                    return self.instruction(opcode, &tokens);
                }
                (_, Some(Operation::Data)) => return self.data(&tokens, Digits::Zero),
                (_, Some(Operation::Ascii)) => return self.data(&tokens, Digits::Octal),
                (Kind::Name, None) => self.give(Item::DoubtfulLabel(word.name())),
                _ => return Err(bad_start(&word)),
            }
            if !lacks_colon(&word, &tokens) {
                return Err(misspelt_mnemonic(&word, &tokens.next));
            }
            let end = word.end();
            self.report.push(unknown_mnemonic(&word).fix("a label ends in a colon", end..end, ":"));
        }
    }

    /// `tokens` stand just after the mnemonic.
    fn instruction(&mut self, opcode: Opcode, tokens: &Tokens<'a>) -> Parsed {
        let (mnemonic, arity) = (&tokens.previous, opcode.arity());
        let mut list = List::new(tokens, Signs::Join);
        let mut operands = list.by_ref().take(arity + 1).collect::<Parsed<Vec<_>>>()?;
        if operands.len() > arity {
            return Err(too_many(opcode, mnemonic, &operands[arity], list));
        }
        if operands.len() < arity {
            let signs: Vec<_> = operands.iter().flat_map(|operand| &operand.loose_signs).collect();
            if operands.len() + signs.len() != arity {
                let end = operands.last().map_or(mnemonic.end(), |last| last.span.end);
                return Err(wrong_count(opcode, mnemonic, operands.len(), mnemonic.start..end));
            }
            signs.iter().for_each(|sign| self.report.push(splitting_sign(sign, mnemonic)));
            operands = List::new(tokens, Signs::Split).collect::<Parsed<_>>()?;
        }
        if let Some(text) = operands.iter().find(|operand| matches!(operand.value, Value::Text(_)))
        {
            return Err(Diagnostic::error(text.span.clone(), "a string cannot be an operand")
                .help("put it after `DB`, and refer to it by a label; one character is `'A'`"));
        }

        let mode = |index| operands.get(index).map_or(Mode::Position, |o: &Operand| o.mode);
        let word = Word { opcode, modes: std::array::from_fn(mode) };
        if let Some(index) = opcode.written_operand().filter(|_| word.writes_immediate()) {
            self.report.push(immediate_write(opcode, &operands[index]));
        }
        self.give(Item::Word(word));
        operands.into_iter().for_each(|operand| self.operand(operand, Digits::Zero));
        Ok(())
    }

    fn data(&mut self, tokens: &Tokens<'a>, digits: Digits) -> Parsed {
        let has_all_commas = LazyCell::new(|| {
            List::new(tokens, Signs::Join).flatten().all(|operand| !operand.lacks_comma)
        });
        for operand in List::new(tokens, Signs::Join) {
            let operand = operand?;
            if operand.mode != Mode::Position {
                return Err(Diagnostic::error(operand.span, "data has no mode")
                    .help("`#`, `@` and `rb` belong in the operands of instructions"));
            }
            for sign in &operand.loose_signs {
                self.report.push(ambiguous_sign(sign, *has_all_commas));
            }
            self.operand(operand, digits);
        }
        Ok(())
    }

    fn operand(&mut self, operand: Operand<'a>, digits: Digits) {
        operand.errors.into_iter().for_each(|error| self.report.push(error));
        operand.labels.into_iter().for_each(|name| self.give(Item::Label(name)));
        let item = match operand.value {
            Value::Expression(steps) => Item::Expression(steps, operand.span),
            Value::Text(token) => Item::Bytes(literal::string(&token, digits, self.report)),
        };
        self.give(item);
    }
}
