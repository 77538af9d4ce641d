//! Reading commands, and carrying them out.

use std::path::{Path, PathBuf};

use clap::Args;
use intcodec::{CellMode, Debugger, ErrorKind, Host, Stop, Value};
use intcodec_console::interrupt::{self, Interrupts, Reaction};
use intcodec_console::{Console, check_save_path, excerpt, size};

use super::commands::{self, Verb};
use super::lines::Lines;
use super::print::print;
use super::printer::Printer;
use super::{breakpoints, input_file, view};
use crate::error::{Error, Outcome};
use crate::machines::to_value;
use crate::messages::tell;
use crate::run_args::{RunArgs, hiding};
use crate::runnable::Intcode;
use crate::source;

const REFUSED: &[&str] = &["peek", "save", "max-steps", "handshake", "trace", "stats", "decimal"];

/// The frames of a `backtrace`, unless it asks for more.
const SHOWN_FRAMES: u64 = 20;

#[derive(Args)]
#[command(
    mut_args(hiding(REFUSED)),
    mut_arg("values", |values| values.help("The first inputs; the command `input` queues more")),
    mut_arg("eof", |eof| eof.help("Read V whenever no input is queued, instead of waiting")),
    after_help = format!("Commands:\n{}", commands::help())
)]
pub struct DebugArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Queue the contents of FILE as input, after the VALUEs
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,

    /// Keep at most SIZE of checkpoints; with less, going back takes longer [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size, allow_negative_numbers = true)]
    max_history: Option<u64>,
}

pub fn debug(DebugArgs { run: args, input, max_history }: &DebugArgs) -> Outcome {
    args.refuse(REFUSED, "debug")?;
    let io = &args.options.io;
    let mut intcode = Intcode::parse(source::read(&args.file)?, args.cells)?;
    intcode.program = intcode.program.with_guessed_labels();
    args.refuse_decimal()?;
    let mut machine = intcode.start_patched(&args.options)?;
    machine.extend(io.first_inputs().iter().map(to_value));
    if let Some(path) = input {
        machine.extend(input_file::read(path, io.encoding(), machine.cell_mode())?);
    }
    let program = intcode.labelled(&machine);
    let mut debugger = Debugger::new(machine).with_source(&program);
    if let Some(eof) = &io.eof {
        debugger = debugger.with_eof(to_value(eof));
    }
    if let Some(bytes) = max_history {
        debugger.limit_history(*bytes);
    }
    let printer = Printer { console: Console::new(io.encoding(), false) };
    let mut session = Session { debugger, printer, listed_to: None };
    let read = session.read_commands(Lines::open(program.labels().map(|(name, _)| name.into())));
    let status = session.printer.console.finish(None);
    read.map(|()| status).map_err(|why| Error::new(format_args!("cannot read a command: {why}")))
}

struct Session {
    debugger: Debugger,
    printer: Printer,
    /// Where the last `list` ended, unless the machine has moved since.
    listed_to: Option<i64>,
}

impl Session {
    fn read_commands(&mut self, mut lines: Lines) -> std::io::Result<()> {
        if lines.are_typed {
            tell("Type `help` for the commands.");
        }
        tell(view::here(&self.debugger));
        // At a terminal Ctrl-C never ends the session. In a script it does, between commands.
        let _interrupts = lines.are_typed.then(|| Interrupts::catch(Reaction::Pause));
        let mut to_repeat = String::new();
        while !self.printer.console.is_broken()
            && let Some(line) = lines.next()?
        {
            let line = match line.trim() {
                "" if lines.are_typed => std::mem::take(&mut to_repeat),
                line => line.into(),
            };
            if line.is_empty() || line.starts_with(['#', ';']) {
                continue;
            }
            to_repeat = match commands::parse(&line) {
                Ok((Verb::Quit, _)) => break,
                Ok((verb, argument)) => {
                    self.attempt(verb, argument);
                    // A repeated `list A` goes on from where that ended.
                    if verb == Verb::List {
                        "list".into()
                    } else if verb.repeats() {
                        line
                    } else {
                        String::new()
                    }
                }
                Err(message) => {
                    Error::Usage(message).report();
                    String::new()
                }
            };
        }
        Ok(())
    }

    fn attempt(&mut self, verb: Verb, argument: &str) {
        interrupt::take_pending();
        let _interrupts = Interrupts::catch(Reaction::Pause);
        let said = self.carry_out(verb, argument);
        self.printer.console.start_line();
        interrupt::take_pending();
        match said {
            Ok(Some(text)) if !self.printer.console.is_broken() => tell(text),
            Ok(_) => {}
            Err(error) => _ = error.report(),
        }
    }

