//! `intcodec jit` and `intcodec interp`.

use clap::Args;
use intcodec::command::Tiers;

use crate::error::Outcome;
use crate::run_args::RunArgs;
use crate::source;

#[derive(Args)]
pub struct JitArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Compile code once it has been reached N times; 0 compiles everything before it runs
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    hot: Option<u64>,
}

pub fn jit(args: &JitArgs) -> Outcome {
    run(&args.run, Tiers::Jit(args.hot))
}

pub fn interp(args: &RunArgs) -> Outcome {
    run(args, Tiers::Interpreter)
}

fn run(args: &RunArgs, tiers: Tiers) -> Outcome {
    let source = source::read(&args.file)?;
    Ok(source::parse(source, args.cells)?.run(tiers, &args.options, args.decimal)?)
}
