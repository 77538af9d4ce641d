//! The limits that a system sets on a process end a run with an error, and lose no output.
//!
//! Other systems do not enforce a limit on addresses.

#![cfg(target_os = "linux")]

use std::process::Command;

use intcodec_tests::{Ended, Folder};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
}

fn run_limited(folder: &Folder, limit: &str, line: &str) -> Ended {
    let line = line.replace("intcodec", r#""$0""#);
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limit} && exec {line}"), env!("CARGO_BIN_EXE_intcodec")]);
    Ended::of(shell.current_dir(folder.path("")).env("RUST_BACKTRACE", "1"), "")
}

#[track_caller]
fn assert_runs_out_of_memory(folder: &Folder, name: &str, options: &str) {
    folder.run(&format!("intcodec build {name}")).success();
    for start in [&format!("intcodec interp {name}"), &format!("intcodec jit {name}"), "./a"] {
        let ended = run_limited(folder, "-v 300000", &format!("{start} {options}"));
        assert_eq!((ended.status, &*ended.stdout), (1, "42\n"), "{start}: {}", ended.stderr);
        assert!(ended.stderr.starts_with("error: the system is out of memory at "), "{ended:?}");
    }
}

/// Values that lie in the table itself, in small blocks, and in large ones.
fn big_values() -> [String; 3] {
    [(1u128 << 64).to_string(), format!("1{:060}", 0), format!("1{:03000}", 0)]
}

#[test]
fn big_values_that_exhaust_the_memory_are_a_fault() {
    for value in big_values() {
        let folder = folder().with("a.ic", format!("104,42,109,1,21001,11,1,100,1105,1,2,{value}"));
        assert_runs_out_of_memory(&folder, "a.ic", "");
    }
}

#[test]
fn so_are_they_in_intscript() {
    for value in big_values() {
        let source = format!("SET(42), OUT(), SET({value}), LOOP([COPY(1), MOVE(1), CADD(1)])");
        assert_runs_out_of_memory(&folder().with("a.is", source), "a.is", "--decimal");
    }
}

#[test]
fn so_are_products_of_huge_values_and_small_cells() {
    let squares = "
              OUT #42
        grow: MUL x, x, x
              ADD n, #-1, n
              JNZ n, #grow
        fill: ARB #1
              MUL x, x, @100
              JZ #0, #fill
        x: DB 3
        n: DB 20";
    let fill = |stride| format!("OUT #42\n fill: ARB #{stride}\n ADD #1, #0, @100\n JZ #0, #fill");
    for source in [squares.into(), fill(8), fill(1_000_003)] {
        assert_runs_out_of_memory(&folder().with("a.ints", source), "a.ints", "");
    }
}

#[test]
fn a_limit_on_file_sizes_is_an_error_that_leaves_the_old_file() {
    let cells: String = (0..3000).map(|cell| format!(",{cell}")).collect();
    let folder = folder().with("a.ic", format!("3,0,1105,1,7,0,0,4,0,1105,1,7{cells}"));
    folder.run("intcodec build a.ic").success();
    for (line, status, failure) in [
        ("intcodec jit a.ic --save old.icsave", 2, "cannot write old.icsave: "),
        ("./a --save old.icsave", 2, "cannot write old.icsave: "),
        ("intcodec disasm a.ic -o old.icsave", 2, "cannot write old.icsave: "),
        ("./a 1 > output", 1, "cannot write the output: "),
    ] {
        folder.write("old.icsave", "old");
        let ended = run_limited(&folder, "-f 1", line);
        assert!(ended.status == status && ended.stderr.contains(failure), "{line}: {ended:?}");
        assert_eq!(folder.read("old.icsave"), "old");
    }
    let names = std::fs::read_dir(folder.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.filter(|name| name.as_encoded_bytes().starts_with(b".")).count(), 0);
}

#[test]
fn a_run_with_no_room_for_cranelift_goes_on_without_it() {
    let folder = folder().with("a.ints", include_str!("../../../benches/programs/bytecode.ints"));
    let expected = folder.run("intcodec jit a.ints 300000").success();
    for backend in ["auto", "cranelift"] {
        let line = format!("intcodec jit a.ints 300000 --stats --backend {backend}");
        let ended = run_limited(&folder, "-v 120000", &line);
        assert_eq!((ended.status, &ended.stdout), (0, &expected), "{}", ended.stderr);
        assert!(ended.stderr.contains("again by Cranelift: 0 "), "{}", ended.stderr);
    }
}
