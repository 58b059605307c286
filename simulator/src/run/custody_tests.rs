//! What devices keep in flash, through resets and outages.

use fastrand::Rng;

use super::run;
use crate::{Report, Scenario};

/// A grid of 3 x 3 with the sink in a corner, which samples each minute from a warm start.
fn grid(sleep: bool, times: &str, interest: &str, events: &str) -> Report {
    let text = format!(
        "warmup = '20m'\n{times}\nsinks = [0]\nfield = {{layout = 'grid', nodes = 9, loss = 0.1}}\npower.sleep = {sleep}\n\
         [[interest]]\nattribute = 'temperature'\ninterval = '60s'\n{interest}\n{events}"
    );
    run(&Scenario::from_toml(&text, "test.toml").unwrap())
}

fn assert_whole(report: &Report, samples: u64) {
    assert_eq!((report.delivery.expected, report.delivery.delivered), (samples, samples));
    assert_eq!((report.wrong_values, report.unasked), (0, 0));
}

/// Resets each node five times in an hour, mostly while the records of a sample are on their way.
fn resets(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let times = (1..9).flat_map(|node| (0..5).map(move |turn| (node, 20 + 12 * turn)));
    let reset = |(node, minute): (u16, u64)| {
        let at = (minute + rng.u64(..3)) * 60_000 + rng.u64(1_000..59_000);
        format!("[[event]]\nat = '{at}ms'\nreboot = [{node}]\n")
    };
    times.map(reset).collect()
}

#[test]
fn resetting_every_relay_at_random_moments_loses_nothing() {
    for sleep in [true, false] {
        assert_whole(&grid(sleep, "duration = '1h'\ndrain = '30m'", "", &resets(1)), 8 * 60);
    }
}

#[test]
fn resets_leave_each_sample_in_its_sum_once() {
    let report = grid(true, "duration = '1h'\ndrain = '30m'", "aggregate = 'sum'", &resets(2));
    assert_whole(&report, 8 * 60);
    let sums = report.interests[0].aggregate.as_ref().unwrap();
    assert_eq!((sums.intervals, sums.wrong), (60, 0));
}

#[test]
fn six_hours_without_the_sink_lose_nothing_even_if_nodes_are_reset() {
    let events = "[[event]]\nat = '30m'\nkill = [0]\n[[event]]\nat = '390m'\nrevive = [0]\n\
                  [[event]]\nat = '12010s'\nreboot = [1, 4, 8]";
    for sleep in [true, false] {
        assert_whole(&grid(sleep, "duration = '7h'\ndrain = '30m'", "", events), 8 * 7 * 60);
    }
}
