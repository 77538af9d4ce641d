//! `intcodec build`: its products, its errors, and how much of a program it finds.

use std::fs;

use intcodec_tests::{Ended, Folder};

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("day9.ic", include_str!("../../../examples/day9.ic"))
}

/// The output of a built program, and how many of its instructions were interpreted.
fn run_built(folder: &Folder, source: &str, args: &str) -> (String, u64) {
    folder.write("a.ints", source);
    folder.run("intcodec build a.ints").success();
    let ended = folder.run(&format!("./a --stats {args}"));
    let count =
        ended.stderr.lines().find_map(|line| line.strip_prefix("instructions interpreted: "));
    let count = count.unwrap().parse().unwrap();
    (ended.success(), count)
}

#[test]
fn an_executable_is_small_and_stands_alone() {
    let folder = folder();
    folder.run("intcodec build day9.ic").success();
    fs::remove_file(folder.path("day9.ic")).unwrap();
    assert_eq!(folder.run("./day9 2").success(), "12870\n");
    assert_eq!(folder.run("./day9 --cells wrap").status, 2);
    let bytes = fs::read(folder.path("day9")).unwrap();
    assert!(bytes.len() <= 3_000_000 && !bytes.windows(9).any(|text| text == b"cranelift"));
}

#[test]
fn handlers_in_a_jump_table_run_natively() {
    let source = include_str!("../../../benches/programs/bytecode.ints");
    let folder = folder();
    let (output, interpreted) = run_built(&folder, source, "3000");
    assert_eq!(output, folder.run("intcodec interp a.ints 3000").success());
    assert!(interpreted < 10_000, "{interpreted}");
}

#[test]
fn data_that_looks_like_code_can_be_overwritten_for_free() {
    let source = "
              ADD #fake, #0, pointer
        loop: ADD count, #1, count
              ADD count, #0, [pointer: _]
              ADD pointer, #0, again
              ADD count, #0, [again: _]
              ADD #fake, #0, pointer
              LT count, #100000, flag
              JNZ flag, #loop
              OUT fake
              JZ #0, exit
        done: HLT
        exit: DB done
        count: DB 0
        flag: DB 0
        fake: DB 1101, 1, 2, 300, 1105, 1, done";
    let (output, interpreted) = run_built(&folder(), source, "");
    assert_eq!(output, "100000\n");
    assert!(interpreted < 100, "{interpreted}");
}

#[test]
fn a_patched_first_jump_and_a_sparse_table_are_compiled_ahead_of_time() {
    for (cells, inputs) in [
        ("1105,1,3,3,2,1001,2,-1,2,1005,2,5,99", "1000000"),
        (
            "3,32,3,33,1002,33,3,34,1001,34,15,34,105,1,34,99,0,0,0,0,0,1105,1,24,1001,32,-1,32,1005,32,4,99,0,0,0",
            "1000000 2",
        ),
    ] {
        let (_, interpreted) = run_built(&folder(), &format!("DB {cells}"), inputs);
        assert!(interpreted < 1000, "{cells}: {interpreted}");
    }
}

#[test]
fn a_warning_comes_from_the_build_and_not_from_the_executable() {
    let folder = folder().with("doubt.ic", "104 7 ; 104\n8 104 9\n99\n");
    let (built, ran) = (folder.run("intcodec build doubt.ic"), folder.run("./doubt"));
    assert!(built.stderr.starts_with("warning: doubt.ic:1:7"), "{}", built.stderr);
    assert_eq!(ran.stderr, "");
    assert_eq!(ran.success(), "7\n8\n9\n");
}

#[test]
fn sums_name_cells_in_every_tier() {
    let source = "MUL grid, grid+2, last-1\nHLT\ngrid: DB 6, 0, 0\nlast: DB 9";
    let folder = folder().with("a.ints", source);
    folder.run("intcodec build a.ints").success();
    for command in ["./a", "intcodec interp a.ints", "intcodec jit a.ints"] {
        let ran = folder.run(&format!("{command} --set grid+2=7 --peek grid+1..last+1 --peek 1+4"));
        assert_eq!(ran.success(), "0\n42\n9\n6\n");
        let Ended { status, stderr, .. } = folder.run(&format!("{command} --set grid-6=1"));
        assert!(status == 2 && stderr.contains("no cell -1, for `grid-6`"), "{stderr}");
    }
}

