//! What failed guards and overwritten cells have shown. It is kept, so that recompiling converges.

use intcodec_discover::{BlockEnd, Graph, Hints};
use intcodec_isa::Word;
use intcodec_optimize::{Site, Sites};
use intcodec_runtime::native::{
    Arithmetic, ExitReason, FailedGuard, FailureCounts, Footprint, Profile, Variant,
};
use rustc_hash::FxHashMap;

/// The most values of a live opcode that are compiled. Any further one is interpreted.
const MAX_WORDS: usize = 32;
/// A frame at the end of an array gets this many times the patience, as the array may be about to grow.
const EDGE_PATIENCE: u32 = 8;

#[derive(Default)]
pub struct Knowledge {
    pub hints: Hints,
    /// The bets that each instruction has lost.
    pub sites: Sites,
    pub has_far_stack: bool,
    /// How many lessons there have been, and the last one about each instruction.
    lesson_count: u64,
    lessons: FxHashMap<u64, u64>,
    /// The instructions that do without frames until the memory next grows.
    at_edge: Vec<u64>,
    /// How often each guard has failed since the memory last grew.
    failures: FailureCounts,
}

impl Knowledge {
    /// Takes in a profile, and returns the instructions whose code should be compiled again. A guard
    /// may fail `patience` times, or for `None` any number.
    pub fn learn(
        &mut self,
        profile: &Profile,
        variant: Variant,
        patience: Option<u32>,
    ) -> Vec<u64> {
        self.hints.live.extend(&profile.overwritten);
        let mut suspects = Vec::new();
        if profile.reshaped {
            self.failures.clear();
            for &address in &self.at_edge {
                self.sites.entry(address).and_modify(|site| *site = site.without(Site::FRAMELESS));
            }
            suspects.append(&mut self.at_edge);
        }
        for failure in &profile.failures {
            let can_heal =
                failure.reason != ExitReason::Opcode || self.add_word(failure.ip, failure.word);
            let Some(mut patience) = patience.filter(|_| can_heal) else { continue };
            if failure.reason == ExitReason::Edge && (self.has_far_stack || !failure.is_far) {
                patience *= EDGE_PATIENCE;
            }
            // The lesson may be an old one, which this machine's code predates.
            if self.failures.add(failure, patience) && self.heal(failure, variant) {
                suspects.push(failure.ip);
            }
        }
        self.lesson_count += 1;
        self.lessons.extend(suspects.iter().map(|&address| (address, self.lesson_count)));
        suspects
    }

    /// Gives up the bet behind a guard, and says whether there is one.
    fn heal(&mut self, failure: &FailedGuard, variant: Variant) -> bool {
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
            _ => return false,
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

    /// A mark of all that has been learnt so far.
    pub fn now(&self) -> u64 {
        self.lesson_count
    }

    /// Whether code that was planned at `then` would be compiled differently now.
    pub fn has_outgrown(&self, footprint: &Footprint, then: u64) -> bool {
        let is_newer = |cell: u64| self.lessons.get(&cell).is_some_and(|&lesson| lesson > then);
        footprint.baked.iter().any(|&(cell, _)| self.hints.live.contains(&cell) || is_newer(cell))
            || footprint.named.iter().any(|&(cell, _)| is_newer(cell))
    }
}
