//! A run of a program, watched for the code that it reveals.

use std::collections::BTreeSet;

use intcodec_discover::Hints;
use intcodec_isa::{Image, Word};
use intcodec_runtime::{Machine, Ports, Stop};

/// The most instructions that are remembered for one rewritten cell.
const MAX_READINGS: usize = 8;

/// What a run showed of a program's code.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The addresses in the image that ran.
    pub(super) executed: BTreeSet<u64>,
    /// The cells that ran with another value than they started with.
    pub(super) hints: Hints,
    /// How the run went, as a sentence.
    pub(super) summary: String,
}

impl Trace {
    /// Runs a machine of `image` until it halts, faults or wants more input.
    pub fn record(image: &Image, machine: &mut Machine, ports: &mut dyn Ports) -> Trace {
        let mut trace = Trace::default();
        let ending = loop {
            trace.observe(image.cells(), machine);
            match machine.step(ports) {
                Ok(None | Some(Stop::Paused)) => {}
                Ok(Some(Stop::Halted)) => break "halted".into(),
                Ok(Some(Stop::NeedsInput)) => break "wanted more input".into(),
                Err(fault) => break format!("stopped: {} at {}", fault.kind, fault.address),
            }
        };
        trace.summary =
            format!("A run helped to find the code. At step {} it {ending}.", machine.steps());
        trace
    }

    fn observe(&mut self, image: &[i64], machine: &Machine) -> Option<()> {
        let ip = Some(machine.ip()).filter(|&ip| ip < image.len() as u64)?;
        let now = |address: u64| machine.memory().read(address).ok();
        let first_cell = now(ip)?;
        let size = Word::decode(first_cell).ok()?.opcode.size();
        self.executed.insert(ip);
        for (address, &original) in (ip..).zip(&image[ip as usize..]).take(size) {
            if now(address) != Some(original) {
                self.hints.live.insert(address);
            }
        }
        if first_cell != image[ip as usize] {
            let words = self.hints.words.entry(ip).or_default();
            if words.len() < MAX_READINGS && !words.contains(&first_cell) {
                words.push(first_cell);
            }
        }
        Some(())
    }
}
