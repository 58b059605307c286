//! What a gateway shows of sleeping nodes. Their statuses lie in its journal when it starts, so no test waits for them.

use std::fs;

use catchment::internal::journal::Record;
use catchment_protocol::{Attribute, Link, ListenPeriod, NodeId, Profile, Report, Status, Version};
use catchment_test_kit::{Gateway, catchment, eventually};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

fn id(node: u16) -> NodeId {
    NodeId::new(node).unwrap()
}

/// As version 0.1.0 makes it.
fn awake(node: u16, parent: u16) -> Status {
    Status::new(id(node), id(0), 1, [Link { to: id(parent), quality: 100 }])
}

fn asleep(node: u16, parent: u16, overheard: Option<u16>) -> Status {
    let mut status = awake(node, parent);
    (status.version, status.sleeps, status.keeps_slots) = (Some(Version::from_parts([1, 4, 2])), true, true);
    (status.listen_period, status.period_minutes) = (Some(ListenPeriod::DEFAULT), Some(30));
    (status.battery, status.capacity_mah, status.current_tenths_ua) = (Some(50), Some(2400), Some(130));
    status.stranded = overheard.map(id);
    status
}

/// A gateway that got each status so many minutes ago.
fn gateway_that_heard(folder: &TempDir, statuses: Vec<(i64, Status)>) -> Gateway {
    let record = |(minutes, status): (i64, Status)| {
        let sensors: [Attribute; 1] = ["light".parse().unwrap()];
        let profile = Report::Profile(Profile::page(status.node, None, &sensors, 0).unwrap());
        Record::new(Timestamp::now() - SignedDuration::from_mins(minutes), [Report::Status(status), profile]).encode()
    };
    let (journal, count) = (folder.path().join("journal"), statuses.len());
    fs::create_dir(&journal).unwrap();
    fs::write(journal.join("0000000000000001.log"), statuses.into_iter().flat_map(record).collect::<Vec<_>>()).unwrap();
    let gateway = Gateway::serve(folder.path(), &[]);
    eventually("the nodes", || (gateway.items("/api/v1/nodes").len() == count).then_some(()));
    gateway
}

/// Its standard output, and its standard error.
fn shell(gateway: &Gateway, line: &str) -> [String; 2] {
    let output = catchment().env("CATCHMENT_URL", &gateway.address).args(line.split(' ')).output().unwrap();
    [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn sleepers_show_their_days_left_and_those_that_they_strand_are_named() {
    let folder = TempDir::new().unwrap();
    let statuses = vec![(100, asleep(3, 1, None)), (60, awake(2, 1)), (40, asleep(1, 0, Some(9))), (1, awake(4, 0))];
    let gateway = gateway_that_heard(&folder, statuses);

    let shown = |node: &Json| json!(["state", "sleeps", "version", "current_ua", "battery_days"].map(|it| &node[it]));
    let expected = [
        json!(["online", true, "1.4.2", 13.0, 2500.0]),
        json!(["silent", false, null, null, null]),
        json!(["silent", true, "1.4.2", null, null]),
        json!(["online", false, null, null, null]),
    ];
    assert_eq!(gateway.items("/api/v1/nodes").iter().map(shown).collect::<Vec<_>>(), expected);
    // Each sum is over all nodes, so the silent sleeper has no series.
    assert_eq!(gateway.metric("node_battery_left_seconds"), 2500.0 * 86_400.0);
    assert_eq!(gateway.metric("node_current_amperes"), 13e-6);
    assert_eq!(gateway.metric(r#"node_silent_after_seconds{node="1"}"#), 5400.0);

    let stranded = eventually("the stranded nodes", || {
        gateway.get("/api/v1/status")["stranded"].as_array().filter(|nodes| !nodes.is_empty()).cloned()
    });
    assert_eq!(json!(Vec::from_iter(stranded.iter().map(|it| [&it["node"], &it["sleeper"]]))), json!([[2, 1], [9, 1]]));
    assert_eq!(gateway.metric(r#"node_stranded{node="9"}"#), 1.0);
    let [table, warnings] = shell(&gateway, "nodes");
    let row: Vec<_> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert!(row.ends_with(&["yes", "13uA", "2500", "1.4.2", "-"]), "{table}");
    for reason in stranded.iter().map(|it| it["reason"].as_str().unwrap()) {
        assert!(reason.contains("put node 1 on mains") && warnings.contains(reason), "{reason} in {warnings}");
        gateway.process.wait_for_line(reason);
    }
}

#[test]
fn an_estimate_tells_what_an_interest_does_to_the_first_battery() {
    let folder = TempDir::new().unwrap();
    let gateway = gateway_that_heard(&folder, vec![(1, asleep(1, 0, None)), (1, asleep(2, 1, None))]);
    let first_battery = |interval| {
        let interest = json!({"attribute": "light", "interval": interval});
        gateway.send("POST", "/api/v1/interests?dry_run=true", interest).json()["estimate"]["first_battery"].take()
    };
    let (slow, fast) = (first_battery("10m"), first_battery("10s"));
    assert_eq!(json!([fast["node"], fast["days_before"]]), json!([1, 2500.0]));
    assert!(fast["days_after"].as_f64() < slow["days_after"].as_f64() && slow["days_after"].as_f64() < Some(2500.0));

    let [summary, _] = shell(&gateway, "interests add light --interval 10s --dry-run");
    let years = fast["days_after"].as_f64().unwrap() / 365.25;
    assert!(summary.contains(&format!("First battery (node 1): 6.8 years become {years:.1} years.")), "{summary}");
    let [summary, _] = shell(&gateway, "interests add light --interval 10m --dry-run");
    assert!(summary.contains("first answer within about 11 minutes"), "they miss sample 0: {summary}");
}
