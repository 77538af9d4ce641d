//! `intcodec jit` and `intcodec interp`.

use clap::Args;
use intcodec::{Backend, Tiering};
use intcodec_console::{run_intcode, run_intscript};

use crate::error::Outcome;
use crate::machines::Driven;
use crate::run_args::{RunArgs, backend_parser};
use crate::runnable::{Runnable, start_intscript};
use crate::source;

#[derive(Args)]
pub struct JitArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Compile code once it has been reached N times; 0 compiles everything before it runs
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    hot: Option<u64>,

    /// What makes the machine code [default: auto]
    #[arg(long, value_name = "NAME", value_parser = backend_parser())]
    backend: Option<Backend>,
}

pub fn jit(args: &JitArgs) -> Outcome {
    let tiering = Tiering::jit().with_backend(args.backend.unwrap_or_default())?;
    run(&args.run, args.hot.map_or(tiering, |hot| tiering.with_threshold(hot)))
}

pub fn interp(args: &RunArgs) -> Outcome {
    run(args, Tiering::interpreter())
}

fn run(args: &RunArgs, tiering: Tiering) -> Outcome {
    let options = &args.options;
    match Runnable::parse(source::read(&args.file)?, args.cells)? {
        Runnable::Intcode(intcode) => {
            args.refuse_decimal()?;
            let start = || {
                let mut machine = intcode.start(options).map_err(|why| why.to_string())?;
                machine.set_tiering(tiering);
                Ok(Driven(machine, intcode.program.clone()))
            };
            Ok(run_intcode(start, &intcode, options))
        }
        Runnable::IntScript(script) => {
            let tiering = if options.trace { Tiering::interpreter() } else { tiering };
            let start = || Driven(start_intscript(&script, tiering, options), ());
            Ok(run_intscript(start, options, args.decimal))
        }
    }
}
