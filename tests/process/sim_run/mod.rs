//! The commands that simulate as fast as they can, as a user calls them.

mod experiments;

use std::{fs, process::Output};

use catchment_test_kit::{catchment, on_a_free_core, shared};
use serde_json::Value as Json;

const INTEREST: &str = "[[interest]]\nattribute = 'temperature'\ninterval = '60s'\n";
const GRID: &str = "[field]\nlayout = 'grid'\nnodes = 9\nloss = 0.1\n";

/// Counts ten minutes after a warm-up.
fn sim_run(rest: &str, args: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("site.toml");
    fs::write(&file, format!("warmup = '10m'\nduration = '10m'\n{rest}{INTEREST}")).unwrap();
    on_a_free_core(|| catchment().args(["sim", "run"]).arg(file).args(args).output()).unwrap()
}

fn json(output: &Output) -> Json {
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_json_has_every_promised_field() {
    let report = json(&sim_run(GRID, &["--json", "--seed", "7", "--routing", "camp"]));
    let numbers = "expected delivered delivery_ratio duplicates latency_s/p50 latency_s/p99 frames/data frames/ack \
                   frames/control nodes/0/id nodes/0/expected nodes/0/delivered nodes/0/frames_sent \
                   nodes/0/frames_received nodes/0/frames_overheard nodes/0/energy_j/tx nodes/0/energy_j/rx \
                   nodes/0/energy_j/idle";
    for path in numbers.split(' ') {
        assert!(report.pointer(&format!("/{path}")).is_some_and(Json::is_number), "{path}");
    }
    assert_eq!(report.get("first_death_s"), Some(&Json::Null));
    assert_eq!((&report["expected"], &report["seed"]), (&80.into(), &7.into()));
    assert_eq!(report["interests"][0]["routing"], "camp");
}

#[test]
fn with_power_a_run_gives_currents_and_can_write_a_trace() {
    let folder = tempfile::tempdir().unwrap();
    let (scenario, trace) = (format!("{GRID}[power]\n"), folder.path().join("trace.csv"));
    let report = json(&sim_run(&scenario, &["--json", "--trace", trace.to_str().unwrap()]));
    let numbers = "current_ua/mean current_ua/max radio_on/mean radio_on/max first_battery_years nodes/0/current_ua \
                   nodes/0/radio_on nodes/0/battery_years";
    for path in numbers.split(' ') {
        assert!(report.pointer(&format!("/{path}")).is_some_and(Json::is_number), "{path}");
    }
    let rows = fs::read_to_string(&trace).unwrap();
    assert!(rows.starts_with("start_us,end_us,node,state,from\n") && rows.contains(",1,heard,0\n"));
    assert!(String::from_utf8_lossy(&sim_run(&scenario, &[]).stdout).contains("the first battery would last"));

    let output = sim_run(&scenario, &["--trace", folder.path().join("absent/trace.csv").to_str().unwrap()]);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("cannot write the trace"));
}

#[test]
fn two_runs_print_the_same() {
    let text = || String::from_utf8(sim_run(GRID, &[]).stdout).unwrap();
    assert!(text().contains("80 of 80"));
    assert_eq!(text(), text());
}

#[test]
fn a_bad_scenario_fails_with_its_file_key_and_remedy() {
    let output = sim_run(&GRID.replace("loss", "los"), &["--json"]);
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && output.stdout.is_empty());
    assert!(error.contains("site.toml:6: field.los: unknown field; did you mean `loss`?"), "{error}");
}

#[test]
fn a_real_deployment_plays_its_recorded_readings() {
    let Some(site) = shared("fields/intel-lab") else { return };
    let report = json(&sim_run(&format!("sinks = [16]\n[field]\ndir = {site:?}\n"), &["--json"]));
    assert_eq!(report["recording"], "readings-all-motes.csv");
    assert_eq!((&report["expected"], &report["wrong_values"]), (&540.into(), &0.into()));
    // Motes 0 and 5 have no outgoing link.
    let silent = report["nodes"].as_array().unwrap().iter().filter(|node| node["delivered"] == 0);
    assert_eq!(silent.map(|node| &node["id"]).collect::<Vec<_>>(), [0, 5]);
}
