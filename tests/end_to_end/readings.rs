//! Posting interests and reading their answers through the API.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde_json::Value;

use crate::harness::Gateway;

#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
pub(crate) struct Reading {
    pub(crate) time: Timestamp,
    pub(crate) node: i64,
    pub(crate) value: f64,
    pub(crate) hops: i64,
}

/// Posts an interest, and gives its id.
pub(crate) fn post(gateway: &Gateway, interest: Value) -> i64 {
    let answer = gateway.send("POST", "/api/v1/interests", interest);
    assert_eq!(answer.status, 201, "{}", answer.json());
    answer.json()["id"].as_i64().unwrap()
}

/// All readings of an interest, page by page.
pub(crate) fn list(gateway: &Gateway, interest: i64) -> Vec<Reading> {
    let (mut readings, mut cursor) = (Vec::new(), String::new());
    loop {
        let mut page = gateway.get(&format!("/api/v1/readings?interest={interest}&limit=100{cursor}"));
        readings.extend(serde_json::from_value::<Vec<Reading>>(page["items"].take()).unwrap());
        let Some(next) = page["next"].as_str() else { return readings };
        cursor = format!("&cursor={next}");
    }
}

/// Each node's newest reading for an interest.
pub(crate) fn latest(gateway: &Gateway, interest: i64) -> Vec<Reading> {
    serde_json::from_value(gateway.items(&format!("/api/v1/readings/latest?interest={interest}")).into()).unwrap()
}

pub(crate) fn nodes<'a>(readings: impl IntoIterator<Item = &'a Reading>) -> BTreeSet<i64> {
    readings.into_iter().map(|reading| reading.node).collect()
}

#[track_caller]
pub(crate) fn assert_none_twice(readings: &[Reading]) {
    let mut seen = BTreeSet::new();
    for reading in readings {
        assert!(seen.insert((reading.node, reading.time)), "twice: {reading:?}");
    }
}

#[track_caller]
pub(crate) fn assert_all_among(some: &[Reading], all: &[Reading]) {
    for reading in some {
        assert!(all.contains(reading), "missing: {reading:?}");
    }
}
