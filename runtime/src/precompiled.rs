//! The code of a compiled object, offered to machines as a JIT would offer it.
//!
//! A guessed region joins in only once a jump reaches it. Until then it claims no cells, so data
//! that was mistaken for code costs nothing at all.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::memory::Memory;
use crate::native::{Advice, Code, Compiler, Function, Profile, Region, Variant};
use crate::package::PackagedRegion;

/// The shortest and the longest wait, in interpreted instructions, between two looks at the jumps.
const INTERVAL: (u64, u64) = (64, 1 << 16);
/// Taking in a region copies the tables, so a wait also lasts an instruction for this many cells.
const CELLS_PER_STEP: u64 = 4;

/// A [`Compiler`] whose work was done ahead of time.
pub struct Precompiled(Mutex<State>);

struct State {
    trampoline: Function,
    variants: Vec<CompiledVariant>,
    /// The targets of the jumps reported since the last advice.
    reached: Vec<u32>,
    interval: u64,
}

struct CompiledVariant {
    variant: Variant,
    /// The regions that have not joined in.
    waiting: Vec<Option<(Region, bool)>>,
    /// Their indices, by entry.
    by_entry: FxHashMap<u32, usize>,
    /// Made when a machine first needs this variant.
    code: Option<Arc<Code>>,
}

impl Precompiled {
    /// Pairs a package's variants with the object's function table, which `function` reads by index.
    pub fn new(
        variants: Vec<(Variant, Vec<PackagedRegion>)>,
        mut function: impl FnMut(usize) -> Function,
    ) -> Precompiled {
        let trampoline = function(0);
        let mut functions = (1..).map(function);
        let pair = |(variant, regions): (Variant, Vec<PackagedRegion>)| {
            let regions = regions.into_iter().zip(&mut functions);
            let waiting = regions.map(|(PackagedRegion { footprint, guessed }, function)| {
                Some((Region { function, footprint }, guessed))
            });
            CompiledVariant {
                variant,
                waiting: waiting.collect(),
                by_entry: FxHashMap::default(),
                code: None,
            }
        };
        let variants = variants.into_iter().map(pair).collect();
        Precompiled(Mutex::new(State {
            trampoline,
            variants,
            reached: Vec::new(),
            interval: INTERVAL.0,
        }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl CompiledVariant {
    /// The code, with the known regions and those that have been reached; and whether it has grown.
    fn update(&mut self, trampoline: &Function, reached: &[u32]) -> (Arc<Code>, bool) {
        let code = self.code.get_or_insert_with(|| {
            let mut code = Code::new(trampoline.clone());
            for (index, waiting) in self.waiting.iter_mut().enumerate() {
                if let Some((known, _)) = waiting.take_if(|(_, guessed)| !*guessed) {
                    code.insert(known);
                }
                let entries = waiting.iter().flat_map(|(region, _)| &region.footprint.entries);
                self.by_entry.extend(entries.map(|&entry| (entry, index)));
            }
            Arc::new(code)
        });
        let mut has_grown = false;
        for index in reached.iter().filter_map(|address| self.by_entry.remove(address)) {
            if let Some((region, _)) = self.waiting[index].take() {
                Arc::make_mut(code).insert(region);
                has_grown = true;
            }
        }
        (code.clone(), has_grown)
    }
}

impl Compiler for Precompiled {
    fn report(&self, profile: &Profile) {
        let reached = &mut self.state().reached;
        reached.clear();
        reached.extend(profile.jumps().iter().map(|jump| jump.to));
    }

    fn advise(&self, memory: &Memory, needed: Variant) -> Advice {
        let State { trampoline, variants, reached, interval } = &mut *self.state();
        let Some(compiled) = variants.iter_mut().find(|compiled| compiled.variant.serves(needed))
        else {
            return Advice { code: None, log_jumps: false, interval: u64::MAX };
        };
        let (code, has_grown) = compiled.update(trampoline, reached);
        reached.clear();
        let wait = if has_grown {
            memory.dense().len() as u64 / CELLS_PER_STEP
        } else {
            *interval + *interval / 8
        };
        *interval = wait.clamp(INTERVAL.0, INTERVAL.1);
        let log_jumps = !compiled.by_entry.is_empty();
        Advice {
            code: Some(code),
            log_jumps,
            interval: if log_jumps { *interval } else { u64::MAX },
        }
    }

    fn recompiles(&self) -> bool {
        false
    }

    fn summary(&self) -> String {
        let regions = self.state().variants.first().map_or(0, |compiled| compiled.waiting.len());
        format!("regions compiled: {regions} (ahead of time)\n")
    }
}
