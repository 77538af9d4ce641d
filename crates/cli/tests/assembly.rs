//! `asm`, `disasm`, and assembly as the program of other commands.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// A scratch folder to run the command in.
struct Folder(TempDir);

impl Folder {
    fn with(name: &str, contents: &str) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        fs::write(folder.0.path().join(name), contents).unwrap();
        folder
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The exit status, standard output and standard error.
    fn run(&self, args: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_intcodec"));
        let output = command.current_dir(&self.0).args(args.split(' ')).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }
}

#[test]
fn asm_prints_cells_and_keeps_warnings_apart() {
    let (status, stdout, stderr) = Folder::with("a.s", "idle: OUT #7\nHLT").run("asm a.s");
    assert_eq!((status, &*stdout), (0, "104,7,99\n"));
    assert!(
        stderr.starts_with("warning: the label `idle` is never used\n --> a.s:1:1"),
        "{stderr}"
    );
}

#[test]
fn errors_have_no_colour_in_a_pipe_and_leave_the_output_alone() {
    let folder = Folder::with("a.ints", "OUT gone");
    fs::write(folder.0.path().join("a.ic"), "99").unwrap();
    let (status, stdout, stderr) = folder.run("asm a.ints -o a.ic");
    assert_eq!((status, &*stdout, &*folder.read("a.ic")), (2, "", "99"));
    assert!(stderr.contains("a.ints:1:5") && !stderr.contains('\x1B'), "{stderr}");
}

#[test]
fn the_input_is_never_replaced() {
    let folder = Folder::with("a.ints", "HLT");
    for command in ["asm", "disasm"] {
        assert_eq!(folder.run(&format!("{command} a.ints -o a.ints")).0, 2);
        assert_eq!(folder.read("a.ints"), "HLT");
    }
}

#[test]
fn a_fault_names_the_source_line() {
    let folder = Folder::with("a.ints", "OUT #1\n\n  OUT rb-1 ; oops\n");
    for command in ["interp", "jit"] {
        let (status, stdout, stderr) = folder.run(&format!("{command} a.ints"));
        assert_eq!((status, &*stdout), (1, "1\n"));
        assert!(stderr.contains("a.ints:3: OUT rb-1 ; oops"), "{stderr}");
    }
}

#[test]
fn a_big_value_needs_exact_cells() {
    let folder = Folder::with("a.ints", "OUT #0x1_0000_0000_0000_0000\nHLT");
    assert_eq!(folder.run("interp a.ints").1, "18446744073709551616\n");
    let (status, _, stderr) = folder.run("interp a.ints --cells wrap");
    assert!(status == 2 && stderr.contains("64 bits of wrap cells"), "{stderr}");
}

#[test]
fn disasm_runs_the_program_only_when_asked_and_comes_back() {
    let cells = "3,9,1,9,6,6,110,7,99,0\n";
    let folder = Folder::with("a.ic", cells);
    for (args, remark) in [
        ("", "give inputs to see it"),
        (" -6", "runs as OUT #7"),
        (" -6 --max-steps 1", "step limit of 1"),
        (" --max-steps 9", "wanted more input"),
    ] {
        assert_eq!(folder.run(&format!("disasm a.ic -o a.ints{args}")), (0, "".into(), "".into()));
        assert!(folder.read("a.ints").contains(remark), "{}", folder.read("a.ints"));
        assert_eq!(folder.run("asm a.ints"), (0, cells.into(), "".into()));
    }
}
