//! Solves the twelve Intcode puzzles of Advent of Code 2019.
//!
//!     cargo run --release --example aoc2019 -- FOLDER [--draw] [--time]

mod day02;
mod day05;
mod day07;
mod day09;
mod day11;
mod day13;
mod day15;
mod day17;
mod day19;
mod day21;
mod day23;
mod day25;
mod grid;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use intcodec::Program;

use grid::Grid;

const USAGE: &str = "\
Usage: aoc2019 FOLDER [--draw] [--time]

Solves the puzzles whose inputs are in FOLDER, as day02.ic, day05.ic, ..., day25.ic.

  --draw  Draw days 11, 13 and 15
  --time  Print each day's time to standard error";

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Solver = fn(&Program) -> Result<Solution>;

const DAYS: [(&str, Solver); 12] = [
    ("day02", day02::solve),
    ("day05", day05::solve),
    ("day07", day07::solve),
    ("day09", day09::solve),
    ("day11", day11::solve),
    ("day13", day13::solve),
    ("day15", day15::solve),
    ("day17", day17::solve),
    ("day19", day19::solve),
    ("day21", day21::solve),
    ("day23", day23::solve),
    ("day25", day25::solve),
];

struct Solution {
    answers: String,
    picture: Option<Grid>,
}

impl Solution {
    fn new(first: impl Display, second: impl Display) -> Solution {
        Solution { answers: format!("{first} {second}"), picture: None }
    }

    fn with_picture(self, picture: Grid) -> Solution {
        Solution { picture: Some(picture), ..self }
    }
}

struct Options {
    folder: PathBuf,
    draw: bool,
    time: bool,
}

fn parse_options() -> Result<Options> {
    let (mut folder, mut draw, mut time) = (None, false, false);
    for argument in std::env::args_os().skip(1) {
        match argument.to_string_lossy().as_ref() {
            "--draw" => draw = true,
            "--time" => time = true,
            other if other.starts_with('-') || folder.is_some() => {
                return Err(format!("unexpected argument `{other}`").into());
            }
            _ => folder = Some(PathBuf::from(argument)),
        }
    }
    let folder = folder.ok_or("name the folder that holds the inputs")?;
    if !folder.is_dir() {
        return Err(format!("{} is not a folder", folder.display()).into());
    }
    Ok(Options { folder, draw, time })
}

/// Solves each day that has an input, and says whether none of them failed.
fn solve_all(options: &Options, out: &mut impl Write) -> io::Result<bool> {
    let (mut all_solved, mut total) = (true, Duration::ZERO);
    for (day, solve) in DAYS {
        let path = options.folder.join(day).with_extension("ic");
        if !path.exists() {
            eprintln!("{day} skipped: there is no {}", path.display());
            continue;
        }
        let start = Instant::now();
        let solution = Program::load(path).map_err(Into::into).and_then(|program| solve(&program));
        let time = start.elapsed();
        total += time;
        match solution {
            Ok(Solution { answers, picture }) => {
                writeln!(out, "{day} {answers}")?;
                if let Some(picture) = picture.filter(|_| options.draw) {
                    writeln!(out, "\n{picture}")?;
                }
            }
            Err(error) => {
                eprintln!("error: {day}: {error}");
                all_solved = false;
            }
        }
        if options.time {
            eprintln!("{day} took {time:.2?}");
        }
    }
    if options.time {
        eprintln!("all days took {total:.2?}");
    }
    Ok(all_solved)
}

fn main() -> ExitCode {
    if std::env::args_os().any(|argument| argument == "--help" || argument == "-h") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    let options = match parse_options() {
        Ok(options) => options,
        Err(error) => {
            eprintln!("error: {error}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    match solve_all(&options, &mut io::stdout()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: cannot write the answers: {error}");
            ExitCode::FAILURE
        }
    }
}
