//! Operands and values on their own, as a debugger's commands hold them.

use intcodec_isa::text::excerpt;
use intcodec_isa::{Int, Mode, SourceMap};

use crate::diagnostic::Diagnostic;
use crate::expression::evaluate;
use crate::lexer::Tokens;
use crate::literal::{self, Digits};
use crate::parser::operands::{List, Operand, Signs, Value};
use crate::report::Report;
use crate::suggest;
use crate::syntax::{IP, Name, PLACEHOLDER, Reference, Step};

/// What the names in a fragment stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The labels and the constants.
    pub source_map: &'a SourceMap,
    /// The address after the current instruction.
    pub ip: u64,
}

impl Scope<'_> {
    /// The mode and the value of one operand, or what is wrong with it.
    pub fn operand(self, text: &str) -> Result<(Mode, Int), String> {
        let (mode, steps) = Scope::expression(text)?;
        Ok((mode, self.value(&steps)?))
    }

    /// The same for a side of a comparison, where one that names no label is a value.
    pub fn comparand(self, text: &str) -> Result<(Mode, Int), String> {
        let (mode, steps) = Scope::expression(text)?;
        let is_label = |step: &Step<'_>| {
            let Step::Reference(Reference::Name(Name { text, .. })) = step else { return false };
            self.source_map.labels.contains_key(self.local(text).as_deref().unwrap_or(text))
        };
        let is_value = mode == Mode::Position && !steps.iter().any(is_label);
        Ok((if is_value { Mode::Immediate } else { mode }, self.value(&steps)?))
    }

    fn expression(text: &str) -> Result<(Mode, Vec<Step<'_>>), String> {
        let mut list = operands(text, Signs::Join);
        match (list.next().transpose()?, list.next().transpose()?) {
            (Some(Operand { mode, value: Value::Expression(steps), .. }), None) => {
                Ok((mode, steps))
            }
            (None, _) => Err("expected an operand, such as `7`, `#7` or `rb+7`".into()),
            _ => Err(format!("`{}` is not one operand", excerpt(text.trim()))),
        }
    }

    /// The values of expressions and strings between commas or blanks. `1 -2` is two of them.
    pub fn values(self, text: &str) -> Result<Vec<Int>, String> {
        let mut values = Vec::new();
        for operand in operands(text, Signs::Split) {
            match operand? {
                Operand { mode: Mode::Relative, .. } => {
                    return Err("expected a value, found a relative operand".into());
                }
                Operand { value: Value::Expression(steps), .. } => values.push(self.value(&steps)?),
                Operand { value: Value::Bytes(bytes), .. } => {
                    values.extend(bytes.iter().copied().map(Int::from));
                }
                Operand { value: Value::Text(token), .. } => {
                    let mut report = Report::default();
                    let bytes = literal::string(&token, Digits::Zero, &mut report);
                    report.first_error().map_or(Ok(()), Err)?;
                    values.extend(bytes.into_iter().map(Int::from));
                }
            }
        }
        Ok(values)
    }

    fn value(self, steps: &[Step<'_>]) -> Result<Int, String> {
        let look_up = |reference: &Reference<'_>, report: &mut Report| {
            let Name { text, span } = reference.symbol()?.name;
            let refuse = |why| report.push(Diagnostic::error(span.clone(), why));
            self.look_up(text).map_err(refuse).ok()
        };
        let mut report = Report::default();
        let value = evaluate(steps, look_up, &mut report);
        value.ok_or_else(|| report.first_error().unwrap_or_default())
    }

    fn look_up(self, name: &str) -> Result<Int, String> {
        let (map, local) = (self.source_map, self.local(name));
        match name {
            PLACEHOLDER => Ok(Int::ZERO),
            IP => Ok(self.ip.into()),
            _ => map.value_of(local.as_deref().unwrap_or(name)).map(Int::from).map_err(|why| {
                let known = map.labels.keys().chain(map.constants.keys());
                match suggest::label(name, known.map(String::as_str)) {
                    Some(similar) => format!("{why}; did you mean `{similar}`?"),
                    None => why,
                }
            }),
        }
    }

    /// The whole name of a local one, by the nearest label up to the current instruction that has it.
    fn local(self, name: &str) -> Option<String> {
        let map = Some(self.source_map).filter(|_| name.starts_with('.'))?;
        let owners = map.labels.iter().filter(|&(_, &address)| address < self.ip);
        let names = owners.map(|(owner, address)| (address, [owner, name].concat()));
        Some(names.filter(|(_, whole)| map.value_of(whole).is_ok()).max()?.1)
    }
}

fn operands(text: &str, signs: Signs) -> impl Iterator<Item = Result<Operand<'_>, String>> {
    List::new(&Tokens::new(text, 0), signs).map(|operand| {
        let mut operand = operand.map_err(|error| error.message)?;
        match operand.errors.pop() {
            Some(error) => Err(error.message),
            None if operand.labels.is_empty() => Ok(operand),
            None => Err("a label cannot be defined here".into()),
        }
    })
}
