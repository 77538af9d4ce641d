//! `--backend`: who compiles, what `--stats` and the listings say of it, and what is refused.

use intcodec_tests::{Ended, Folder};

const FIBONACCI: &str = include_str!("../../../examples/calls.ints");

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec"))
        .with("a.ints", FIBONACCI)
        .with("a.is", include_str!("../../../examples/collatz.is"))
}

/// The back ends that `--stats` names, each with its role.
fn compilers(folder: &Folder, args: &str) -> Vec<String> {
    let Ended { status, stderr, .. } = folder.run(&format!("intcodec jit --hot 0 --stats {args}"));
    assert_eq!(status, 0, "{stderr}");
    let labels = stderr.lines().filter_map(|line| Some(line.trim().split_once(':')?.0));
    labels.filter(|label| label.contains(" by ")).map(String::from).collect()
}

#[track_caller]
fn assert_refused(ended: Ended, words: &str) {
    assert!(ended.status == 2 && ended.stderr.contains(words), "{ended:?}");
}

#[test]
fn the_statistics_say_what_each_back_end_compiled() {
    let (folder, again) = (folder(), "again by Cranelift");
    assert_eq!(compilers(&folder, "a.ints 10 --backend cranelift"), ["first by Cranelift", again]);
    assert_eq!(compilers(&folder, "a.is --decimal 9 --backend cranelift"), ["first by Cranelift"]);
    for program in ["a.ints 10", "a.is --decimal 9"] {
        let direct = format!("{program} --backend direct");
        if cfg!(target_arch = "x86_64") {
            assert_eq!(compilers(&folder, program), ["first by the direct emitter", again]);
            assert_eq!(compilers(&folder, &direct), ["first by the direct emitter"]);
        } else {
            assert_refused(folder.run(&format!("intcodec jit {direct}")), "only x86-64");
        }
    }
}

#[test]
fn every_back_end_builds_the_same_program() {
    let folder = folder();
    let direct = cfg!(target_arch = "x86_64").then_some("direct");
    let [auto, cranelift] = ["auto", "cranelift"].map(|backend| {
        folder.run(&format!("intcodec build a.ints --emit asm --backend {backend}")).success()
    });
    assert_eq!(auto, cranelift);
    for backend in ["auto"].into_iter().chain(direct) {
        folder.run(&format!("intcodec build a.ints --backend {backend}")).success();
        assert_eq!(folder.run("./a 20").success(), "6765\n");
    }
}

#[test]
fn a_back_end_that_cannot_serve_is_refused() {
    let folder = folder();
    for (args, words) in [
        ("direct --emit obj --target aarch64-unknown-linux-gnu", "only x86-64"),
        ("direct --emit clif --target x86_64-unknown-linux-gnu", "no Cranelift IR"),
        ("cranelift --target avr", "does not apply to avr"),
        ("llvm", "auto, cranelift, direct"),
    ] {
        assert_refused(folder.run(&format!("intcodec build a.ints --backend {args}")), words);
    }
}

/// The listing is rewritten apart from the code, so both are looked at.
#[test]
fn a_check_for_overflow_is_one_branch() {
    let folder = folder().with("sum.ic", "3,9,1,9,9,9,4,9,99,0");
    // A sum of two registers, and straight after it a short `jo`.
    let is_x86_64: fn(&[u8]) -> bool =
        |code| matches!(code, [0x48..=0x4F, 1 | 3, 0xC0..=0xFF, 0x70]);
    let is_aarch64: fn(&[u8]) -> bool = |code| code[0] & 0x1F == 6 && code[3] == 0x54;
    for (processor, branch, is_branch) in
        [("x86_64", "jo ", is_x86_64), ("aarch64", "b.vs", is_aarch64)]
    {
        let build = format!("intcodec build sum.ic --target {processor}-unknown-linux-gnu --emit");
        assert!(folder.run(&format!("{build} asm")).success().contains(branch), "{processor}");
        folder.run(&format!("{build} obj -o sum.o")).success();
        let object = std::fs::read(folder.path("sum.o")).unwrap();
        assert!(object.windows(4).any(is_branch), "{processor}");
    }
}
