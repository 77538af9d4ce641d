//! How a run was shared between the tiers.

use std::fmt::Write;
use std::time::Duration;

use crate::machine::Machine;
use crate::native::ExitReason;

/// The figures that both languages have, and a report of all there are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statistics {
    /// The instructions or commands that were interpreted.
    pub interpreted: u64,
    /// The regions that were compiled.
    pub regions: u64,
    /// The time that compiling added to the run.
    pub compile_time: Duration,
    /// The report, in whole lines.
    pub text: String,
}

impl Statistics {
    /// Those of an Intcode machine.
    pub fn of(machine: &Machine) -> Statistics {
        let (stats, compiler) = (machine.stats(), machine.compiler());
        let mut text = format!("memory: {} bytes\n", machine.memory().bytes());
        let _ = writeln!(text, "instructions interpreted: {}", stats.interpreted);
        text += &compiler.map_or("regions compiled: 0\n".into(), |compiler| compiler.summary());
        let _ = writeln!(text, "deoptimisations: {}", stats.deoptimisations);
        let _ = writeln!(text, "guard exits: {}", stats.native_runs());
        for &reason in ExitReason::ALL.iter().filter(|&&reason| stats.exits(reason) > 0) {
            let _ = writeln!(text, "  {}: {}", reason.text(), stats.exits(reason));
        }
        let (regions, compile_time) = compiler.map(|compiler| compiler.work()).unwrap_or_default();
        Statistics { interpreted: stats.interpreted, regions: regions as u64, compile_time, text }
    }
}
