//! The run options, faults and exit statuses, which are the same in every way of running a program.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use intcodec_tests::{Ended, Folder};

/// A program, ready to run interpreted, compiled on the way, and built.
struct Ways {
    folder: Folder,
    commands: Vec<String>,
}

impl Ways {
    fn new(program: &str) -> Ways {
        Ways::with_cells(program, "exact")
    }

    fn with_cells(program: &str, cells: &str) -> Ways {
        let name = if program.contains("HLT") { "a.ints" } else { "a.ic" };
        let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with(name, program);
        folder.run(&format!("intcodec build {name} --cells {cells}")).success();
        let commands = ["interp", "jit", "run --hot 0", "jit --hot 0 --backend cranelift"]
            .map(|way| format!("intcodec {way} --cells {cells} {name}"));
        Ways { folder, commands: commands.into_iter().chain(["./a".into()]).collect() }
    }

    #[track_caller]
    fn run(&self, args: &str, stdin: impl AsRef<[u8]>) -> Ended {
        let mut ends = self
            .commands
            .iter()
            .map(|command| (command, self.folder.feed(&format!("{command} {args}"), &stdin)));
        let (_, first) = ends.next().unwrap();
        for (command, ended) in ends {
            assert_eq!(ended, first, "{command} {args}");
        }
        first
    }

    #[track_caller]
    fn prints(&self, args: &str, stdin: impl AsRef<[u8]>, stdout: &str) {
        assert_eq!(
            self.run(args, stdin),
            Ended { status: 0, stdout: stdout.into(), stderr: String::new() }
        );
    }

    #[track_caller]
    fn faults(&self, args: &str, stdin: &str, stdout: &str, message: &str) {
        assert_eq!(
            self.run(args, stdin),
            Ended { status: 1, stdout: stdout.into(), stderr: format!("error: {message}\n") }
        );
    }
}

const ECHO: &str = "3,50,4,50,1105,1,0";
const ECHO_THREE: &str = "3,50,4,50,3,50,4,50,3,50,4,50,99";

#[test]
fn faults_name_the_cause_the_address_and_the_instruction() {
    for (program, message) in [
        ("104,5,77", "unknown opcode at address 2: DB 77"),
        ("104,5,701,1,2,3", "unknown mode 7 at address 2: DB 701, 1, 2, 3"),
        ("104,5,21001,-8,1,0", "address -8 out of range at address 2: ADD -8, #1, @0"),
        ("104,5,1106,0,-2", "address -2 out of range at address 2: JZ #0, #-2"),
        (
            "104,5,109,1,204,9223372036854775807",
            "address 9223372036854775808 out of range at address 4: OUT @9223372036854775807",
        ),
        (
            "104,5,109,-9223372036854775809",
            "relative base -9223372036854775809 out of range at address 2: ARB #-9223372036854775809",
        ),
        ("104,5,3,9", "no more input at address 2: IN 9 (to read a value instead, use `--eof`)"),
    ] {
        Ways::new(program).faults("", "", "5\n", message);
    }
}

#[test]
fn an_instruction_cannot_run_over_the_last_address() {
    let ways = Ways::new("1105,1,9223372036854775807");
    ways.prints("--set 9223372036854775807=99", "", "");
    let message = "address 9223372036854775808 out of range at address 9223372036854775807: OUT #0";
    ways.faults("--set 9223372036854775807=104", "", "", message);
}

#[test]
fn a_fault_in_assembly_names_its_line() {
    let message = "no more input at address 2: IN 0 (to read a value instead, use `--eof`)\n  \
                   --> a.ints:2: IN 0 ; wait";
    Ways::new("OUT #1\n  IN 0 ; wait\nHLT").faults("", "", "1\n", message);
}

#[test]
fn each_cell_mode_treats_overflow_in_its_own_way() {
    let cube = "3,13,2,13,13,14,2,13,14,14,4,14,99";
    Ways::with_cells(cube, "exact").prints("-3000000", "", "-27000000000000000000\n");
    Ways::with_cells(cube, "wrap").prints("-3000000", "", "-8553255926290448384\n");
    let checked = Ways::with_cells(cube, "checked");
    checked.faults("-3000000", "", "", "overflow of 64-bit cells at address 6: MUL 13, 14, 14");
    checked.faults("", "9223372036854775808", "", "overflow of 64-bit cells at address 0: IN 13");
    assert_eq!(checked.run("9223372036854775808", "").status, 2);
}

