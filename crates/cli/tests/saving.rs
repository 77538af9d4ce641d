//! `--save`, `--resume` and `.icsave` files, in every way of running a program.

use std::io::Write;
use std::process::Stdio;

use intcodec_isa::Image;
use intcodec_runtime::{Config, Stop};
use intcodec_tests::generate::programs;
use intcodec_tests::{Ended, Folder, oracle, seeded};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Prints the running total of its inputs, until one is 0.
const ADDER: &str =
    "top: IN n\nADD total, n, total\nOUT total\nJNZ n, #top\nHLT\nn: DB 0\ntotal: DB 0\n";
const STARTS: [&str; 3] = ["intcodec interp a.ints", "intcodec jit --hot 0 a.ints", "./a"];

fn folder() -> Folder {
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ints", ADDER);
    folder.run("intcodec build a.ints").success();
    folder
}

#[track_caller]
fn assert_refused(ended: Ended, words: &str) {
    assert_eq!((ended.status, &*ended.stdout), (2, ""), "{}", ended.stderr);
    assert!(ended.stderr.contains(words), "{}", ended.stderr);
}

#[test]
fn every_way_saves_the_same_file_and_goes_on_from_it() {
    let folder = folder();
    let files = STARTS.map(|start| {
        let ended = folder.feed(&format!("{start} 1 --save s.icsave"), "2\n");
        assert_eq!(ended.stderr, "saved s.icsave, at address 0: IN 12\n");
        assert_eq!(ended.success(), "1\n3\n");
        std::fs::read(folder.path("s.icsave")).unwrap()
    });
    assert!(files.iter().all(|file| *file == files[0]));

    folder.run("intcodec build -o resumed s.icsave").success();
    let resumes = STARTS.map(|start| format!("{start} --resume s.icsave"));
    let others = ["intcodec interp s.icsave", "intcodec jit s.icsave", "./a s.icsave", "./resumed"];
    for resume in resumes.iter().map(String::as_str).chain(others) {
        assert_eq!(
            folder.run(&format!("{resume} 10 0 --peek 13")).success(),
            "13\n13\n13\n",
            "{resume}"
        );
    }
    assert_eq!(folder.feed("intcodec jit - 0", &files[0]).success(), "3\n");
    assert_eq!(folder.run("./a s.icsave --set total=40 2 0").success(), "42\n42\n");
    assert_eq!(
        folder.feed("intcodec debug a.ints --resume s.icsave", "print total").success(),
        "3\n"
    );
    assert!(folder.run("intcodec disasm s.icsave").success().contains("DB 3"));
}

#[test]
fn a_run_can_go_on_in_slices_and_loses_no_input() {
    let folder = folder();
    let first = folder.feed("./a 1 2 --max-steps 1 --save s.icsave", "7");
    assert_eq!(first.stderr, "saved s.icsave with 1 unread input, at address 2: ADD 13, 12, 13\n");

    let input = format!("3 4\r\n{}0", "00000000 ".replace(' ', "1,").repeat(20_000));
    let mut printed = folder.feed("./a s.icsave --max-steps 9 --save s.icsave", &input).success();
    for _ in 0..3 {
        printed += &folder.run("intcodec jit s.icsave --max-steps 30000 --save s.icsave").success();
    }
    assert_eq!(printed, folder.feed("./a 1 2", &input).success());
    assert!(
        folder
            .run("./a s.icsave --max-steps 5")
            .stderr
            .starts_with("error: step limit of 5 reached")
    );

    let typo = folder.feed("./a --max-steps 1 --save s.icsave", "1 2 x 3");
    assert!(typo.stderr.contains("not saved: input `x` on line 1"), "{}", typo.stderr);
}

#[test]
fn saving_takes_what_an_open_pipe_has_and_waits_for_no_more() {
    let folder = folder();
    for (sent, is_cut) in [("1 2\n0\n\n", false), ("1 2 0 12", true)] {
        let mut command = folder.command("./a --max-steps 1 --save s.icsave");
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(sent.as_bytes()).unwrap();
        let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(said.contains("with 2 unread inputs"), "{said}");
        assert_eq!(said.contains("only a part of a number has arrived"), is_cut, "{said}");
        assert_eq!(folder.run("./a s.icsave").success(), "1\n3\n3\n");
    }
}

#[test]
fn the_listing_of_a_saved_machine_says_what_it_leaves_out() {
    let folder = folder();
    let far = "--set 2000=77 --set 1000000=1 --set 1000000000000=1";
    folder.run(&format!("./a 5 {far} --max-steps 1 --save s.icsave")).success();
    let listing = folder.run("intcodec disasm s.icsave").success();
    let comment = "; A saved machine, with ip 2 and rb 0. Far cells that are left out: 2.\n";
    assert!(
        listing.starts_with(comment) && listing.contains("77") && listing.len() < 50_000,
        "{listing}"
    );
}

#[test]
fn the_rules_are_saved_and_only_a_run_that_can_go_on_is() {
    let folder = folder();
    folder.run("intcodec jit a.ints 9223372036854775807 --cells wrap --save s.icsave").success();
    assert_eq!(folder.run("./a s.icsave 1 0").success(), "-9223372036854775808\n".repeat(2));
    assert_refused(folder.run("intcodec jit s.icsave --cells exact"), "whose cells are wrap");

    assert_eq!(folder.run("./a 0 --save t.icsave").success(), "0\n");
    assert_eq!(folder.run("./a --set top=77 --save t.icsave").status, 1);
    assert!(!folder.path("t.icsave").exists());
    assert_eq!(folder.run("./a --handshake --save t.icsave").success(), "Waiting for input... \n");
}

