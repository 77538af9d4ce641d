//! Which cells hold addresses, and what to call the places that they point at.

use std::collections::{BTreeMap, HashMap};

use intcodec_discover::{Instruction, Taken};
use intcodec_isa::{Mode, Opcode};

use super::code::{Code, extent};
use super::pointers::{makes_pointer, stores_pointer};
use super::text::Texts;
use crate::syntax::IP;

/// Addresses up to this far past the program are counted from its end.
const MAX_OFFSET_FROM_END: usize = 4096;

/// A constant below this is too likely a count or a character to be taken for a pointer.
const MIN_POINTER: usize = 128;

/// The fewest addresses of code in a row that make a jump table.
const MIN_TABLE_LEN: usize = 3;

/// What a place is used as. Of several uses, the first here gives it its name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Function,
    Loop,
    Target,
    Text,
    Table,
    Variable,
}

#[derive(Clone, Copy)]
enum Reference {
    /// An address, as a label and an offset from it.
    Label { address: usize, offset: usize },
    /// A return address, as an offset from the end of the instruction that stores it.
    Return(usize),
}

pub struct Labels<'a> {
    code: &'a Code<'a>,
    roles: BTreeMap<usize, Role>,
    /// What the cells that hold addresses refer to.
    references: HashMap<usize, Reference>,
}

