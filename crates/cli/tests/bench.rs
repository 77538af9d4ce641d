//! `intcodec bench`. No test here depends on how fast anything is.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

/// Reads n, counts it down in two instructions a lap, and prints 7.
const COUNTDOWN: &str = "3,20, 1001,20,-1,20, 1005,20,2, 104,7, 99";
/// Prints its inputs up to the first 0, in three instructions each.
const ECHO: &str = "3,20, 4,20, 1005,20,0, 99";

struct Bench {
    folder: tempfile::TempDir,
    command: Command,
}

fn bench(name: &str, program: &str, arguments: &[&str]) -> Bench {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), program).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_intcodec"));
    command.current_dir(&folder).args(["bench", name]).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Bench { folder, command }
}

impl Bench {
    fn run(self, input: &str) -> Output {
        self.run_with(input, true)
    }

    /// Unless it is closed, standard input has no end, so reading too much of it would hang.
    fn run_with(mut self, input: &str, close: bool) -> Output {
        let mut child = self.command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(input.as_bytes()).unwrap();
        let _open = (!close).then_some(stdin);
        let output = child.wait_with_output().unwrap();
        assert_eq!(std::fs::read_dir(&self.folder).unwrap().count(), 1, "files were left behind");
        output
    }
}

fn stderr(output: &Output) -> &str {
    str::from_utf8(&output.stderr).unwrap()
}

