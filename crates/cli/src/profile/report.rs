//! The three forms of a profile's report.

use std::fmt::Write;

use intcodec::{Function, Loop};
use serde_json::{Map, Value, json};

use super::rows::{Line, Rows};

/// The characters in the bar of a whole run.
const BAR_WIDTH: usize = 12;
/// The last character of a bar, by eighths.
const BAR_ENDS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// The `top` hottest of each kind, for a person.
pub fn tables(rows: &Rows<'_>, top: usize) -> String {
    let all = rows.profile.steps();
    let functions = rows.profile.functions().into_iter().map(|function| {
        let Function { address, calls, own_steps, total_steps, .. } = function;
        let with_callees = format!("{} {:>6}", grouped(total_steps), percent(total_steps, all));
        (
            own_steps,
            vec![with_callees, grouped(calls)],
            vec![rows.function_name(address), rows.place(address)],
        )
    });
    let loops =
        rows.profile.loops().into_iter().map(|Loop { start, end, trips, steps, .. }| {
            (
                steps,
                vec![grouped(trips)],
                vec![rows.name(start), format!("{start}..{end}"), rows.place(start)],
            )
        });
    let lines = rows.lines().into_iter().map(|Line { address, steps }| {
        (steps, vec![], vec![rows.name(address), rows.place(address), rows.text(address)])
    });
    format!("{} instructions\n", grouped(all))
        + &table(&["Own", "With callees", "Calls"], "Function", functions, top, all)
        + &table(&["Inside", "Trips"], "Loop", loops, top, all)
        + &table(&["Steps"], "Line", lines, top, all)
}

/// The steps that a row's bar shows, its other figures, and its words.
type Row = (u64, Vec<String>, Vec<String>);

/// `figures` are the titles of the steps and of the other figures, and `kind` that of the words.
fn table(
    figures: &[&str],
    kind: &str,
    rows: impl ExactSizeIterator<Item = Row>,
    top: usize,
    all: u64,
) -> String {
    let count = rows.len();
    let titles = ["", ""].iter().chain(figures).chain([&kind]).map(|title| title.to_string());
    let mut lines: Vec<Vec<String>> = vec![titles.collect()];
    for (steps, others, words) in rows.take(top) {
        let words = words.into_iter().filter(|word| !word.is_empty());
        let start = [bar(steps, all), percent(steps, all), grouped(steps)];
        lines.push(start.into_iter().chain(others).chain(words).collect());
    }
    if lines.len() == 1 {
        return String::new();
    }
    let width = |column: usize| {
        let cells = lines.iter().filter_map(|line| line.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> =
        (0..lines.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let mut text = String::from("\n");
    for line in &lines {
        let cells =
            line.iter().zip(&widths).enumerate().map(|(column, (cell, width))| match column {
                0 => format!("{cell:BAR_WIDTH$}"),
                _ if column < 2 + figures.len() => format!("{cell:>width$}"),
                _ => format!("{cell:width$}"),
            });
        let _ = writeln!(text, "{}", cells.collect::<Vec<_>>().join("  ").trim_end());
    }
    if count > top {
        let _ = writeln!(text, "{:BAR_WIDTH$}  and {} more", "", grouped((count - top) as u64));
    }
    text
}

fn share(steps: u64, all: u64) -> f64 {
    steps as f64 / all.max(1) as f64
}

fn percent(steps: u64, all: u64) -> String {
    format!("{:.1}%", 100.0 * share(steps, all))
}

fn bar(steps: u64, all: u64) -> String {
    let eighths = (share(steps, all) * (8 * BAR_WIDTH) as f64).round() as usize;
    "█".repeat(eighths / 8) + BAR_ENDS[eighths % 8]
}

/// A number with commas between its thousands.
fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub fn json(rows: &Rows<'_>) -> String {
    let profile = rows.profile;
    let counts = profile.counts().map(|(address, count)| (address.to_string(), count.into()));
    let function = |Function { address, calls, own_steps, total_steps, .. }| {
        let name = rows.function_name(address);
        json!({"address": address, "name": name, "calls": calls, "own": own_steps, "total": total_steps})
    };
    let each_loop = |Loop { start, end, trips, steps, .. }| json!({"start": start, "end": end, "name": rows.name(start), "trips": trips, "steps": steps});
    let report = json!({
        "steps": profile.steps(),
        "addresses": counts.collect::<Map<String, Value>>(),
        "functions": profile.functions().into_iter().map(function).collect::<Vec<_>>(),
        "loops": profile.loops().into_iter().map(each_loop).collect::<Vec<_>>(),
    });
    format!("{report}\n")
}

pub fn folded(rows: &Rows<'_>) -> String {
    let line = |(stack, steps): (Vec<i64>, u64)| {
        let names: Vec<String> =
            stack.into_iter().map(|address| rows.function_name(address)).collect();
        format!("{} {steps}\n", names.join(";"))
    };
    rows.profile.stacks().map(line).collect()
}