#[test]
fn bad_files_and_bad_places_are_refused_before_the_run() {
    let folder = folder().with("b.is", "OUT()").with("text.icsave", "104,7,99");
    folder.run("./a --save s.icsave").success();
    let whole = std::fs::read(folder.path("s.icsave")).unwrap();
    folder.write("cut.icsave", &whole[..whole.len() - 1]);
    for start in ["intcodec jit", "intcodec debug", "intcodec build", "intcodec bench", "./a"] {
        assert_refused(folder.run(&format!("{start} cut.icsave")), "cut.icsave: it is cut short");
        assert_refused(folder.run(&format!("{start} text.icsave")), "it is not a saved machine");
        assert_refused(folder.run(&format!("{start} none.icsave")), "none.icsave: ");
    }
    for (line, words) in [
        ("./a 1 --save no/s.icsave", "cannot write no/s.icsave: "),
        ("./a 1 --save .", "cannot write ."),
        ("./a 1 --save -", "name a file"),
        ("intcodec jit a.ints 1 --save ./a.ints", "would replace ./a.ints"),
        ("./a 1 --save b.is", "would replace b.is, which is no saved machine"),
        ("./a 1 --save /dev/stdout", "name a file"),
        ("intcodec asm s.icsave", "s.icsave is a saved machine"),
        ("intcodec jit s.icsave --resume s.icsave", "--resume does not apply"),
        ("intcodec jit b.is --save s.icsave", "--save does not apply to IntScript"),
        ("intcodec build --target avr s.icsave", "s.icsave is a saved machine"),
    ] {
        assert_refused(folder.run(line), words);
    }
}

/// The other tiers have a property test of their own, which is cheap enough for many more cases.
#[test]
fn an_executable_saved_at_any_step_ends_as_the_unbroken_run() {
    let (folder, mut runner) =
        (Folder::new(env!("CARGO_BIN_EXE_intcodec")), TestRunner::new(seeded(120)));
    // Each case links twice.
    let mut cases = runner.config().cases.div_ceil(10);
    while cases > 0 {
        let (case, cut) = (programs(), 0..600u64).new_tree(&mut runner).unwrap().current();
        let image = Image::from(case.cells);
        let config = Config { max_steps: Some(30_000), max_memory: 96 << 10, ..Config::default() };
        let run = oracle::reference(&image, config, &case.inputs);
        if run.end != Ok(Stop::Halted) {
            continue;
        }
        folder.write("case.ic", image.to_string());
        folder.run("intcodec build case.ic").success();
        let inputs: String = case.inputs.iter().map(|input| format!(" {input}")).collect();
        let first = folder.run(&format!("./case --max-steps {cut} --save s.icsave{inputs}"));
        if first.stderr.is_empty() {
            continue;
        }
        folder.run("intcodec build s.icsave").success();
        let expected: String = run.outputs.iter().map(|output| format!("{output}\n")).collect();
        for resume in ["./case s.icsave", "./s"] {
            assert_eq!(
                first.stdout.clone() + &folder.run(resume).success(),
                expected,
                "{cut}: {image}"
            );
        }
        cases -= 1;
    }
}

#[test]
fn a_save_that_is_cut_short_keeps_the_last_one_that_waited_for_input() {
    // A negative input leads into an endless loop.
    let game = "top: IN n\nLT n, #0, lost\nspin: JNZ lost, #spin\nADD total, n, total\nOUT total\n\
                JNZ n, #top\nHLT\nn: DB 0\ntotal: DB 0\nlost: DB 0";
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("game.ints", game);
    let play =
        |from: &str| folder.run(&format!("intcodec jit {from} --max-steps 99 --save a.icsave"));
    let total_in = |name: &str| folder.run(&format!("intcodec jit {name} 0")).success();
    play("game.ints 5").success();
    play("a.icsave 2").success();
    assert!(!folder.path("a.previous.icsave").exists());

    assert!(play("a.icsave -1").stderr.ends_with("\nthe previous save is now a.previous.icsave\n"));
    for stuck_again in ["a.icsave", "a.previous.icsave 10 -1"] {
        assert!(!play(stuck_again).stderr.contains("previous"));
        assert_eq!(total_in("a.previous.icsave"), "7\n");
    }
    play("a.previous.icsave 1").success();
    play("a.icsave -1").success();
    assert_eq!(total_in("a.previous.icsave"), "8\n");

    folder.write("a.previous.icsave", "notes");
    play("game.ints 3").success();
    play("a.icsave -1").success();
    assert_eq!(folder.read("a.previous.icsave"), "notes");
    assert_eq!(total_in("a.previous-2.icsave"), "3\n");
}

/// It takes more steps than 64 bits can count.
#[test]
fn a_loop_is_skipped_though_the_run_may_be_saved() {
    let count = "top: ADD n, #1, n\nLT n, #9000000000000000000, more\nJNZ more, #top\nOUT n\nHLT\n\
                 n: DB 0\nmore: DB 0";
    let folder = Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ints", count);
    folder.run("intcodec build a.ints").success();
    for start in ["intcodec jit a.ints", "./a"] {
        let run =
            |options: &str| folder.run(&format!("{start} --save s.icsave {options}")).success();
        assert_eq!(run(""), "9000000000000000000\n");
        assert_eq!(run("--max-steps 3000000000000000001"), "");
        let n = folder.feed("intcodec debug a.ints --resume s.icsave", "print n").success();
        assert_eq!(n, "1000000000000000001\n");
    }
}
