//! Aggregates against the raw readings of the same field, with two sinks, loss and dying relays.

use std::collections::BTreeMap;

use catchment_test_kit::{Gateway, Site, Store, eventually, readings};
use jiff::Timestamp;
use serde_json::json;

/// On a grid of 5 × 5, less two sinks and two relays that die.
const SURVIVORS: usize = 21;
const SCENARIO: &str = "sinks = [0, 24]\nevent = [{at = '8s', kill = [6, 18]}]\n\
                        field = {layout = 'grid', nodes = 25, loss = 0.2, readings = 'r.csv'}";

/// No two sets of nodes have the same sum, so that a sum shows who is in it, and how often.
fn temperature(node: u32) -> f64 {
    f64::from(1 << node) / 100.0
}

fn post(gateway: &Gateway, aggregate: Option<&str>) -> i64 {
    readings::post(gateway, json!({"attribute": "temperature", "interval": "4s", "aggregate": aggregate}))
}

/// The value and the count for each time.
fn rows(gateway: &Gateway, interest: i64) -> BTreeMap<Timestamp, (f64, usize)> {
    let (items, mut rows) = (gateway.items(&format!("/api/v1/readings?interest={interest}")), BTreeMap::new());
    for row in items {
        assert!(row["node"].is_null() && row["hops"].is_null(), "{row}");
        let figure = (row["value"].as_f64().unwrap(), row["count"].as_u64().unwrap() as usize);
        assert_eq!(rows.insert(row["time"].as_str().unwrap().parse().unwrap(), figure), None, "twice: {row}");
    }
    rows
}

fn aggregates_equal_the_raw_readings(store: Store) {
    let recording: String = (1..24).map(|node| format!("0,{node},{}\n", temperature(node))).collect();
    let recording = format!("time_s,node,temperature\n{recording}");
    let site = Site::with(SCENARIO, &[("r.csv", &recording)], 2, store);
    let gateway = site.gateway();
    let (raw, sum) = (post(&gateway, None), post(&gateway, Some("sum")));
    let others = ["min", "max", "mean", "count", "latest"].map(|function| post(&gateway, Some(function)));

    let values = eventually("a time with raw readings from just the survivors", || {
        let mut by_time = BTreeMap::<_, Vec<_>>::new();
        for reading in readings::list(&gateway, raw) {
            by_time.entry(reading.time).or_default().push(reading);
        }
        let is_whole = |all: &Vec<readings::Reading>| {
            all.len() == SURVIVORS && all.iter().all(|reading| ![6, 18].contains(&reading.node))
        };
        Some(by_time.into_values().find(is_whole)?.iter().map(|reading| reading.value).collect::<Vec<_>>())
    });
    let (total, count) = (values.iter().sum::<f64>(), values.len() as f64);
    let (min, max) = values.iter().fold((f64::MAX, f64::MIN), |(min, max), &value| (min.min(value), max.max(value)));
    let figures = [min, max, total / count, count, values[SURVIVORS - 1], total];
    for (interest, figure) in others.into_iter().chain([sum]).zip(figures) {
        let is_right = |&(value, count): &(f64, usize)| count == SURVIVORS && (value - figure).abs() < 1e-6;
        let time = eventually(&format!("interest {interest} to give {figure}"), || {
            rows(&gateway, interest).into_iter().rfind(|(_, row)| is_right(row)).map(|(time, _)| time)
        });
        assert!(is_right(&site.aggregates(interest)[&time]));
        assert_eq!(gateway.items(&format!("/api/v1/readings/latest?interest={interest}")).len(), 1);
    }

    for (time, (value, count)) in rows(&gateway, sum) {
        assert_eq!(((value * 100.0).round() as u64).count_ones() as usize, count, "a node counts twice at {time}");
    }
    let described = gateway.get(&format!("/api/v1/interests/{sum}"));
    assert!(described["aggregate"] == "sum" && described["nodes_answering"].as_u64() >= Some(SURVIVORS as u64));
}

#[test]
fn aggregates_equal_the_raw_readings_in_sqlite() {
    aggregates_equal_the_raw_readings(Store::Sqlite);
}

#[test]
fn aggregates_equal_the_raw_readings_in_postgres() {
    let Some(store) = Store::postgres() else { return };
    aggregates_equal_the_raw_readings(store);
}
