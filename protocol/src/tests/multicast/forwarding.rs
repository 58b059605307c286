//! Readings on the tree, and their acknowledgement.

use super::*;

#[test]
fn each_sink_gets_each_reading_once_and_each_link_of_the_tree_carries_it_once() {
    let mut field = settled(cross(), &multicast(10_000, &[1, 12]));
    assert_complete(&field, &[0, 6, 9], 0);
    field.aired.clear();
    field.reports.clear();
    field.run(100 * SECOND);
    assert_eq!(field.readings().count(), 10 * 2 * 3);
    // Nine links lie between the sinks, and three more lead to node 12. Readings that meet share a frame.
    assert!((10 * 12..=10 * (9 + 12)).contains(&frames(&field, FrameClass::Data).count()));
}

#[test]
fn only_sinks_send_acks_since_a_relay_is_overheard_passing_readings_on() {
    let mut field = settled(cross(), &multicast(10_000, &[12]));
    field.aired.clear();
    field.run(100 * SECOND);
    assert_eq!(frames(&field, FrameClass::Data).count(), 10 * 12);
    assert_eq!(frames(&field, FrameClass::Ack).map(|aired| aired.from).collect::<BTreeSet<_>>(), [0, 6, 9].into());
}

#[test]
fn a_relay_that_cannot_pass_readings_on_sends_an_ack() {
    let mut field = settled(Field::line(2, 1.0), &multicast(10_000, &[2]));
    field.kill(0);
    field.aired.clear();
    field.run(8 * SECOND);
    assert_eq!(field.node(2).queued(), 0);
    assert!(field.node(1).queued() > 0);
}

#[test]
fn overhearing_the_copy_for_another_sink_is_no_acknowledgement() {
    // Node 4 gets a copy for each sink by different ways, and the one from node 3 is lost at first.
    let mut field = paths(&[8, 9], &[&[1, 2, 4, 5, 8], &[1, 3, 4, 6, 9]]);
    field = settled(field, &multicast(10_000, &[1]));
    let record = |to: u16, sink: u8, token| {
        let mut messages = crate::wire::packet::Messages::default();
        let head =
            crate::wire::message::SendHead { token, receiver: id(to), crowded: false, scheme: 5, route: &[9, sink, 0] };
        head.write(&mut messages, |out| out.bytes(&[0xC0, 1, 0, 0, 0, 99, 1, 1, 7])).unwrap();
        messages
    };
    field.links.insert((3, 4), 0.0);
    field.forge(1, 3, record(3, 9, 1)).unwrap();
    field.forge(1, 2, record(2, 8, 2)).unwrap();
    field.run(100);
    field.links.insert((3, 4), 1.0);
    field.run(SECOND);
    let is_copy = |report: &Report| matches!(report, Report::Reading(reading) if reading.sample == 99);
    let reached: Vec<_> = field.reports.iter().filter(|(.., report)| is_copy(report)).map(|(_, to, _)| *to).collect();
    assert_eq!(reached, [8, 9]);
}

#[test]
fn seven_sinks_all_get_everything_over_lossy_links() {
    let sinks = [0, 3, 6, 21, 27, 42, 48];
    let mut field = settled(Field::grid(1, 7, &sinks, 0.85), &multicast(60_000, &[]));
    field.run(6 * MINUTE);
    assert_complete(&field, &sinks, MINUTE);
}

#[test]
fn with_more_sinks_than_a_node_can_know_every_reading_still_arrives_somewhere() {
    let sinks = [0, 2, 4, 6, 21, 27, 42, 44, 46, 48];
    let mut field = settled(Field::grid(1, 7, &sinks, 1.0), &multicast(60_000, &[10, 24, 38]));
    field.run(5 * MINUTE);
    field.aired.clear();
    field.run(5 * MINUTE);
    [10, 24, 38].into_iter().for_each(|node| assert_eq!(field.delivered(1, node), (0..12).collect()));
    let sent = frames(&field, FrameClass::Data).count();
    assert!(sent < 15 * 100, "{sent} frames");
}

#[test]
fn sixteen_interests_each_reach_the_sinks_that_declared_them_and_no_other() {
    let (mut field, sinks) = (Field::grid(1, 5, &[0, 4, 22], 1.0), [0, 4, 22]);
    let wants = |place: usize, tag: u32| (tag % 7 + 1) >> place & 1 == 1;
    for (tag, (place, sink)) in (1..=16).flat_map(|tag| sinks.into_iter().enumerate().map(move |sink| (tag, sink))) {
        if wants(place, tag) {
            let interest = Interest { tag: InterestTag(tag), ..multicast(60_000, &[7, 20]) };
            field.sink(sink).declare(at(0), &interest, -START).unwrap();
        }
    }
    field.run(5 * MINUTE + 20 * SECOND);
    for (tag, (place, sink)) in (1..=16).flat_map(|tag| sinks.into_iter().enumerate().map(move |sink| (tag, sink))) {
        let is_one = |report: &Report| matches!(report, Report::Reading(reading) if reading.interest.0 == tag);
        let count = field.reports.iter().filter(|(_, to, report)| *to == sink && is_one(report)).count();
        assert_eq!(count, if wants(place, tag) { 2 * 5 } else { 0 }, "interest {tag} at sink {sink}");
    }
}
