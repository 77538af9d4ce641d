//! From a line of text to its labels, mnemonic and operands.

mod operands;

use intcodec_isa::text::excerpt;
use intcodec_isa::{Mode, Opcode};

use crate::diagnostic::Diagnostic;
use crate::lexer::{Kind, Token, tokenize};
use crate::suggest;
use crate::syntax::{Line, Name, Operand, Operation, Value};
use operands::{List, LooseSign, Signs};

/// Parses the line that starts at `offset` in the source.
pub fn parse_line<'a>(text: &'a str, offset: usize, report: &mut Vec<Diagnostic>) -> Line<'a> {
    let tokens = tokenize(text, offset, report);
    let mut line = Line::default();
    let mut rest = &tokens[..];
    while let [first, second, ..] = rest
        && first.kind == Kind::Name
    {
        if second.is(':') {
            rest = &rest[2..];
        } else if lacks_colon(first, second) {
            let end = first.span.end;
            report.push(unknown_mnemonic(first).fix("a label ends in a colon", end..end, ":"));
            rest = &rest[1..];
        } else {
            break;
        }
        line.labels.push(name(first));
    }

    match rest {
        [mnemonic, operands @ ..] if mnemonic.kind == Kind::Name => {
            line.operation = Operation::named(mnemonic.text);
            line.operands = match line.operation {
                Some(Operation::Instruction(opcode)) => {
                    instruction(opcode, mnemonic, operands, report)
                }
                Some(Operation::Data) => data(mnemonic, operands, report),
                None => {
                    report.push(misspelt_mnemonic(mnemonic));
                    operands::parse(operands, Signs::Join).operands
                }
            };
        }
        [first, _, ..] => report.push(bad_start(first)),
        _ => {}
    }

    // The labels in the part of a line that failed to parse would otherwise count as undefined.
    let parsed_to = line.operands.last().map_or(0, |operand| operand.span.end);
    let unparsed = rest.windows(2).filter(|pair| pair[0].span.start >= parsed_to);
    let labels = unparsed.filter(|pair| pair[0].kind == Kind::Name && pair[1].is(':'));
    line.labels.extend(labels.map(|pair| name(&pair[0])));
    line
}

fn name<'a>(token: &Token<'a>) -> Name<'a> {
    Name { text: token.text, span: token.span.clone() }
}

fn similar_mnemonic(word: &str) -> Option<&'static str> {
    suggest::nearest(word, Operation::mnemonics().map(|(mnemonic, _)| mnemonic))
}

/// Whether a line's first word is more likely a label than a mnemonic.
fn lacks_colon(word: &Token, next: &Token) -> bool {
    Operation::named(word.text).is_none()
        && (next.kind == Kind::End || Operation::named(next.text).is_some())
        && similar_mnemonic(word.text).is_none()
        && suggest::idiom(word.text).is_none()
}

fn unknown_mnemonic(word: &Token) -> Diagnostic {
    Diagnostic::error(word.span.clone(), format!("unknown mnemonic `{}`", excerpt(word.text)))
}

fn misspelt_mnemonic(word: &Token) -> Diagnostic {
    let error = unknown_mnemonic(word);
    if let Some(idiom) = suggest::idiom(word.text) {
        error.label("Intcode has no such instruction").help(idiom)
    } else if let Some(similar) = similar_mnemonic(word.text) {
        error.fix(format!("did you mean `{similar}`?"), word.span.clone(), similar)
    } else {
        let known: Vec<&str> = Opcode::ALL.iter().map(|opcode| opcode.mnemonic()).collect();
        error.help(format!("the mnemonics are {} and DB", known.join(", ")))
    }
}

fn bad_start(token: &Token) -> Diagnostic {
    let error = token.unexpected("a label or a mnemonic");
    match token.kind {
        Kind::Symbol('#' | '/') => error.help("a comment starts with `;`"),
        Kind::Number(_) | Kind::Text(_) => error.help("numbers and strings stand after `DB`"),
        _ => error,
    }
}

fn instruction<'a>(
    opcode: Opcode,
    mnemonic: &Token,
    tokens: &[Token<'a>],
    report: &mut Vec<Diagnostic>,
) -> Vec<Operand<'a>> {
    let List { mut operands, loose_signs, error } = operands::parse(tokens, Signs::Join);
    let arity = opcode.arity();
    if let Some(error) = error {
        report.push(error);
    } else if operands.len() + loose_signs.len() == arity && !loose_signs.is_empty() {
        operands = operands::parse(tokens, Signs::Split).operands;
        report.extend(loose_signs.iter().map(|sign| {
            Diagnostic::warning(sign.span.clone(), "this sign is taken to start an operand")
                .label(format!("otherwise `{}` would lack an operand", mnemonic.text))
                .fix("say so with a comma", sign.gap(), ",")
        }));
    } else if operands.len() != arity {
        report.push(wrong_count(opcode, mnemonic, &operands));
    }
    for operand in operands.iter().filter(|operand| matches!(operand.value, Value::Text(_))) {
        let error = Diagnostic::error(operand.span.clone(), "a string cannot be an operand");
        report.push(error.help("put it after `DB`, and refer to it by a label"));
    }
    operands
}

fn wrong_count(opcode: Opcode, mnemonic: &Token, operands: &[Operand]) -> Diagnostic {
    let takes = match opcode.arity() {
        0 => "no operands".into(),
        1 => "1 operand".into(),
        arity => format!("{arity} operands"),
    };
    let message = format!("`{}` takes {takes}, but has {}", mnemonic.text, operands.len());
    let end = operands.last().map_or(mnemonic.span.end, |last| last.span.end);
    let error = match operands.get(opcode.arity()) {
        Some(extra) => Diagnostic::error(extra.span.start..end, message).label("too many"),
        None => Diagnostic::error(mnemonic.span.start..end, message),
    };
    error.help(match opcode {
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
    })
}

fn data<'a>(
    mnemonic: &Token,
    tokens: &[Token<'a>],
    report: &mut Vec<Diagnostic>,
) -> Vec<Operand<'a>> {
    let List { operands, loose_signs, error } = operands::parse(tokens, Signs::Join);
    if error.is_none() && operands.is_empty() {
        let message = format!("`{}` needs at least one value", mnemonic.text);
        report.push(Diagnostic::error(mnemonic.span.clone(), message));
    }
    report.extend(error);

    let commas = tokens.iter().filter(|token| token.is(',')).count();
    let has_all_commas = commas + 1 >= operands.len();
    report.extend(loose_signs.iter().map(|sign| ambiguous_sign(sign, has_all_commas)));

    for operand in operands.iter().filter(|operand| operand.mode != Mode::Position) {
        let error = Diagnostic::error(operand.span.clone(), "data has no mode");
        report.push(error.help("`#`, `@` and `rb` belong in the operands of instructions"));
    }
    operands
}

fn ambiguous_sign(sign: &LooseSign, has_all_commas: bool) -> Diagnostic {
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
