//! Programs from assembly, and as assembly.

use intcodec_asm::{Assembly, Trace};

use crate::cell_mode::CellMode;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Result};
use crate::program::Program;
use crate::value::Value;

impl Program {
    /// Assembles a text. The program keeps its [labels](Program::label), [lines](Program::line_of) and
    /// [warnings](Program::warnings).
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
        Program::assemble_file("<assembly>", text.as_ref(), CellMode::Exact)
    }

    pub(crate) fn assemble_file(name: &str, text: &[u8], cells: CellMode) -> Result<Program> {
        let Assembly { image, source_map, warnings } =
            intcodec_asm::assemble(name, text, cells.inner())
                .map_err(|errors| Error::assembly(Diagnostics::of_assembly(&errors)))?;
        Ok(Program::from_parts(image, cells, source_map, Diagnostics::of_assembly(&warnings)))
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
        let inputs: Vec<_> = inputs.into_iter().map(|value| value.into().0).collect();
        let trace = Trace::record(self.image(), &inputs, max_steps);
        intcodec_asm::disassemble(self.image(), Some(&trace))
    }
}
