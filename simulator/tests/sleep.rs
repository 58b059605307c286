//! What sleeping nodes promise, on the simulated medium.

use catchment_simulator::{Report, Scenario, report::NodeReport, run};

/// Four hops from corner to corner. Its ids go row by row.
const GRID: &str = "field = { layout = 'grid', nodes = 25, loss = 0.1 }";
const EVERY_MINUTE: &str = "interest = [{ attribute = 'temperature', interval = '60s' }]";
const HALF_AN_HOUR: &str = "warmup = '30m'\nduration = '30m'";
const SLEEP: &str = "power = {}";
/// A hundredth of what a node draws that always listens.
const LOW_UA: f64 = 65.0;

fn simulate(lines: &[&str]) -> Report {
    run(&Scenario::from_toml(&lines.join("\n"), "test.toml").expect("a valid scenario"))
}

fn node(report: &Report, id: u16) -> &NodeReport {
    report.nodes.iter().find(|node| node.id == id).expect("a node of the field")
}

fn current(node: &NodeReport) -> f64 {
    node.power.and_then(|power| power.current_ua).expect("a node that had power")
}

fn mean_current(report: &Report) -> f64 {
    report.power.and_then(|power| power.current_ua).expect("a field with [power]").mean
}

#[track_caller]
fn assert_all_arrive(report: &Report) {
    assert!(report.delivery.expected > 0);
    assert_eq!((report.delivery.delivered, report.wrong_values), (report.delivery.expected, 0));
}

#[track_caller]
fn assert_all_arrive_within(report: &Report, seconds: f64) {
    assert_all_arrive(report);
    assert!(report.latency_s.max.is_some_and(|longest| longest <= seconds), "{:?}", report.latency_s);
}

#[test]
fn every_reading_arrives_for_a_hundredth_of_the_current_of_listening() {
    let report = simulate(&[HALF_AN_HOUR, GRID, SLEEP, EVERY_MINUTE]);
    assert_all_arrive_within(&report, 180.0);
    for node in &report.nodes {
        assert!(current(node) < LOW_UA, "node {}: {}", node.id, current(node));
    }
}

#[test]
fn a_new_interest_reaches_every_node_within_minutes() {
    let interest = "interest = [{ attribute = 'light', interval = '60s', start = '30m' }]";
    let report = simulate(&["warmup = '35m'\nduration = '10m'", GRID, SLEEP, interest]);
    assert!(report.interests[0].spread_s.unwrap() < 240.0, "{:?}", report.interests[0].spread_s);
    assert_all_arrive(&report);
}

#[test]
fn nothing_is_lost_when_relays_or_one_of_two_sinks_die() {
    for (sinks, dead) in [("[0]", "[1, 6, 12]"), ("[0, 24]", "[0]")] {
        let event = format!("sinks = {sinks}\nevent = [{{ at = '1799s', kill = {dead} }}]");
        let report = simulate(&[HALF_AN_HOUR, GRID, SLEEP, EVERY_MINUTE, &event]);
        assert_all_arrive_within(&report, 900.0);
    }
}

#[test]
fn a_field_whose_every_state_is_corrupted_delivers_and_sleeps_again() {
    let corruption = "event = [{ at = '20m', corrupt = 'all' }]";
    let report = simulate(&["warmup = '80m'\nduration = '20m'", GRID, SLEEP, EVERY_MINUTE, corruption]);
    assert_all_arrive_within(&report, 180.0);
    assert_eq!(report.unasked, 0);
    assert!(mean_current(&report) < LOW_UA, "{}", mean_current(&report));
}

#[test]
fn links_that_fail_in_bursts_lose_nothing() {
    let field = "field = { layout = 'grid', nodes = 25, loss = 0.2, burst = '5s' }";
    let report = simulate(&[HALF_AN_HOUR, "drain = '15m'", field, SLEEP, EVERY_MINUTE]);
    assert_all_arrive(&report);
    assert!(mean_current(&report) < LOW_UA, "{}", mean_current(&report));
}

