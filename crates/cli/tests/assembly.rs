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
