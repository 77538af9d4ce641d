//! From a program or a saved machine, and the run options, to a machine that is ready to run.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use intcodec_isa::{CellMode, Image, Int, SourceMap};

use super::options::RunOptions;
use super::saving::check_save_path;
use super::streams::check_fit;
use crate::machine::Machine;
use crate::native::Compiler;
use crate::save::{self, Refusal, Restored};

/// What a run starts from, unless `--resume` names something else.
pub enum Origin<'a> {
    /// A program, with cells of this mode.
    Image(&'a Image, CellMode),
    /// A saved machine: what messages call it, and its bytes, whose file is closed before the run.
    Saved(&'a str, Box<dyn Read + 'a>),
}

/// What to run.
pub struct Job<'a> {
    /// Where it starts.
    pub origin: Origin<'a>,
    /// The cell mode that the user asked for, which a saved machine must have.
    pub demanded_cells: Option<CellMode>,
    /// Its labels and lines.
    pub source_map: &'a SourceMap,
    /// Its source of native code.
    pub compiler: Option<Arc<dyn Compiler>>,
}

/// A run that can begin.
pub struct Ready {
    /// The machine, with its limits and patches.
    pub machine: Machine,
    /// The inputs that precede standard input: a saved machine's, and then the command line's.
    pub inputs: VecDeque<Int>,
    /// The outputs that a saved machine's host had not taken.
    pub outputs: VecDeque<Int>,
    /// The addresses that `--peek` names.
    pub peeks: Vec<Range<u64>>,
    /// Whether the program alone is past the memory limit.
    pub is_oversized: bool,
}

impl Job<'_> {
    /// Makes the machine, or says what is wrong with the options or with a saved machine.
    pub fn prepare(self, options: &RunOptions) -> Result<Ready, String> {
        let Job { origin, demanded_cells, source_map, compiler } = self;
        let mut is_oversized = false;
        let Restored { mut machine, mut inputs, outputs } = match (origin, &options.resume) {
            (_, Some(path)) => {
                let name = path.display().to_string();
                let mut file =
                    File::open(path).map_err(|error| Refusal::Unreadable(error).of(&name))?;
                restore(&name, &mut file, demanded_cells, options)?
            }
            (Origin::Saved(name, mut bytes), None) => {
                restore(name, &mut bytes, demanded_cells, options)?
            }
            (Origin::Image(image, cells), None) => {
                is_oversized = size_of_val(image.cells()) as u64 > options.memory_limit();
                let machine = Machine::new(image, options.config(cells));
                Restored { machine, inputs: VecDeque::new(), outputs: VecDeque::new() }
            }
        };
        machine.reconfigure(compiler, None);
        patch(&mut machine, source_map, options)?;
        let peeks = options.peek.iter().map(|span| span.resolve(source_map));
        let peeks = peeks.collect::<Result<_, _>>()?;
        // Better now than after an evening's play.
        options.save.as_deref().map_or(Ok(()), check_save_path)?;
        inputs.extend(options.io.first_inputs());
        Ok(Ready { machine, inputs, outputs, peeks, is_oversized })
    }
}

fn restore(
    name: &str,
    bytes: &mut dyn Read,
    demanded_cells: Option<CellMode>,
    options: &RunOptions,
) -> Result<Restored, String> {
    let mut restored = save::read(bytes, options.memory_limit()).map_err(|why| why.of(name))?;
    let cells = restored.machine.config().cells;
    if let Some(demanded) = demanded_cells.filter(|&demanded| demanded != cells) {
        return Err(format!(
            "--cells {demanded} does not apply to {name}, whose cells are {cells}"
        ));
    }
    restored.machine.limit_steps(options.max_steps);
    if options.strict {
        restored.machine.make_strict();
    }
    Ok(restored)
}

/// Applies `--set`, and refuses unknown labels and values that the cells cannot hold.
fn patch(
    machine: &mut Machine,
    source_map: &SourceMap,
    options: &RunOptions,
) -> Result<(), String> {
    let patches = options.set.iter().map(|(_, value)| value);
    for value in options.io.values.iter().chain(&options.io.eof).chain(patches) {
        check_fit(value, machine.config().cells)?;
    }
    options.set.iter().try_for_each(|(place, value)| {
        machine
            .set(place.resolve(source_map)?, value.clone())
            .map_err(|why| format!("cannot set cell {place}: {why}"))
    })
}
