//! Keep-alive and tear-down.

use super::*;
use crate::wire::message::kind;

#[test]
fn an_idle_tree_sends_keep_alives_and_readings_take_their_place() {
    let keep_alives = |interval_ms| {
        let mut field = settled(cross(), &multicast(interval_ms, &[3]));
        field.aired.clear();
        field.run(25 * MINUTE);
        assert_eq!(members(&mut field), [1, 2, 3, 4, 5, 7, 8]);
        senders(&field, kind::MULTICAST_BRANCH).len()
    };
    let (idle, busy) = (keep_alives(DAILY), keep_alives(10_000));
    assert!((7 * 19..=7 * 21).contains(&idle) && busy < idle / 3, "{idle} and {busy}");
}

#[test]
fn the_branch_of_a_sink_that_loses_interest_is_torn_down() {
    let mut field = settled(cross(), &multicast(10_000, &[12]));
    let now = at(field.now);
    field.sink(9).withdraw(now, TAG);
    field.run(MINUTE);
    let since = field.now;
    field.reports.clear();
    field.run(2 * MINUTE);
    assert!(!members(&mut field).iter().any(|node| [7, 8].contains(node)));
    assert!(!field.reports.iter().any(|(_, to, report)| *to == 9 && matches!(report, Report::Reading(_))));
    assert_complete(&field, &[0, 6], since);
}

#[test]
fn the_branches_of_a_dead_sink_and_a_dead_source_are_pruned() {
    let mut field = settled(cross(), &multicast(10_000, &[1, 12]));
    field.kill(9);
    field.kill(12);
    field.aired.clear();
    field.run(6 * MINUTE);
    assert_eq!(members(&mut field), [1, 2, 3, 4, 5]);
    assert!(senders(&field, kind::MULTICAST_TEARDOWN).contains(&10));
    assert_complete(&field, &[0, 6], 0);
}

#[test]
fn when_all_sinks_withdraw_the_scheme_falls_silent() {
    let mut field = settled(cross(), &multicast(10_000, &[12]));
    let now = at(field.now);
    [0, 6, 9].into_iter().for_each(|sink| field.sink(sink).withdraw(now, TAG));
    field.run(30 * SECOND);
    field.aired.clear();
    field.run(20 * MINUTE);
    assert_eq!(members(&mut field), []);
    assert!(!field.aired.iter().any(|aired| aired.transmit.routing == Some(Routing::Multicast)));
}
