//! Times shapes of program that can defeat a compiler, and prints a Markdown table.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::Parser;
use intcodec_benches::command::{Result, bench_main, build_intcodec, fastest_runs, output_of};
use intcodec_benches::source;

/// Each shape's name, its program, its arguments, and those of the same work in a harmless shape. In
/// `tally`, 11 is the address of `total` and 12 that of `buckets`.
const SHAPES: [(&str, &str, &str, &str); 13] = [
    ("A heap at 10^15", "heap", "1000000000000000 3000", "5000 3000"),
    ("A heap at the last address", "heap", "9223372036854773000 3000", "5000 3000"),
    ("A stack at 10^9", "stack", "1000000000 22", "5000 22"),
    ("One far global", "tally", "400 300 5000000 --set _sink=7000000000", "400 300 5000000"),
    ("An array between code, with a named cell", "tally", "12 300 5000000", "400 300 5000000"),
    ("A frame over a global", "tally", "400 11 5000000", "400 300 5000000"),
    ("An operand patched by `--set`", "tally", "400 300 5000000 --set _step=5", "400 300 5000000"),
    ("Code loaded at 10^12", "loader", "1000000000000 0 1 9000000", "5000 0 1 9000000"),
    ("Code reloaded without end", "loader", "3000000 0 20000 400", "5000 0 20000 400"),
    ("Fresh code without end", "loader", "500000 40 4000 2000", "5000 0 4000 2000"),
    (
        "Values of 62 bits, after a big one",
        "lehmer",
        "1000000000000000003 3000000 --set 900=99999999999999999999",
        "1000000000000000003 3000000",
    ),
    (
        "Values of 90 bits",
        "lehmer",
        "618970019642690137449562111 3000000",
        "1000000000000000003 3000000",
    ),
    ("A million scattered cells, against a tenth of them", "scatter", "1000000", "100000"),
];

/// Times shapes of program that can defeat a compiler
#[derive(Parser)]
struct Options {
    /// Run only the shapes whose names hold one of these words
    filters: Vec<String>,

    /// Take the fastest of this many runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,

    /// Time this intcodec, and not a fresh release build
    #[arg(long, value_name = "PATH")]
    intcodec: Option<PathBuf>,
}

fn main() -> ExitCode {
    bench_main(|Options { filters, rounds, intcodec }| {
        let intcodec = intcodec.map_or_else(build_intcodec, Ok)?;
        println!("| Shape | `interp` | `jit` | `build` |\n|---|--:|--:|--:|");
        for (name, program, args, harmless) in SHAPES {
            if filters.is_empty() || filters.iter().any(|word| name.contains(word)) {
                let program = source(&format!("shapes/{program}"));
                let [interp, jit, build] = speedups(&intcodec, &program, args, harmless, rounds)?;
                println!("| {name} | {interp:.2}× | {jit:.2}× | {build:.2}× |");
            }
        }
        Ok(())
    })
}

/// How many times faster each tier runs `args` than `interp` runs `harmless`.
fn speedups(
    intcodec: &Path,
    program: &Path,
    args: &str,
    harmless: &str,
    rounds: u32,
) -> Result<[f64; 3]> {
    let scratch = tempfile::tempdir()?;
    let built = scratch.path().join("built");
    output_of(Command::new(intcodec).arg("build").arg(program).arg("-o").arg(&built))?;
    let tier = |name: &str| {
        let mut command = Command::new(intcodec);
        command.arg(name).arg(program);
        command
    };
    let mut commands = [tier("interp"), tier("interp"), tier("jit"), Command::new(built)];
    for (command, args) in commands.iter_mut().zip([harmless, args, args, args]) {
        command.args(args.split(' '));
    }

    let runs = fastest_runs(&mut commands, rounds)?;
    if runs[2..].iter().any(|run| run.1 != runs[1].1) {
        return Err(format!("the tiers disagree on {args}: {:?}", &runs[1..]).into());
    }
    Ok([1, 2, 3].map(|tier| runs[0].0 / runs[tier].0))
}
