//! Sketches, compiled for this machine against a stand-in for the Arduino core.

use std::fs;
use std::process::Command;

use intcodec_avr::{Mcu, Overflow};

use crate::board::Board;
use crate::support::{Finished, beside_tests, example, shuffle};

#[test]
#[ignore = "needs a C++ compiler; `scripts/test sketch` runs it"]
fn a_sketch_is_portable_and_clean_under_sanitizers() {
    let runs: [(Vec<i64>, &[i64], bool); 3] = [
        (example("day9.ints"), &[1], true),
        (example("day9.ints"), &[1], false),
        (shuffle(), &[30, 32_700, 5, 1 << 20], true),
    ];
    for (program, inputs, is_in_flash) in runs {
        let directory = tempfile::tempdir().unwrap();
        let held = is_in_flash.then_some(&program[..]);
        let sketch = intcodec_avr::sketch(held, &Mcu::ATMEGA328P, Overflow::Fault);
        fs::write(directory.path().join("sketch.cpp"), sketch.text).unwrap();
        let mut compiler = Command::new("c++");
        compiler.current_dir(&directory).arg("-I").arg(beside_tests(""));
        compiler.args(["-std=gnu++11", "-O1", "-Wall", "-Wextra", "-Werror", "sketch.cpp"]);
        // The arena has room for only a few frames, so that even the code is paged.
        compiler.args(["-fsanitize=undefined", "-fno-sanitize-recover", "-DARENA_BYTES=200"]);
        Finished::of(&mut compiler).assert(0, "", "");

        let mut board = Board::spawn(&mut Command::new(directory.path().join("a.out")));
        let seen = board.check(&program, Overflow::Fault, inputs);
        assert_eq!(seen.last_line, "HALT");
    }
}
