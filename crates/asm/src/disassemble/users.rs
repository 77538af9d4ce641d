//! Who calls, jumps to, reads and writes each label.

use std::collections::{BTreeMap, BTreeSet};

use intcodec_discover::Instruction;
use intcodec_isa::Mode;

use super::code::Code;
use super::labels::Labels;

/// The most addresses that a note lists for one kind of use.
const MAX_LISTED: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Call,
    Jump,
    Read,
    Write,
    /// The address itself is a value, as in a pointer or a table of jumps.
    Address,
}

/// For each labelled address and kind of use, the instructions and the data that make it.
pub struct Users(BTreeMap<usize, BTreeMap<Use, BTreeSet<usize>>>);

impl Users {
    pub fn find(code: &Code, labels: &Labels) -> Users {
        let mut users = Users(BTreeMap::new());
        let mut add = |label, kind, user| {
            users.0.entry(label).or_default().entry(kind).or_default().insert(user);
        };
        for (cell, label) in labels.references() {
            match code.owner(cell) {
                Some(user) => add(label, use_by(code, user, cell), user.address as usize),
                None => add(label, Use::Address, cell),
            }
        }
        // A write in immediate mode names no cell.
        for writer in code.shown.values().filter(|writer| writer.word.writes_immediate()) {
            add(writer.end() as usize - 1, Use::Write, writer.address as usize);
        }
        users
    }

    /// Such as `called from 4, 20` and `read at 9`.
    pub fn notes(&self, label: usize) -> impl Iterator<Item = String> {
        self.0.get(&label).into_iter().flatten().map(|(kind, users)| {
            let verb = match kind {
                Use::Call => "called from",
                Use::Jump => "jumped to from",
                Use::Read => "read at",
                Use::Write => "written at",
                Use::Address => "pointed to from",
            };
            let listed: Vec<String> = users.iter().take(MAX_LISTED).map(usize::to_string).collect();
            match users.len() - listed.len() {
                0 => format!("{verb} {}", listed.join(", ")),
                more => format!("{verb} {} and {more} more", listed.join(", ")),
            }
        })
    }
}

/// What an instruction does with the address in one of its operands.
fn use_by(code: &Code, user: &Instruction, cell: usize) -> Use {
    let (index, opcode) = (cell - user.slot(0) as usize, user.word.opcode);
    match user.word.modes[index] {
        Mode::Position if opcode.written_operand() == Some(index) => Use::Write,
        Mode::Position => Use::Read,
        _ if !opcode.is_jump() || index == 0 => Use::Address,
        _ if code.is_call(user) => Use::Call,
        _ => Use::Jump,
    }
}
