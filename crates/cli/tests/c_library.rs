//! Compiled objects and the static library, as C programs use them.

use intcodec_isa::{CellMode, Image};
use intcodec_runtime::Config;
use intcodec_tests::generate::programs;
use intcodec_tests::{Folder, oracle, seeded};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

fn folder(host: &str) -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("host.c", host)
}

fn link(folder: &Folder, objects: &str) {
    folder.run("intcodec runtime include").success();
    let needs = intcodec::c_library::SYSTEM_LIBRARIES;
    let flags = "-std=c99 -pedantic -Wall -Wextra -Werror -Iinclude";
    folder
        .run(&format!("cc {flags} -o host host.c {objects} include/libintcode.a {needs}"))
        .success();
}

#[test]
fn the_example_drives_a_compiled_object() {
    let folder = folder(include_str!("../../../examples/c/host.c"))
        .with("day9.ic", include_str!("../../../examples/day9.ic"));
    folder.run("intcodec build --emit obj day9.ic").success();
    link(&folder, "day9.o");
    assert!(folder.run("./host 1 2").success().lines().eq(["3148594407", "12870"]));
}

#[test]
fn the_functions_do_what_the_header_says() {
    let folder = folder(include_str!("c/api.c"))
        .with("kept.icsave", include_bytes!("../../intcodec/tests/version-1.icsave"));
    link(&folder, "");
    folder.run("./host").success();
}

#[cfg(target_os = "linux")]
#[test]
fn only_intcode_main_ignores_sigpipe() {
    let folder = folder(include_str!("c/signals.c")).with("halt.ic", "99");
    folder.run("intcodec build --emit obj halt.ic").success();
    link(&folder, "halt.o");
    folder.run("./host").success();
}

/// One link serves all the cases, which is what makes so many affordable.
#[test]
fn compiled_objects_agree_with_the_reference() {
    const MAX_MEMORY: u64 = 48 << 10;
    const SHOWN_CELLS: u64 = 4096;
    let folder = folder(include_str!("c/differential.c"));
    let mut runner = TestRunner::new(seeded(300));
    let strategy = (
        programs(),
        prop::sample::select(&CellMode::ALL[..]),
        prop_oneof![0..1500u64, Just(30_000)],
    );

    let mut header =
        format!("#define MAX_MEMORY {MAX_MEMORY}\n#define SHOWN_CELLS {SHOWN_CELLS}\n");
    let (mut rows, mut objects, mut expected) = (String::new(), String::new(), Vec::new());
    for index in 0..runner.config().cases {
        let (case, cells, max_steps) = strategy.new_tree(&mut runner).unwrap().current();
        let image = Image::from(case.cells);
        folder.write("case.ic", image.to_string());
        folder
            .run(&format!(
                "intcodec build case.ic --cells {cells} --emit obj --symbol p{index} -o {index}.o"
            ))
            .success();
        objects += &format!(" {index}.o");
        let inputs: Vec<String> =
            case.inputs.iter().map(|&input| format!("(int64_t){}u", input as u64)).collect();
        header += &format!(
            "extern const intcode_program p{index};\nstatic const int64_t in{index}[] = {{{}}};\n",
            inputs.join(",")
        );

        let config =
            Config { cells, strict: false, max_steps: Some(max_steps), max_memory: MAX_MEMORY };
        let run = oracle::reference(&image, config, &case.inputs);
        let outputs: String = run.outputs.iter().map(|value| format!("{value} ")).collect();
        let end = run.end.as_ref().map_or_else(ToString::to_string, |stop| format!("{stop:?}"));
        let shown = run.memory.iter().filter(|(address, _)| *address < SHOWN_CELLS);
        let memory: String = shown.map(|(address, value)| format!(" {address}={value}")).collect();
        for limit in run.step_limits(max_steps) {
            rows += &format!(
                "{{&p{index}, {}u, {}, in{index}}},\n",
                limit.unwrap_or(u64::MAX),
                inputs.len()
            );
            expected.push((
                format!("{outputs}{end}{memory}"),
                format!("{cells} cells, {limit:?} steps: {image}"),
            ));
        }
    }
    folder.write(
        "cases.h",
        format!("{header}static const struct test_case cases[] = {{\n{rows}}};\n"),
    );
    link(&folder, &objects);

    for command in ["./host", "./host forbid"] {
        let printed = folder.run(command).success();
        assert_eq!(printed.lines().count(), expected.len());
        for (line, (expected, case)) in printed.lines().zip(&expected) {
            assert_eq!(line, expected, "{command}: {case}");
        }
    }
}
