//! What `intcodec build --target avr` writes and says.

use std::fs;

use crate::support::{Finished, directory_with, intcodec};

/// Builds, and reads the file that is to appear.
fn build(cells: &[i64], options: &str, product: &str) -> (Finished, Option<String>) {
    let directory = directory_with(cells);
    let mut command = intcodec();
    command.current_dir(&directory).args(["build", "--target", "avr", "program.ic"]);
    let done = Finished::of(command.args(options.split_whitespace()));
    (done, fs::read_to_string(directory.path().join(product)).ok())
}

fn data_bytes(hex: &str) -> usize {
    let data = hex.lines().filter(|record| &record[7..9] == "00");
    data.map(|record| usize::from_str_radix(&record[1..3], 16).unwrap()).sum()
}

#[test]
fn an_image_comes_with_its_sizes_and_its_upload_command() {
    let (done, hex) = build(&[99], "", "program.hex");
    done.assert(0, "", &format!("flash:  {} of the 30720 bytes", data_bytes(&hex.unwrap())));
    done.assert(0, "", " of 2048 bytes");
    done.assert(0, "", "avrdude -p atmega328p -c arduino");
    done.assert(0, "", "-U flash:w:program.hex:i");
    assert!(!done.stderr.contains("paged"));
}

#[test]
fn a_large_program_leaves_the_boot_loader_alone_and_is_said_to_be_paged() {
    for (mcu, room) in [("atmega328p", 30 << 10), ("ATmega2560", 248 << 10)] {
        let (done, hex) = build(&[99; 100_000], &format!("--mcu {mcu} -o big.hex"), "big.hex");
        done.assert(0, "", "of its 100000 cells are paged from the host");
        assert!((room - 2..=room).contains(&data_bytes(&hex.unwrap())));
    }
}

#[test]
fn a_sketch_includes_no_file_of_ours() {
    let (done, sketch) = build(&[99], "--emit ino", "program.ino");
    done.assert(0, "", "25 bytes for the program");
    let sketch = sketch.unwrap();
    assert!(sketch.contains("void setup()") && !sketch.contains("#include \""));
}

#[test]
fn only_avr_builds_without_a_file() {
    let directory = tempfile::tempdir().unwrap();
    let build = |options: &str| {
        Finished::of(
            intcodec().current_dir(&directory).arg("build").args(options.split_whitespace()),
        )
    };
    let builds = [
        ("--target avr", "intcode.hex"),
        ("--emit ino", "intcode.ino"),
        ("--target avr --mcu atmega2560 -o any.hex", "any.hex"),
    ];
    for (options, product) in builds {
        build(options).assert(0, "", &format!("{product} holds no program"));
        assert!(directory.path().join(product).is_file());
    }
    build("").assert(2, "", "FILE");
    build("--target avr --cells exact").assert(2, "", "64-bit cells");
}

#[test]
fn what_a_board_cannot_do_is_refused() {
    let refusals = [
        ("--cells exact", "64-bit cells"),
        ("--emit obj", "--emit hex or --emit ino"),
        ("--mcu attiny85", "expected atmega328p or atmega2560"),
    ];
    for (options, words) in refusals {
        let (done, product) = build(&[99], &format!("{options} -o out"), "out");
        done.assert(2, "", words);
        assert_eq!(product, None);
    }
}
