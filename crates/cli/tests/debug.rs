//! `intcodec debug`, driven by scripts.

use intcodec_tests::{Ended, Folder};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("a.ints", include_str!("../../../examples/factorial.ints"))
        .with(
            "b.ints",
            "ARB #stack\n_f: CALL #.g\nHLT\n.g: say rb+N\nRET\nINCLUDE \"c.ints\"\nstack: DS 2",
        )
        .with("c.ints", "N = 1 - 1\nMACRO say x\nOUT x\nENDM")
        .with("echo.ic", "3,9, 4,9, 1005,9,0, 99")
}

fn transcript(arguments: &str, commands: &str) -> String {
    let Ended { status, stdout, stderr } =
        folder().feed(&format!("intcodec debug {arguments}"), commands);
    assert_eq!(status, 0, "{stderr}");
    format!("{stderr}--- standard output\n{stdout}")
}

#[test]
fn a_line_of_a_macro_is_shown_with_its_file_and_its_use() {
    insta::assert_snapshot!(transcript("b.ints", "next\nb .g\nc\nlist\np rb+N\np #_f.g"));
}

#[test]
fn assembly_is_shown_with_its_lines_and_labels() {
    let commands = "c\ninput 4\nb done\nwatch product\nc\nlist\nlist\ndelete product\nc\ninfo\n\
                    watch n\nrc\np n\nback 99\ndelete\nn 2\nset n=5\nc\np $steps\nrun";
    insta::assert_snapshot!(transcript("a.ints", commands));
}

#[test]
fn cells_are_shown_as_they_are_now() {
    let commands =
        "set 3=-1\nlist 0\ninput \"hi\"\nc\nset 3=9\nc\np 9\nback 2\nset 6=7\ncontinue\nquit\np 0";
    insta::assert_snapshot!(transcript("echo.ic --ascii", commands));
}

#[test]
fn a_bad_command_gets_a_message_and_the_next_is_read() {
    let commands = "jump\nin\nstep -1\nwatch\ncontinue 2\nbreak don\ndelete 7\nprint $sp\nprint rb-1\nset n\n\
                    set n=1 2\nset $ip=2\ninput \"a\ninput rb\nsave a.ints\nsave -\n\u{1B}[2J\nprint #done";
    insta::assert_snapshot!(transcript("a.ints", commands));
}

#[test]
fn run_stops_at_the_first_instruction_and_input_must_fit() {
    let script = "break 0\ninput 99999999999999999999\ninput 3\ncontinue\nrun\nprint $steps";
    let ended = folder().feed("intcodec debug a.ints --cells wrap", script);
    assert!(ended.stderr.contains("does not fit in the 64 bits of wrap cells"), "{}", ended.stderr);
    assert_eq!(ended.success(), "6\n0\n");
}

#[test]
fn a_script_may_have_comments_blank_lines_and_any_encoding() {
    let script = "\u{FEFF}# twice\r\nstep 2\r\n\r\n  PRINT $steps\rprint n\n";
    let utf16: Vec<u8> = script.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [script.as_bytes(), &utf16] {
        assert_eq!(folder().feed("intcodec debug a.ints 7", bytes).success(), "2\n7\n");
    }
}

#[test]
fn a_machine_saved_in_the_past_has_its_input_back() {
    let folder = folder();
    let printed =
        folder.feed("intcodec debug echo.ic 5 6 0", "c\nback 7\nsave \"a b.icsave\"").success();
    assert_eq!(printed, "5\n6\n0\n");
    std::fs::rename(folder.path("a b.icsave"), folder.path("s.icsave")).unwrap();
    assert_eq!(folder.run("intcodec jit s.icsave").success(), "6\n0\n");
}

#[test]
fn sums_and_ranges_name_cells() {
    let source = "top: OUT #1\nMUL grid, grid+2, last-1\nHLT\ngrid: DB 6, 0, 0\nlast: DB 9";
    let script = "set grid+2=7\nbreak top+2\nwatch last-1\nc\nc\nprint grid+1..last + 1\n\
                  print rb..rb+2\nprint 3..3\nprint last..grid\nprint 0..";
    let ended = folder().with("b.ints", source).feed("intcodec debug b.ints", script);
    for words in [
        "Breakpoint at 2",
        "Cell 9 changed from 7 to 42",
        "the range last..grid runs backwards, from 10 to 7",
        "expected an operand",
    ] {
        assert!(ended.stderr.contains(words), "{}", ended.stderr);
    }
    assert_eq!(ended.success(), "1\n0\n42\n9\n104\n1\n");
}

