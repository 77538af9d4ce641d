//! A machine's side of compilation: which code it may run, and when it talks to the compiler.
//!
//! The invariant: every cell that `Tier::code` bakes holds the baked value in this machine. It is
//! checked when code is adopted, and kept by dropping regions before a store breaks it.

use std::sync::Arc;

use super::{Code, ExitReason, FailedGuard, JumpLog, Profile, Stats, Variant};
use crate::memory::Memory;

/// The most instructions that are interpreted after a failed guard before native code is tried
/// again. However often a guard fails, the cost of leaving is spread over this many.
const MAX_HOLDOFF: u64 = 48;

/// A source of native code, shared by the machines of one program.
pub trait Compiler: Send + Sync {
    /// Takes in what a machine has observed.
    fn report(&self, profile: &Profile);

    /// Offers code of a variant that serves `variant`, for a machine with this memory.
    fn advise(&self, memory: &Memory, variant: Variant) -> Advice;

    /// Whether dropped code can be compiled again.
    fn recompiles(&self) -> bool;

    /// Lines for `--stats`, each ending in a newline.
    fn summary(&self) -> String;
}

/// A compiler's answer to a machine.
pub struct Advice {
    /// The code to run from now on.
    pub code: Option<Arc<Code>>,
    /// Whether the next profile should hold jumps.
    pub log_jumps: bool,
    /// The instructions to interpret before asking again; at least 1.
    pub interval: u64,
}

#[derive(Default)]
pub(crate) struct Tier {
    compiler: Option<Arc<dyn Compiler>>,
    /// The compiler's latest offer, from which `code` differs by the regions dropped since.
    offered: Option<Arc<Code>>,
    code: Option<Arc<Code>>,
    variant: Variant,
    until_advice: u64,
    holdoff: u64,
    failed_guards: u64,
    pub profile: Profile,
    pub stats: Stats,
}

impl Tier {
    pub fn new(compiler: Arc<dyn Compiler>) -> Tier {
        let mut tier = Tier::default();
        tier.compiler = Some(compiler);
        tier
    }

    /// Takes the compiler's advice, if it is time to or the machine needs another variant.
    #[inline]
    pub fn refresh(&mut self, memory: &Memory, variant: Variant) {
        if variant != self.variant {
            (self.variant, self.offered, self.code, self.until_advice) = (variant, None, None, 0);
        }
        if self.until_advice == 0 {
            self.consult(memory);
        }
    }

    fn consult(&mut self, memory: &Memory) {
        self.report();
        let Some(compiler) = &self.compiler else { return self.until_advice = u64::MAX };
        let advice = compiler.advise(memory, self.variant);
        self.until_advice = advice.interval;
        self.profile.log_jumps(advice.log_jumps);
        if let Some(code) = advice.code
            && !self.offered.as_ref().is_some_and(|offered| Arc::ptr_eq(offered, &code))
            && let Some(changed) = code.differences(memory.dense())
        {
            self.offered = Some(code.clone());
            self.code = Some(code);
            changed.into_iter().for_each(|cell| self.evict(cell));
        }
    }

    fn report(&mut self) {
        if let Some(compiler) = &self.compiler
            && (self.profile.steps > 0 || !self.profile.overwritten.is_empty())
        {
            compiler.report(&self.profile);
        }
        self.profile.clear();
    }

    /// Must precede every store that is not made by a fast path.
    #[inline]
    pub fn before_store(&mut self, memory: &Memory, address: u64, value: i64) {
        if self.code.as_ref().is_some_and(|code| code.bakes(address)) {
            // Storing the same value again breaks nothing, but the guard would fail each time.
            let heals = self.compiler.as_ref().is_some_and(|compiler| compiler.recompiles());
            if heals || memory.raw(address) != value {
                self.evict(address as u32);
            }
        }
    }

    fn evict(&mut self, cell: u32) {
        self.profile.overwritten.push(cell);
        if let Some(code) = self.code.as_mut().filter(|code| code.bakes(cell.into())) {
            Arc::make_mut(code).evict(cell);
            self.stats.deoptimisations += 1;
        }
    }

    /// The code to enter at `ip`, if there is any and this is the time.
    #[inline]
    pub fn code_at(&self, ip: u64) -> Option<&Code> {
        self.code.as_deref().filter(|code| self.holdoff == 0 && code.has_entry(ip))
    }

    /// The guard map, the entries and the jump log, for the interpreter to mind.
    #[inline]
    pub fn watched(&mut self) -> (&[u8], &[usize], Option<&mut JumpLog>) {
        let code = self.code.as_deref();
        let entries = code.filter(|_| self.holdoff == 0).map_or(&[][..], Code::entries);
        (code.map_or(&[], Code::guards), entries, self.profile.log.as_deref_mut())
    }

    #[inline]
    pub fn steps_until_attention(&self) -> u64 {
        if self.holdoff > 0 { self.holdoff } else { self.until_advice }
    }

    #[inline]
    pub fn count_interpreted(&mut self, steps: u64) {
        self.stats.interpreted += steps;
        self.profile.steps += steps;
        self.until_advice = self.until_advice.saturating_sub(steps);
        self.holdoff = self.holdoff.saturating_sub(steps);
    }

    #[inline]
    pub fn count_exit(&mut self, reason: ExitReason, ip: u64, memory: &Memory) {
        self.stats.exits[reason as usize] += 1;
        match reason {
            ExitReason::Uncompiled => self.profile.record_jump(u32::MAX.into(), ip),
            ExitReason::Pause | ExitReason::Depth => {}
            ExitReason::Halt | ExitReason::Input => self.holdoff = 1,
            _ => {
                self.failed_guards += 1;
                self.holdoff = self.failed_guards.div_ceil(16).min(MAX_HOLDOFF);
                if self.profile.log.is_some() {
                    self.profile.failures.push(FailedGuard {
                        ip: ip as u32,
                        reason,
                        word: memory.raw(ip),
                    });
                }
            }
        }
    }
}

impl Clone for Tier {
    /// A fork starts a profile of its own, and asks for advice at once, as it may be short-lived.
    fn clone(&self) -> Tier {
        Tier {
            compiler: self.compiler.clone(),
            offered: self.offered.clone(),
            code: self.code.clone(),
            until_advice: 0,
            profile: Profile::default(),
            stats: self.stats.clone(),
            ..*self
        }
    }
}

impl Drop for Tier {
    /// Many short runs add up to a hot program.
    fn drop(&mut self) {
        self.report();
    }
}
