//! Reads the start of the stream of readings, which never ends by itself.

use std::io::{BufRead, BufReader};

use catchment_test_kit::{Client, PATIENCE};
use serde_json::Value as Json;

/// The first `count` events after the one whose id is `last`, each with its own id.
pub(super) fn events_after(gateway: &Client, last: &str, count: usize) -> Vec<(String, Json)> {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).timeout_global(Some(PATIENCE)).build().into();
    let request = agent.get(format!("http://{}/api/v1/readings/stream", gateway.address));
    let body = request.header("Last-Event-ID", last).call().unwrap().into_body().into_reader();
    let mut id = String::new();
    let events = BufReader::new(body).lines().map(Result::unwrap).filter_map(|line| {
        if let Some(next) = line.strip_prefix("id: ") {
            next.clone_into(&mut id);
        }
        Some((id.clone(), serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
    });
    let events: Vec<_> = events.take(count).collect();
    assert_eq!(events.len(), count, "the stream ended");
    events
}
