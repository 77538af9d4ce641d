//! A command line in which `-1,2` is a list of values, and an executable takes a saved machine.

use std::cell::LazyCell;
use std::ffi::OsString;
use std::path::Path;

use clap::{Command, Parser};
use intcodec_runtime::save;

/// Parses a command line, whose first word is the program's name.
///
/// To clap, `-1` is a number but `-1,2` a row of flags. A blank before it, which the parser of a
/// `VALUE` ignores, makes it a value. A command that takes no `FILE` reads `x.icsave` as `--resume x.icsave`.
pub fn parse_arguments<Options: Parser>(
    words: impl IntoIterator<Item = OsString>,
) -> Result<Options, clap::Error> {
    let mut words: Vec<OsString> = words.into_iter().collect();
    // Few command lines need it. Until it is built, it may lack the options of its subcommands.
    let command = LazyCell::new(|| {
        let mut command = Options::command();
        command.build();
        command
    });
    for index in 1..words.iter().position(|word| word == "--").unwrap_or(words.len()) {
        let word = words[index].to_string_lossy();
        let mut prefix = OsString::from(match &*word {
            word if is_negative_list(word) => " ",
            word if is_saved_machine(word) && !command.has_subcommands() => "--resume=",
            _ => continue,
        });
        if !takes_value(&command, &words[index - 1].to_string_lossy()) {
            prefix.push(&words[index]);
            words[index] = prefix;
        }
    }
    Options::try_parse_from(words)
}

fn is_negative_list(word: &str) -> bool {
    matches!(word.as_bytes(), [b'-', b'0'..=b'9', rest @ ..] if rest.contains(&b','))
}

fn is_saved_machine(word: &str) -> bool {
    !word.starts_with('-') && save::has_extension(Path::new(word))
}

/// Whether `word` is an option whose value is the next word.
fn takes_value(command: &Command, word: &str) -> bool {
    let mut options = command.get_arguments().filter(|option| option.get_action().takes_values());
    options.any(|option| {
        option.get_long().is_some_and(|long| word == format!("--{long}"))
            || option.get_short().is_some_and(|short| word == format!("-{short}"))
    }) || command.get_subcommands().any(|subcommand| takes_value(subcommand, word))
}