#[test]
fn a_big_word_is_decoded_by_its_last_digits() {
    Ways::new("100000000000000000000104,6,99").prints("", "", "6\n");
}

#[test]
fn limits_stop_a_run_at_the_same_place() {
    let counter = Ways::new("1001,20,1,20,1007,20,400000,21,1005,21,0,4,20,99");
    counter.prints("--max-steps 1200002", "", "400000\n");
    counter.faults(
        "--max-steps 1200001",
        "",
        "400000\n",
        "step limit of 1200001 reached at address 13: HLT",
    );
    counter.faults(
        "--max-steps 1199998",
        "",
        "",
        "step limit of 1199998 reached at address 4: LT 20, #400000, 21",
    );

    let filler = Ways::new("109,20,109,1,21101,1,0,0,1105,1,2");
    filler.faults(
        "--max-memory 5M",
        "",
        "",
        "memory limit of 5242880 bytes reached at address 4: ADD #1, #0, @0",
    );

    let message = "number size limit of 2^24 bits reached at address 0: MUL 9, 9, 9 \
                   (if the program expects 64-bit cells, use `--cells wrap`)";
    Ways::new("2,9,9,9,1106,0,0,0,0,2").faults("", "", "", message);
}

#[test]
fn decimal_input_comes_from_the_command_line_and_then_from_standard_input() {
    let ways = Ways::new(ECHO_THREE);
    ways.prints("-1", "\u{FEFF}+2 ,\r\n\n003", "-1\n2\n3\n");
    ways.prints("-1,2 --eof 3", "", "-1\n2\n3\n");
    ways.prints("--strict 1 -2,-3", "", "1\n-2\n-3\n");
    ways.prints("", format!("1 {}2 3", "0".repeat(6_000_000)), "1\n2\n3\n");
    ways.prints("1,2 --eof -9", "", "1\n2\n-9\n");
    ways.prints(
        "1 --handshake",
        "2\n3\n",
        "1\nWaiting for input... \n2\nWaiting for input... \n3\nDone\n",
    );
    let message =
        "input `x1` on line 2 is not an integer, at address 4: IN 50 (for text, use `--ascii`)";
    ways.faults("", "7\nx1\n", "7\n", message);
}

#[test]
fn text_is_a_byte_a_value() {
    let ways = Ways::new(ECHO_THREE);
    ways.prints("--ascii", b"\r\r\n\xFF", "\r\n\u{FF}");
    ways.prints("--bytes", "\r\na", "\r\na");
    ways.prints("--ascii 256 -1 65", "", "256\n-1\nA");
}

#[test]
fn utf8_is_a_code_point_a_value() {
    // `Ended` shows a byte as a character.
    let bytes = |text: &str| text.bytes().map(char::from).collect::<String>();
    let ways = Ways::new(ECHO_THREE);
    ways.prints("--utf8", "é\r\n🦀", &bytes("é\n🦀"));
    ways.prints("--utf8 55296 1114112 -1", "", "55296\n1114112\n-1\n");
    ways.prints("--utf8 --line λ --peek 50", "☃", &bytes("λ\n☃9731\n"));
    let ended = ways.run("--utf8", b"a\xE9b");
    assert_eq!((ended.status, &*ended.stdout), (1, "a"));
    assert!(ended.stderr.contains("input on line 1 is not UTF-8"), "{ended:?}");
}

#[test]
fn lines_come_between_the_values_and_standard_input() {
    let ended = Ways::new(ECHO).run("--line -1,2 --ascii 65 --line= --line é", "z");
    assert_eq!(ended.stdout, "A-1,2\n\n\u{C3}\u{A9}\nz");
}

