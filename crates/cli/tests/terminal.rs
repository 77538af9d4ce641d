//! Ctrl-C, the debugger and the screen at a pseudo-terminal. Each test waits for text, and never for time.

#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{fs, thread};

use intcodec_tests::Folder;
use pty_process::blocking::{Command, Pty, open};

const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const PROMPT: &str = "(intcodec) ";
const SIGINT: i32 = 2;
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Prints 7, and counts for ever.
const ENDLESS: &str =
    "OUT #7\nIN n\nspin: ADD n, #1, n\nMUL n, n, square\nJZ #0, #spin\nn: DB 0\nsquare: DB 0\n";

/// A command whose controlling terminal is a pseudo-terminal.
struct Terminal {
    child: Child,
    keyboard: std::sync::Arc<Pty>,
    screen: Receiver<Vec<u8>>,
    unread: String,
}

impl Terminal {
    fn start(folder: &Folder, line: &str) -> Terminal {
        let (pty, pts) = open().unwrap();
        pty.resize(pty_process::Size::new(24, 100)).unwrap();
        let line = format!("exec {line}").replace("intcodec", env!("CARGO_BIN_EXE_intcodec"));
        // A test runner in the background passes on an ignored SIGINT.
        let command =
            Command::new("env").args(["--default-signal=INT", "TERM=xterm", "sh", "-c", &line]);
        let child = command.current_dir(folder.path("")).spawn(pts).unwrap();
        let (keyboard, (sender, screen)) = (std::sync::Arc::new(pty), mpsc::channel());
        let pty = keyboard.clone();
        thread::spawn(move || {
            let mut piece = [0; 4096];
            while let Ok(len @ 1..) = (&*pty).read(&mut piece)
                && sender.send(piece[..len].into()).is_ok()
            {}
        });
        Terminal { child, keyboard, screen, unread: String::new() }
    }

    fn press(&mut self, keys: &str) -> &mut Terminal {
        (&*self.keyboard).write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    fn expect(&mut self, text: &str) -> &mut Terminal {
        while !self.unread.contains(text) {
            let Ok(piece) = self.screen.recv_timeout(PATIENCE) else {
                panic!("no {text:?} in {:?}", self.unread)
            };
            self.unread += &String::from_utf8_lossy(&piece);
        }
        self.unread = self.unread.split_once(text).unwrap().1.into();
        self
    }

    /// Types a command, and waits for this in its answer and then for the next prompt.
    #[track_caller]
    fn ask(&mut self, keys: &str, answer: &str) {
        self.press(keys).expect(answer).expect(PROMPT);
    }

    /// Waits until the program has had the processor for long enough to be in its endless loop.
    fn let_it_spin(&mut self) -> &mut Terminal {
        let path = format!("/proc/{}/stat", self.child.id());
        let ticks = || {
            fs::read_to_string(&path).unwrap().split(' ').nth(13).unwrap().parse::<u64>().unwrap()
        };
        let goal = ticks() + 20;
        while ticks() < goal && self.child.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_millis(10));
        }
        self
    }

    fn end(&mut self) -> ExitStatus {
        self.child.wait().unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn folder() -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ints", ENDLESS)
}

fn built() -> Folder {
    let folder = folder();
    folder.run("intcodec build a.ints --cells wrap").success();
    folder
}

#[test]
fn the_debugger_edits_lines_repeats_moves_and_stops_at_ctrl_c() {
    let folder = folder();
    let mut terminal = Terminal::start(&folder, "intcodec debug a.ints 0 --cells wrap > out");
    terminal.expect("1 | OUT #7").expect(PROMPT);
    terminal.ask("s\r", "2 | IN n");
    terminal.ask("\r", "3 | spin: ADD");
    // Left, Left, and Ctrl-A to the start of the line.
    terminal.ask(" $stps\x1b[D\x1b[De\x01p\r", "\r\n");
    terminal.ask("half a command\x03", "\r\n");
    terminal.press("c\r").let_it_spin().ask(CTRL_C, "Interrupted, step");
    terminal.ask("b spin\r", "Will stop at spin (4)");
    terminal.ask("rc\r", "Breakpoint at spin (4)");
    terminal.ask("back 99999999999999\r", "At the beginning, step 0");
    // Up five times through the history, to the `p`.
    terminal.ask(&("\x1b[A".repeat(5) + "\r"), "\r\n");
    // Typed ahead, and pasted.
    terminal.press("d\rs\rs\r\x1b[200~s\np $steps\x1b[201~\r").expect("4 | MUL").expect(PROMPT);
    assert_eq!(terminal.press(CTRL_D).end().code(), Some(0));
    assert_eq!(folder.read("out"), "7\n2\n0\n7\n3\n");
}

