//! IntScript through the command line: conversions, each way to run, and refusals.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use intcodec_tests::{Ended, Folder};

const FACTORIAL: &str = "2372731743566560492555";
const HELLO: &str = "21952402398406275619735044350341700902682667";

fn example(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples").join(name))
        .unwrap()
}

/// One program, as `p.is` in a folder of its own.
struct Script(Folder);

impl Script {
    fn of(source: &str) -> Script {
        Script(Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("p.is", source))
    }

    fn print(&self, words: &str) -> String {
        self.0.run(&format!("intcodec {words}")).success()
    }

    fn refusal(&self, words: &str) -> String {
        let Ended { status, stdout, stderr } = self.0.run(&format!("intcodec {words}"));
        assert_eq!((status, &stdout[..]), (2, ""), "{words}");
        stderr
    }

    /// The interpreter, the JIT, the eager JIT and the built executable, each with `options`.
    fn ways(&self, options: &str) -> [Command; 4] {
        if !self.0.path("built").exists() {
            self.print("build p.is -o built");
        }
        ["intcodec interp p.is", "intcodec jit p.is", "intcodec jit p.is --hot 0", "./built"]
            .map(|way| self.0.command(&format!("{way} {options}")))
    }

    /// Runs the program in every way, and all must agree.
    fn run(&self, options: &str, input: &[u8]) -> Ended {
        let [first, others @ ..] =
            self.ways(options).map(|mut command| Ended::of(&mut command, input));
        others.iter().for_each(|other| assert_eq!(*other, first, "{options}"));
        first
    }

    fn fault(&self, options: &str, input: &[u8]) -> (String, String) {
        let Ended { status, stdout, stderr } = self.run(options, input);
        assert_eq!(status, 1);
        (stdout, stderr)
    }
}

#[test]
fn the_published_programs_encode_to_their_integers() {
    assert_eq!(
        Script::of(&example("factorial.is")).print("intscript encode p.is").trim(),
        FACTORIAL
    );
    let hello = Script::of(&example("hello.is"));
    hello.print("intscript decode p.is -o listing.is");
    assert_eq!(hello.print("intscript encode listing.is").trim(), HELLO);
}

