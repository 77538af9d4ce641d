//! The condition of a breakpoint: a comparison of two operands.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use intcodec_asm::Scope;
use intcodec_isa::text::excerpt;
use intcodec_isa::{Int, Mode};
use intcodec_runtime::Machine;

/// Each relation, with the orders in which it holds. A longer sign comes before the one that it starts with.
const RELATIONS: [(&str, &[Ordering]); 7] = [
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("==", &[Equal]),
    ("!=", &[Less, Greater]),
    ("<", &[Less]),
    (">", &[Greater]),
    ("=", &[Equal]),
];

#[derive(Clone, Debug)]
pub struct Condition {
    pub text: String,
    sides: [Side; 2],
    orders: &'static [Ordering],
}

#[derive(Clone, Debug)]
enum Side {
    Operand(Mode, Int),
    RelativeBase,
}

impl Condition {
    pub fn parse(text: &str, scope: Scope<'_>) -> Result<Condition, String> {
        let side = |text: &str| match text.trim() {
            "$rb" => Ok(Side::RelativeBase),
            operand => scope.comparand(operand).map(|(mode, value)| Side::Operand(mode, value)),
        };
        // A sign in quotes is a character.
        let places = text.char_indices().filter(|&(at, _)| !is_quoted(text, at));
        for (at, _) in places {
            if let Some((sign, orders)) = RELATIONS.iter().find(|it| text[at..].starts_with(it.0)) {
                let sides = [side(&text[..at])?, side(&text[at + sign.len()..])?];
                return Ok(Condition { text: text.trim().into(), sides, orders });
            }
        }
        Err(format!("expected a comparison such as `n < 98`, found `{}`", excerpt(text.trim())))
    }

    /// It also holds if an operand has no cell, so that the mistake is seen.
    pub fn holds(&self, machine: &Machine) -> bool {
        let [left, right] = self.sides.each_ref().map(|side| side.value(machine));
        left.zip(right).is_none_or(|(left, right)| self.orders.contains(&left.cmp(&right)))
    }
}

impl Side {
    fn value(&self, machine: &Machine) -> Option<Int> {
        let address = match self {
            Side::RelativeBase => return Some(machine.rb().into()),
            Side::Operand(Mode::Immediate, value) => return Some(value.clone()),
            Side::Operand(Mode::Position, address) => i64::try_from(address),
            Side::Operand(Mode::Relative, offset) => i64::try_from(offset + machine.rb()),
        };
        Some(machine.memory().get(address.ok()?.try_into().ok()?))
    }
}

fn is_quoted(text: &str, at: usize) -> bool {
    text[..at].ends_with('\'') && text[at..].chars().nth(1) == Some('\'')
}
