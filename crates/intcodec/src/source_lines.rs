//! What an assembled program keeps of its source: its labels, its files and the line of each cell.

use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, Stop};
use crate::machine::{Machine, signed};
use crate::program::Program;

/// A line of assembly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine<'a> {
    /// Its file, as one of [`Program::files`].
    pub file: &'a str,
    /// Its number, from 1.
    pub number: usize,
    /// Its text, trimmed. That is cut at 200 bytes, and empty past the first 4 MiB of a source.
    pub text: &'a str,
}

impl Program {
    /// The address of a label, if it was assembled and has that one. A local label is named as in `sort.loop`.
    pub fn label(&self, name: &str) -> Option<i64> {
        self.source_map().labels.get(name).copied().map(signed)
    }

    /// As [`label`](Program::label), for a name that a user has typed, which may also be a constant's.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], with a message that names the file.
    pub fn address_of(&self, label: &str) -> Result<i64> {
        self.source_map().value_of(label).map_err(|why| Error::new(ErrorKind::Syntax, why))
    }

    /// Each label with its address, in the order of their names.
    pub fn labels(&self) -> impl Iterator<Item = (&str, i64)> {
        self.source_map().labels.iter().map(|(name, &address)| (&**name, signed(address)))
    }

    /// The label of an address. Of several, it is an ordinary one rather than a local one.
    pub fn label_at(&self, address: i64) -> Option<&str> {
        self.names().at(address.try_into().ok()?)
    }

    /// The name of its source, if it was assembled, and then the path of each file that this includes.
    /// One of the built-in library is named as in `<divide>`.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.source_map().files.iter().map(String::as_str)
    }

    /// The line that made the cell at `address`, if it was assembled.
    pub fn line_of(&self, address: i64) -> Option<SourceLine<'_>> {
        self.lines_of(address).next()
    }

    /// That line and, if it is in a macro, the use of that macro, and so on outwards.
    pub fn lines_of(&self, address: i64) -> impl Iterator<Item = SourceLine<'_>> {
        let lines = self.source_map().lines_of(address.try_into().unwrap_or(u64::MAX));
        lines.map(|line| SourceLine { file: line.file, number: line.number, text: line.text })
    }

    /// Those lines for a message, each as `file:line: text`.
    pub fn locate(&self, address: i64) -> Option<String> {
        self.source_map().locate(address.try_into().ok()?)
    }

    /// Where a breakpoint on a line belongs: at its first cell, or else at that of the next line in its
    /// [file](Program::files) that made any. A line of a macro has an address for each use.
    pub fn addresses_of_line(&self, file: &str, number: usize) -> Vec<i64> {
        self.source_map().addresses_of_line(file, number).into_iter().map(signed).collect()
    }
}

impl Machine {
    /// The instruction at an address in assembly, as its cells now are, with a program's labels.
    pub fn instruction_with_labels(&self, address: i64, program: &Program) -> String {
        self.core.named_instruction_at(address.try_into().unwrap_or(u64::MAX), program.names())
    }

    /// As [`trace_step`](Machine::trace_step), with a program's labels in place of their addresses. The
    /// instruction's own label gets a line before it.
    pub fn trace_step_with_labels(
        &mut self,
        host: &mut impl Host,
        program: &Program,
    ) -> Result<(Stop, String)> {
        self.trace_with_names(host, program.names())
    }
}