#[test]
fn clocks_that_a_hard_frost_bends_still_meet() {
    let line = "field = { layout = 'grid', nodes = 6, columns = 1, loss = 0.1 }";
    let frost = "power = { temperature = [-25, 10] }";
    let report = simulate(&["warmup = '30m'\nduration = '24h'", line, frost, EVERY_MINUTE]);
    assert_all_arrive(&report);
    assert!(mean_current(&report) < LOW_UA, "{}", mean_current(&report));
}

#[test]
fn aggregates_count_each_node_once_though_acks_are_lost() {
    let field = "field = { layout = 'grid', nodes = 25, loss = 0.3 }";
    let mean = "interest = [{ attribute = 'temperature', interval = '60s', aggregate = 'mean' }]";
    let report = simulate(&[HALF_AN_HOUR, "drain = '10m'", field, SLEEP, mean]);
    let results = report.interests[0].aggregate.as_ref().unwrap();
    assert_eq!((results.complete, results.wrong, results.counted), (30, 0, 30 * 24), "{results:?}");
    assert!(results.partials < results.counted / 2, "{results:?}");
}

#[test]
fn a_node_that_hears_nobody_soon_searches_rarely() {
    let field = "field = { layout = 'listed', positions = [[0, 0], [500, 0]] }";
    let report = simulate(&["warmup = '24h'\nduration = '48h'", field, SLEEP]);
    assert_eq!(report.unreachable, [1]);
    assert!(mean_current(&report) < LOW_UA / 2.0, "{}", mean_current(&report));
}

#[test]
fn every_listen_period_delivers_and_the_shortest_costs_most() {
    let line = "field = { layout = 'grid', nodes = 6, columns = 1, loss = 0.1 }";
    let currents = ["500ms", "1s", "2s", "4s", "8s", "16s"].map(|period| {
        let power = format!("power = {{ listen_every = '{period}' }}");
        let report = simulate(&[HALF_AN_HOUR, line, &power, EVERY_MINUTE]);
        assert_all_arrive(&report);
        mean_current(&report)
    });
    assert!(currents[2..].iter().all(|current| *current < currents[0].min(LOW_UA)), "{currents:?}");
}

#[test]
fn a_relay_on_mains_draws_the_traffic_even_if_its_own_route_sleeps() {
    // Nodes 2 and 3 are the relays between 4 to 6 and the sink, or the sleeper next to the sink.
    let cluster = "[20, 4], [20, -4], [30, 3], [30, 0], [30, -3]";
    for head in ["[10, 0], [-500, 0]", "[0, 0], [10, 0]"] {
        let mut drawn = 0;
        for mains in [2, 3] {
            let field = format!("field = {{ layout = 'listed', loss = 0.1, positions = [{head}, {cluster}] }}");
            let group = format!("group = [{{ nodes = [{mains}], sleep = false }}]");
            let interest = "interest = [{ attribute = 'temperature', interval = '60s', nodes = [2, 3, 4, 5, 6] }]";
            let report = simulate(&["warmup = '90m'\nduration = '10m'", &field, SLEEP, &group, interest]);
            assert_all_arrive(&report);
            drawn += (4..=6).filter(|id| node(&report, *id).parent == Some(mains)).count();
        }
        assert!(drawn > 3, "{drawn} of 6 chose the relay on mains, with {head}");
    }
}

#[test]
fn each_nodes_own_account_of_its_current_agrees_with_what_it_drew() {
    let mains = "group = [{ nodes = [12], sleep = false }]";
    let report = simulate(&["warmup = '4h'\nduration = '8h'", GRID, SLEEP, mains, EVERY_MINUTE]);
    for node in &report.nodes {
        let ratio = node.reported_current_ua.unwrap() / current(node);
        assert!((0.8..1.2).contains(&ratio), "node {}: {ratio}", node.id);
    }
}

#[test]
fn a_nodes_first_account_of_its_current_leaves_out_its_search_after_boot() {
    let report = simulate(&["warmup = '5m'\nduration = '35m'", GRID, SLEEP, EVERY_MINUTE]);
    let ratios: Vec<_> =
        report.nodes.iter().filter_map(|node| Some(node.reported_current_ua? / current(node))).collect();
    assert!(ratios.len() > 12 && ratios.iter().all(|ratio| *ratio < 2.0), "{ratios:?}");
}
