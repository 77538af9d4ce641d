//! The terminal transcripts of the manual, run as a reader would type them.
//!
//! `INTCODEC_COMMAND` names another platform's command to follow them with, under `INTCODEC_RUNNER`.

#![cfg(unix)]

use std::path::Path;
use std::{env, fs};

use intcodec_tests::{Ended, Folder};

/// The commands in a page's `console` blocks, each with the text that it is shown to print.
fn transcript(page: &str) -> Vec<(&str, String)> {
    let blocks = page.split("```console\n").skip(1).filter_map(|rest| rest.split("```").next());
    let mut commands: Vec<(&str, String)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => commands.push((command, String::new())),
            None => commands.last_mut().unwrap().1 += &format!("{line}\n"),
        }
    }
    commands
}

fn follow(page: &str) {
    let binary = env!("CARGO_BIN_EXE_intcodec");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let folder = Folder::new(binary);
    std::os::unix::fs::symlink(root.join("examples"), folder.path("examples")).unwrap();
    let under_test = env::var("INTCODEC_COMMAND").unwrap_or(binary.into());
    // A Windows shell would add it.
    let suffix = if under_test.ends_with(".exe") { ".exe" } else { "" };

    let text = fs::read_to_string(root.join(page)).unwrap();
    let commands = transcript(&text);
    assert!(!commands.is_empty(), "{page} shows no command");
    for (command, expected) in commands {
        let typed = command.replace("cargo run --profile quick --", "intcodec");
        let typed = match typed.split_once(' ').filter(|_| typed.starts_with("./")) {
            Some((built, arguments)) => format!("$INTCODEC_RUNNER {built}{suffix} {arguments}"),
            None => typed,
        };
        let line = format!(r#"intcodec() {{ $INTCODEC_RUNNER "$COMMAND" "$@"; }}; {typed}"#);
        let Ended { status, stdout, stderr } =
            Ended::of(folder.command("sh -c").arg(line).env("COMMAND", &under_test), "");
        assert_eq!(status != 0, expected.starts_with("error:"), "{command}: {stderr}");
        assert_eq!(stdout + &stderr, expected, "{command}");
    }
}

#[test]
fn the_readme() {
    follow("README.md");
}

#[test]
fn the_page_on_running() {
    follow("docs/running.md");
}

#[test]
fn the_page_on_saving_and_debugging() {
    follow("docs/debugging.md");
}

#[test]
fn the_page_on_assembly() {
    follow("docs/assembly.md");
}

#[test]
fn the_page_on_building() {
    follow("docs/building.md");
}

#[test]
fn the_worked_example_of_the_architecture() {
    follow("docs/architecture.md");
}
