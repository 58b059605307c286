//! The faults that every scheme must withstand, and the timing of its recovery.

use super::run;
use crate::experiment::Experiment;
use crate::{Report, Scenario};

/// The count begins with the event, so whatever is lost while the field recovers counts too.
fn assert_every_scheme_delivers(event: &str) {
    let text = format!(
        "warmup = '10m'\nduration = '1h'\nfield = {{layout = 'grid', nodes = 49, loss = 0.1}}\n\
         interest = {{attribute = 'temperature', interval = '60s'}}\n{event}"
    );
    let mut experiment = Experiment::of_all_schemes(&Scenario::from_toml(&text, "grid.toml").unwrap());
    experiment.set_seeds(2);
    let results = experiment.run(|| ());
    for case in &results.cases {
        assert!(case.measures["delivery"].min >= Some(97.0), "{:?} falls short:\n{results}", case.labels);
    }
}

#[test]
fn every_scheme_delivers_on_a_lossy_grid() {
    assert_every_scheme_delivers("");
}

#[test]
fn every_scheme_delivers_after_three_relays_die() {
    // Two of the sink's three neighbours, and the next node on the diagonal.
    assert_every_scheme_delivers("event = {at = '10m', kill = [1, 8, 16]}");
}

#[test]
fn every_scheme_delivers_after_all_state_is_scrambled() {
    assert_every_scheme_delivers("event = {at = '10m', corrupt = 'all'}");
}

/// Six stations in a row, with a sink at each end.
fn row(interest: &str, rest: &str) -> Report {
    let text = format!(
        "warmup = '5m'\nduration = '15m'\nsinks = [0, 5]\nfield = {{layout = 'grid', nodes = 6, columns = 6}}\n\
         [[interest]]\nattribute = 'light'\ninterval = '10s'\nrouting = 'shortest'\n{interest}\n{rest}"
    );
    run(&Scenario::from_toml(&text, "row.toml").unwrap())
}

fn hops(report: &Report) -> Vec<u8> {
    report.nodes.iter().map(|node| node.structures[0].hops.unwrap()).collect()
}

#[test]
fn an_interest_draws_readings_only_to_the_sinks_that_declare_it() {
    assert_eq!(hops(&row("", "")), [1, 2, 2, 1]);
    let report = row("sinks = [5]\nstart = '10m'", "");
    assert_eq!((hops(&report), report.delivery.expected), (vec![4, 3, 2, 1], 4 * 60));
    assert_eq!((report.sinks[0].collected, report.interests[0].sinks[0].reached), (0, report.delivery.delivered));
    assert!(report.delivery_ratio > Some(0.97));
}

#[test]
fn settling_is_timed_from_each_event_that_disturbs_the_routes() {
    let report = row("", "[[event]]\nat = '6m'\nrevive = 0\n[[event]]\nat = '10m'\nkill = 0");
    let [calm, blow] = report.recoveries[..] else { panic!("{:?}", report.recoveries) };
    assert_eq!(
        (calm.at_s, calm.routes_s, calm.shortest_routes_s, calm.delivery_s),
        (360.0, Some(0.0), Some(0.0), Some(0.0))
    );
    assert!(blow.at_s == 600.0 && blow.routes_s > Some(0.0) && blow.shortest_routes_s >= blow.routes_s, "{blow:?}");
    assert_eq!((hops(&report), report.interests[0].route_stretch), (vec![4, 3, 2, 1], Some(1.0)));
}

#[test]
fn sources_that_are_cut_off_are_counted_and_not_waited_for() {
    let report = row("", "[[event]]\nat = '10m'\nkill = [0, 2]");
    assert_eq!((report.interests[0].reachable, report.interests[0].sources), (2, 3));
    assert!(report.recoveries[0].routes_s.is_some() && report.recoveries[0].delivery_s.is_some());
    assert_eq!(report.recoveries[0].unreachable, 1);
}

#[test]
fn a_field_that_is_wholly_cut_off_does_not_settle() {
    for killed in ["[0, 5]", "[1, 4]", "'all'"] {
        let report = row("", &format!("[[event]]\nat = '10m'\nkill = {killed}"));
        let it = report.recoveries[0];
        assert_eq!([it.routes_s, it.shortest_routes_s, it.balance_s, it.quiet_routes_s, it.delivery_s], [None; 5]);
        assert!(report.to_string().contains("routes unsettled"));
    }
}

#[test]
fn every_frame_is_counted_for_one_scheme() {
    let report = row("", "[[interest]]\nattribute = 'noise'\ninterval = '20s'\nrouting = 'camp'");
    let of = |scheme| report.frames_by_scheme.iter().find(|share| share.scheme == scheme).map(|share| share.frames);
    assert!(of("shortest").unwrap().data > 0 && of("camp").unwrap().data > 0 && of("energy").is_none());
    assert_eq!(report.frames_by_scheme.iter().map(|share| share.frames.total()).sum::<u64>(), report.frames.total());
}