#[test]
fn decode_indents_blocks() {
    insta::assert_snapshot!(Script::of(FACTORIAL).print("intscript decode p.is"), @r"
    IN(),
    MOVE(1),
    SET(1),
    MOVE(-1),
    LOOP([
        MOVE(1),
        MUL(-1),
        MOVE(-1),
        CADD(-1),
    ]),
    MOVE(1),
    OUT(),
    ");
}

#[test]
fn the_examples_give_their_answers() {
    for (name, options, answer) in [
        ("hello.is", "", "Hello, World!"),
        ("factorial.is", "--decimal 25", "15511210043330985984000000\n"),
        ("collatz.is", "--decimal 10000", "849666\n"),
    ] {
        assert_eq!(Script::of(&example(name)).run(options, b"").success(), answer);
    }
}

#[test]
fn a_line_is_one_number() {
    let echo = Script::of("MOVE(1) SET(5) LOOP([MOVE(-1) IN() OUT() MOVE(1) CADD(-1)])");
    let bytes = echo.run("-128", b"a line of text\r\n\n\xFF\xFF\x01").stdout;
    assert_eq!(bytes, "\u{FF}\u{80}a line of text\r\0\u{FF}\x01\0");
    let numbers = echo.run("--decimal 7", b" -9223372036854775808\r\n\n+12").stdout;
    assert_eq!(numbers, "7\n-9223372036854775808\n0\n12\n0\n");
    let message = "error: input `2 3` on line 2 is not an integer, at command 5 (line 1): IN()\n";
    assert_eq!(echo.fault("--decimal", b"1\n2 3\n"), ("1\n".into(), message.into()));
    assert!(echo.fault("", &vec![1; 3 << 20]).1.contains("size limit"));
}

#[test]
fn a_huge_line_is_neither_split_nor_cut() {
    let echo = Script::of("IN OUT IN OUT");
    let zeros = "0".repeat(6 << 20);
    for (options, line) in [("--decimal", format!("1{zeros}")), ("", zeros.clone())] {
        let Ended { status, stdout, stderr } =
            echo.0.feed(&format!("intcodec jit p.is {options}"), line);
        assert_eq!((status, &*stdout), (1, ""));
        assert!(stderr.contains("on line 1 is past the size limit"), "{stderr}");
    }
    let padded = format!("-{zeros}105\n{zeros}\n");
    assert_eq!(echo.0.feed("intcodec jit p.is --decimal", padded).success(), "-105\n0\n");
}

#[test]
fn faults_name_the_command_and_keep_earlier_output() {
    let script = Script::of("SET(65), OUT(), IN(),\nLOOP([COPY(-1), MOVE(-1)]),\nDIV(1)");
    for (options, message) in [
        ("", "division by zero at command 8 (line 3): DIV(1)"),
        ("1 --max-steps 30004", "step limit of 30004 reached at command 5 (line 2): COPY(-1)"),
        (
            "1 --max-memory 1M",
            "memory limit of 1048576 bytes reached at command 5 (line 2): COPY(-1)",
        ),
    ] {
        assert_eq!(script.fault(options, b""), ("A".into(), format!("error: {message}\n")));
    }
}

#[test]
fn intcode_options_are_refused_by_name() {
    let script = Script::of(HELLO);
    for option in
        ["--ascii", "--bytes", "--eof 1", "--set 1=2", "--peek 0", "--strict", "--handshake"]
    {
        let output = script.run(option, b"");
        let name = option.split(' ').next().unwrap();
        assert_eq!((output.status, output.stdout.len()), (2, 0));
        assert!(output.stderr.starts_with(&format!("error: {name} does not apply")));
    }
    assert!(script.refusal("jit p.is --cells wrap").contains("--cells wrap does not apply"));
    assert!(script.refusal("build p.is --cells checked").contains("--cells checked does not"));
    assert!(script.refusal("build p.is --emit obj --symbol f").contains("--symbol does not"));
    let help = script.0.run("./built --help").success();
    assert!(help.contains("--decimal") && !help.contains("--peek"), "{help}");
}

#[test]
fn bad_files_are_named_with_the_place() {
    for words in ["interp p.is", "build p.is", "intscript decode p.is"] {
        assert!(Script::of("321").refusal(words).starts_with("error: p.is: bit 9: "));
        assert!(Script::of("IN(),\nOUT(").refusal(words).starts_with("error: p.is:2:5: "));
    }
    let huge = Script::of("\nSET(1000000000000000000)");
    assert!(huge.refusal("intscript encode p.is").starts_with("error: p.is:2: SET("));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let script = Script::of("SET(65) LOOP([OUT()])");
    for mut command in script.ways("") {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100_000]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn stats_show_which_tier_ran() {
    let script = Script::of("SET(10000) LOOP([CADD(-1)])");
    for (mut command, interpreted) in script.ways("--stats").into_iter().zip([20_002, 5_999, 1, 1])
    {
        let stats = Ended::of(&mut command, "").stderr;
        let counts = format!("commands: 20002\ncommands interpreted: {interpreted}\n");
        assert!(stats.contains(&counts), "{stats}");
    }
}

#[test]
fn a_big_cell_keeps_its_loop_native() {
    let script = Script::of(
        "MOVE 1 SET 100000000000000000000 MOVE -1 SET 10000 LOOP { MOVE 1 ADD -1 MOVE -1 CADD -1 } MOVE 1 OUT",
    );
    let [.., eager, built] = script.ways("--decimal --stats");
    for mut command in [eager, built] {
        let Ended { stdout, stderr, .. } = Ended::of(&mut command, "");
        assert_eq!(stdout, "100000000000050005000\n");
        // Three rounds leave for four commands each, and the last two commands are no region.
        assert!(stderr.contains("commands interpreted: 14\nhelper calls: 9998\n"), "{stderr}");
    }
}

#[test]
fn trace_shows_each_command() {
    let output = Script::of("SET(1) LOOP([MOVE(-2)])").run("--trace", b"");
    insta::assert_snapshot!(output.stderr, @r"
    1  SET(1)         cell 0 = 1
    2  LOOP([...])    cell 0 = 1
    3  MOVE(-2)       cell -2 = 0
    2  LOOP([...])    cell -2 = 0
    ");
}

#[test]
fn a_loop_keeps_its_cells_in_registers_and_divides_by_multiplying() {
    let script = Script::of("LOOP([MOVE(1) ADD(-1) CDIV(3) MOVE(-1) CADD(-1)])");
    let ir = script.print("build p.is --emit ir");
    insta::assert_snapshot!(ir.split("; commands.helped").next().unwrap());
    let clif = script.print("build p.is --emit clif");
    assert!(clif.contains("umulhi") && !clif.contains("div"), "{clif}");
}

#[test]
fn every_command_compiles_for_every_architecture() {
    let script = Script::of(
        "LOOP([IN() COPY(1) MOVE(2) MUL(-1) DIV(-2) ADD(1) SUB(2) SWAP(3) CADD(4) CMUL(5) CDIV(-7) \
         OUT() IFZ([SET(6) MOVE(1000000000)])])",
    );
    for (architecture, elf_machine) in [("x86_64", 62), ("aarch64", 183), ("riscv64gc", 243)] {
        let build = format!("build p.is --target {architecture}-unknown-linux-gnu --emit");
        script.print(&format!("{build} obj"));
        assert_eq!(fs::read(script.0.path("p.o")).unwrap()[18], elf_machine);
        let listing = script.print(&format!("{build} asm"));
        assert!(["commands.0:", "commands.helped.0:"].iter().all(|label| listing.contains(label)));
    }
}

#[cfg(unix)]
#[test]
fn at_a_terminal_too_a_line_is_one_number() {
    use std::io::Write;

    use serialport::{SerialPort, TTYPort};

    let script = Script::of("IN OUT IN OUT");
    let (mut keyboard, mut terminal) = TTYPort::pair().unwrap();
    terminal.set_exclusive(false).unwrap();
    let stdin = fs::File::open(terminal.name().unwrap()).unwrap();
    keyboard.write_all(b"1 2\n\n3\n4\n").unwrap();
    let output = script.0.command("intcodec jit p.is --decimal").stdin(stdin).output().unwrap();
    assert_eq!(output.stdout, b"3\n4\n");
    let asked = "input> `1 2` is not an integer; try again\ninput> input> input> ";
    assert_eq!(String::from_utf8_lossy(&output.stderr), asked);
}
