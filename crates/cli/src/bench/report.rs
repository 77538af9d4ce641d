//! The results, for people and for scripts.

use std::time::Duration;

use intcodec::CellMode;
use serde_json::json;

use super::trial::Behaviour;

const LONGEST_BAR: f64 = 20.0;
/// Below this, a run is mostly its setting up.
const SHORT_RUN: Duration = Duration::from_millis(1);

pub struct Report {
    pub file: String,
    pub cells: CellMode,
    pub instructions: u64,
    pub behaviour: Behaviour,
    /// The interpreter's comes first.
    pub rows: Vec<Row>,
}

pub struct Row {
    pub tier: &'static str,
    pub runs: usize,
    pub run_time: Duration,
    pub compile_time: Duration,
    pub regions: u64,
}

impl Row {
    /// Never 0, though the clock may have said so.
    fn seconds(&self) -> f64 {
        self.run_time.as_secs_f64().max(1e-6)
    }
}

impl Report {
    fn speedup(&self, row: &Row) -> f64 {
        self.rows[0].seconds() / row.seconds()
    }

    fn rate(&self, row: &Row) -> f64 {
        self.instructions as f64 / row.seconds()
    }

    pub fn json(&self) -> String {
        let tiers = self.rows.iter().map(|row| {
            json!({
                "tier": row.tier,
                "runs": row.runs,
                "regions": row.regions,
                "compile_seconds": row.compile_time.as_secs_f64(),
                "run_seconds": row.run_time.as_secs_f64(),
                "instructions_per_second": self.rate(row).round(),
                "speedup": self.speedup(row),
            })
        });
        let report = json!({
            "file": self.file,
            "cells": self.cells.to_string(),
            "instructions": self.instructions,
            "outputs": self.behaviour.outputs,
            "fault": self.behaviour.fault,
            "tiers": tiers.collect::<Vec<_>>(),
        });
        format!("{report:#}\n")
    }

    pub fn table(&self, with_bars: bool) -> String {
        let line = |[tier, compile, run, rate, speedup]: [&str; 5], bar: &str| {
            let line = format!("{tier:<6} {compile:>10} {run:>10} {rate:>15} {speedup:>9}  {bar}");
            format!("{}\n", line.trim_end())
        };
        let mut text = format!(
            "{}: {}, {}, {} cells\n\n",
            self.file,
            counted(self.instructions, "instruction"),
            counted(self.behaviour.outputs, "output"),
            self.cells,
        );
        text += &line(["tier", "compile", "run", "instructions/s", "speed-up"], "");
        let best = self.rows.iter().map(|row| self.speedup(row)).fold(1.0, f64::max);
        for row in &self.rows {
            let compile =
                if row.compile_time.is_zero() { "-".into() } else { time(row.compile_time) };
            let (rate, speedup) = (magnitude(self.rate(row)), self.speedup(row));
            let bar = if with_bars { bar(speedup / best) } else { String::new() };
            text += &line(
                [row.tier, &compile, &time(row.run_time), &rate, &format!("{speedup:.2}x")],
                &bar,
            );
        }
        text += "\nThe tiers agree. The JIT's run time includes its compiling; the executable's does not.\n";
        if self.rows[0].run_time < SHORT_RUN {
            text += "The run is too short for these figures to mean much.\n";
        }
        text
    }
}

/// Such as `1,200 outputs`.
fn counted(count: u64, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if count == 1 { "" } else { "s" })
}

fn time(time: Duration) -> String {
    scaled(time.as_secs_f64() * 1e6, &["µs", "ms", "s"])
}

fn magnitude(value: f64) -> String {
    scaled(value, &[" ", "k", "M", "G"])
}

/// About three digits, in the largest that fits of units a thousand apart.
fn scaled(value: f64, units: &[&str]) -> String {
    match units {
        [_, larger @ ..] if value >= 999.5 && !larger.is_empty() => scaled(value / 1e3, larger),
        _ => {
            let decimals = [99.95, 9.995].iter().filter(|&&bound| value < bound).count();
            format!("{value:.decimals$} {}", units[0])
        }
    }
}

fn bar(fraction: f64) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = ((fraction * LONGEST_BAR * 8.0).round() as usize).max(1);
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}

#[test]
fn the_table_shows_each_tier_beside_the_interpreter() {
    let row = |tier, run, compile| Row {
        tier,
        runs: 1,
        run_time: Duration::from_micros(run),
        compile_time: Duration::from_micros(compile),
        regions: 0,
    };
    let report = Report {
        file: "sieve.ic".into(),
        cells: CellMode::Wrap,
        instructions: 600_000_000,
        behaviour: Behaviour { outputs: 1, digest: 0, fault: None },
        rows: vec![
            row("interp", 1_500_000, 0),
            row("jit", 300_000, 950),
            row("build", 250_000, 84_200),
        ],
    };
    let expected = "\
sieve.ic: 600,000,000 instructions, 1 output, wrap cells

tier      compile        run  instructions/s  speed-up
interp          -     1.50 s           400 M     1.00x  ███▍
jit        950 µs     300 ms          2.00 G     5.00x  ████████████████▋
build     84.2 ms     250 ms          2.40 G     6.00x  ████████████████████
";
    assert_eq!(report.table(true).split_once("\nThe tiers agree").unwrap().0, expected);
}
