//! The ways in which a JIT can be set up so that short programs meet its code.

use intcodec_jit::{Backend, Settings};
use proptest::prelude::*;
use proptest::sample::select;

pub const THRESHOLDS: [u64; 3] = [0, 1, 5];

/// A first tier by this back end alone.
pub fn only(backend: Backend, threshold: u64) -> Settings {
    Settings { threshold: Some(threshold), backend: Some(backend), promotion: None }
}

/// A first tier whose code is promoted after a random amount of work, and again later.
pub fn promoting() -> impl Strategy<Value = Settings> {
    let backend = prop_oneof![7 => Just(None), 1 => Just(Some(Backend::Cranelift))];
    let work = prop_oneof![1..40u64, 1..400u64, 1..4000u64];
    (select(&THRESHOLDS[..]), backend, work).prop_map(|(threshold, backend, work)| Settings {
        threshold: Some(threshold),
        backend,
        promotion: Some(work),
    })
}

/// Either kind. Cranelift is seldom the first tier, as it takes so much longer.
pub fn any_jit() -> impl Strategy<Value = Settings> {
    let backend = prop_oneof![9 => Just(Backend::QUICKEST), 1 => Just(Backend::Cranelift)];
    let unpromoted = (backend, select(&THRESHOLDS[..]));
    prop_oneof![unpromoted.prop_map(|(backend, threshold)| only(backend, threshold)), promoting()]
}
