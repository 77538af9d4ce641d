//! `intcodec serial` against scripted boards: the sketch of intcode-arduino, and broken ones.

use std::io::{Read, Write};
use std::thread;
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

use crate::support::{Finished, Host, directory_with, intcodec};

const PROGRAM: [i64; 3] = [104, -13, 99];
const GREETING: &str = "INFO connection_established\r\n";

/// Starts a host, and greets it until it shows that it has taken a greeting for the start of a run.
fn greeted(options: &[&str], stdin: &str) -> (Host, TTYPort) {
    let (host, mut line) = Host::start(&PROGRAM, options, stdin);
    while line.bytes_to_read().unwrap() == 0 {
        line.write_all(format!("{GREETING}GET 3\r\n").as_bytes()).unwrap();
        thread::sleep(Duration::from_millis(200));
    }
    // Several of those may be answered, and this is answered last.
    line.write_all(b"GET 0\r\n").unwrap();
    let mut answers = Vec::new();
    while !answers.ends_with(b"104\n") {
        let mut byte = [0];
        line.read_exact(&mut byte).unwrap();
        answers.extend(byte);
    }
    (host, line)
}

/// Sends each text in turn, and expects exactly the answer beside it.
fn converse(script: &[(&str, &str)], options: &[&str], stdin: &str) -> Finished {
    let (host, mut line) = greeted(options, stdin);
    for (text, expected) in script {
        line.write_all(text.as_bytes()).unwrap();
        let mut answer = vec![0; expected.len()];
        line.read_exact(&mut answer).unwrap();
        assert_eq!(String::from_utf8(answer).unwrap(), *expected);
    }
    host.finish()
}

fn hear(text: &str) -> Finished {
    converse(&[(&format!("{GREETING}OUTPUT 1\r\n{text}"), "")], &[], "")
}

#[test]
fn the_quirks_of_the_other_sketch_are_understood() {
    let script = [
        ("\u{0}\u{7f}INFO connection_established\r\n\r\nGET 000000000001\r\n", "-13\n"),
        ("GET 000000000002\r\n", "7\n"),
        ("\r\n\r\nGET 2147483647\r\n", "0\n"),
        ("SET 000000001000 -000000000013\r\nINFO anything at all\r\nGET 1000\r\n", "-13\n"),
        ("INPUT\r\n", "-4\n"),
        ("INPUT\r\n", "5\n"),
        ("OUTPUT -000000000013\r\nINFO instruct_count_final 000000000037\r\nHALT\r\n", ""),
        ("INFO connection_established\r\nOUTPUT 1\r\n", ""),
    ];
    let done = converse(&script, &["-4", "--set", "2=7", "--peek", "1000"], "5\n");
    done.assert(0, "-13\n-13\n", "37 instructions in");
    assert!(done.stderr.ends_with("instructions a second, 4 GET, 1 SET\n"), "{}", done.stderr);
}

#[test]
fn a_range_is_peeked() {
    converse(&[("SET 2 8\r\nHALT\r\n", "")], &["--peek", "1..4"], "").assert(0, "-13\n8\n0\n", "");
}

#[test]
fn a_reset_is_harmless_only_before_input_and_output() {
    let script = [("SET 1 5\r\n", ""), (GREETING, ""), ("GET 1\r\n", "-13\n"), ("HALT\r\n", "")];
    converse(&script, &[], "").assert(0, "", "");
    hear(GREETING).assert(1, "1\n", "was reset");
}

#[test]
fn bad_lines_end_the_run_and_keep_its_output() {
    let lines = [
        ("ERROR unknown opcode 42\r\n", "error: unknown opcode 42"),
        ("OUT\u{1}UT 2\r\n", r"noise on the line: `OUT\x01UT 2`"),
        ("GET 99999999999999999999\r\n", "`GET 99999999999999999999` is not of the protocol"),
        ("GET -1\r\n", "address -1, out of range"),
        ("SET 2147483648 1\r\n", "address 2147483648, out of range (0 to 2147483647)"),
        ("INPUT\r\n", "no more input"),
    ];
    for (line, words) in lines {
        hear(line).assert(1, "1\n", words);
    }
}

#[test]
fn bad_input_is_not_sent() {
    let script = [("INPUT\r\n", "")];
    converse(&script, &[], "north").assert(1, "", "`north`");
    converse(&script, &[], "9223372036854775808").assert(1, "", "overflow");
}

#[test]
fn a_silent_board_is_given_up() {
    let (host, _line) = Host::start(&PROGRAM, &["--timeout", "0.3"], "");
    host.finish().assert(1, "", "silent for 0.3 s");
}

#[test]
fn a_run_that_was_left_in_the_port_is_not_believed() {
    let stale = format!("{GREETING}OUTPUT 777\r\nHALT\r\n");
    let (host, _line) = Host::start_after(&stale, &PROGRAM, &["--timeout", "0.3"], "");
    host.finish().assert(1, "", "no greeting for this run");
}

#[test]
fn an_unplugged_board_is_reported() {
    let (host, mut line) = greeted(&[], "");
    line.write_all(b"OUTPUT 1\r\nGET 0\r\n").unwrap();
    line.read_exact(&mut [0; 4]).unwrap();
    drop(line);
    host.finish().assert(1, "1\n", "unplugged");
}

#[test]
fn bad_usage_is_refused() {
    let directory = directory_with(&PROGRAM);
    let usages = [
        ("--port missing", "cannot open the serial port missing"),
        ("--port program.ic", "cannot open the serial port program.ic"),
        ("--port missing 9223372036854775808", "overflow"),
        ("--port missing --peek 2147483648", "0 to 2147483647"),
        ("--port missing --peek 2147483647..2147483649", "no cell 2147483648"),
        ("--port missing --peek 0..2147483648", "at most 1048576 cells"),
        ("--port missing --set 2147483648=1", "no cell 2147483648"),
        ("--port missing --set total=1", "only assembly has labels"),
        ("--port missing --timeout 0", "positive number"),
        ("", "--port"),
    ];
    for (options, words) in usages {
        let mut serial = intcodec();
        serial
            .current_dir(&directory)
            .args(["serial", "program.ic"])
            .args(options.split_whitespace());
        Finished::of(&mut serial).assert(2, "", words);
    }
}
