//! What the machines of one program share: the profile, the policies and the compiled code.

use std::sync::Arc;
use std::time::Instant;

use intcodec_codegen::{Backend, Error};
use intcodec_runtime::native::{
    Code, CompiledRegion, FailureRate, Logging, Origin, Query, Variant,
};
use rustc_hash::FxHashMap;

use crate::feedback::Feedback;
use crate::planning::{self, Batch, HotCode};
use crate::policy::TieringPolicy;
use crate::profile::Profile;
use crate::promotion::PromotionPolicy;
use crate::settings::Settings;
use crate::totals::Totals;

/// The microseconds that a promotion takes whatever its size, for a thread and for paging Cranelift in.
const FIRST_USE_COST: u64 = 1500;

/// A region, and the epoch of the feedback that it was planned with.
type Planned = (Arc<CompiledRegion>, u64);

pub struct State {
    pub policy: TieringPolicy,
    pub promotion: PromotionPolicy,
    promotes: bool,
    profile: Profile,
    pub feedback: Feedback,
    /// The latest region with each entry.
    regions: FxHashMap<(Variant, u64), Planned>,
    /// Those of them that are optimised.
    optimized: Vec<(Variant, Planned)>,
    /// The first tier's regions from another thread, until a machine has taken them.
    pub finished: Vec<(Variant, Planned)>,
    /// For each variant, the code of the last machine to end. The next one starts with it.
    pub code_cache: Vec<(Variant, Arc<Code>)>,
    /// The jump targets in the last report of a machine that has ended. The next machine acts on them.
    pub pending: Vec<u64>,
    failure_rate: FailureRate,
    /// Whether the first tier is at work.
    pub is_compiling: bool,
    pub first_totals: Totals,
    pub second_totals: Totals,
    /// Why nothing more is compiled. The machines carry on in the interpreter.
    pub failure: Option<Error>,
    /// Why nothing more is promoted.
    pub promotion_failure: Option<Error>,
}

impl State {
    pub fn new(settings: Settings) -> State {
        State {
            policy: TieringPolicy::new(settings),
            promotion: PromotionPolicy::new(settings.promotion),
            promotes: settings.promotes(),
            profile: Profile::default(),
            feedback: Feedback::default(),
            regions: FxHashMap::default(),
            optimized: Vec::new(),
            finished: Vec::new(),
            code_cache: Vec::new(),
            pending: Vec::new(),
            failure_rate: FailureRate::default(),
            is_compiling: false,
            first_totals: Totals::default(),
            second_totals: Totals::default(),
            failure: None,
            promotion_failure: None,
        }
    }

    /// Takes in a report. Returns the instructions whose code must go, and the targets of its jumps.
    pub fn observe(&mut self, query: Query<'_>) -> (Vec<u64>, Vec<u64>) {
        let Query { report, variant, code, .. } = query;
        let is_costly = self.failure_rate.is_costly(report) || self.policy.is_fixed();
        let tolerance = is_costly.then(|| self.policy.tolerance());
        let dropped = self.feedback.learn(report, variant, tolerance);
        if let Some(code) = code {
            for region in dropped.iter().flat_map(|&address| code.regions_baking(address)) {
                region
                    .footprint
                    .entries
                    .iter()
                    .for_each(|&entry| self.profile.retract_attempt(entry));
            }
        }
        if report.logging() == Logging::Sample && self.promotes {
            self.promotion.sampled(self.profile.record_sample(report.jumps()));
            return (dropped, Vec::new());
        }
        let weight = self.policy.elapsed(
            report.effort,
            report.logging() != Logging::Off,
            self.profile.size(),
        );
        if report.jumps().is_empty() {
            return (dropped, Vec::new());
        }
        (dropped, self.profile.record(report.jumps(), weight))
    }

    /// Makes a region known to all machines.
    pub fn publish(&mut self, variant: Variant, region: Arc<CompiledRegion>, epoch: u64) {
        if region.origin == Origin::Promotion {
            let is_kept = |of: Variant, old: &Planned| of != variant || !region.supersedes(&old.0);
            self.regions.retain(|&(of, entry), old| {
                is_kept(of, old) || {
                    self.profile.retract_attempt(entry);
                    false
                }
            });
            self.optimized.retain(|(of, old)| is_kept(*of, old));
            self.finished.retain(|(of, old)| is_kept(*of, old));
            self.optimized.push((variant, (region.clone(), epoch)));
        }
        let entries = region.footprint.entries.iter();
        self.regions.extend(entries.map(|&entry| ((variant, entry), (region.clone(), epoch))));
    }