#[test]
fn a_handshake_asks_again_after_a_typo_or_a_number_that_does_not_fit() {
    let ended =
        Ways::with_cells("3,0,4,0,99", "wrap").run("--handshake", "x 4\n9223372036854775808\n5\n");
    let stdout = "Waiting for input... \n".repeat(3) + "5\nDone\n";
    let stderr = "`x` is not an integer; try again\n\
                  9223372036854775808 does not fit in the 64 bits of wrap cells; try again\n";
    assert_eq!(ended, Ended { status: 0, stdout, stderr: stderr.into() });
}

#[test]
fn a_handshake_has_lines_of_its_own() {
    let ways = Ways::new("104,62,3,0,4,0,99");
    ways.prints("--ascii --handshake", "a", ">\nWaiting for input... \na\nDone\n");
    ways.prints("--ascii --handshake", "\n", ">\nWaiting for input... \n\nDone\n");
}

#[test]
fn cells_can_be_named_by_label_and_by_range() {
    let ways = Ways::new("MUL size, #3, _area\nHLT\nsize: DB 2\n_area: DB 0, 8\n_end:");
    ways.prints("--set size=5 --peek _area --peek size.._end --peek 4..4", "", "15\n5\n15\n8\n");
    ways.prints("--peek 9223372036854775806..9223372036854775808", "", "0\n0\n");
    for (args, message) in [
        ("--set side=1", "a.ints has no label `side`"),
        ("--peek 0..side", "a.ints has no label `side`"),
        ("--peek _end..size", "the range _end..size runs backwards, from 8 to 5"),
    ] {
        let stderr = format!("error: {message}\n");
        assert_eq!(ways.run(args, ""), Ended { status: 2, stdout: String::new(), stderr });
    }
}

#[test]
fn every_command_reads_a_dash_as_standard_input() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("-", "104,0,99");
    let feed = |line: &str, stdin| folder.feed(&format!("intcodec {line}"), stdin);
    assert_eq!(feed("jit - 1 2 3", ECHO_THREE).success(), "1\n2\n3\n");
    assert_eq!(feed("asm -", "OUT #7\nHLT").success(), "104,7,99\n");
    assert!(feed("disasm -", "104,7,99").success().contains("#7"));
    let integer = feed("intscript encode -", "OUT()").success();
    assert!(feed("intscript decode -", &integer).success().contains("OUT"));
    assert_eq!(feed("build -", "104,7,99").success(), "");
    assert_eq!(folder.run("./out").success(), "7\n");
    assert_eq!(feed("interp -", "1,x").stderr, "error: <stdin>:1:3: `x` is not an integer\n");
    assert_eq!(feed("interp ./-", "").success(), "0\n");
}

#[cfg(target_os = "linux")]
#[test]
fn an_output_does_not_replace_the_file_behind_standard_input() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ic", "99");
    let stdin = std::fs::File::open(folder.path("a.ic")).unwrap();
    let output = folder.command("intcodec disasm - -o a.ic").stdin(stdin).output().unwrap();
    assert_eq!((output.status.code(), &*folder.read("a.ic")), (Some(2), "99"));
}

#[test]
fn every_command_warns_once_of_a_doubtful_semicolon() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ic", "104 7 ; 99");
    for command in ["jit", "interp", "build", "build --target avr", "disasm"] {
        let Ended { status, stderr, .. } = folder.run(&format!("intcodec {command} a.ic"));
        let warnings = stderr.matches("warning: a.ic:1:7: this `;` is read as a separator").count();
        assert_eq!((status, warnings), (0, 1), "{command}: {stderr}");
    }
}

#[test]
fn only_what_looks_like_assembly_gets_the_hint_to_rename_it() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec"));
    for (source, is_assembly) in [
        ("; 1 of 2\nout #1\n", true),
        ("text: DB 1, 2", true),
        ("Please log in first.", false),
        ("# out of range\n104,x ; in", false),
    ] {
        let Ended { status, stderr, .. } = folder.feed("intcodec jit -", source);
        assert_eq!((status, stderr.contains(".ints")), (2, is_assembly), "{stderr}");
    }
}

