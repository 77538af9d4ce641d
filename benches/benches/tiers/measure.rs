//! Runs every contender on one program.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use intcodec_benches::command::{Result, output_of};
use intcodec_benches::{Workload, assemble, source};
use intcodec_isa::CellMode;

/// The commands that are compared.
pub const TIERS: [&str; 3] = ["interp", "jit", "build"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contender {
    Baseline,
    Native,
    Tier(&'static str, CellMode),
}

/// One program's times.
pub struct Row {
    pub workload: &'static Workload,
    seconds: Vec<(Contender, f64)>,
}

impl Row {
    pub fn seconds(&self, contender: Contender) -> Option<f64> {
        self.seconds.iter().find(|(other, _)| *other == contender).map(|&(_, seconds)| seconds)
    }

    /// How many times faster than the baseline it is.
    pub fn speedup(&self, contender: Contender) -> Option<f64> {
        Some(self.seconds(Contender::Baseline)? / self.seconds(contender)?)
    }
}

/// The geometric mean over the programs that every cell mode can run, if it ran them all.
pub fn mean_speedup(rows: &[Row], contender: Contender) -> Option<f64> {
    let rows = rows.iter().filter(|row| !row.workload.needs_big_cells);
    let logs: Vec<f64> =
        rows.map(|row| row.speedup(contender).map(f64::ln)).collect::<Option<_>>()?;
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

/// One run, which returns what it printed.
type Run<'a> = Box<dyn FnMut() -> Result<String> + 'a>;

/// The contenders take turns, so that a busy spell of the machine falls on all of them.
pub fn row(workload: &'static Workload, intcodec: &Path, rounds: u32) -> Result<Row> {
    let &Workload { name, input, .. } = workload;
    eprintln!("timing {name}");
    let scratch = tempfile::tempdir()?;
    let image = assemble(name);
    let baseline = || {
        let outputs = workload.run_baseline(&image, black_box(input));
        Ok(outputs.iter().map(|output| format!("{output}\n")).collect())
    };
    let mut runs: Vec<(Contender, Run)> = vec![(Contender::Baseline, Box::new(baseline))];
    if let Some(native) = workload.native {
        runs.push((
            Contender::Native,
            Box::new(move || Ok(format!("{}\n", native(black_box(input))))),
        ));
    }
    for cells in CellMode::ALL {
        for tier in
            TIERS.into_iter().filter(|_| cells == CellMode::Exact || !workload.needs_big_cells)
        {
            let mut command = Command::new(intcodec);
            command.arg(tier).arg(source(name)).args(["--cells", cells.name()]);
            if tier == "build" {
                let executable = scratch.path().join(cells.name());
                output_of(command.arg("-o").arg(&executable))?;
                command = Command::new(executable);
            }
            command.arg(input.to_string());
            runs.push((Contender::Tier(tier, cells), Box::new(move || output_of(&mut command))));
        }
    }

    let mut seconds: Vec<_> =
        runs.iter().map(|&(contender, _)| (contender, f64::INFINITY)).collect();
    let mut expected = None;
    for _ in 0..rounds {
        for ((contender, run), (_, fastest)) in runs.iter_mut().zip(&mut seconds) {
            let start = Instant::now();
            let output = run()?;
            *fastest = fastest.min(start.elapsed().as_secs_f64());
            let expected = expected.get_or_insert_with(|| output.clone());
            if output != *expected {
                let message =
                    format!("{name}: {contender:?} gave {output:?}, and the baseline {expected:?}");
                return Err(message.into());
            }
        }
    }
    Ok(Row { workload, seconds })
}
