use super::field::*;
use crate::{testing::*, wire::message::kind, *};

#[test]
fn lossy_links_lose_no_reading_and_relays_pass_none_on_twice() {
    let mut field = Field::line(5, 0.6);
    field.declare(&Interest { duration_ms: Some(300_000), ..interest(1, 5_000) }, MINUTE);
    field.run(8 * MINUTE);
    for node in 1..=5 {
        assert_eq!(field.delivered(1, node), (0..60).collect());
        assert!(field.node(node).stats().retries > 0);
    }
    assert!(field.node(2).stats().duplicates > 0);

    // Where ACKs are lost on all but the last hop, the sink sees each reading once.
    let mut field = Field::line(5, 0.6);
    field.links.extend([((0, 1), 1.0), ((1, 0), 1.0)]);
    field.declare(&Interest { duration_ms: Some(300_000), ..interest(1, 5_000) }, MINUTE);
    field.run(8 * MINUTE);
    assert_eq!(field.readings().count(), 5 * 60);
}

#[test]
fn a_record_whose_hop_count_has_run_out_is_not_doubled_by_lost_acks() {
    let mut field = Field::line(70, 1.0);
    field.links.extend((1..7).map(|node| ((node, node + 1), 0.5)));
    let mut wanted = Interest { duration_ms: Some(100_000), ..interest(1, 10_000) };
    wanted.nodes.insert(id(70)).unwrap();
    field.declare(&wanted, 2 * MINUTE);
    field.run(6 * MINUTE);
    assert_eq!(field.readings().map(|reading| reading.hops).collect::<std::vec::Vec<_>>(), [63; 10]);
}

#[test]
fn a_node_keeps_its_readings_until_the_sink_has_synced_them() {
    let mut field = Field::line(1, 1.0);
    field.run(20 * SECOND);
    field.syncing = false;
    field.aired.clear();
    field.declare(&Interest { duration_ms: Some(30_000), ..interest(1, 1_000) }, 21 * SECOND);
    field.run(MINUTE);
    assert!(!field.aired.iter().any(|aired| aired.has(kind::ACK)));
    assert!(field.node(1).queued() >= 30);
    field.syncing = true;
    field.run(5 * MINUTE);
    assert_eq!(field.delivered(1, 1), (0..30).collect());
}

#[test]
fn full_queues_push_back_and_only_unacknowledged_samples_are_dropped_and_counted() {
    let mut field = Field::line(3, 1.0);
    field.declare(&Interest { duration_ms: Some(200_000), ..interest(1, 1_000) }, 10 * SECOND);
    field.run(20 * SECOND);
    field.sink(0).set_accepting(at(20 * SECOND), false);
    field.run(4 * MINUTE);
    let before = field.readings().count();
    assert!(before <= 33 && field.nodes().all(|node| node.queued() == 96));
    field.sink(0).set_accepting(at(260 * SECOND), true);
    field.run(MINUTE);
    for node in 1..=3 {
        let dropped = field.node(node).stats().dropped_samples as usize;
        assert!(dropped > 0);
        assert_eq!(field.delivered(1, node).len() + dropped, 200);
    }
}

#[test]
fn a_relay_that_is_short_of_room_takes_part_of_a_send_and_the_rest_stays_with_the_sender() {
    let mut field = Field::line(2, 1.0);
    field.links.insert((1, 0), 0.3);
    for tag in 1..=4 {
        let mut wanted = Interest { duration_ms: Some(20_000), ..interest(tag, 100) };
        wanted.nodes.insert(id(2)).unwrap();
        field.declare(&wanted, MINUTE);
    }
    field.run(20 * MINUTE);
    assert!(field.node(1).stats().refused > 0);
    let delivered: usize = (1..=4).map(|tag| field.delivered(tag, 2).len()).sum();
    assert_eq!(delivered + field.node(2).stats().dropped_samples as usize, 800);
}

#[test]
fn readings_share_frames_within_their_delay() {
    let mut field = Field::line(6, 1.0);
    (1..=4).for_each(|tag| field.declare(&Interest { max_delay_ms: 20_000, ..interest(tag, 5_000) }, 10 * SECOND));
    field.run(10 * MINUTE);
    let last_hop =
        field.aired.iter().filter(|aired| aired.from == 1 && aired.transmit.class == FrameClass::Data).count();
    assert!(field.readings().count() > 4 * last_hop);
    for (time, _, report) in &field.reports {
        if let Report::Reading(reading) = report {
            assert!(time - 10 * SECOND - i64::from(reading.sample) * 5_000 <= 20_000);
        }
    }
}

#[test]
#[cfg(feature = "all-schemes")]
fn full_queues_drain_although_two_interests_flow_against_each_other() {
    for routing in [Routing::Shortest, Routing::Energy, Routing::Diffusion] {
        let mut field = Field::grid(1, 5, &[0, 24], 0.9);
        let declare = |field: &mut Field| {
            for (sink, tag) in [(0, 1), (24, 2)] {
                let now = field.now;
                field.sink(sink).declare(at(now), &Interest { routing, ..interest(tag, 10_000) }, now).unwrap();
            }
        };
        declare(&mut field);
        field.run(5 * MINUTE);
        [0, 24].into_iter().for_each(|sink| field.kill(sink));
        field.run(15 * MINUTE);
        assert!(field.nodes().all(|node| node.queued() > 64));
        [0, 24].into_iter().for_each(|sink| field.boot_sink(sink, COUNTER_BLOCK));
        declare(&mut field);
        field.run(10 * MINUTE);
        let queued: std::vec::Vec<_> = field.nodes().map(Node::queued).collect();
        assert!(queued.iter().all(|records| *records < 32), "{routing:?}: {queued:?}");
    }
}

#[test]
fn under_a_pace_only_a_node_without_a_disk_drops_samples_that_it_has_room_for() {
    for has_disk in [false, true] {
        let mut field = Field::line(1, 1.0);
        if has_disk {
            field.node(1).set_backlog(0);
        }
        field.declare(&interest(1, 1_000), 10 * SECOND);
        field.run(20 * SECOND);
        field.syncing = false;
        field.run(2 * SECOND);
        let send = field.aired.iter().rfind(|aired| aired.has(kind::SEND)).unwrap().packet();
        let token = send.messages().find(|(found, _)| *found == kind::SEND).unwrap().1.u16().unwrap();
        let mut messages = wire::packet::Messages::default();
        wire::message::Ack { token, taken: 0, full: false, pace: 30 }.write(&mut messages).unwrap();
        field.forge_as(Destination::Node(id(1)), 0, 1, messages).unwrap();
        field.run(MINUTE);
        assert_eq!(field.node(1).stats().dropped_samples == 0, has_disk);
    }
}
