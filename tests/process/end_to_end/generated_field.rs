//! A lossy grid, on both stores.

use std::collections::BTreeSet;

use catchment_test_kit::{
    Gateway, Site, Store, eventually,
    readings::{self, Reading},
};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

/// The sink is node 0, in a corner.
const SIDE: i64 = 7;
const NODES: usize = (SIDE * SIDE - 1) as usize;
const INTERVAL: SignedDuration = SignedDuration::from_secs(5);

/// Each node has a temperature of its own, so a reading that is credited to another node shows.
fn temperature(node: i64) -> f64 {
    (200_001 + 1013 * node) as f64 / 10_000.0
}

/// A node reaches its eight neighbours and no further.
fn least_hops(node: i64) -> i64 {
    (node / SIDE).max(node % SIDE)
}

fn grid(store: Store) -> Site {
    let scenario = format!(
        "sinks = [0]\n[field]\nlayout = 'grid'\nnodes = {}\nspacing = 10\nrange = 15\nloss = 0.1\nreadings = 'r.csv'",
        SIDE * SIDE
    );
    let rows: Vec<_> = (1..SIDE * SIDE).map(|node| format!("0,{node},{},50", temperature(node))).collect();
    let recording = format!("time_s,node,temperature,humidity\n{}", rows.join("\n"));
    Site::with(&scenario, &[("r.csv", &recording)], 1, store)
}

fn post(gateway: &Gateway, attribute: &str) -> i64 {
    readings::post(gateway, json!({"attribute": attribute, "interval": INTERVAL.as_secs(), "max_delay": "1s"}))
}

/// Waits until every node has given a reading that was taken after `since`.
fn wait_for_all(gateway: &Gateway, interest: i64, since: Timestamp) {
    eventually("a reading from every node", || {
        let readings = readings::latest(gateway, interest);
        (readings::nodes(readings.iter().filter(|reading| reading.time > since)).len() == NODES).then_some(())
    });
}

/// Whether no node has skipped a sample between its first and its last.
fn is_gapless(readings: &[Reading]) -> bool {
    readings::nodes(readings).into_iter().all(|node| {
        let times: BTreeSet<_> = readings.iter().filter(|r| r.node == node).map(|reading| reading.time).collect();
        times.iter().zip(times.iter().skip(1)).all(|(earlier, later)| *earlier + INTERVAL == *later)
    })
}

fn every_node_answers(store: Store) {
    let mut site = grid(store);
    let mut gateway = site.gateway();
    eventually("every node to be listed before there is an interest", || {
        let nodes = gateway.get("/api/v1/nodes");
        let placed = nodes["items"].as_array()?.iter().filter(|node| node["position"].is_object());
        (placed.count() >= NODES).then_some(())
    });

    let interest = post(&gateway, "temperature");
    wait_for_all(&gateway, interest, Timestamp::MIN);
    let readings = site.checked_readings(&gateway, interest);
    for reading in &readings {
        assert_eq!(reading.value, temperature(reading.node), "{reading:?}");
        assert!(reading.hops >= least_hops(reading.node), "{reading:?}");
    }
    assert_eq!(gateway.get("/api/v1/radios")["items"][0]["state"], "up");

    assert!(site.field.terminate().success());
    assert!(!site.desk.port(0).is_symlink());
    eventually("the lost dongle to show", || {
        (gateway.get("/api/v1/radios")["items"][0]["state"] == "down").then_some(())
    });
    readings::assert_all_among(&readings, &readings::list(&gateway, interest));
    assert!(gateway.process.terminate().success());
}

fn restarts_lose_nothing(store: Store) {
    let site = grid(store);
    let mut gateway = site.gateway();
    let interest = post(&gateway, "temperature");
    wait_for_all(&gateway, interest, Timestamp::MIN);
    let before = site.checked_readings(&gateway, interest);

    assert!(gateway.process.terminate().success());
    let gateway = site.gateway();
    wait_for_all(&gateway, interest, Timestamp::now());

    // Dropping kills it: here, while the next round of readings is coming in.
    let now = Timestamp::now();
    eventually("the next round", || readings::latest(&gateway, interest).iter().any(|r| r.time > now).then_some(()));
    drop(gateway);
    let gateway = site.gateway();
    wait_for_all(&gateway, interest, Timestamp::now());

    eventually("the samples from while the gateway was down", || {
        is_gapless(&readings::list(&gateway, interest)).then_some(())
    });
    readings::assert_all_among(&before, &site.checked_readings(&gateway, interest));
}

#[test]
fn every_node_answers_into_sqlite() {
    every_node_answers(Store::Sqlite);
}

#[test]
fn every_node_answers_into_postgres() {
    let Some(store) = Store::postgres() else { return };
    every_node_answers(store);
}

#[test]
fn restarts_lose_nothing_with_sqlite() {
    restarts_lose_nothing(Store::Sqlite);
}

#[test]
fn restarts_lose_nothing_with_postgres() {
    let Some(store) = Store::postgres() else { return };
    restarts_lose_nothing(store);
}

#[test]
fn a_withdrawn_interest_stops_and_keeps_its_readings() {
    let site = grid(Store::Sqlite);
    let gateway = site.gateway();
    let withdrawn = post(&gateway, "temperature");
    let kept = post(&gateway, "humidity");
    wait_for_all(&gateway, withdrawn, Timestamp::MIN);
    let before = site.checked_readings(&gateway, withdrawn);

    let path = format!("/api/v1/interests/{withdrawn}");
    assert!((200..300).contains(&gateway.send("DELETE", &path, json!(null)).status));
    assert_eq!(gateway.get(&path)["state"], "withdrawn");
    // The word takes a moment to spread. The other interest shows that the field goes on well past that.
    let spread = Timestamp::now() + INTERVAL;
    wait_for_all(&gateway, kept, spread + INTERVAL);

    let after = site.checked_readings(&gateway, withdrawn);
    readings::assert_all_among(&before, &after);
    assert_eq!(after.iter().find(|reading| reading.time > spread), None);
}
