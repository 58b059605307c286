//! The keys and words of scenarios, and the JSON of the simulator's commands.

use catchment_simulator::{Scenario, experiment::Experiment};
use catchment_test_kit::{Desk, succeed};
use serde_json::{Value as Json, json};

use super::facts::{Facts, assert_kept};
use crate::release::releases::releases;

/// So unlike any name that the refusal lists them all, instead of guessing which was meant.
const UNKNOWN: &str = "zzzz";
/// The values that are one of several words. Tables are found by themselves.
const WORDS: [&str; 6] =
    ["/routing", "/mac", "/field/layout", "/interest/0/routing", "/interest/0/aggregate", "/experiment/measures/0"];

/// It has every table, and fills every part of a report: an aggregate, an event, and a battery that runs out.
fn scenario() -> Json {
    json!({
        "warmup": "2m", "duration": "4m", "drain": "1m", "routing": "camp", "mac": "csma",
        "field": {"layout": "grid", "nodes": 4},
        "energy": {"battery_j": 1000},
        "group": [{"nodes": [3], "battery_j": 2}],
        "interest": [
            {"attribute": "light", "interval": "20s", "name": "hall", "routing": "auto", "aggregate": "mean"},
            {
                "attribute": "temperature", "interval": "20s", "values": {"min": -50},
                "region": {"x_min": -1, "y_min": -1, "x_max": 50, "y_max": 50},
            },
        ],
        "event": [{"at": "3m", "reboot": [1]}],
        "experiment": {"seeds": 1, "measures": ["delivery"], "vary": [{"key": "field.loss", "values": [0.1]}]},
    })
}

#[test]
fn every_key_and_word_of_a_scenario_is_kept() {
    assert_kept(|_, binary| {
        let (desk, mut facts) = (Desk::new().using(binary), Facts::default());
        for place in tables(&scenario(), "").iter().map(String::as_str).chain(WORDS) {
            let mut wrong = scenario();
            match wrong.pointer_mut(place).unwrap() {
                Json::Object(table) => table.extend([(UNKNOWN.to_owned(), json!(1))]),
                word => *word = json!(UNKNOWN),
            }
            desk.write("wrong.toml", &toml::to_string(&wrong).unwrap());
            let refusal = desk.command(&["sim", "experiment", "wrong.toml"]).output().unwrap().stderr;
            let refusal = String::from_utf8(refusal).unwrap();
            let (_, names) = refusal.split_once("use one of: ").unwrap_or_else(|| panic!("{place}: {refusal}"));
            for name in names.lines().next().unwrap().split(", ") {
                facts.add(format!("scenario{place} takes {name}"));
            }
        }
        facts
    });
}

/// The JSON pointer of each table in a document.
fn tables(value: &Json, place: &str) -> Vec<String> {
    match value {
        Json::Array(items) => tables(&items[0], &format!("{place}/0")),
        Json::Object(members) => {
            let inner = members.iter().flat_map(|(name, member)| tables(member, &format!("{place}/{name}")));
            inner.chain([place.to_owned()]).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn every_member_of_the_reports_is_kept() {
    assert_kept(|_, binary| {
        let (desk, mut facts) = (Desk::new().using(binary), Facts::default());
        desk.write("field.toml", &toml::to_string(&scenario()).unwrap());
        for command in ["run", "compare --seeds=1", "experiment"] {
            let printed = succeed(desk.command(&["sim"]).args(command.split(' ')).args(["field.toml", "--json"]));
            // A recovery time is null if the field did not settle, which a change of the protocol may alter.
            let mut report: Json = serde_json::from_str(&printed).unwrap();
            for recovery in report.get_mut("recoveries").and_then(Json::as_array_mut).into_iter().flatten() {
                recovery.as_object_mut().unwrap().values_mut().for_each(|time| *time = Json::Null);
            }
            facts.add_shape(&format!("sim {command}"), &report);
        }
        facts
    });
}

#[test]
fn the_scenarios_and_experiments_of_each_release_load() {
    for release in releases() {
        for path in release.files("scenarios") {
            Scenario::from_toml(&release.read(&path), &path).unwrap();
        }
        for path in release.files("experiments") {
            Experiment::from_toml(&release.read(&path), &path).unwrap();
        }
    }
}
