//! A run whose instructions are counted, and the report after it.

use std::path::PathBuf;

use clap::Args;
use intcodec::{Machine, Profile, Program, Stop, Tiering};
use intcodec_console::{ConsolePorts, Status, run_intcode};

use super::report;
use super::rows::Rows;
use crate::error::Outcome;
use crate::machines::{Driven, Manner, PortsHost};
use crate::messages::tell;
use crate::run_args::{RunArgs, hiding};
use crate::runnable::Intcode;
use crate::{files, line_editor, source};

const REFUSED: &[&str] = &["trace", "decimal"];

#[derive(Args)]
#[command(mut_args(hiding(REFUSED)))]
pub struct ProfileArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Write the report here instead of to standard error
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Report as a JSON object, with every address, function and loop
    #[arg(long)]
    json: bool,

    /// Report call stacks, a line each, for flame graphs
    #[arg(long, conflicts_with = "json")]
    folded: bool,

    /// Show the N hottest functions, loops and lines
    #[arg(long, value_name = "N", default_value_t = 10, conflicts_with_all = ["json", "folded"])]
    top: usize,
}

pub fn profile(args: &ProfileArgs) -> Outcome {
    let ProfileArgs { run, output, .. } = args;
    run.refuse(REFUSED, "profile")?;
    let mut intcode = Intcode::parse(source::read(&run.file)?, run.cells)?;
    run.refuse_decimal()?;
    files::check_not_included(output.as_deref(), &intcode.program)?;
    output.as_deref().map_or(Ok(()), |path| files::check_output(path, &run.file))?;
    intcode.program = intcode.program.with_guessed_labels();
    let start = || {
        let mut machine = intcode.start(&run.options).map_err(|why| why.to_string())?;
        machine.set_tiering(Tiering::interpreter());
        let program = intcode.labelled(&machine);
        Ok(Driven { machine, manner: Profiled { args, profile: Profile::new() }, program })
    };
    Ok(run_intcode(start, &intcode, &run.options, line_editor::for_run(&run.options)))
}

struct Profiled<'a> {
    args: &'a ProfileArgs,
    profile: Profile,
}

impl Manner for Profiled<'_> {
    fn run(
        &mut self,
        machine: &mut Machine,
        ports: &mut ConsolePorts<'_>,
    ) -> intcodec::Result<Stop> {
        machine.run_profiled(&mut PortsHost(ports), &mut self.profile)
    }

    fn after_run(&mut self, machine: &Machine, program: &Program) -> Status {
        let ProfileArgs { run, output, json, folded, top } = self.args;
        let rows = Rows::new(&self.profile, machine, program);
        let text = match (json, folded) {
            (true, _) => report::json(&rows),
            (_, true) => report::folded(&rows),
            _ => report::tables(&rows, *top),
        };
        if output.is_none() {
            tell(text.trim_end());
            return Status::Success;
        }
        let written = files::write_text(output.as_deref(), &run.file, text.as_bytes());
        written.unwrap_or_else(|error| error.report())
    }
}
