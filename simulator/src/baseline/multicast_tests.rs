//! The merge-point paper's baselines, against counts made by hand.

use crate::{Report, Scenario, run};

/// Ten readings of node 45, on a grid of 7 x 7 in which each station hears the four beside it.
fn report(routing: &str, sinks: &str) -> Report {
    let text = format!(
        "routing = '{routing}'\nmac = 'ideal'\nsinks = {sinks}\nwarmup = '2m'\nduration = '5m'\ndrain = '1m'\n\
         field = {{layout = 'grid', nodes = 49, range = 11}}\n\
         interest = {{attribute = 'light', interval = '30s', nodes = [45]}}"
    );
    run(&Scenario::from_toml(&text, "test.toml").unwrap())
}

fn frames_per_reading(routing: &str, sinks: &str) -> f64 {
    let report = report(routing, sinks);
    assert!(report.interests[0].sinks.iter().all(|sink| sink.reached == 10), "{routing}");
    report.frames.data as f64 / 10.0
}

#[test]
fn reverse_path_uses_every_shortest_way_and_its_truncated_form_one() {
    // Each sink is a corner of a rectangle of 4 x 7 stations with the source, and 9 hops from it.
    assert_eq!(frames_per_reading("reverse-path", "[0, 6]"), 2.0 * (4.0 * 7.0 - 1.0));
    assert_eq!(frames_per_reading("truncated-reverse-path", "[0, 6]"), 2.0 * 9.0);
}

#[test]
fn a_tree_is_shorter_from_the_merge_point_than_from_a_sink() {
    // From node 24 in the middle it is 3 hops to each sink, and to the source.
    assert_eq!(frames_per_reading("merge-tree", "[3, 21, 27]"), 12.0);
    // From sink 3 it is 6 hops along the edge to each of the others, and those are 6 hops from the source.
    assert_eq!(frames_per_reading("sink-tree", "[3, 21, 27]"), 18.0);
}

#[test]
fn the_report_of_multicast_tells_what_each_sink_got() {
    let text = report("multicast", "[0, 6]").to_string();
    assert!(["0", "6"].iter().all(|sink| text.contains(&format!("light at sink {sink}: 10 of 10"))), "{text}");
}
