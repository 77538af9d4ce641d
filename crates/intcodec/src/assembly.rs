//! Programs from assembly, and as assembly.

use intcodec_asm::{Assembly, Options, Trace};
use intcodec_isa::SourceMap;

use crate::cell_mode::CellMode;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Result};
use crate::host::Host;
use crate::machine::Machine;
use crate::ports::HostPorts;
use crate::program::Program;
use crate::value::Value;

/// The run of [`Program::disassemble_with_run`] ends once its cells take this many bytes.
const MAX_MEMORY: u64 = 1 << 30;

impl Program {
    /// Assembles a text. The program keeps its [labels](Program::label), [lines](Program::line_of) and
    /// [warnings](Program::warnings). It can include the built-in library, but no file: for that, see
    /// [`Source::with_includes_from`](crate::Source::with_includes_from).
    ///
    /// ```
    /// let program = intcodec::Program::assemble("IN x\nOUT x\nHLT\nx: DB 0")?;
    /// assert_eq!(program.to_string(), "3,5,4,5,99,0");
    /// assert_eq!(program.label("x"), Some(5));
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`](crate::ErrorKind::Syntax), with [diagnostics](Error::diagnostics).
    pub fn assemble(text: impl AsRef<[u8]>) -> Result<Program> {
        Ok(Program::assemble_file("<assembly>", text.as_ref(), &Options::default())?.0)
    }

    /// The program, and its listing if the options ask for one.
    pub(crate) fn assemble_file(
        name: &str,
        text: &[u8],
        options: &Options,
    ) -> Result<(Program, String)> {
        let Assembly { image, source_map, warnings, listing } =
            intcodec_asm::assemble_with(name, text, options)
                .map_err(|errors| Error::assembly(Diagnostics::of_assembly(&errors)))?;
        let (cells, warnings) = (CellMode::of(options.cells), Diagnostics::of_assembly(&warnings));
        Ok((Program::from_parts(image, cells, source_map, warnings), listing))
    }

    /// The same program with the labels that [`disassemble`](Program::disassemble) gives it, unless it has some.
    #[must_use]
    pub fn with_guessed_labels(self) -> Program {
        if self.labels().next().is_some() {
            return self;
        }
        let labels = intcodec_asm::guess_labels(self.image());
        let source_map = SourceMap { labels, ..self.source_map().clone() };
        self.with_source_map(source_map)
    }

    /// Assembly that gives the same cells, with its code, data and labels guessed.
    pub fn disassemble(&self) -> String {
        intcodec_asm::disassemble(self.image(), None)
    }

    /// The same, with the code that a run on `inputs` reveals in at most `max_steps`.
    pub fn disassemble_with_run(
        &self,
        inputs: impl IntoIterator<Item: Into<Value>>,
        max_steps: u64,
    ) -> String {
        let mut machine = Program::new(self.image().clone()).interpreted().start();
        machine.limit_steps(Some(max_steps)).limit_memory(MAX_MEMORY);
        inputs.into_iter().for_each(|value| _ = machine.push(value));
        self.disassemble_with_machine(machine, &mut NoHost)
    }

    /// The same, with the code that one of its machines reveals until it halts, faults or lacks input. The
    /// machine may be patched, and should have a [step limit](Machine::limit_steps).
    pub fn disassemble_with_machine(&self, mut machine: Machine, host: &mut impl Host) -> String {
        let mut ports = HostPorts { queued: &mut machine.queues.inputs, host };
        let trace = Trace::record(self.image(), &mut machine.core, &mut ports);
        intcodec_asm::disassemble(self.image(), Some(&trace))
    }
}

/// Gives no input, and drops the output.
struct NoHost;

impl Host for NoHost {
    fn output(&mut self, _: Value) {}
}
