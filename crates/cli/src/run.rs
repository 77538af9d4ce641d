//! `intcodec jit` and `intcodec interp`.

use clap::Args;
use intcodec::{Backend, Tiering};
use intcodec_console::{RunOptions, Status, run_intcode, run_intscript};

use crate::error::{Error, Outcome};
use crate::machines::{Driven, DrivenScript, Manner, Plain};
use crate::run_args::{RunArgs, backend_parser};
use crate::runnable::{Intcode, Runnable, start_intscript};
use crate::screen::OnScreen;
use crate::{line_editor, source};

/// The moves a second on a screen.
const DEFAULT_PACE: u32 = 6;

#[derive(Args)]
pub struct InterpArgs {
    #[command(flatten)]
    run: RunArgs,

    /// At a terminal: draw outputs as x, y and a colour, and read the arrow keys
    #[arg(long, conflicts_with_all = ["text", "eof", "handshake", "trace"])]
    screen: bool,

    /// With --screen: the moves a second, or 0 for a move a key [default: 6]
    #[arg(long, value_name = "N", requires = "screen", allow_negative_numbers = true)]
    pace: Option<u32>,
}

#[derive(Args)]
pub struct JitArgs {
    #[command(flatten)]
    common: InterpArgs,

    /// Compile code once it has been reached N times; 0 compiles everything before it runs
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    hot: Option<u64>,

    /// What makes the machine code [default: auto]
    #[arg(long, value_name = "NAME", value_parser = backend_parser())]
    backend: Option<Backend>,
}

pub fn jit(args: &JitArgs) -> Outcome {
    let tiering = Tiering::jit().with_backend(args.backend.unwrap_or_default())?;
    run(&args.common, args.hot.map_or(tiering, |hot| tiering.with_threshold(hot)))
}

pub fn interp(args: &InterpArgs) -> Outcome {
    run(args, Tiering::interpreter())
}

fn run(InterpArgs { run: args, screen, pace }: &InterpArgs, tiering: Tiering) -> Outcome {
    let options = &args.options;
    match Runnable::parse(source::read(&args.file)?, args.cells)? {
        Runnable::Intcode(intcode) => {
            args.refuse_decimal()?;
            Ok(match screen {
                true => {
                    drive(&intcode, OnScreen::new(pace.unwrap_or(DEFAULT_PACE))?, tiering, options)
                }
                false => drive(&intcode, Plain, tiering, options),
            })
        }
        Runnable::IntScript(_) if *screen => {
            Err(Error::new("--screen does not apply to IntScript"))
        }
        Runnable::IntScript(script) => {
            let tiering = if options.trace { Tiering::interpreter() } else { tiering };
            let start = || DrivenScript(start_intscript(&script, tiering, options));
            Ok(run_intscript(start, options, args.decimal))
        }
    }
}

fn drive(intcode: &Intcode, manner: impl Manner, tiering: Tiering, options: &RunOptions) -> Status {
    let start = || {
        let mut machine = intcode.start(options).map_err(|why| why.to_string())?;
        machine.set_tiering(tiering);
        Ok(Driven { machine, manner, program: intcode.program.clone() })
    };
    run_intcode(start, intcode, options, line_editor::for_run(options))
}
