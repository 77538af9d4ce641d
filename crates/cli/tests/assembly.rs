//! `asm`, `disasm`, and assembly as the program of other commands.

use intcodec_tests::{Ended, Folder};

fn folder(name: &str, contents: &str) -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec")).with(name, contents)
}

#[test]
fn asm_prints_cells_and_keeps_warnings_apart() {
    let Ended { status, stdout, stderr } =
        folder("a.s", "idle: OUT #7\nHLT").run("intcodec asm a.s");
    assert_eq!((status, &*stdout), (0, "104,7,99\n"));
    assert!(
        stderr.starts_with("warning: the label `idle` is never used\n --> a.s:1:1"),
        "{stderr}"
    );
}

#[test]
fn errors_have_no_colour_in_a_pipe_and_leave_the_output_alone() {
    let folder = folder("a.ints", "OUT gone");
    folder.write("a.ic", "99");
    let Ended { status, stdout, stderr } = folder.run("intcodec asm a.ints -o a.ic");
    assert_eq!((status, &*stdout, &*folder.read("a.ic")), (2, "", "99"));
    assert!(stderr.contains("a.ints:1:5") && !stderr.contains('\x1B'), "{stderr}");
}

#[test]
fn the_input_is_never_replaced() {
    let folder = folder("a.ints", "HLT");
    for command in ["asm", "disasm"] {
        assert_eq!(folder.run(&format!("intcodec {command} a.ints -o a.ints")).status, 2);
        assert_eq!(folder.read("a.ints"), "HLT");
    }
}

#[test]
fn a_fault_names_the_source_line() {
    let folder = folder("a.ints", "OUT #1\n\n  OUT rb-1 ; oops\n");
    for command in ["interp", "jit"] {
        let Ended { status, stdout, stderr } = folder.run(&format!("intcodec {command} a.ints"));
        assert_eq!((status, &*stdout), (1, "1\n"));
        assert!(stderr.contains("a.ints:3: OUT rb-1 ; oops"), "{stderr}");
    }
}

#[test]
fn a_big_value_needs_exact_cells() {
    let folder = folder("a.ints", "OUT #0x1_0000_0000_0000_0000\nHLT");
    assert_eq!(folder.run("intcodec interp a.ints").success(), "18446744073709551616\n");
    let Ended { status, stderr, .. } = folder.run("intcodec interp a.ints --cells wrap");
    assert!(status == 2 && stderr.contains("64 bits of wrap cells"), "{stderr}");
}

#[test]
fn disasm_runs_the_program_only_when_asked_and_comes_back() {
    let cells = "3,9,1,9,6,6,110,7,99,0\n";
    let quietly = |stdout: &str| Ended { status: 0, stdout: stdout.into(), stderr: String::new() };
    let folder = folder("a.ic", cells);
    for (args, remark) in [
        ("", "give inputs to see it"),
        (" -6", "runs as OUT #7"),
        (" -6 --max-steps 1", "step limit of 1"),
        (" --max-steps 9", "wanted more input"),
    ] {
        assert_eq!(folder.run(&format!("intcodec disasm a.ic -o a.ints{args}")), quietly(""));
        assert!(folder.read("a.ints").contains(remark), "{}", folder.read("a.ints"));
        assert_eq!(folder.run("intcodec asm a.ints"), quietly(cells));
    }
}

#[test]
fn an_included_file_is_never_replaced() {
    let folder = folder("a.ints", "INCLUDE \"a\"").with("a", "HLT");
    for command in ["asm -o a", "disasm -o a", "build --emit ir -o a", "build --target avr -o a"] {
        let Ended { status, stderr, .. } = folder.run(&format!("intcodec {command} a.ints"));
        assert!(
            status == 2 && stderr.contains("would replace the input a;"),
            "{command}: {stderr}"
        );
        assert_eq!(folder.read("a"), "HLT");
    }
    assert_eq!(folder.feed("intcodec asm -", "INCLUDE \"a\"").success(), "99\n");
}

#[test]
fn labels_macros_and_files_show_in_every_tier() {
    let source = "_main: MOV #7, n\n._top: JNZ n, #.on\n.on: fail\nn: DS SIZE\nINCLUDE \"b.ints\"";
    let folder = folder("a.ints", source).with("b.ints", "SIZE = 2\nMACRO fail\nOUT -1\nENDM");
    folder.run("intcodec build a.ints -o built").success();
    for command in ["intcodec interp a.ints", "intcodec jit a.ints", "./built"] {
        let Ended { status, stderr, .. } =
            folder.run(&format!("{command} --trace --set n+SIZE-1=1"));
        let lines: Vec<String> = stderr
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
            .collect();
        let trace = [
            "_main:",
            "0 ADD #7, #0, n ; 7 + 0: [n] = 7",
            "_main._top:",
            "4 JNZ n, #_main.on ; 7: ip = 7",
        ];
        assert_eq!((status, &lines[..4]), (1, &trace.map(String::from)[..]));
        assert_eq!(
            lines[5..],
            ["--> b.ints:3: OUT -1", "in the macro used at a.ints:3: .on: fail"]
        );
    }
    let graph = folder.run("intcodec build --emit cfg a.ints").success();
    assert!(
        graph.contains(r"_main:\l0: ADD #7, #0, n\l") && graph.contains("JNZ n, #_main.on"),
        "{graph}"
    );
}

#[test]
fn the_run_of_disasm_takes_patches_and_text() {
    let cells = "3,9,1,9,6,6,94,7,99,0\n";
    let folder = folder("a.ic", cells);
    for (args, stdin) in
        [("--ascii --line=", ""), ("--ascii", "\r\n"), ("--eof 10", ""), ("0 --set 6=104", "")]
    {
        let listing = folder.feed(&format!("intcodec disasm a.ic {args}"), stdin).success();
        assert!(
            listing.contains("runs as OUT #7") && listing.contains("it halted"),
            "{args}: {listing}"
        );
        assert_eq!(folder.feed("intcodec asm -", listing).success(), cells);
    }
}
