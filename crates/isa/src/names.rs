//! Addresses by their labels, for showing instructions.

use std::collections::BTreeMap;

use crate::instruction::{Mode, Word};

/// One label for each address that has any. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Names {
    by_address: BTreeMap<u64, String>,
}

impl Names {
    /// Of several labels at an address, an ordinary one wins over a local one.
    pub fn new(labels: &BTreeMap<String, u64>) -> Names {
        let mut by_address = BTreeMap::new();
        for is_local in [false, true] {
            for (name, &address) in labels.iter().filter(|label| label.0.contains('.') == is_local)
            {
                by_address.entry(address).or_insert_with(|| name.clone());
            }
        }
        Names { by_address }
    }

    /// The label of an address.
    pub fn at(&self, address: u64) -> Option<&str> {
        self.by_address.get(&address).map(String::as_str)
    }

    /// That label, or else the number.
    pub fn or_number(&self, address: u64) -> String {
        self.at(address).map_or_else(|| address.to_string(), String::from)
    }

    /// The label that an operand's value stands for, if its place in the instruction makes it an address.
    pub fn of_operand(&self, word: Word, index: usize, value: i64) -> Option<&str> {
        let is_address = match word.modes[index] {
            Mode::Position => true,
            Mode::Immediate => word.opcode.is_jump() && index == 1,
            Mode::Relative => false,
        };
        self.at(value.try_into().ok().filter(|_| is_address)?)
    }
}
