//! The Intel Berkeley lab, with its measured links and recorded readings, into Postgres.

use std::fs;

use catchment_test_kit::{Site, Store, eventually, readings, shared};
use serde_json::json;

const RECORDING: &str = "readings-all-motes.csv";

#[test]
fn recorded_temperatures_come_back_from_across_the_intel_lab() {
    let Some(field) = shared("fields/intel-lab") else { return };
    let recording = fs::read_to_string(field.join(RECORDING)).unwrap();
    let Some(store) = Store::postgres() else { return };
    let scenario = format!("sinks = [16]\n[field]\ndir = {field:?}\nreadings = {RECORDING:?}");
    let site = Site::start(&scenario, store);
    let gateway = site.gateway();
    let interest = readings::post(&gateway, json!({"attribute": "temperature", "interval": "10s"}));

    // These links are so lossy that the field joins slowly, so patience is renewed as long as it makes progress.
    for nodes in [15, 30, 40, 45] {
        eventually(&format!("readings from {nodes} nodes"), || {
            (readings::latest(&gateway, interest).len() >= nodes).then_some(())
        });
    }
    let readings = site.checked_readings(&gateway, interest);
    assert!(readings::nodes(readings.iter().filter(|reading| reading.hops >= 5)).len() >= 5);
    let recorded = temperatures(&recording);
    for reading in readings {
        assert!(recorded.contains(&(reading.node, reading.value)), "never recorded: {reading:?}");
    }
}

/// Each node and temperature in the file.
fn temperatures(recording: &str) -> Vec<(i64, f64)> {
    let mut rows = recording.lines().map(|line| line.split(',').collect::<Vec<_>>());
    assert_eq!(rows.next().unwrap()[1..3], ["node", "temperature"]);
    rows.filter_map(|row| Some((row[1].parse().unwrap(), row[2].parse().ok()?))).collect()
}