#[test]
fn cells_can_be_patched_and_peeked() {
    let ways = Ways::new("1101,6,7,900000,99");
    ways.prints("--peek 900000 --peek 1", "", "13\n6\n");
    ways.prints("--set 0=1102 --set 2=-7 --peek 900000 --ascii", "", "-42\n");
}

#[test]
fn strict_refuses_a_write_in_immediate_mode() {
    let ways = Ways::new("11102,6,7,0,4,3,99");
    ways.prints("", "", "42\n");
    ways.faults("--strict", "", "", "write in immediate mode at address 0: MUL #6, #7, #0");
}

#[test]
fn a_trace_shows_each_instruction_with_its_values() {
    let ended = Ways::new("109,20,203,1,21202,1,3,2,1206,2,0,204,2,99").run("5 --trace", "");
    assert_eq!(ended.stdout, "15\n");
    insta::assert_snapshot!(ended.stderr, @r"
     0  ARB #20                      ; 20: rb = 20
     2  IN @1                        ; [21] = 5
     4  MUL @1, #3, @2               ; 5 * 3: [22] = 15
     8  JZ @2, #0                    ; 15: ip = 11
    11  OUT @2                       ; 15
    13  HLT
    ");
}

#[test]
fn output_is_flushed_before_a_wait_and_a_closed_pipe_ends_the_run_quietly() {
    let ways = Ways::new(ECHO);
    for command in &ways.commands {
        let mut command = ways.folder.command(command);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let mut answers = BufReader::new(stdout).lines();
        for question in ["4", "-8"] {
            writeln!(stdin, "{question}").unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), question);
        }
        drop(answers);
        // A process that another test is starting may hold the pipe open a moment longer.
        while writeln!(stdin, "1").is_ok() {}
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn bad_usage_and_bad_files_end_with_status_2() {
    let folder =
        Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("bad.ic", "1,2\n3,x").with("a.ic", "99");
    for (line, words) in [
        ("jit bad.ic", "bad.ic:2:3: `x` is not an integer"),
        ("jit gone.ic", "cannot read gone.ic"),
        ("jit .", "cannot read ."),
        ("jit a.ic --set 5", "such as 1=12"),
        ("jit a.ic --peek -1", "an address runs from 0"),
        ("jit a.ic --peek x", "only assembly has labels"),
        ("jit a.ic --line north", "--ascii|--bytes|--utf8"),
        ("jit a.ic --ascii --utf8", "cannot be used with"),
        ("jit a.ic --max-memory lots", "K, M, G or T"),
        ("jit a.ic north", "not an integer"),
        ("jit a.ic --decimal", "--decimal is for IntScript"),
        ("interp a.ic --hot 1", "--hot"),
    ] {
        let ended = folder.run(&format!("intcodec {line}"));
        assert!(
            ended.status == 2 && ended.stdout.is_empty() && ended.stderr.contains(words),
            "{line}: {ended:?}"
        );
    }
}

#[test]
fn assembly_past_its_size_limit_is_refused_unread() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec"));
    std::fs::File::create(folder.path("a.ints")).unwrap().set_len((256 << 20) + 1).unwrap();
    for command in ["asm", "jit", "bench"] {
        let Ended { status, stderr, .. } = folder.run(&format!("intcodec {command} a.ints"));
        assert_eq!((status, &*stderr), (2, "error: a.ints is past the size limit of 256 MiB\n"));
    }
}

#[test]
fn completions_come_from_the_command_line_definition() {
    let script =
        Folder::new(env!("CARGO_BIN_EXE_intcodec")).run("intcodec completions bash").success();
    assert!(script.contains("--max-steps") && script.contains("disasm"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_trace_that_cannot_be_written_does_not_end_the_run() {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("a.ic", "1001,10,-1,10,1005,10,0,104,7,99,5000")
        .with("a.is", "SET(7) OUT()");
    for words in ["a.ic", "a.is --decimal"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        let output =
            folder.command(&format!("intcodec jit --trace {words}")).stderr(full).output().unwrap();
        assert_eq!((output.status.code(), &output.stdout[..]), (Some(0), &b"7\n"[..]), "{words}");
    }
}
