//! Machines as `.icsave` files.

use std::fmt::Display;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use intcodec_isa::{FileKind, write_file};
use intcodec_runtime::save::{self, Refusal, Restored};

use crate::error::{Error, ErrorKind, Result};
use crate::machine::Machine;
use crate::tiers::Tiering;

impl Machine {
    /// Writes the machine to a file, whole or not at all: its cells, registers and rules, the inputs
    /// that it has not read and the outputs that have not been taken. Its limits stay behind.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        write_file(path, FileKind::Precious, |file| self.write(file))
            .map_err(|error| Error::io(format_args!("cannot write {}", path.display()), &error))
    }

    /// As [`save`](Machine::save), to any writer.
    ///
    /// ```
    /// use intcodec::{Machine, Program};
    ///
    /// let mut machine = Program::parse("3,11, 3,12, 1,11,12,11, 4,11, 99")?.start();
    /// machine.push(40).outputs()?;
    /// let mut bytes = Vec::new();
    /// machine.save_to(&mut bytes)?;
    /// assert_eq!(Machine::restore_from(&bytes[..], 1 << 20)?.push(2).output()?, 42);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    pub fn save_to(&self, mut writer: impl Write) -> Result<()> {
        self.write(&mut writer).map_err(|error| Error::io("cannot save the machine", &error))
    }

    /// Reads a machine that this release or an earlier one has saved, with the usual memory limit.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`], [`ErrorKind::BadSave`], or [`ErrorKind::MemoryLimit`].
    pub fn restore(path: impl AsRef<Path>) -> Result<Machine> {
        Machine::restore_within(path, Machine::DEFAULT_MEMORY_LIMIT)
    }

    /// As [`restore`](Machine::restore). `max_memory` bounds what that takes, and is then the
    /// machine's [limit](Machine::limit_memory).
    pub fn restore_within(path: impl AsRef<Path>, max_memory: u64) -> Result<Machine> {
        let name = path.as_ref().display();
        let mut file =
            File::open(&path).map_err(|error| refused(&name, &Refusal::Unreadable(error)))?;
        Machine::read(name, &mut file, max_memory)
    }

    /// As [`restore_within`](Machine::restore_within), from all of a reader.
    pub fn restore_from(mut reader: impl Read, max_memory: u64) -> Result<Machine> {
        Machine::read("the machine", &mut reader, max_memory)
    }

    fn write(&self, to: &mut dyn Write) -> std::io::Result<()> {
        save::write(&self.core, &self.queues.inputs, &self.unread, to)
    }

    pub(crate) fn read(name: impl Display, from: &mut dyn Read, limit: u64) -> Result<Machine> {
        let mut restored = save::read(from, limit).map_err(|why| refused(name, &why))?;
        restored.machine.reconfigure(Tiering::jit().new_compiler(), None);
        Ok(Machine::with_queues(restored))
    }

    pub(crate) fn with_queues(Restored { machine, inputs, outputs }: Restored) -> Machine {
        let mut machine = Machine::new(machine);
        (machine.queues.inputs, machine.unread) = (inputs, outputs);
        machine.mark_read(0);
        machine
    }
}

fn refused(name: impl Display, refusal: &Refusal) -> Error {
    let kind = match refusal {
        Refusal::Unreadable(error) => return Error::caused_by(error, refusal.of(name)),
        Refusal::TooLarge(_) => ErrorKind::MemoryLimit,
        _ => ErrorKind::BadSave,
    };
    Error::new(kind, refusal.of(name))
}