#[test]
fn a_breakpoint_inside_an_instruction_gets_a_warning() {
    let folder = folder()
        .with("unreached.ints", "HLT\nspare: OUT #7\nDB 0, 0, spare")
        .with("overlap.ic", "1105,1,1, 0, 0, 99");
    for (file, address, start) in [
        ("echo.ic", 4, None),
        ("echo.ic", 6, Some("4")),
        ("echo.ic", 900, None),
        ("unreached.ints", 1, None),
        ("unreached.ints", 2, Some("spare (1)")),
        ("unreached.ints", 4, None),
        ("overlap.ic", 1, None),
    ] {
        let said = folder.feed(&format!("intcodec debug {file}"), format!("b {address}")).stderr;
        let warning = said.split_once(&format!("warning: {address} is inside the instruction at "));
        assert_eq!(warning.and_then(|(_, rest)| rest.split(',').next()), start, "{said}");
    }
}

#[test]
fn text_without_quotes_gets_a_hint_and_queues_nothing() {
    for typed in ["take 2 keys", "'take 2 keys'", r"take 2 keys\n"] {
        let said = transcript("echo.ic", &format!("input {typed}\ninfo"));
        assert!(said.contains(r#"write `input "take 2 keys\n"`"#), "{said}");
        assert!(said.contains("inputs queued: 0"), "{said}");
    }
    assert!(!transcript("echo.ic", "input 1/0\ninput \"open").contains("hint"));
}

#[test]
fn eof_is_read_while_nothing_is_queued_and_a_replay_reads_the_same() {
    // Each round of `echo.ic` is three steps, and reads into cell 9.
    for (script, expected) in [
        ("step 9\ninput 8\nstep 6", "5 -3 -3 8 -3"),
        ("step 9\ninput 8\nstep 6\nback 3\nprint 9\nback 3\nprint 9", "5 -3 -3 8 -3 8 -3"),
        ("step 9\ninput 8\nback 3\nstep 6\nback 3\nprint 9\nback 3\nprint 9", "5 -3 -3 8 -3 8 -3"),
        ("step 9\nback 9\ninput 8\nstep 9", "5 -3 -3 5 8 -3"),
        ("step 6\ninput 8\nstep 6\nwatch 9\nrc\nrc\nprint $steps", "5 -3 8 -3 6"),
    ] {
        let printed = folder().feed("intcodec debug echo.ic 5 --eof -3", script).success();
        assert_eq!(printed.trim_end().replace('\n', " "), expected, "{script}");
    }
}

#[test]
fn eof_is_not_saved_as_input() {
    let folder = folder();
    let script = "step 9\ninput 8\nstep 6\nback 12\nsave s.icsave";
    folder.feed("intcodec debug echo.ic 5 --eof -3", script).success();
    assert_eq!(folder.run("intcodec jit s.icsave 0").success(), "8\n0\n");
}

#[test]
fn what_cannot_be_debugged_is_refused() {
    let folder = folder().with("a.is", "OUT()");
    for (arguments, words) in
        [("a.is", "a.is is IntScript"), ("a.ints --peek 0", "--peek does not apply to debug")]
    {
        let Ended { status, stderr, .. } = folder.run(&format!("intcodec debug {arguments}"));
        assert!(status == 2 && stderr.contains(words), "{stderr}");
    }
}

#[test]
fn calls_lines_and_conditions_are_shown_in_the_terms_of_the_source() {
    let folder = folder().with("c.ints", include_str!("../../../examples/calls.ints"));
    let script = "finish\nbreak :17 if rb-2 < 3\nbreak :99\nbreak x.ints:1\nbreak fib if 3\ninfo\nc\n\
                  bt\nbt 1\ndelete :17\nfinish\nbt\nprint rb+1..rb+3";
    let Ended { stdout, stderr, .. } = folder.feed("intcodec debug c.ints 4", script);
    insta::assert_snapshot!(format!("{stderr}--- standard output\n{stdout}"));
}

#[test]
fn a_file_of_input_is_read_in_the_format_of_the_run() {
    let folder = folder().with("numbers", "1, 2\n3").with("text", "a\r\n");
    let debug = |arguments| folder.feed(&format!("intcodec debug echo.ic {arguments}"), "c");
    assert_eq!(debug("7 --input numbers").success(), "7\n1\n2\n3\n");
    assert_eq!(debug("--ascii --input text").success(), "a\n");
    let Ended { status, stderr, .. } = debug("--input text");
    assert!(status == 2 && stderr.starts_with("error: text: "), "{stderr}");
}

#[test]
fn a_fault_after_a_jump_says_where_the_jump_came_from() {
    let ended = folder().with("lost.ic", "104,1, 1105,1,70").feed("intcodec debug lost.ic", "c");
    assert!(ended.stderr.contains("by a jump from 2:"), "{}", ended.stderr);
}
