//! Two gateway processes at opposite corners of one field, under `multicast`.

use std::{collections::BTreeSet, fs};

use catchment_test_kit::{Desk, Gateway, Store, eventually, readings};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

const SCENARIO: &str = "sinks = [0, 15]\n[field]\nlayout = 'grid'\nnodes = 16\nloss = 0.1";
const GATEWAYS: [&str; 2] = ["east", "west"];
const NODES: usize = 14;
const INTERVAL: SignedDuration = SignedDuration::from_secs(2);
/// Enough to span the election, before which readings go without a tree.
const SAMPLES: i32 = 10;

fn gateways(desk: &Desk, store: &Store) -> [Gateway; 2] {
    [0, 1].map(|dongle| {
        let data_dir = desk.path(GATEWAYS[usize::from(dongle)]);
        Gateway::serve(&data_dir, &[vec!["--radio", &desk.url(dongle)], store.flags()].concat())
    })
}

fn post(gateway: &Gateway) -> i64 {
    let interval = INTERVAL.as_secs();
    readings::post(gateway, json!({"attribute": "temperature", "interval": interval, "routing": "multicast"}))
}

/// Waits until a gateway has a reading from every node, and so every node knows its sink.
fn wait_for_all(gateway: &Gateway, interest: i64) {
    eventually("a reading from every node", || (readings::latest(gateway, interest).len() == NODES).then_some(()));
}

/// Waits until a gateway has all of the samples that follow `since`, and gives them.
fn all_after(gateway: &Gateway, interest: i64, since: Timestamp) -> BTreeSet<(Timestamp, i64, u64)> {
    eventually("every sample of every node", || {
        let mut readings = readings::list(gateway, interest);
        readings::assert_none_twice(&readings);
        readings.retain(|reading| since < reading.time && reading.time <= since + INTERVAL * SAMPLES);
        let all: BTreeSet<_> = readings.iter().map(|it| (it.time, it.node, it.value.to_bits())).collect();
        (all.len() == NODES * SAMPLES as usize).then_some(all)
    })
}

#[test]
fn gateways_with_stores_of_their_own_each_get_every_reading() {
    let desk = Desk::new();
    let _field = desk.field(SCENARIO, 2);
    // A copy of the store gives the second gateway the very same interest, and shows exactly what reaches it.
    let [east, west] = GATEWAYS.map(|name| desk.path(name));
    let mut first = Gateway::serve(&east, &[]);
    let shared = post(&first);
    assert!(first.process.terminate().success());
    fs::create_dir(&west).unwrap();
    for name in fs::read_dir(&east).unwrap().map(|entry| entry.unwrap().file_name()) {
        if name.to_string_lossy().starts_with("catchment.db") {
            fs::copy(east.join(&name), west.join(&name)).unwrap();
        }
    }

    let gateways = gateways(&desk, &Store::Sqlite);
    gateways.iter().for_each(|gateway| wait_for_all(gateway, shared));
    let since = Timestamp::now();
    // The same request at each gateway makes two interests, which must not be mixed up.
    let own = gateways.each_ref().map(post);
    let [at_east, at_west] = gateways.each_ref().map(|gateway| all_after(gateway, shared, since));
    assert_eq!(at_east, at_west);
    for (gateway, interest) in gateways.iter().zip(own) {
        let first = eventually("a reading", || readings::list(gateway, interest).iter().map(|it| it.time).min());
        all_after(gateway, interest, first - INTERVAL);
    }
}

#[test]
fn gateways_that_share_postgres_each_get_every_reading_and_store_it_once() {
    let Some(store) = Store::postgres() else { return };
    let desk = Desk::new();
    let _field = desk.field(SCENARIO, 2);
    let gateways = gateways(&desk, &store);
    let interest = post(&gateways[0]);
    let received = |it: &Gateway| it.metric("readings_stored_total") + it.metric("readings_duplicate_total");
    eventually("both to have readings", || gateways.iter().all(|gateway| received(gateway) > 0.0).then_some(()));
    wait_for_all(&gateways[1], interest);
    let (before, stored_before) = (gateways.each_ref().map(received), readings::list(&gateways[0], interest).len());
    all_after(&gateways[1], interest, Timestamp::now());

    let path = format!("/api/v1/interests/{interest}");
    assert_eq!(gateways[1].send("DELETE", &path, json!(null)).status, 204);
    let stored = readings::list(&gateways[0], interest).len() - stored_before;
    // Under any other scheme each would get about half. The margin is for what was under way at either end.
    eventually("each gateway to have received them all", || {
        let has_all = |(gateway, before)| received(gateway) - before >= (stored - 2 * NODES) as f64;
        gateways.iter().zip(before).all(has_all).then_some(())
    });
}
