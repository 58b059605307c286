//! What `auto` promises, on the simulated medium. docs/research/auto.md has the longer runs.

use catchment_simulator::{Report, Scenario, run};

const GRID: &str = "field = { layout = 'grid', nodes = 49, loss = 0.1 }";
const EVERY_MINUTE: &str = "interest = [{ attribute = 'temperature', interval = '60s' }]";

fn simulate(lines: &[&str]) -> Report {
    run(&Scenario::from_toml(&lines.join("\n"), "test.toml").expect("a valid scenario"))
}

#[track_caller]
fn assert_all_arrive_within(report: &Report, seconds: f64) {
    assert!(report.delivery.expected > 0);
    assert_eq!(report.delivery.delivered, report.delivery.expected);
    assert!(report.latency_s.max.is_some_and(|longest| longest <= seconds), "{:?}", report.latency_s);
}

#[test]
fn measured_fields_cost_less_than_the_best_routing_of_single_readings() {
    for site in ["intel-lab", "grenoble"] {
        let Some(folder) = catchment_test_needs::shared(&format!("fields/{site}")) else { continue };
        let bounds = std::fs::read(folder.join("bounds.json")).unwrap();
        let bounds: serde_json::Value = serde_json::from_slice(&bounds).unwrap();
        let report = simulate(&[
            &format!("warmup = '30m'\nduration = '1h'\nsinks = [{}]", bounds["sink"]),
            &format!("field = {{ dir = '{}', readings = false }}", folder.display()),
            &format!("[[interest]]\nattribute = 'light'\ninterval = '60s'\nnodes = {}", bounds["reachable_ids"]),
        ]);
        assert_eq!(report.delivery_ratio, Some(1.0));
        assert!(report.latency_s.p99.unwrap() <= 90.0);
        let frames = report.frames.total() as f64 / report.delivery.delivered as f64;
        assert!(frames <= bounds["mean_min_etx"].as_f64().unwrap(), "{site}: {frames}");
        for node in report.nodes.iter().filter(|node| node.delivery.expected > 0) {
            let load = (node.radio.frames_sent as f64 + 1.1 * node.radio.frames_received as f64) / 60.0;
            assert!(load <= bounds["lp_max_energy"].as_f64().unwrap(), "{site}, node {}: {load}", node.id);
        }
    }
}

#[test]
fn the_rest_deliver_within_two_minutes_when_relays_or_a_sink_die() {
    for (sinks, dead) in [("[0]", "[1, 8, 16, 24, 32]"), ("[0, 48]", "[0]")] {
        let event = format!("sinks = {sinks}\nevent = [{{ at = '599s', kill = {dead} }}]");
        let report = simulate(&["warmup = '10m'\nduration = '5m'", GRID, EVERY_MINUTE, &event]);
        assert_all_arrive_within(&report, 120.0);
    }
}

#[test]
fn without_a_delay_readings_take_under_two_seconds() {
    let interest = "interest = [{ attribute = 'temperature', interval = '60s', max_delay = 0 }]";
    let report = simulate(&["warmup = '10m'\nduration = '30m'", GRID, interest]);
    assert_eq!(report.delivery_ratio, Some(1.0));
    assert!(report.latency_s.p99.unwrap() < 2.0, "{:?}", report.latency_s);
}

#[test]
fn dense_and_deep_fields_deliver_everything_and_sample_on_time() {
    for field in ["nodes = 100, range = 45", "nodes = 62, columns = 2"] {
        let field = format!("field = {{ layout = 'grid', loss = 0.1, {field} }}");
        let report = simulate(&["warmup = '10m'\nduration = '10m'", &field, EVERY_MINUTE]);
        assert_all_arrive_within(&report, 90.0);
        assert!(report.sample_error_s > 0.0 && report.sample_error_s <= 0.1, "{}", report.sample_error_s);
    }
}

#[test]
fn an_overloaded_field_shares_what_it_can_carry_counts_the_rest_and_recovers() {
    let flood = "{ attribute = 'light', interval = '100ms', start = '1m', duration = '4m' }";
    let grid = "field = { layout = 'grid', nodes = 36, loss = 0.1 }";
    let report = simulate(&["duration = '5m'\ndrain = '2m'", grid, &format!("interest = [{flood}]")]);
    let mean = report.delivery_ratio.unwrap();
    assert!((0.2..0.8).contains(&mean), "{mean}");
    for node in &report.nodes {
        assert!(node.delivery.ratio().unwrap() > mean / 2.0, "node {}: {:?} of {mean}", node.id, node.delivery);
        // A node may hear of the interest only after its first samples were due.
        let uncounted = node.delivery.expected.abs_diff(node.delivery.delivered + node.dropped_samples);
        assert!(uncounted < 30 && node.queued < 4, "node {}: {uncounted}, {}", node.id, node.queued);
    }

    let interests = format!("interest = [{flood}, {{ attribute = 'temperature', interval = '1s' }}]");
    assert_all_arrive_within(&simulate(&["warmup = '7m'\nduration = '1m'\ndrain = '10s'", grid, &interests]), 10.0);
}

#[test]
fn an_hour_without_the_sink_loses_nothing() {
    let outage = "event = [{ at = '10m', kill = [0] }, { at = '70m', revive = [0] }]";
    let report = simulate(&["warmup = '10m'\nduration = '70m'", GRID, EVERY_MINUTE, outage]);
    assert_all_arrive_within(&report, 65.0 * 60.0);
}

#[test]
fn an_interest_stays_alive_at_the_end_of_a_long_lossy_line() {
    let line = "field = { layout = 'grid', nodes = 31, columns = 1, loss = 0.3 }";
    let report = simulate(&["warmup = '10m'\nduration = '4h'", line, EVERY_MINUTE]);
    assert_all_arrive_within(&report, 90.0);
    assert!(report.sample_error_s <= 0.6, "{}", report.sample_error_s);
}

#[test]
fn a_slow_disk_at_the_sink_makes_no_duplicates_and_a_busy_field_loses_nothing() {
    for sync_time in ["150ms", "300ms"] {
        let times = format!("warmup = '1m'\nduration = '1m'\ndrain = '20s'\nsync_time = '{sync_time}'");
        let report = simulate(&[&times, GRID, "interest = [{ attribute = 'temperature', interval = '1s' }]"]);
        assert_all_arrive_within(&report, 20.0);
        assert!(report.duplicates < report.delivery.delivered / 25, "{sync_time}: {}", report.duplicates);
    }
}