impl<'a> Labels<'a> {
    /// Labels what the instructions jump to, read and write.
    pub fn of_operands(code: &'a Code<'a>) -> Labels<'a> {
        let mut labels = Labels { code, roles: BTreeMap::new(), references: HashMap::new() };
        for instruction in code.shown.values() {
            for (index, cell) in extent(instruction).skip(1).enumerate() {
                let is_placeholder = code.is_patched(cell) && code.cells[cell] == 0;
                if let Some(role) = labels.role_of(instruction, index).filter(|_| !is_placeholder) {
                    labels.refer(cell, role);
                }
            }
            if let Some((cell, address)) = labels.stored_constant(instruction)
                && address > 0
                && code.is_data(address)
                && stores_pointer(code, instruction)
            {
                labels.refer(cell, Role::Table);
            }
            labels.add_return_address(instruction);
        }
        labels
    }

    /// What an operand points at, if its place in the instruction shows it to be an address.
    fn role_of(&self, instruction: &Instruction, index: usize) -> Option<Role> {
        let value = self.value(instruction.slot(index) as usize)?;
        match (instruction.word.modes[index], instruction.word.opcode, index) {
            (Mode::Position, ..) => Some(Role::Variable),
            (Mode::Relative, ..) => None,
            (_, Opcode::Jnz | Opcode::Jz, 1) if value >= self.code.cells.len() => None,
            (_, Opcode::Jnz | Opcode::Jz, 1) => Some(match self.code.is_call(instruction) {
                true => Role::Function,
                false if value <= instruction.address as usize => Role::Loop,
                false => Role::Target,
            }),
            _ if value == 0 || self.code.owner(value).is_some() => None,
            // The relative base starts at 0, so the first step of it is an address.
            (_, Opcode::Arb, _) if instruction.address == 0 => Some(Role::Table),
            (_, Opcode::Add, 0 | 1) if makes_pointer(self.code, instruction) => Some(Role::Table),
            _ => None,
        }
    }

    fn add_return_address(&mut self, store: &Instruction) -> Option<()> {
        let (cell, site) = self.stored_constant(store)?;
        let end = store.end() as usize;
        let mut following = self.code.shown.range(end..site.max(end)).map(|(_, next)| next);
        let jump = following.find(|next| next.taken() != Taken::Never)?;
        if jump.end() as usize == site && self.code.is_call(jump) {
            self.references.insert(cell, Reference::Return(site - end));
        }
        Some(())
    }

    /// Labels the texts and the code that constants and data seem to point at.
    pub fn add_pointers(&mut self, texts: &Texts) {
        let code = self.code;
        for (_, role) in self.roles.iter_mut().filter(|(address, _)| texts.contains_key(address)) {
            *role = Role::Text.min(*role);
        }
        let in_text = |cell: &usize| {
            texts
                .range(..=cell)
                .next_back()
                .is_some_and(|(start, text)| *cell < start + text.size())
        };
        let data: Vec<usize> = code.data().flatten().filter(|cell| !in_text(cell)).collect();
        self.add_jump_tables(&data);

        let constants = code.shown.values().filter_map(|store| self.stored_constant(store));
        let holders: Vec<usize> = constants.map(|(cell, _)| cell).chain(data).collect();
        for cell in holders {
            match self.value(cell).filter(|_| !self.references.contains_key(&cell)) {
                None | Some(..MIN_POINTER) => {}
                Some(address) if texts.contains_key(&address) => self.refer(cell, Role::Text),
                Some(address) if self.is_entry(address) => self.refer(cell, Role::Function),
                Some(_) => {}
            }
        }
    }

    fn add_jump_tables(&mut self, data: &[usize]) {
        let target =
            |cell| self.value(cell).filter(|to| *to > 0 && self.code.shown.contains_key(to));
        let rows = data.chunk_by(|&a, &b| {
            a + 1 == b && target(a).zip(target(b)).is_some_and(|(first, second)| first != second)
        });
        let is_table = |row: &&[usize]| {
            let entries =
                row.iter().filter(|&&cell| target(cell).is_some_and(|to| self.is_entry(to)));
            row.len() >= MIN_TABLE_LEN && 2 * entries.count() > row.len()
        };
        let entries: Vec<usize> = rows.filter(is_table).flatten().copied().collect();
        entries.into_iter().for_each(|cell| self.refer(cell, Role::Target));
    }

    /// Whether code starts at `address` that nothing but a call or a computed jump leads to.
    fn is_entry(&self, address: usize) -> bool {
        self.code.shown.contains_key(&address)
            && !self.code.is_fallen_into(address)
            && !matches!(self.roles.get(&address), Some(Role::Target | Role::Variable))
    }

    /// The operand cell that an instruction merely copies, and the address that it would be.
    fn stored_constant(&self, store: &Instruction) -> Option<(usize, usize)> {
        let value = store.stored_constant()?;
        let index = (0..2).find(|&index| store.constant(index) == Some(value))?;
        Some((store.slot(index) as usize, value.try_into().ok()?))
    }

    fn value(&self, cell: usize) -> Option<usize> {
        self.code.cells[cell].try_into().ok()
    }

    /// Records that `cell` holds the address of a place with this role.
    fn refer(&mut self, cell: usize, role: Role) {
        let end = self.code.cells.len();
        let Some(target) = self.value(cell).filter(|&to| to <= end + MAX_OFFSET_FROM_END) else {
            return;
        };
        let address = match self.code.owner(target) {
            Some(owner) if !self.code.is_patched(target) => owner.address as usize,
            _ => target.min(end),
        };
        let role = if address == target { role } else { Role::Variable };
        self.roles.entry(address).and_modify(|known| *known = role.min(*known)).or_insert(role);
        self.references.insert(cell, Reference::Label { address, offset: target - address });
    }

    /// Each cell that names a label, and the address of that label.
    pub fn references(&self) -> impl Iterator<Item = (usize, usize)> {
        self.references.iter().filter_map(|(&cell, reference)| match reference {
            Reference::Label { address, .. } => Some((cell, *address)),
            Reference::Return(_) => None,
        })
    }

    /// The first labelled address past `address`.
    pub fn next_after(&self, address: usize) -> usize {
        self.roles.range(address + 1..).next().map_or(usize::MAX, |(&next, _)| next)
    }

    pub fn is_variable(&self, address: usize) -> bool {
        self.roles.get(&address) == Some(&Role::Variable)
    }

    /// The label at `address`. A patched operand has one even if nothing refers to it.
    pub fn name(&self, address: usize) -> Option<String> {
        let role = self.roles.get(&address);
        let stem = match (self.code.mode(address), role) {
            (Some(_), None) if self.code.is_patched(address) => "_patched",
            (_, None) => return None,
            (Some(Mode::Position), _) => "ptr",
            (Some(_), _) => "arg",
            _ if address == self.code.cells.len() => return Some("end".into()),
            _ if address == 0 && !self.code.is_data(0) => return Some("start".into()),
            (_, Some(Role::Function)) => "fn",
            (_, Some(Role::Loop)) => "loop",
            (_, Some(Role::Target)) => "to",
            _ if !self.code.is_data(address) => "code",
            (_, Some(Role::Text)) => "text",
            (_, Some(Role::Table)) => "table",
            (_, Some(Role::Variable)) => "var",
        };
        Some(format!("{stem}_{address}"))
    }

    /// The address in `cell` as an expression, if it holds one.
    pub fn expression(&self, cell: usize) -> Option<String> {
        Some(match *self.references.get(&cell)? {
            Reference::Return(offset) => format!("{IP}+{offset}"),
            Reference::Label { address, offset: 0 } => self.name(address)?,
            Reference::Label { address, offset } => format!("{}+{offset}", self.name(address)?),
        })
    }
}