#[test]
fn text_products_go_to_standard_output() {
    let folder = folder();
    assert!(folder.run("intcodec build day9.ic --emit cfg").success().starts_with("digraph"));
    let assembly = folder
        .run("intcodec build day9.ic --emit asm --target aarch64-unknown-linux-gnu")
        .success();
    assert!(assembly.contains("intcode.region.0:") && assembly.contains("ldr x"));

    for (system, argument) in [("unknown-linux", "rdi"), ("pc-windows", "rcx")] {
        let command = format!(
            "intcodec build day9.ic --emit asm --backend direct --target x86_64-{system}-gnu"
        );
        let assembly = folder.run(&command).success();
        assert!(assembly.contains("intcode.region.0:") && !assembly.contains("(bad)"));
        assert!(assembly.contains(&format!("mov r15, {argument}")), "{system}");
    }
}

#[cfg(unix)]
#[test]
fn a_private_output_stays_private() {
    use std::os::unix::fs::PermissionsExt;
    let folder = folder().with("out", "");
    fs::set_permissions(folder.path("out"), fs::Permissions::from_mode(0o600)).unwrap();
    for (emit, mode) in [("exe", 0o700), ("cfg", 0o600)] {
        folder.run(&format!("intcodec build day9.ic -o out --emit {emit}")).success();
        assert_eq!(fs::metadata(folder.path("out")).unwrap().permissions().mode() & 0o777, mode);
    }
}

#[test]
fn standard_output_by_name_is_appended_to() {
    let folder = folder().with("log", "before\n");
    for name in ["-", "/dev/stdout"] {
        let log = fs::File::options().append(true).open(folder.path("log")).unwrap();
        let mut command = folder.command(&format!("intcodec build day9.ic --emit cfg -o {name}"));
        assert!(command.stdout(log).status().unwrap().success());
    }
    let graph = folder.run("intcodec build day9.ic --emit cfg").success();
    assert_eq!(folder.read("log"), format!("before\n{graph}{graph}"));
}

#[test]
fn a_patched_operand_is_a_plain_indexed_load() {
    let source = "
        loop: ADD #100, index, cell
              ADD [cell: _], sum, sum
              ADD index, #-1, index
              JNZ sum, #loop
              HLT
        index: DB 9
        sum: DB 0";
    let folder = folder().with("sum.ints", source);
    let clif = folder
        .run("intcodec build sum.ints --cells wrap --emit clif --target x86_64-unknown-linux-gnu")
        .success();
    let region = clif.split("\n; ").find(|function| function.starts_with("intcode.region.0"));
    insta::assert_snapshot!(region.unwrap());
}

#[test]
fn a_failed_build_says_why_and_leaves_the_output_alone() {
    let folder = folder().with("out", "precious").with("bad.ic", "1,,2");
    let foreign = if cfg!(target_arch = "aarch64") { "x86_64" } else { "aarch64" };
    for (compiler, args, words) in [
        ("no-such-cc", "day9.ic -o out", "cannot run the linker `no-such-cc`"),
        ("cc --no-such-flag", "day9.ic -o out", "the linker `cc` failed"),
        ("true", "day9.ic -o out", "made no executable"),
        ("cc", "day9.ic -o out --target z80", "unknown target `z80`"),
        ("cc", "day9.ic -o out --target i686-unknown-linux-gnu", "cannot compile for i686"),
        (
            "cc",
            &format!("day9.ic -o out --target {foreign}-unknown-linux-gnu"),
            "name one with --runtime",
        ),
        ("cc", "bad.ic -o out", "bad.ic:1:3"),
        ("cc", "day9.ic -o gone/out", "cannot write gone/out"),
        ("cc", "day9.ic -o .", "cannot write ."),
        ("cc", "day9.ic -o ./day9.ic", "would replace the input"),
    ] {
        let ended =
            Ended::of(folder.command(&format!("intcodec build {args}")).env("CC", compiler), "");
        assert!(ended.status == 2 && ended.stderr.contains(words), "{args}: {ended:?}");
        assert_eq!(folder.read("out"), "precious");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
    }
}