    /// Returns what to say.
    fn carry_out(&mut self, verb: Verb, argument: &str) -> Result<Option<String>, Error> {
        let debugger = &mut self.debugger;
        let said = match verb {
            Verb::Break => breakpoints::set(debugger, argument)?,
            Verb::Watch => {
                let address = debugger.address_of(argument)?;
                debugger.watch(address)?;
                format!("Watching {}", view::place(debugger, address))
            }
            Verb::Delete => return breakpoints::delete(debugger, argument).map(|()| None),
            Verb::Print => return print(debugger, argument, &mut self.printer).map(|()| None),
            Verb::Set => return self.set(argument).map(|()| None),
            Verb::Input => return self.input(argument).map(|()| None),
            Verb::List => {
                let from = match argument {
                    "" => self.listed_to,
                    place => breakpoints::addresses(debugger, place)?.first().copied(),
                };
                let text;
                (text, self.listed_to) = view::listing(debugger, from);
                text
            }
            Verb::Backtrace => {
                let shown = if argument.is_empty() { SHOWN_FRAMES } else { count(argument)? };
                match debugger.backtrace(&mut self.printer)? {
                    Some(frames) => view::backtrace(debugger, &frames, shown as usize),
                    None => "Interrupted".into(),
                }
            }
            Verb::Info => view::info(debugger),
            Verb::Save => self.save(argument)?,
            Verb::Help | Verb::Quit => commands::help(),
            motion => self.travel(motion, count(argument)?)?,
        };
        Ok(Some(said))
    }

    fn travel(&mut self, verb: Verb, count: u64) -> Result<String, Error> {
        let Session { debugger, printer, listed_to, .. } = self;
        *listed_to = None;
        let stop = match verb {
            Verb::Step => debugger.step(count, printer),
            Verb::Next => next(debugger, count, printer),
            Verb::Finish => debugger.finish(printer),
            Verb::Back => debugger.back(count, printer),
            Verb::ReverseContinue => debugger.reverse(printer),
            Verb::Run => run_again(debugger, printer),
            _ => debugger.resume(printer),
        };
        match stop {
            Ok(stop) => Ok(view::stop(debugger, &stop, verb == Verb::ReverseContinue)),
            Err(error) if error.kind() == ErrorKind::Unsupported => Err(error.into()),
            Err(fault) => {
                let jump = debugger.last_jump(printer)?;
                Ok(view::fault(debugger, &fault, jump))
            }
        }
    }

    fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let malformed = || Error::new("expected a cell and one value, as in `set 1=12`");
        let (cell, value) = assignment
            .split_once('=')
            .filter(|(cell, _)| !cell.starts_with('$'))
            .ok_or_else(malformed)?;
        let address = self.debugger.address_of(cell)?;
        let [value]: [Value; 1] =
            self.debugger.values(value)?.try_into().map_err(|_| malformed())?;
        Ok(self.debugger.set(address, value)?)
    }

    /// An input that no cell can hold would be a fault at every try.
    fn input(&mut self, text: &str) -> Result<(), Error> {
        let values = self.debugger.values(text).map_err(|error| suggest_quotes(error, text))?;
        let cells = self.debugger.cell_mode();
        if cells != CellMode::Exact && values.iter().any(|value| value.to_i64().is_none()) {
            return Err(Error::new(format_args!(
                "a value does not fit in the 64 bits of {cells} cells"
            )));
        }
        values.into_iter().for_each(|value| _ = self.debugger.push(value));
        Ok(())
    }

    fn save(&mut self, name: &str) -> Result<String, Error> {
        let unquoted = name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let path = Path::new(unquoted.unwrap_or(name));
        check_save_path(path).map_err(Error::Usage)?;
        self.debugger.machine().save(path)?;
        Ok(format!("Saved {}", path.display()))
    }
}

/// Words that `input` cannot read were most likely meant as a line of text.
fn suggest_quotes(error: intcodec::Error, input: &str) -> Error {
    if input.contains('"') || !input.contains(char::is_alphabetic) {
        return error.into();
    }
    let line = excerpt(input.trim_matches(['\'', '\u{201C}', '\u{201D}']).trim_end_matches("\\n"));
    Error::new(format_args!("{error}\nhint: for a line of text, write `input \"{line}\\n\"`"))
}

fn run_again(debugger: &mut Debugger, printer: &mut Printer) -> intcodec::Result<Stop> {
    debugger.back(u64::MAX, printer)?;
    if debugger.is_at_breakpoint() { Ok(Stop::Breakpoint) } else { debugger.resume(printer) }
}

fn next(debugger: &mut Debugger, count: u64, printer: &mut Printer) -> intcodec::Result<Stop> {
    for _ in 0..count {
        match debugger.step_over(printer)? {
            Stop::Stepped if printer.is_interrupted() => return Ok(Stop::Interrupted),
            Stop::Stepped => {}
            stop => return Ok(stop),
        }
    }
    Ok(Stop::Stepped)
}

fn count(argument: &str) -> Result<u64, Error> {
    let number = if argument.is_empty() { Ok(1) } else { argument.replace('_', "").parse() };
    number.map_err(|_| {
        Error::new(format_args!(
            "expected a count from 0 to 2^64 - 1, found `{}`",
            excerpt(argument)
        ))
    })
}
