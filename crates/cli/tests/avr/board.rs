//! Boards as child processes, a strict host for them, and the comparison with the interpreter.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::LazyLock;

use intcodec_avr::{LAST_ADDRESS, Mcu, Overflow};
use intcodec_isa::{CellMode, Image, Int};
use intcodec_runtime::{Config, Fault, FaultKind, Stop};
use intcodec_tests::oracle::{self, Run};
use tempfile::{NamedTempFile, TempPath};

use crate::support::{Finished, beside_tests};

static SIMULATOR: LazyLock<PathBuf> = LazyLock::new(|| {
    // Other test processes may be running the last one, so a new one is moved into its place.
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let fresh = NamedTempFile::new_in(directory).unwrap().into_temp_path();
    let mut cc = Command::new("cc");
    cc.arg("-O2")
        .arg(beside_tests("simulator.c"))
        .arg("-o")
        .arg(&fresh)
        .args(["-lsimavr", "-lelf"]);
    let built = Finished::of(&mut cc);
    assert!(built.status == 0, "install libsimavr-dev and libelf-dev:\n{}", built.stderr);
    fresh.persist(directory.join("simulator")).unwrap();
    directory.join("simulator")
});

/// A process whose standard streams are a board's serial line.
pub struct Board {
    pub child: Child,
    lines: Option<BufReader<ChildStdout>>,
    _image: Option<TempPath>,
}

/// What the host saw of a run.
#[derive(Debug, Default)]
pub struct Transcript {
    pub outputs: Vec<i64>,
    /// `HALT`, an `ERROR` line, or an `INPUT` past the last.
    pub last_line: String,
    pub instructions: u64,
    pub gets: u64,
    pub sets: u64,
    /// The cells that are not as they began, as far as the host knows.
    cells: HashMap<i64, i64>,
}

impl Board {
    pub fn spawn(command: &mut Command) -> Board {
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Board { child, lines: None, _image: None }
    }

    pub fn simulate(hex: &str, mcu: &Mcu) -> Board {
        let image = NamedTempFile::new().unwrap().into_temp_path();
        fs::write(&image, hex).unwrap();
        let mut board = Board::spawn(
            Command::new(&*SIMULATOR).arg(mcu.name).arg(&image).stderr(Stdio::piped()),
        );
        board._image = Some(image);
        board
    }

    pub fn with_program(cells: &[i64], mcu: &Mcu, overflow: Overflow) -> Board {
        Board::simulate(&intcodec_avr::hex(Some(cells), mcu, overflow).text, mcu)
    }

    pub fn without_program(mcu: &Mcu, overflow: Overflow) -> Board {
        Board::simulate(&intcodec_avr::hex(None, mcu, overflow).text, mcu)
    }