#[track_caller]
fn report(output: &Output, status: i32) -> Value {
    assert_eq!(output.status.code(), Some(status), "{}", stderr(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn counts(report: &Value) -> Value {
    json!([report["instructions"], report["outputs"]])
}

fn column(report: &Value, name: &str) -> Value {
    report["tiers"].as_array().unwrap().iter().map(|tier| tier[name].clone()).collect()
}

#[test]
fn the_table_has_a_line_for_each_tier() {
    let output = bench("p.ic", COUNTDOWN, &["1000", "--cells", "wrap"]).run_with("", false);
    assert_eq!((output.status.code(), stderr(&output)), (Some(0), ""));
    let text = String::from_utf8(output.stdout).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert_eq!(lines[0], "p.ic: 2,003 instructions, 1 output, wrap cells");
    for (line, tier) in lines[3..6].iter().zip(["interp ", "jit ", "build "]) {
        assert!(line.starts_with(tier) && line.ends_with('x'), "{text}");
    }
}

#[test]
fn the_json_figures_follow_from_each_other() {
    let report = report(&bench("p.ic", COUNTDOWN, &["30000000", "--json"]).run(""), 0);
    assert_eq!(counts(&report), json!([60_000_003, 1]));
    assert_eq!((&report["cells"], &report["fault"]), (&json!("exact"), &Value::Null));
    assert_eq!(column(&report, "tier"), json!(["interp", "jit", "build"]));
    let number = |tier: usize, name: &str| report["tiers"][tier][name].as_f64().unwrap();
    for tier in 0..3 {
        let seconds = number(tier, "run_seconds").max(1e-6);
        assert!((number(tier, "speedup") * seconds - number(0, "run_seconds")).abs() < 1e-9);
        assert!((number(tier, "instructions_per_second") * seconds - 60_000_003.0).abs() < 100.0);
    }
    assert_eq!((number(0, "compile_seconds"), number(0, "regions")), (0.0, 0.0));
    assert_eq!(number(1, "compile_seconds") > 0.0, number(1, "regions") > 0.0);
    assert!(number(2, "compile_seconds") > 0.0);
}

#[test]
fn standard_input_is_read_only_as_far_as_needed_and_replayed() {
    let output =
        bench("p.ic", ECHO, &["-5", "--json"]).run_with("18446744073709551616,2\n0\n", false);
    assert_eq!(counts(&report(&output, 0)), json!([13, 4]));
}

#[test]
fn the_run_options_reach_every_tier() {
    let options = ["--ascii", "--eof", "0", "--peek", "20", "--json"];
    assert_eq!(counts(&report(&bench("p.ic", ECHO, &options).run("hi\r\n"), 0)), json!([13, 5]));

    let options = ["--utf8", "33", "--line", "né", "--json"];
    assert_eq!(counts(&report(&bench("p.ic", ECHO, &options).run("☃\0"), 0)), json!([19, 6]));

    let laps = "top: ADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 1";
    let options = ["--set", "n=4", "--peek", "top..n", "--json"];
    assert_eq!(counts(&report(&bench("p.ints", laps, &options).run(""), 0)), json!([9, 8]));

    let options = ["--set", "4=-10", "100", "--json"];
    assert_eq!(counts(&report(&bench("p.ic", COUNTDOWN, &options).run(""), 0)), json!([23, 1]));
}

#[test]
fn a_fault_is_compared_and_reported() {
    for (program, options, words) in [
        ("1105,1,0", ["--max-steps", "5000"], "step limit of 5000 reached at address 0"),
        ("109,9, 21101,1,1,0, 1105,1,0", ["--max-memory", "64K"], "memory limit"),
        ("11101,1,1,0", ["--strict", "0"], "write in immediate mode"),
        ("1102,4294967296,4294967296,0", ["--cells", "checked"], "overflow"),
        (ECHO, ["1", "2"], "no more input"),
    ] {
        let output = bench("p.ic", program, &[options[0], options[1], "--json"]).run("");
        let report = report(&output, 1);
        let fault = report["fault"].as_str().unwrap();
        assert!(fault.starts_with(words), "{fault}");
        assert_eq!(stderr(&output), format!("error: {fault}\n"));
    }
}

#[test]
fn a_doubtful_semicolon_warns_once() {
    let output = bench("p.ic", "104 7 ; 99", &[]).run("");
    assert_eq!(stderr(&output).matches("warning: p.ic:1:7").count(), 1, "{}", stderr(&output));
}

#[test]
fn a_saved_machine_goes_on_in_every_tier() {
    let mut machine = intcodec::Program::parse(ECHO).unwrap().start();
    machine.push(5).push(6).output().unwrap();
    let bench = bench("p.icsave", "", &["0", "--json"]);
    machine.save(bench.folder.path().join("p.icsave")).unwrap();
    assert_eq!(counts(&report(&bench.run(""), 0)), json!([8, 2]));
}

#[test]
fn assembly_warns_once() {
    let output = bench("p.ints", "unused: OUT #1\nOUT -1\n", &["--json"]).run("");
    assert!(report(&output, 1)["fault"].as_str().unwrap().contains("p.ints:2"));
    assert_eq!(stderr(&output).matches("warning").count(), 1, "{}", stderr(&output));
}

#[test]
fn intscript_reads_bytes_or_decimal() {
    let countdown = "IN(), LOOP([OUT(), CADD(-1)]), IN(), LOOP([OUT()])";
    for (options, input, outputs) in [(&[][..], "\x01\x02\n", 258), (&["--decimal"], "12\n", 12)] {
        let output = bench("p.is", countdown, &[options, &["--json"]].concat()).run(input);
        let report = report(&output, 0);
        assert_eq!(report["outputs"], outputs);
        assert_eq!(column(&report, "tier"), json!(["interp", "jit", "build"]));
    }
}

#[test]
fn intscript_reports_its_compiling() {
    let output = bench("p.is", "IN(), LOOP([CADD(-1), COPY(1)])", &["5000000", "--json"]).run("");
    let jit = &report(&output, 0)["tiers"][1];
    assert!(jit["regions"] == 1 && jit["compile_seconds"].as_f64() > Some(0.0), "{jit}");
}

#[cfg(unix)]
#[test]
fn the_program_may_come_from_a_pipe() {
    for name in ["/dev/stdin", "-"] {
        let mut bench = bench("unused", "", &[]);
        bench.command = Command::new(env!("CARGO_BIN_EXE_intcodec"));
        bench.command.args(["bench", name, "3", "--json"]);
        bench.command.stdin(Stdio::piped()).stdout(Stdio::piped());
        assert_eq!(counts(&report(&bench.run(COUNTDOWN), 0)), json!([9, 1]));
    }
}

#[test]
fn without_a_linker_the_other_tiers_are_still_shown() {
    let mut bench = bench("p.ic", COUNTDOWN, &["5", "--json"]);
    bench.command.env("CC", "no-such-linker");
    let output = bench.run("");
    assert_eq!(column(&report(&output, 2), "tier"), json!(["interp", "jit"]));
    assert!(stderr(&output).contains("cannot run the linker `no-such-linker`"));
}

#[test]
fn bad_input_gets_one_message_and_no_figures() {
    for (name, program, options, input, status, words) in [
        ("p.ic", "1,x", &[][..], "", 2, "p.ic:1:3: `x` is not an integer"),
        ("p.is", "JUMP()", &[], "", 2, "JUMP"),
        ("p.is", "OUT()", &["--ascii"], "", 2, "--ascii does not apply to IntScript"),
        ("p.ic", ECHO, &["--trace"], "", 2, "--trace does not apply to bench"),
        ("p.ic", ECHO, &["--decimal"], "", 2, "--decimal is for IntScript"),
        ("p.ic", ECHO, &["--cells", "wrap", "9223372036854775808"], "", 2, "does not fit"),
        ("p.ic", ECHO, &[], "1\nx\n", 1, "input `x` on line 2 is not an integer"),
    ] {
        let output = bench(name, program, options).run(input);
        let said = stderr(&output);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{said}");
        assert!(said.contains(words) && said.matches("error").count() == 1, "{said}");
    }
}

#[test]
fn a_back_end_can_be_chosen() {
    let program = include_str!("../../../examples/calls.ints");
    report(&bench("a.ints", program, &["5", "--json", "--backend", "cranelift"]).run(""), 0);
}
