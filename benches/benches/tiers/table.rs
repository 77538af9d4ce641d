//! The results as Markdown.

use intcodec_isa::CellMode;

use crate::measure::{Contender, Row, TIERS, mean_speedup};

pub fn markdown(rows: &[Row], rounds: u32) -> String {
    let tiers = CellMode::ALL.into_iter().flat_map(|cells| {
        TIERS.map(|tier| (format!("`{tier}` {cells}"), Contender::Tier(tier, cells)))
    });
    let columns: Vec<_> = tiers.chain([("Rust".into(), Contender::Native)]).collect();
    let line = |name: &str, baseline: &str, cell: &dyn Fn(&str, Contender) -> String| {
        let cells: Vec<_> =
            columns.iter().map(|(title, contender)| cell(title, *contender)).collect();
        format!("| {name} | {baseline} | {} |\n", cells.join(" | "))
    };
    let show = |speedup: Option<f64>| speedup.map_or(String::new(), times);

    let mut table = line("Program", "Baseline", &|title, _| title.into());
    table += &line("---", "--:", &|_, _| "--:".into());
    for row in rows {
        let baseline = format!("{:.0} ms", row.seconds(Contender::Baseline).unwrap_or(0.0) * 1e3);
        table += &line(row.workload.name, &baseline, &|_, contender| show(row.speedup(contender)));
    }
    table += &line("**Mean**", "", &|_, contender| show(mean_speedup(rows, contender)));
    format!(
        "{table}\n\
         Speed-ups over the baseline, a plain `match` interpreter, from the fastest of {rounds} runs each.\n\
         The tiers are timed as whole processes, the JIT's compiling included; the baseline and Rust as calls.\n\
         The mean is geometric, and leaves out bignum, for which the baseline has big-integer cells.\n\
         Measured on {}.\n",
        hardware()
    )
}

pub fn times(speedup: f64) -> String {
    format!("{speedup:.*}×", if speedup < 99.95 { 1 } else { 0 })
}

fn hardware() -> String {
    let cpuinfo = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let model = model.map_or(String::new(), |(_, model)| format!("{model}, "));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{model}{cores} cores, {} {}", std::env::consts::ARCH, std::env::consts::OS)
}
