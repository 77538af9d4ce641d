//! The debugger's commands: one table for their names and their help.

use std::fmt::Write;

use intcodec_console::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Break,
    Watch,
    Delete,
    Step,
    Next,
    Finish,
    Continue,
    Back,
    ReverseContinue,
    Run,
    Print,
    Set,
    Input,
    List,
    Backtrace,
    Info,
    Save,
    Help,
    Quit,
}

/// Each command's names, its arguments and its help.
#[rustfmt::skip]
const COMMANDS: [(Verb, &[&str], &str, &str); 19] = [
    (Verb::Break, &["break", "b"], "[A] [if C]", "Stop before the instruction at A or at :LINE, if a comparison such as n < 98 holds"),
    (Verb::Watch, &["watch", "w"], "A", "Stop after an instruction that changes cell A"),
    (Verb::Delete, &["delete", "d"], "[A]", "Remove the breakpoint and the watch at A, or all of them"),
    (Verb::Step, &["step", "s", "si"], "[N]", "Run N instructions, or one"),
    (Verb::Next, &["next", "n", "ni"], "[N]", "The same, but a whole call counts as one"),
    (Verb::Finish, &["finish", "fin"], "", "Run until the innermost call returns"),
    (Verb::Continue, &["continue", "c"], "", "Run until a stop, a fault, a lack of input or the halt"),
    (Verb::Back, &["back", "rs", "reverse-step"], "[N]", "Undo N instructions, or one"),
    (Verb::ReverseContinue, &["reverse-continue", "rc"], "", "Go back to the last breakpoint, or to just before a watched cell changed"),
    (Verb::Run, &["run", "r"], "", "Go back to the beginning, and continue"),
    (Verb::Print, &["print", "p"], "X", "Print an operand such as total, #total or rb-1, the cells A..B, or $ip, $rb or $steps"),
    (Verb::Set, &["set"], "A=V", "Patch a cell"),
    (Verb::Input, &["input"], "VALUE...", "Queue input: numbers, or text as in \"north\\n\""),
    (Verb::List, &["list", "l"], "[A]", "Show the code here or at A; again, what follows it"),
    (Verb::Backtrace, &["backtrace", "bt", "where"], "[N]", "Show the calls in progress: the innermost N, or 20"),
    (Verb::Info, &["info", "i"], "", "Show the registers, the breakpoints and the watched cells"),
    (Verb::Save, &["save"], "FILE", "Save the machine"),
    (Verb::Help, &["help", "h", "?"], "", "Show this"),
    (Verb::Quit, &["quit", "q", "exit"], "", "Leave"),
];

impl Verb {
    /// Whether an empty line does it again.
    pub fn repeats(self) -> bool {
        use Verb::{Back, Continue, Finish, List, Next, ReverseContinue, Step};
        matches!(self, Step | Next | Finish | Continue | Back | ReverseContinue | List)
    }
}

/// A line's command and its argument. Any start of a name will do that no other shares.
pub fn parse(line: &str) -> Result<(Verb, &str), String> {
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let (typed, argument) = (word.to_ascii_lowercase(), argument.trim());
    let exact = COMMANDS.iter().find(|command| command.1.contains(&&*typed));
    let begun: Vec<_> =
        COMMANDS.iter().filter(|command| command.1[0].starts_with(&typed)).collect();
    let &(verb, names, wanted, _) = match (exact, &begun[..]) {
        (Some(command), _) | (None, &[command]) => command,
        // `back` is meant by its own beginnings, though `backtrace` shares them.
        (None, &[command, longer]) if longer.1[0].starts_with(command.1[0]) => command,
        (None, []) => {
            return Err(format!("unknown command `{}`; `help` lists them", excerpt(word)));
        }
        (None, several) => {
            let names: Vec<_> = several.iter().map(|command| command.1[0]).collect();
            return Err(format!("`{word}` could be {}", names.join(" or ")));
        }
    };
    match (wanted, argument) {
        ("", "") => Ok((verb, argument)),
        ("", _) if verb != Verb::Help => Err(format!("`{}` takes no argument", names[0])),
        (_, "") if !wanted.starts_with('[') => Err(format!("expected `{} {wanted}`", names[0])),
        _ => Ok((verb, argument)),
    }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|command| command.1[0])
}

pub fn help() -> String {
    let mut text = String::new();
    for (_, names, arguments, effect) in COMMANDS {
        let (usage, short) = (format!("{} {arguments}", names[0]), names.get(1).unwrap_or(&""));
        let _ = writeln!(text, "  {usage:<17} {short:<3} {effect}");
    }
    text + "A is an address, a label or a sum such as table+2 or rb-1. Tab completes, Enter repeats a move, and Ctrl-C stops one."
}
