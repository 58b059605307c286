//! Posting interests and reading their answers through the API.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde_json::Value;

use crate::Client;

/// One node's value for one time.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
pub struct Reading {
    /// When the sample was due.
    pub time: Timestamp,
    /// The node's id.
    pub node: i64,
    /// What its sensor gave.
    pub value: f64,
    /// How many hops it took to the sink.
    pub hops: i64,
}

/// Posts an interest, and gives its id.
pub fn post(gateway: &Client, interest: Value) -> i64 {
    let answer = gateway.send("POST", "/api/v1/interests", interest);
    assert_eq!(answer.status, 201, "{}", answer.json());
    answer.json()["id"].as_i64().unwrap()
}

/// All readings of an interest, page by page.
pub fn list(gateway: &Client, interest: i64) -> Vec<Reading> {
    let (mut readings, mut cursor) = (Vec::new(), String::new());
    loop {
        let mut page = gateway.get(&format!("/api/v1/readings?interest={interest}&limit=100{cursor}"));
        readings.extend(serde_json::from_value::<Vec<Reading>>(page["items"].take()).unwrap());
        let Some(next) = page["next"].as_str() else { return readings };
        cursor = format!("&cursor={next}");
    }
}

/// Each node's newest reading for an interest.
pub fn latest(gateway: &Client, interest: i64) -> Vec<Reading> {
    serde_json::from_value(gateway.items(&format!("/api/v1/readings/latest?interest={interest}")).into()).unwrap()
}

/// The nodes that gave these readings.
pub fn nodes<'a>(readings: impl IntoIterator<Item = &'a Reading>) -> BTreeSet<i64> {
    readings.into_iter().map(|reading| reading.node).collect()
}

/// Fails if a node has two readings for one time.
#[track_caller]
pub fn assert_none_twice(readings: &[Reading]) {
    let mut seen = BTreeSet::new();
    for reading in readings {
        assert!(seen.insert((reading.node, reading.time)), "twice: {reading:?}");
    }
}

/// Fails if `all` lacks one of `some`.
#[track_caller]
pub fn assert_all_among(some: &[Reading], all: &[Reading]) {
    for reading in some {
        assert!(all.contains(reading), "missing: {reading:?}");
    }
}
