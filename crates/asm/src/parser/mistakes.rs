//! What is said about a line that is wrong or doubtful.

use intcodec_isa::Opcode;
use intcodec_isa::text::excerpt;

use super::operands::{List, LooseSign, Operand};
use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token, Tokens};
use crate::macros::{Macro, Macros};
use crate::operation::{Operation, Pseudo};
use crate::suggest;
use crate::syntax::Span;

/// Whether a line's first word can only be a label: a mnemonic and its operand are the `rest`.
///
/// A word on its own, as `NOP`, or before a bare mnemonic, as in `PUSH data`, may be an instruction.
pub fn lacks_colon(word: &Token, rest: &Tokens) -> bool {
    let has_operand = matches!(
        rest.second.kind,
        Kind::Name | Kind::Number | Kind::Character | Kind::Text | Kind::Symbol('#' | '@' | '[')
    );
    let operation = Operation::named(rest.next.text).filter(|&found| found != Operation::Macro);
    operation.is_some() && has_operand && suggest::idiom(word.text).is_none()
}

pub fn unknown_mnemonic(word: &Token) -> Diagnostic {
    Diagnostic::error(word.span(), format!("unknown mnemonic `{}`", excerpt(word.text)))
}

pub fn misspelt_mnemonic(word: &Token, next: &Token, macros: Option<&Macros>) -> Diagnostic {
    let (mut error, is_alone) = (unknown_mnemonic(word), next.kind == Kind::End);
    if Operation::named(next.text) == Some(Operation::Macro) {
        return error.help("a macro begins as in `MACRO name a, b`");
    }
    if is_alone || Operation::named(next.text).is_some() {
        error = error.help("if this is a label, end it with a colon");
    }
    let suits_operands = |mnemonic: &&str| {
        Operation::named(mnemonic).is_some_and(|found| found.takes_operands() != is_alone)
    };
    let meant = macros.and_then(|macros| suggest::label(word.text, macros.names()));
    if let Some(idiom) = suggest::idiom(word.text) {
        error.label("Intcode has no such instruction").help(idiom)
    } else if let Some(meant) =
        meant.or_else(|| suggest::mnemonic(word.text).filter(suits_operands))
    {
        error.fix(format!("did you mean `{meant}`?"), word.span(), meant)
    } else {
        let known: Vec<&str> = Opcode::ALL.iter().map(|opcode| opcode.mnemonic()).collect();
        let others = "MOV, JMP, LOAD, STORE, CALL, RET, DB and DS";
        error.help(format!("the mnemonics are {}, {others}", known.join(", ")))
    }
}

pub fn bad_start(token: &Token) -> Diagnostic {
    let error = token.unexpected("a label or a mnemonic");
    match token.kind {
        Kind::Symbol('#' | '/') => error.help("a comment starts with `;`"),
        Kind::Number | Kind::Character | Kind::Text => {
            error.help("numbers and strings stand after `DB`")
        }
        _ => error,
    }
}

pub fn splitting_sign(sign: &LooseSign, mnemonic: &Token) -> Diagnostic {
    Diagnostic::warning(sign.span.clone(), "this sign is taken to start an operand")
        .label(format!("otherwise `{}` would lack an operand", mnemonic.text))
        .fix("say so with a comma", sign.gap(), ",")
}

pub fn immediate_write(mnemonic: &str, operand: &Operand) -> Diagnostic {
    let message = format!("`{mnemonic}` writes in immediate mode");
    Diagnostic::warning(operand.span.clone(), message)
        .label("the result lands in this operand's own cell")
        .help("many machines refuse that; without the `#`, this is the result's address")
}

/// What a mnemonic takes.
#[derive(Clone, Copy)]
pub enum Signature<'a> {
    Instruction(Opcode),
    Pseudo(&'static Pseudo),
    Macro(&'a Macro<'a>),
}

impl<'a> Signature<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Signature::Instruction(opcode) => opcode.mnemonic(),
            Signature::Pseudo(pseudo) => pseudo.mnemonic,
            Signature::Macro(definition) => definition.name.text,
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Signature::Instruction(opcode) => opcode.arity(),
            Signature::Pseudo(pseudo) => pseudo.arity,
            Signature::Macro(definition) => definition.parameters.len(),
        }
    }

    /// `extra` is the first operand too many, and `rest` what follows it.
    pub fn too_many(self, mnemonic: &Token, extra: &Operand, rest: List) -> Diagnostic {
        let first = (self.arity() + 1, extra.span.end);
        let (count, end) =
            rest.flatten().fold(first, |(count, _), next| (count + 1, next.span.end));
        self.wrong_count(mnemonic, count, extra.span.start..end).label("too many")
    }

    pub fn wrong_count(self, mnemonic: &Token, count: usize, span: Span) -> Diagnostic {
        let takes = match self.arity() {
            0 => "no operands".into(),
            1 => "1 operand".into(),
            arity => format!("{arity} operands"),
        };
        let message = format!("`{}` takes {takes}, but has {count}", excerpt(mnemonic.text));
        let error = Diagnostic::error(span, message);
        match self {
            Signature::Instruction(opcode) => error.help(usage(opcode)),
            Signature::Pseudo(pseudo) => error.help(pseudo.usage),
            Signature::Macro(used) => {
                error.note("the macro is defined here", used.name.span.clone())
            }
        }
    }
}

fn usage(opcode: Opcode) -> &'static str {
    match opcode {
        Opcode::Add => "`ADD a, b, c` sets c to a + b",
        Opcode::Mul => "`MUL a, b, c` sets c to a * b",
        Opcode::In => "`IN a` sets a to the next input",
        Opcode::Out => "`OUT a` outputs a",
        Opcode::Jnz => "`JNZ a, b` jumps to b if a is not zero",
        Opcode::Jz => "`JZ a, b` jumps to b if a is zero",
        Opcode::Lt => "`LT a, b, c` sets c to 1 if a < b, and else to 0",
        Opcode::Eq => "`EQ a, b, c` sets c to 1 if a = b, and else to 0",
        Opcode::Arb => "`ARB a` adds a to the relative base",
        Opcode::Halt => "`HLT` stops the program",
    }
}

pub fn ambiguous_sign(sign: &LooseSign, has_all_commas: bool) -> Diagnostic {
    let end = sign.span.end;
    // `DB x -1` is an offset in the dialect that demands commas, and must assemble as it does there.
    let diagnostic = if has_all_commas && sign.follows_name {
        Diagnostic::warning(sign.span.clone(), "this sign is taken for arithmetic")
    } else {
        Diagnostic::error(sign.span.clone(), "this sign is ambiguous")
    };
    diagnostic
        .label("it has a blank before it and none after it")
        .fix("for two values, put a comma between them", sign.gap(), ",")
        .fix("for one value, put a blank after the sign", end..end, " ")
}
