//! What the debugger shows, on standard error.

use std::fmt::Write;

use intcodec::{Debugger, Frame, Listed, SourceLine, Stop, Value};

/// The lines of one `list`, and how many of them come before the current one.
const LISTED: usize = 10;
const LISTED_BEFORE: usize = 3;
/// The columns before a source line.
const CODE_WIDTH: usize = 36;

/// An address, with its label if it has one.
pub fn place(debugger: &Debugger, address: i64) -> String {
    match debugger.labels_at(address).next() {
        Some(label) => format!("{label} ({address})"),
        None => address.to_string(),
    }
}

/// Confirms the breakpoints of one command, with a warning if the first is unlikely ever to be reached.
pub fn new_breakpoints(debugger: &Debugger, addresses: &[i64]) -> String {
    let Some((&address, others)) = addresses.split_first() else { return String::new() };
    let mut text = format!("Will stop at {}", breakpoint(debugger, address));
    if !others.is_empty() {
        let _ = write!(text, ", in each of the {} uses of its macro", addresses.len());
    }
    if let Some(start) = debugger.enclosing_instruction(address) {
        let start = place(debugger, start);
        let _ = write!(
            text,
            "\nwarning: {address} is inside the instruction at {start}, so only a jump into that stops here"
        );
    }
    text
}

fn breakpoint(debugger: &Debugger, address: i64) -> String {
    let condition = debugger.condition_at(address).map(|text| format!(" if {text}"));
    place(debugger, address) + &condition.unwrap_or_default()
}

/// A fault, and the jump that has led straight to it.
pub fn fault(debugger: &Debugger, fault: &intcodec::Error, jump: Option<i64>) -> String {
    let mut text = format!("Fault, step {}: {fault}\n{}", debugger.steps(), here(debugger));
    if let Some(jump) = jump {
        let _ = write!(text, "\nIt got here by a jump from {jump}:\n{}", at(debugger, jump));
    }
    text
}

/// The innermost frames, each with its function and its instruction.
pub fn backtrace(debugger: &Debugger, frames: &[Frame], shown: usize) -> String {
    let line = |(depth, Frame { function, address, rb, .. }): (usize, &Frame)| {
        let function = match debugger.source().label_at(*function) {
            Some(label) => label.into(),
            None if depth + 1 == frames.len() => "start".into(),
            None => format!("fn_{function}"),
        };
        let listed = debugger.list(*address).next().map(|listed| match listed.source {
            Some(source) => source_line(debugger, &source),
            None => listed.assembly,
        });
        let place = format!("#{depth:<2} {function} at {address}, rb {rb}");
        format!("{place:CODE_WIDTH$} {}", listed.unwrap_or_default())
    };
    let more = (frames.len() > shown).then(|| format!("and {} more", frames.len() - shown));
    frames.iter().enumerate().take(shown).map(line).chain(more).collect::<Vec<_>>().join("\n")
}

/// Why it has stopped, and the next instruction.
pub fn stop(debugger: &Debugger, stop: &Stop, is_backwards: bool) -> String {
    let step = debugger.steps();
    let reason = match stop {
        Stop::Breakpoint => format!("Breakpoint at {}", place(debugger, debugger.ip())),
        Stop::Changed { address, old, new } => {
            let (cell, old, new) = (place(debugger, *address), brief(old), brief(new));
            let verb = if is_backwards { "is about to change" } else { "changed" };
            format!("Cell {cell} {verb} from {old} to {new}")
        }
        Stop::NeedsInput => "Waiting for `input`".into(),
        Stop::Halted => "Halted".into(),
        Stop::Interrupted => "Interrupted".into(),
        Stop::Beginning => "At the beginning".into(),
        _ => return here(debugger),
    };
    format!("{reason}, step {step}\n{}", here(debugger))
}

/// The next instruction.
pub fn here(debugger: &Debugger) -> String {
    at(debugger, debugger.ip())
}

fn at(debugger: &Debugger, address: i64) -> String {
    debugger.list(address).take(1).map(|listed| line(debugger, &listed)).collect()
}

/// Some lines from an address, or else around the next instruction, and the address after them.
pub fn listing(debugger: &Debugger, from: Option<i64>) -> (String, Option<i64>) {
    let before = std::iter::successors(Some(debugger.ip()), |&at| debugger.line_before(at));
    let from = from.or(before.take(1 + LISTED_BEFORE).last()).unwrap_or_default();
    let (mut lines, mut all) = (Vec::new(), debugger.list(from).peekable());
    let has_source = all.peek().is_some_and(|first| first.source.is_some());
    while lines.len() < LISTED
        && let Some(listed) = all.next_if(|next| next.source.is_some() || !has_source)
    {
        let is_shown = |label: &&str| {
            let as_written = format!("{}:", &label[label.find('.').unwrap_or(0)..]);
            listed
                .source
                .iter()
                .chain(&listed.macro_uses)
                .any(|line| line.text.contains(&as_written))
        };
        let labels = debugger.labels_at(listed.address).filter(|label| !is_shown(label));
        lines.push(
            labels.map(|label| format!("{label}:\n")).collect::<String>()
                + &line(debugger, &listed),
        );
    }
    (lines.join("\n"), all.next().map(|next| next.address))
}

pub fn info(debugger: &Debugger) -> String {
    let (ip, rb, steps) = (debugger.ip(), debugger.rb(), debugger.steps());
    let (queued, history) = (debugger.queued(), debugger.history_bytes().div_ceil(1 << 10));
    let mut text =
        format!("ip {ip}, rb {rb}, step {steps}; inputs queued: {queued}; history: {history} KiB");
    for address in debugger.breakpoints() {
        let _ = write!(text, "\nBreakpoint at {}", breakpoint(debugger, address));
    }
    for address in debugger.watched() {
        let value = brief(&debugger.get(address).unwrap_or_default());
        let _ = write!(text, "\nWatching {}, which is {value}", place(debugger, address));
    }
    text
}

/// An instruction beside its source line, and below that the uses of the macros that it is in.
fn line(debugger: &Debugger, listed: &Listed<'_>) -> String {
    let Listed { address, assembly, source, macro_uses, .. } = listed;
    let stop = if debugger.breakpoints().any(|at| at == *address) { '*' } else { ' ' };
    let arrow = if *address == debugger.ip() { "=>" } else { "" };
    let code = format!("{arrow:2}{stop}{address:>5}  {assembly}");
    let Some(source) = source else { return code };
    let mut text = format!("{code:CODE_WIDTH$} {}", source_line(debugger, source));
    for used in macro_uses {
        let _ = write!(text, "\n{:>CODE_WIDTH$} {}", "used at", source_line(debugger, used));
    }
    text
}

/// A line after its number, and after its file if that is an included one.
fn source_line(
    debugger: &Debugger,
    SourceLine { file, number, text, .. }: &SourceLine<'_>,
) -> String {
    let is_included = debugger.source().files().next() != Some(file);
    let place = if is_included { format!("{file}:{number}") } else { number.to_string() };
    // A file's control characters must not reach the terminal.
    format!("{place:>4} | {}", text.replace(char::is_control, " "))
}

/// A value, unless it would flood the screen.
fn brief(value: &Value) -> String {
    let digits = value.to_string();
    if digits.len() <= 80 {
        digits
    } else {
        format!("a number of {} digits", digits.trim_start_matches('-').len())
    }
}
