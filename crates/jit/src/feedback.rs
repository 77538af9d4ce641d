//! Guard feedback: what failed guards and overwritten cells have shown. It is kept, so that recompiling converges.

use intcodec_discover::{BlockEnd, Graph, Hints};
use intcodec_isa::Word;
use intcodec_runtime::native::{
    Arithmetic, ExitReason, FailedGuard, FailureCounts, Footprint, Report, Variant,
};
use intcodec_translate::{Site, Sites};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most values of a live opcode that are compiled. Any further one is interpreted.
const MAX_WORDS: usize = 32;
/// A frame at the end of an array gets this many times the tolerance, as the array may be about to grow.
const EDGE_TOLERANCE: u32 = 8;

#[derive(Default)]
pub struct Feedback {
    pub hints: Hints,
    /// What each instruction may no longer speculate on.
    pub sites: Sites,
    pub has_far_stack: bool,
    /// The addresses just after instructions that keep needing the interpreter.
    pub after_slow: FxHashSet<u64>,
    /// How many reports have been taken in.
    epoch: u64,
    /// The epoch at which the feedback on each instruction last changed.
    last_changed: FxHashMap<u64, u64>,
    /// The instructions that do without frames until the memory next grows.
    at_edge: Vec<u64>,
    /// How often each guard has failed since the memory last grew.
    failures: FailureCounts,
}

impl Feedback {
    /// Takes in a report, and returns the instructions whose code should be compiled again. A guard
    /// may fail `tolerance` times, or for `None` any number.
    pub fn learn(&mut self, report: &Report, variant: Variant, tolerance: Option<u32>) -> Vec<u64> {
        if report.overwritten.is_empty() && report.failures.is_empty() && !report.reshaped {
            return Vec::new();
        }
        self.hints.live.extend(&report.overwritten);
        let mut outdated = Vec::new();
        if report.reshaped {
            self.failures.clear();
            for &address in &self.at_edge {
                self.sites.entry(address).and_modify(|site| *site = site.without(Site::FRAMELESS));
            }
            outdated.append(&mut self.at_edge);
        }
        for failure in &report.failures {
            let is_avoidable =
                failure.reason != ExitReason::Opcode || self.add_word(failure.ip, failure.word);
            let Some(mut tolerance) = tolerance.filter(|_| is_avoidable) else { continue };
            if failure.reason == ExitReason::Edge && (self.has_far_stack || !failure.is_far) {
                tolerance *= EDGE_TOLERANCE;
            }
            // This machine's code may be older than feedback that is already recorded.
            if self.failures.add(failure, tolerance) && self.stop_speculating(failure, variant) {
                outdated.push(failure.ip);
            }
        }
        self.epoch += 1;
        self.last_changed.extend(outdated.iter().map(|&address| (address, self.epoch)));
        outdated
    }

    /// Gives up the speculation behind a guard, and says whether there is one.
    fn stop_speculating(&mut self, failure: &FailedGuard, variant: Variant) -> bool {
        let is_tagged = variant.arithmetic == Arithmetic::Tagged;
        let site = self.sites.entry(failure.ip).or_default();
        match failure.reason {
            ExitReason::Opcode => {}
            ExitReason::Range if failure.is_far && !site.has(Site::FAR) => *site |= Site::FAR,
            ExitReason::Marked => *site |= Site::ALIASED,
            ExitReason::Overflow | ExitReason::Big if is_tagged && !site.has(Site::WIDE) => {
                *site |= Site::WIDE
            }
            ExitReason::Large => *site |= Site::LARGE,
            ExitReason::Speculation => *site |= Site::BRANCHY,
            ExitReason::Frame => *site |= Site::FRAMELESS,
            ExitReason::Edge if failure.is_far && !site.has(Site::FAR) => {
                *site |= Site::FAR;
                self.has_far_stack = true;
            }
            ExitReason::Edge => {
                *site |= Site::FRAMELESS;
                self.at_edge.push(failure.ip);
            }
            _ => {
                let size = Word::decode(failure.word).map(|word| word.opcode.size() as u64);
                let next = size.ok().map(|size| failure.ip + size);
                self.after_slow.extend(next);
                return false;
            }
        }
        true
    }

    /// Notes a value of a live opcode, and says whether new code would handle it.
    fn add_word(&mut self, address: u64, word: i64) -> bool {
        let words = self.hints.words.entry(address).or_default();
        if !words.contains(&word) && words.len() < MAX_WORDS && Word::decode(word).is_ok() {
            words.push(word);
        }
        words.contains(&word)
    }

    /// Remembers what discovery found, so that later code agrees with this.
    pub fn adopt(&mut self, graph: &Graph) {
        self.hints.live.extend(&graph.stored);
        self.hints.return_sites.extend(&graph.return_sites);
        for (&address, block) in &graph.blocks {
            if let BlockEnd::Decode(readings) = &block.end {
                readings.iter().for_each(|&(word, _)| _ = self.add_word(address, word));
            }
        }
    }

    /// The current epoch.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Whether code that was planned at `epoch` would be compiled differently now.
    pub fn is_outdated(&self, footprint: &Footprint, epoch: u64) -> bool {
        let is_newer =
            |cell: u64| self.last_changed.get(&cell).is_some_and(|&changed| changed > epoch);
        footprint.baked.iter().any(|&(cell, _)| self.hints.live.contains(&cell) || is_newer(cell))
            || footprint.named.iter().any(|&(cell, _)| is_newer(cell))
    }
}
