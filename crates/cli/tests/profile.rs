//! `intcodec profile`.

use intcodec_tests::{Ended, Folder};
use serde_json::{Value, json};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("a.ints", include_str!("../../../examples/calls.ints"))
        .with("fault.ic", "1001,8,-1,8, 1005,8,0, 98, 3")
}

#[test]
fn bare_cells_get_the_names_of_the_disassembler() {
    let folder = folder();
    folder.run("intcodec asm a.ints -o a.ic").success();
    let Ended { status, stdout, stderr } = folder.run("intcodec profile a.ic 10 --top 3");
    assert_eq!((status, &*stdout), (0, "55\n"));
    insta::assert_snapshot!(stderr);
}

#[test]
fn a_run_that_faults_is_reported_too() {
    let folder = folder();
    let ended = folder.run("intcodec profile fault.ic --json -o report");
    assert!(ended.status == 1 && ended.stderr.contains("at address 7"), "{}", ended.stderr);
    let report: Value = serde_json::from_str(&folder.read("report")).unwrap();
    assert_eq!((&report["steps"], &report["addresses"]), (&json!(6), &json!({"0": 3, "4": 3})));
    assert_eq!(report["loops"][0]["trips"], 3);
}

#[test]
fn folded_stacks_name_a_recursive_function_once() {
    let ended = folder().run("intcodec profile a.ints 2 --folded");
    assert_eq!(ended.stderr, "start 6\nstart;fib 23\n");
}

#[test]
fn a_report_never_replaces_its_program() {
    let folder = folder();
    assert_eq!(folder.run("intcodec profile fault.ic -o fault.ic").status, 2);
    assert!(folder.read("fault.ic").starts_with("1001"));
}
