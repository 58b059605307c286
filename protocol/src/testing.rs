//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

use crate::{AttributeId, Instant, Interest, InterestTag, NodeId};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn id(id: u16) -> NodeId {
    NodeId::new(id).unwrap()
}

pub(crate) fn at(millis: i64) -> Instant {
    Instant::from_millis(millis)
}

pub(crate) fn interest(tag: u32, interval_ms: u32) -> Interest {
    Interest::new(InterestTag(tag), AttributeId::of("temperature"), interval_ms)
}