#[test]
fn ctrl_c_keeps_the_output_and_says_where_the_program_was() {
    let folder = built().with("a.is", "SET(7), OUT(), LOOP([MOVE(1), CADD(1), CDIV(2), MOVE(-1)])");
    for (start, place) in [
        ("intcodec interp --cells wrap a.ints", "error: interrupted at address "),
        ("intcodec jit --cells wrap a.ints", "near address 4\r\n  --> a.ints:3: spin: ADD"),
        ("intcodec jit --cells wrap --backend cranelift a.ints", "near address 4\r\n"),
        ("./a", "near address 4\r\n  --> a.ints:3: spin: ADD"),
        ("intcodec interp a.is --decimal", "error: interrupted at command "),
        ("intcodec jit a.is --decimal", "error: interrupted at command "),
    ] {
        let mut terminal = Terminal::start(&folder, &format!("{start} 0 > out"));
        let status = terminal.let_it_spin().press(CTRL_C).expect(place).end();
        assert_eq!((status.signal(), &*folder.read("out")), (Some(SIGINT), "7\n"), "{start}");
    }
}

#[test]
fn ctrl_c_ends_a_wait_for_input_and_a_loop_of_big_products() {
    let folder = folder().with(
        "big.ints",
        "OUT #7\nIN n\nspin: MUL n, n, square\nJZ #0, #spin\nn: DB 0\nsquare: DB 0",
    );
    let mut terminal = Terminal::start(&folder, "intcodec jit a.ints --eof 1");
    terminal.expect("input> ").press(CTRL_C).expect("interrupted at address 2: IN");
    assert_eq!(terminal.end().signal(), Some(SIGINT));

    let mut terminal =
        Terminal::start(&folder, &format!("intcodec jit big.ints {} > out", "9".repeat(999)));
    terminal.let_it_spin().press(CTRL_C).expect("interrupted").expect("--> big.ints:");
    assert_eq!((terminal.end().signal(), &*folder.read("out")), (Some(SIGINT), "7\n"));
}

#[test]
fn with_save_both_ctrl_d_and_ctrl_c_save() {
    let folder = built();
    let mut terminal = Terminal::start(&folder, "./a --save s.icsave");
    terminal.expect("input> ").press(CTRL_D).expect("\r\nsaved s.icsave, at address 2");
    assert_eq!(terminal.end().code(), Some(0));

    let mut terminal = Terminal::start(&folder, "./a s.icsave --save s.icsave");
    terminal.expect("input> ").press("5\r").let_it_spin().press(CTRL_C).expect("saved s.icsave");
    assert_eq!(terminal.end().signal(), Some(SIGINT));
    let previous = folder.feed("intcodec debug s.previous.icsave", "print $ip").success();
    assert_eq!(previous, "2\n");
    let script = "break spin\ncontinue\nprint n\nprint square";
    let printed = folder.feed("intcodec debug a.ints --resume s.icsave", script).success();
    let values: Vec<i64> = printed.lines().map(|line| line.parse().unwrap()).collect();
    assert!(values[0] > 5 && values[0].wrapping_mul(values[0]) == values[1], "{values:?}");
}

#[test]
fn ctrl_c_saves_though_the_reader_of_the_output_has_gone() {
    let folder = built();
    folder.run("mkfifo pipe").success();
    let mut terminal = Terminal::start(&folder, "./a 0 --save s.icsave > pipe");
    drop(fs::File::open(folder.path("pipe")).unwrap());
    terminal.let_it_spin().press(CTRL_C).expect("saved s.icsave");
}

