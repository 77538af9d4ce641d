//! The inputs of a run, kept so that a replay reads what the run did.

use std::collections::BTreeMap;

use intcodec_isa::Int;

/// How far a run has read.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    values_read: usize,
    eofs_read: u64,
}

pub struct Inputs {
    values: Vec<Int>,
    /// What is read while no value is queued. It must not change once it is set.
    pub eof: Option<Int>,
    /// For the index of a value that came late, how often the run had read `eof` by then.
    eofs_before: BTreeMap<usize, u64>,
}

impl Inputs {
    pub fn new(values: Vec<Int>) -> Inputs {
        Inputs { values, eof: None, eofs_before: BTreeMap::new() }
    }

    pub fn unread(&self, at: Cursor) -> &[Int] {
        &self.values[at.values_read..]
    }

    pub fn read(&self, at: &mut Cursor) -> Option<Int> {
        let has_come =
            self.eofs_before.get(&at.values_read).is_none_or(|&eofs| eofs <= at.eofs_read);
        if has_come && let Some(value) = self.values.get(at.values_read) {
            at.values_read += 1;
            return Some(value.clone());
        }
        self.eof.clone().inspect(|_| at.eofs_read += 1)
    }

    pub fn push(&mut self, value: Int, now: Cursor) {
        self.values.push(value);
        self.requeue(now);
    }

    /// Makes the values that are unread at `now` the very next to be read.
    pub fn requeue(&mut self, now: Cursor) {
        self.eofs_before.split_off(&now.values_read);
        if now.eofs_read > 0 {
            self.eofs_before.insert(now.values_read, now.eofs_read);
        }
    }
}
