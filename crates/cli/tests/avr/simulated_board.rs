//! `intcodec serial` against images from `intcodec build`, through a pseudo-terminal.

use std::{fs, io, thread};

use intcodec_avr::Mcu;

use crate::board::Board;
use crate::support::{Finished, Host, cells, directory_with, example, intcodec, shuffle};

fn flash(program: &[i64], options: &[&str]) -> Board {
    let directory = directory_with(program);
    let mut build = intcodec();
    build
        .current_dir(&directory)
        .args(["build", "--target", "avr", "-o", "image.hex"])
        .args(options);
    Finished::of(&mut build).assert(0, "", "avrdude");
    let hex = fs::read_to_string(directory.path().join("image.hex")).unwrap();
    Board::simulate(&hex, &Mcu::ATMEGA328P)
}

fn connect(mut board: Board, program: &[i64], options: &[&str], stdin: &str) -> Finished {
    let (host, mut from_host) = Host::start(program, options, stdin);
    let mut to_host = from_host.try_clone_native().unwrap();
    let mut to_board = board.child.stdin.take().unwrap();
    let mut from_board = board.child.stdout.take().unwrap();
    thread::spawn(move || io::copy(&mut from_host, &mut to_board));
    thread::spawn(move || io::copy(&mut from_board, &mut to_host));
    host.finish()
}

fn run(program: &[i64], options: &[&str], stdin: &str) -> Finished {
    connect(flash(program, &["program.ic"]), program, options, stdin)
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn the_host_passes_values_and_text() {
    run(&example("day9.ints"), &["1"], "").assert(0, "3148594407\n", "a second, 0 GET, 0 SET");
    let echo = cells("3,9,4,9,1005,9,0,99,0,0");
    run(&echo, &["--ascii", "--eof", "0"], "hi\r\n").assert(0, "hi\n\0", "13 instructions in");
    run(&echo, &["-5"], "").assert(1, "-5\n", "no more input");
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn overflow_is_a_fault_unless_built_to_wrap() {
    let program = cells("104,1,1101,9223372036854775807,1,0,4,0,99");
    run(&program, &[], "").assert(1, "1\n", "error: overflow of 64-bit cells at address 2: ADD");
    let wrapping = flash(&program, &["program.ic", "--cells", "wrap"]);
    connect(wrapping, &program, &[], "").assert(0, "1\n-9223372036854775808\n", "4 instructions");
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn paging_patches_and_peeks_agree_with_the_interpreter() {
    let mut program = shuffle();
    program.resize(9000, 7);
    let options =
        "300 5000 11 70000 --set 5011=-9 --set 8289=99999 --peek 5022 --peek 8289 --peek 8999";
    let options: Vec<&str> = options.split(' ').collect();
    let directory = directory_with(&program);
    let expected = Finished::of(
        intcodec().current_dir(&directory).args(["interp", "program.ic"]).args(&options),
    );
    assert_eq!(expected.stdout.lines().count(), 6);
    run(&program, &options, "").assert(0, &expected.stdout, "instructions a second");
    let any_program = flash(&[], &[]);
    connect(any_program, &program, &options, "").assert(0, &expected.stdout, "a second");
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn a_patch_reaches_a_board_that_has_halted_faulted_or_will_never_stop() {
    for first in [99, 42, 1105] {
        let program = [first, 1, 0, 0, 99];
        run(&program, &["--set=0=1101", "--set=2=41", "--peek=0"], "").assert(
            0,
            "42\n",
            "2 instructions",
        );
    }
}

#[test]
#[ignore = "needs simavr; `scripts/test simulator` runs it"]
fn a_board_with_another_program_is_refused() {
    connect(flash(&[104, 1, 99], &["program.ic"]), &[104, 2, 99], &[], "").assert(
        1,
        "",
        "holds another program",
    );
}
