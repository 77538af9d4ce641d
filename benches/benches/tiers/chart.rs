//! The results as a bar chart. It has no background, and colours that suit light and dark pages.

use intcodec_isa::CellMode;

use crate::measure::{Contender, Row, TIERS, mean_speedup};
use crate::table::times;

const PANELS: [CellMode; 2] = [CellMode::Exact, CellMode::Wrap];
const COLOURS: [&str; TIERS.len()] = ["#8f98a3", "#2f81f7", "#d9730d"];
const INK: &str = "#747c87";

const LEFT: f64 = 100.0;
const TOP: f64 = 84.0;
const PANEL_WIDTH: f64 = 350.0;
const LONGEST_BAR: f64 = 290.0;
const BAR_PITCH: f64 = 14.0;
const GROUP_PITCH: f64 = 56.0;

/// A name, and a speed-up for each panel and tier.
type Group = (&'static str, [[Option<f64>; TIERS.len()]; PANELS.len()]);

fn group(name: &'static str, speedup: impl Fn(Contender) -> Option<f64>) -> Group {
    (name, PANELS.map(|cells| TIERS.map(|tier| speedup(Contender::Tier(tier, cells)))))
}

pub fn svg(rows: &[Row]) -> String {
    let programs = rows.iter().map(|row| group(row.workload.name, |tier| row.speedup(tier)));
    let groups: Vec<Group> =
        programs.chain([group("mean", |tier| mean_speedup(rows, tier))]).collect();
    let speedups = groups.iter().flat_map(|(_, panels)| panels.as_flattened()).flatten();
    let scale = LONGEST_BAR / speedups.copied().fold(1.0, f64::max);
    let group_top = |index: usize| TOP + index as f64 * GROUP_PITCH;
    let bottom = group_top(groups.len()) - 8.0;

    let title = "Times faster than a plain interpreter";
    let mut svg = format!("<title>{title}</title>\n");
    svg += &text(LEFT, 22.0, r#"font-size="16" font-weight="bold""#, title);
    for (index, (tier, colour)) in TIERS.into_iter().zip(COLOURS).enumerate() {
        let x = LEFT + 80.0 * index as f64;
        svg += &(bar(x, 35.0, 12.0, colour) + &text(x + 18.0, 45.5, "", tier));
    }
    for (index, (name, _)) in groups.iter().enumerate() {
        let weight = if index == rows.len() { "bold" } else { "normal" };
        let style = format!(r#"text-anchor="end" font-weight="{weight}""#);
        svg += &text(LEFT - 10.0, group_top(index) + 24.0, &style, name);
    }
    for (panel, cells) in PANELS.into_iter().enumerate() {
        let left = LEFT + panel as f64 * PANEL_WIDTH;
        svg += &text(left, TOP - 12.0, r#"font-weight="bold""#, &format!("{cells} cells"));
        let baseline = left + scale;
        svg += &format!(
            "<path d=\"M{baseline:.1} {}V{bottom}\" stroke=\"{INK}\" stroke-dasharray=\"3 3\"/>\n",
            TOP - 4.0
        );
        svg += &text(baseline, bottom + 14.0, r#"text-anchor="middle""#, "1×");
        for (index, (_, panels)) in groups.iter().enumerate() {
            for (tier, speedup) in panels[panel].into_iter().enumerate() {
                let Some(speedup) = speedup else { continue };
                let y = group_top(index) + tier as f64 * BAR_PITCH;
                svg += &bar(left, y, speedup * scale, COLOURS[tier]);
                let after = left + speedup.max(1.0) * scale + 5.0;
                svg += &text(after, y + 10.0, r#"font-size="12""#, &times(speedup));
            }
        }
    }
    let (width, height) = (LEFT + PANELS.len() as f64 * PANEL_WIDTH, bottom + 24.0);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">
{svg}</svg>
"#
    )
}

fn bar(x: f64, y: f64, width: f64, colour: &str) -> String {
    format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width:.1}\" height=\"12\" fill=\"{colour}\"/>\n")
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y}\" {style}>{words}</text>\n")
}