    pub fn receive(&mut self) -> String {
        let lines =
            self.lines.get_or_insert_with(|| BufReader::new(self.child.stdout.take().unwrap()));
        let mut line = String::new();
        lines.read_line(&mut line).unwrap();
        line.strip_suffix("\r\n").unwrap_or_else(|| panic!("no CRLF after {line:?}")).into()
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_ref().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// The cycles and the bytes of stack that the simulated run took, once it has ended.
    pub fn measurements(&mut self) -> (u64, usize) {
        let mut line = String::new();
        BufReader::new(self.child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        let (cycles, stack) = line.trim().split_once(' ').unwrap();
        (cycles.parse().unwrap(), stack.parse().unwrap())
    }

    /// Serves a run as the controller of intcode-arduino does: it only ever answers.
    pub fn serve(&mut self, program: &[i64], inputs: &[i64]) -> Transcript {
        assert_eq!(self.receive(), "INFO connection_established");
        let mut seen = Transcript::default();
        let mut inputs = inputs.iter();
        loop {
            seen.last_line = self.receive();
            if self.page(program, &mut seen) {
                continue;
            }
            match seen.last_line.split(' ').collect::<Vec<_>>()[..] {
                ["INPUT"] => match inputs.next() {
                    Some(input) => self.send(&format!("{input}\n")),
                    None => return seen,
                },
                ["OUTPUT", value] => seen.outputs.push(value.parse().unwrap()),
                ["INFO", "instruct_count_final", count] => {
                    seen.instructions = count.parse().unwrap()
                }
                ["INFO", _, ..] => {}
                ["HALT"] | ["ERROR", _, ..] if seen.instructions > 0 => return seen,
                _ => panic!("unexpected line {:?}", seen.last_line),
            }
        }
    }

    /// Deals with the last line if it is a `GET` or a `SET`.
    fn page(&mut self, program: &[i64], seen: &mut Transcript) -> bool {
        match seen.last_line.split(' ').collect::<Vec<_>>()[..] {
            ["GET", address] => {
                let address: u32 = address.parse().unwrap();
                let value = seen.cells.get(&address.into()).or(program.get(address as usize));
                self.send(&format!("{}\n", value.unwrap_or(&0)));
                seen.gets += 1;
            }
            ["SET", address, value] => {
                seen.cells.insert(address.parse().unwrap(), value.parse().unwrap());
                seen.sets += 1;
            }
            _ => return false,
        }
        true
    }

    fn peek(&mut self, address: u64, program: &[i64], seen: &mut Transcript) -> i64 {
        self.send(&format!("{address}\n"));
        loop {
            seen.last_line = self.receive();
            if !self.page(program, seen) {
                return seen
                    .last_line
                    .strip_prefix("INFO intcodec_cell ")
                    .unwrap()
                    .parse()
                    .unwrap();
            }
        }
    }

    /// Runs the program, and checks its outputs, end, count and changed cells against the interpreter.
    #[track_caller]
    pub fn check(&mut self, program: &[i64], overflow: Overflow, inputs: &[i64]) -> Transcript {
        let seen = self.serve(program, inputs);
        let steps = (seen.last_line != "INPUT").then_some(seen.instructions);
        let mut expected = interpret(program, overflow, inputs, steps);
        let line = seen.last_line.clone();
        if let Some(address) = address_past_the_limit(&line) {
            // The interpreter would go on, so it is stopped where the board did.
            expected = interpret(program, overflow, inputs, Some(seen.instructions - 1));
            expected.end.as_mut().unwrap_err().kind = FaultKind::Address(address);
        } else if let Some(steps) = steps {
            let cut_short = interpret(program, overflow, inputs, Some(steps - 1)).end;
            assert_eq!(cut_short.unwrap_err().kind, FaultKind::StepLimit(steps - 1));
        }
        assert_eq!(line, last_line(&expected.end));
        assert_eq!(
            seen.outputs.iter().map(|&value| value.into()).collect::<Vec<Int>>(),
            expected.outputs
        );

        if steps.is_some() {
            let mut host = Transcript { cells: seen.cells.clone(), ..Transcript::default() };
            let mut changed: HashMap<u64, Int> =
                (0..).zip(program).map(|(at, _)| (at, 0.into())).collect();
            changed.extend(expected.memory);
            let mut changed: Vec<_> = changed.into_iter().collect();
            changed.retain(|(at, value)| {
                program.get(*at as usize).map(|&cell| cell.into()).as_ref() != Some(value)
            });
            changed.sort();
            for (address, value) in changed.into_iter().take(MAX_PEEKS) {
                assert_eq!(
                    Int::from(self.peek(address, program, &mut host)),
                    value,
                    "cell {address}"
                );
            }
        }
        seen
    }
}

/// A peek costs as much as hundreds of instructions.
const MAX_PEEKS: usize = 60;

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn interpret(
    program: &[i64],
    overflow: Overflow,
    inputs: &[i64],
    max_steps: Option<u64>,
) -> Run {
    let cells = if overflow == Overflow::Wrap { CellMode::Wrap } else { CellMode::Checked };
    let config = Config { cells, max_steps, ..Config::default() };
    oracle::reference(&Image::from(program.to_vec()), config, inputs)
}

fn address_past_the_limit(line: &str) -> Option<Int> {
    let address: i64 = line.strip_prefix("ERROR address ")?.split(' ').next()?.parse().ok()?;
    (address > LAST_ADDRESS.into()).then(|| address.into())
}

/// The line with which a board must end such a run. It leaves out numbers beyond 64 bits.
fn last_line(end: &Result<Stop, Fault>) -> String {
    let Fault { kind, address, instruction } = match end {
        Ok(Stop::Halted) => return "HALT".into(),
        Ok(_) => return "INPUT".into(),
        Err(fault) => fault,
    };
    let cause = match kind {
        FaultKind::Address(cell) if i64::try_from(cell).is_ok() => {
            format!("{kind} (0 to {LAST_ADDRESS})")
        }
        FaultKind::Address(_) => format!("address out of range (0 to {LAST_ADDRESS})"),
        FaultKind::RelativeBase(_) => "relative base out of range".into(),
        _ => kind.to_string(),
    };
    format!("ERROR {cause} at address {address}: {instruction}")
}