    /// Forgets the first tier's code. Compiling it again will not count as a retry.
    pub fn forget_code(&mut self) {
        self.regions.drain().for_each(|((_, entry), _)| self.profile.retract_attempt(entry));
        self.code_cache.clear();
    }

    /// Takes from `reached` the addresses for which another machine, or another thread, has made code,
    /// and adds that to `found`.
    pub fn take_compiled(
        &mut self,
        reached: &mut Vec<u64>,
        query: Query<'_>,
        found: &mut Vec<Arc<CompiledRegion>>,
    ) {
        reached.retain(|&address| {
            let Some(planned) = self.regions.get(&(query.variant, address)) else { return true };
            if found.iter().any(|other| Arc::ptr_eq(other, &planned.0)) {
                return false;
            }
            if is_usable(planned, &self.feedback, query) {
                found.push(planned.0.clone());
                return false;
            }
            self.regions.remove(&(query.variant, address));
            true
        });
    }

    /// The regions that another thread has compiled for the first tier, since a machine last asked.
    pub fn take_finished(&mut self, query: Query<'_>) -> Vec<Arc<CompiledRegion>> {
        let finished = self.finished.extract_if(.., |finished| finished.0 == query.variant);
        let usable = finished.filter(|(_, planned)| is_usable(planned, &self.feedback, query));
        usable.map(|(_, planned)| planned.0).collect()
    }

    /// The optimised regions that a machine lacks.
    pub fn missing_optimized(&mut self, query: Query<'_>) -> Vec<Arc<CompiledRegion>> {
        let mut missing = Vec::new();
        self.optimized.retain(|(variant, planned)| {
            if *variant != query.variant || query.code.is_some_and(|code| code.contains(&planned.0))
            {
                return true;
            }
            let is_usable = is_usable(planned, &self.feedback, query);
            missing.extend(is_usable.then(|| planned.0.clone()));
            is_usable
        });
        missing
    }

    /// What the first tier should compile, now that these addresses have been reached.
    pub fn plan(&mut self, reached: &[u64], query: Query<'_>) -> Vec<Batch> {
        if self.policy.is_eager()
            && query.code.is_none()
            && !self.regions.keys().any(|key| key.0 == query.variant)
        {
            return vec![planning::everything(&mut self.feedback, query)];
        }
        if reached.is_empty() {
            return Vec::new();
        }
        let first_len = query.memory.first_len() as u64;
        let threshold = self.policy.threshold(self.profile.size());
        let mut hot = self.profile.take_hot(reached, threshold, first_len);
        hot.retain(|&(address, _)| !query.code.is_some_and(|code| code.has_jit_entry(address)));
        if hot.is_empty() {
            return Vec::new();
        }
        let start = Instant::now();
        hot.iter().for_each(|&(address, _)| self.profile.count_attempt(address));
        let batches = planning::first_tier(&mut self.feedback, &self.profile, query, &hot);
        self.policy.compiled(hot.iter().any(|&(address, _)| address >= first_len));
        self.first_totals.time += start.elapsed();
        self.policy.waited += start.elapsed();
        batches
    }

    /// The code that the samples went through, if promoting it is likely to pay.
    pub fn plan_promotion(&mut self, query: Query<'_>) -> Option<Vec<HotCode>> {
        let cost = self.profile.sampled_shape().cost(Backend::Cranelift) + FIRST_USE_COST;
        let (start, sampled) = (Instant::now(), self.profile.take_sampled());
        let hottest = sampled.iter().max_by_key(|sampled| sampled.1).map_or(0, |sampled| sampled.0);
        self.promotion.approves(cost, hottest).then_some(())?;
        let hot = planning::second_tier(&mut self.feedback, &self.profile, query, &sampled);
        self.second_totals.time += start.elapsed();
        Some(hot)
    }

    /// The code that another machine has left, if this one has none and can take it.
    pub fn inheritance(&self, query: Query<'_>) -> Option<Arc<Code>> {
        let (_, code) = self.code_cache.iter().find(|cached| cached.0 == query.variant)?;
        (query.code.is_none() && code.lies_in(query.memory)).then(|| code.clone())
    }
}

fn is_usable((region, epoch): &Planned, feedback: &Feedback, query: Query<'_>) -> bool {
    region.footprint.suits(query.memory) && !feedback.is_outdated(&region.footprint, *epoch)
}