#[test]
fn no_timer_interrupts_a_save_after_ctrl_c() {
    let folder = built();
    folder.run("mkfifo s.icsave").success();
    let mut terminal = Terminal::start(&folder, "./a 0 --save s.icsave");
    terminal.let_it_spin().press(CTRL_C);
    // The save now waits for a reader, and each signal would wake it.
    let path = format!("/proc/{}/task/{0}/status", terminal.child.id());
    let wakings = || {
        thread::sleep(Duration::from_millis(100));
        let status = fs::read_to_string(&path).unwrap();
        let is_asleep = status.contains("(sleeping)");
        status
            .lines()
            .find(|line| is_asleep && line.starts_with("voluntary_ctxt"))
            .map(String::from)
    };
    assert!((0..600).any(|_| wakings().is_some_and(|before| wakings() == Some(before))));
    assert!(fs::read(folder.path("s.icsave")).unwrap().starts_with(b"\x89ICSAVE"));
    assert_eq!(terminal.expect("saved s.icsave").end().signal(), Some(SIGINT));
}

#[test]
fn tab_completes_a_command_and_a_label() {
    let folder = folder();
    let mut terminal = Terminal::start(&folder, "intcodec debug a.ints");
    terminal.expect(PROMPT).ask("wat\tsq\t\r", "Watching square");
}

#[test]
fn a_line_of_text_for_a_program_can_be_edited_and_recalled() {
    let folder = folder().with("echo.ic", "3,7, 4,7, 1105,1,0");
    let mut terminal = Terminal::start(&folder, "intcodec jit echo.ic --ascii --eof -1 > out");
    // The editor turns on bracketed paste when it is ready.
    let ready = "\x1b[?2004h";
    terminal.expect(ready).press("noth\x1b[D\x1b[Dr\r");
    terminal.expect(ready).press("\x1b[A!\r");
    terminal.expect(ready).press(CTRL_C).expect("interrupted at address 0");
    assert_eq!((terminal.end().signal(), &*folder.read("out")), (Some(SIGINT), "north\nnorth!\n"));
}

const UP: &str = "\x1b[A";
const RIGHT: &str = "\x1b[C";

/// Runs a program on the screen, and then shows the status and the terminal's modes.
fn on_screen(folder: &Folder, arguments: &str) -> Terminal {
    let line = format!("sh -c 'intcodec {arguments} --screen; echo status $?; stty -a'");
    let mut terminal = Terminal::start(folder, &line);
    terminal.expect("\x1b[?1049h").expect("Press an arrow key");
    terminal
}

#[track_caller]
fn expect_restored(terminal: &mut Terminal, last_words: &str, status: i32) {
    terminal.expect("\x1b[?25h\x1b[?1049l").expect(last_words);
    terminal.expect(&format!("status {status}\r\n")).expect(" icanon").expect(" echo ");
}

fn snake() -> Folder {
    folder().with("snake.ints", include_str!("../../../examples/snake.ints"))
}

#[test]
fn snake_is_steered_to_its_food_and_into_a_wall() {
    for command in ["jit", "interp"] {
        let folder = snake();
        let mut terminal = on_screen(&folder, &format!("{command} snake.ints --pace 0"));
        terminal.press(&RIGHT.repeat(11)).press(&UP.repeat(3)).expect("Score 1");
        expect_restored(terminal.press(&UP.repeat(5)), "Score 1", 0);
    }
}

#[test]
fn a_game_goes_on_by_the_clock_after_its_first_key() {
    let folder = snake();
    expect_restored(on_screen(&folder, "jit snake.ints --pace 200").press(RIGHT), "Score 0", 0);
}

#[test]
fn the_terminal_is_restored_after_a_fault_and_after_ctrl_c() {
    let folder = snake().with("bad.ic", "3,0, 98");
    expect_restored(on_screen(&folder, "jit bad.ic").press(" "), "at address 2", 1);
    let interrupted = 128 + SIGINT;
    expect_restored(on_screen(&folder, "jit snake.ints").press(CTRL_C), "interrupted", interrupted);
    let mut spinning = on_screen(&folder, "jit a.ints --cells wrap");
    spinning.press(" ").expect("Arrow keys steer").press(CTRL_C);
    expect_restored(&mut spinning, "interrupted", interrupted);
}
