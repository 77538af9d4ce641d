//! The calls in progress and the counts of the run so far, by cells and by lines of the editor.

use std::collections::BTreeMap;

use intcodec::{Debugger, Host};

use crate::protocol::{Calls, Focus, Frame, Heat, Profile, Result};
use crate::source::{NAME, line_of};

const SHOWN_FRAMES: usize = 100;
/// No map has more cells than this.
const MAPPED_CELLS: i64 = 1 << 16;

/// What the focus wants, unless the host interrupts.
pub fn of(debugger: &mut Debugger, focus: &Focus, host: &mut dyn Host) -> Result<Option<Profile>> {
    if !focus.wants_calls && !focus.wants_heat {
        return Ok(Some(Profile::default()));
    }
    let Some(counted) = debugger.profile(host)? else { return Ok(None) };
    let counts: Option<Vec<_>> = focus.wants_heat.then(|| counted.counts().collect());
    let frames = if focus.wants_calls { debugger.backtrace(host)? } else { None };
    Ok(Some(Profile {
        calls: frames.map(|frames| calls(debugger, &frames)),
        heat: counts.map(|counts| heat(debugger, &counts)),
    }))
}

fn calls(debugger: &Debugger, frames: &[intcodec::Frame]) -> Calls {
    let program = debugger.source();
    let shown = |(depth, frame): (usize, &intcodec::Frame)| Frame {
        function: match program.label_at(frame.function) {
            _ if depth + 1 == frames.len() => "the program".into(),
            Some(label) => label.into(),
            None => format!("function {}", frame.function),
        },
        address: frame.address.to_string(),
        rb: frame.rb.to_string(),
        line: line_of(program, frame.address),
    };
    Calls {
        frames: frames.iter().enumerate().take(SHOWN_FRAMES).map(shown).collect(),
        depth: frames.len(),
    }
}

/// A line of a macro counts for all its uses, and a use for all of the macro's lines.
fn heat(debugger: &Debugger, counts: &[(i64, u64)]) -> Heat {
    let mut lines = BTreeMap::new();
    for &(address, count) in counts {
        for line in debugger.source().lines_of(address).filter(|line| line.file == NAME) {
            *lines.entry(line.number).or_default() += count;
        }
    }
    let mapped = counts.iter().take_while(|&&(address, _)| address < MAPPED_CELLS);
    let instruction = |&(address, count): &(i64, u64)| {
        Some((address, debugger.list(address).nth(1)?.address, count))
    };
    Heat {
        instructions: mapped.filter_map(instruction).collect(),
        lines: lines.into_iter().collect(),
    }
}
