//! The rules that every host follows: what must be stored before a packet goes out.

use std::vec::Vec;

use fastrand::Rng;

use super::field::{Field, Host, MINUTE, SECOND, identity};
use crate::{
    testing::*,
    wire::{
        codec::Writer,
        message::{Resync, SendHead, kind},
        packet::{Cipher, Messages},
        record::{Record, RecordId, write_value},
    },
    *,
};

/// Node 1, whose host answers only when a test says so, and node 2, which sends it anything.
struct Bench {
    node: Node,
    child: Node,
    now: i64,
    /// The last packet that went out.
    last: Option<Transmit>,
}

#[derive(Debug, PartialEq, Clone, Copy)]
enum Asked {
    Transmit(PacketKind),
    SaveCounter(u32),
    SaveRecords,
}

const ACK: Asked = Asked::Transmit(PacketKind::Ack);

impl Bench {
    fn new(configure: fn(Config) -> Config) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut node = |number| Node::with_config(configure(Config::new(identity(number, &mut rng))), &[], at(0));
        Self { node: node(1).unwrap(), child: node(2).unwrap(), now: 0, last: None }
    }

    /// A node that saves records, and has reserved its frame counters.
    fn with_disk() -> Self {
        let mut bench = Self::new(Config::with_saved_records);
        bench.offer(0);
        bench.poll();
        bench.node.counter_saved();
        bench.node.records_saved();
        assert_eq!(bench.poll(), [ACK]);
        bench
    }

    fn hear(&mut self, messages: Messages) {
        let transmit = self.child.seal(Destination::Node(id(1)), messages);
        let frame = Frame { source: id(2), destination: transmit.destination, payload: transmit.payload() };
        self.node.receive(at(self.now), frame).unwrap();
    }

    /// The child sends a SEND with its reading of this sample.
    fn offer(&mut self, sample: u16) {
        let (form, body) = write_value(Value::ZERO).unwrap();
        let record = RecordId { tag: InterestTag(1), sample: sample.into(), node: id(2) };
        let record = Record { id: record, hops: 0, form, body: &body.0 };
        let head =
            SendHead { token: sample, receiver: id(1), crowded: false, scheme: Routing::Auto.code(), route: &[] };
        let mut messages = Messages::default();
        head.write(&mut messages, |out: &mut Writer<_>| record.write(out, None)).unwrap();
        self.hear(messages);
    }

    /// All that the node asks for now, apart from control packets. The radio sends at once.
    fn poll(&mut self) -> Vec<Asked> {
        let mut asked = Vec::new();
        while let Some(event) = self.node.poll_event(at(self.now)) {
            match event {
                Event::Transmit(transmit) => {
                    self.node.transmit_done(at(self.now), TransmitOutcome::Sent);
                    asked.extend((transmit.class != FrameClass::Control).then(|| Asked::Transmit(transmit.kind())));
                    self.last = Some(transmit);
                }
                Event::SaveCounter(counter) => asked.push(Asked::SaveCounter(counter)),
                Event::SaveRecords => asked.push(Asked::SaveRecords),
                other => panic!("{other:?}"),
            }
        }
        asked
    }

    fn wait(&mut self, millis: u32) {
        self.now += i64::from(millis);
        self.node.handle_timeout(at(self.now));
    }

    /// A RESYNC from the child makes this the node's next frame counter.
    fn jump_to(&mut self, counter: u32) {
        let last = self.last.as_ref().unwrap();
        let frame = Frame { source: id(1), destination: last.destination, payload: last.payload() };
        let salt = Cipher::new(&super::field::KEY).open(frame).unwrap().salt;
        let mut messages = Messages::default();
        Resync { salt, highest: counter - 1 }.write(kind::RESYNC, &mut messages).unwrap();
        self.hear(messages);
        assert_eq!(self.node.frame_counter(), counter);
    }
}

#[test]
fn a_boot_stores_no_counter_until_its_first_packet_and_that_packet_waits_for_it() {
    let mut bench = Bench::new(|config| config);
    assert_eq!(bench.poll(), []);
    bench.offer(0);
    assert_eq!(bench.poll(), [Asked::SaveCounter(COUNTER_BLOCK)]);
    assert_eq!(bench.poll(), []);
    bench.node.counter_saved();
    assert_eq!(bench.poll(), [ACK], "without a disk, an ACK waits for no records");
}

#[test]
fn counters_are_renewed_half_way_without_a_wait_and_none_is_used_beyond_what_is_stored() {
    let mut bench = Bench::with_disk();
    let mut ack_with = |counter| {
        bench.jump_to(counter);
        bench.offer(0);
        bench.poll()
    };
    let half = COUNTER_BLOCK / 2;
    assert_eq!(ack_with(half - 10), [ACK]);
    assert_eq!(ack_with(half), [Asked::SaveCounter(half + COUNTER_BLOCK), ACK]);
    assert_eq!(ack_with(10 * COUNTER_BLOCK), []);
    bench.node.counter_saved();
    assert_eq!(bench.poll(), [Asked::SaveCounter(11 * COUNTER_BLOCK)]);
    bench.node.counter_saved();
    assert_eq!(bench.poll(), [ACK]);
}

#[test]
fn a_counter_that_is_never_stored_costs_one_packet() {
    let mut bench = Bench::new(|config| config);
    bench.offer(0);
    assert_eq!(bench.poll(), [Asked::SaveCounter(COUNTER_BLOCK)]);
    bench.wait(RADIO_TIMEOUT_MS);
    bench.offer(0);
    assert_eq!(bench.poll(), [ACK]);
}

#[test]
fn an_ack_waits_for_a_save_that_began_after_its_records_came() {
    let mut bench = Bench::with_disk();
    bench.offer(1);
    assert_eq!(bench.poll(), [Asked::SaveRecords]);
    bench.offer(2);
    assert_eq!(bench.poll(), []);
    bench.node.records_saved();
    assert_eq!(bench.poll(), [Asked::SaveRecords, ACK], "only the first SEND is acknowledged");
    bench.node.records_saved();
    assert_eq!(bench.poll(), [ACK]);
    bench.offer(2);
    assert_eq!(bench.poll(), [ACK], "a repeated SEND needs no save");
}

#[test]
fn no_repeated_send_is_acknowledged_while_its_records_are_unsaved() {
    for is_failing in [false, true] {
        let mut bench = Bench::with_disk();
        bench.node.set_storage_failing(is_failing);
        bench.offer(1);
        assert_eq!(bench.poll(), [Asked::SaveRecords]);
        for _ in 0..3 {
            // An outcome that comes late, for a packet long gone, must not free the one that is held.
            bench.node.transmit_done(at(bench.now), TransmitOutcome::Sent);
            bench.wait(RADIO_TIMEOUT_MS);
            bench.offer(1);
            assert_eq!(bench.poll(), []);
        }
        bench.node.set_storage_failing(false);
        bench.node.records_saved();
        bench.poll();
        bench.node.records_saved();
        bench.offer(1);
        assert!(bench.poll().contains(&ACK));
    }
}

#[test]
fn after_a_failure_even_records_that_were_saved_are_not_acknowledged_until_the_host_vouches_for_them_again() {
    let mut bench = Bench::with_disk();
    bench.node.set_storage_failing(true);
    bench.offer(0);
    assert_eq!(bench.poll(), [Asked::SaveRecords]);
    bench.node.records_saved();
    bench.offer(0);
    assert_eq!(bench.poll(), [ACK]);
}

#[test]
fn a_node_whose_storage_fails_still_sends_its_readings_under_every_scheme() {
    for &routing in Routing::ALL {
        let mut field = Field::line(2, 1.0);
        let config = Config::new(identity(2, &mut Rng::with_seed(2))).with_saved_records();
        let mut node = Node::with_config(config, &Vec::from_iter(Attribute::well_known().take(1)), at(0)).unwrap();
        node.set_storage_failing(true);
        field.hosts.insert(2, Host::Node(node.into()));
        field.declare(&Interest { routing, duration_ms: Some(100_000), ..interest(1, 10_000) }, MINUTE);
        field.run(5 * MINUTE);
        assert_eq!(field.delivered(1, 2), (0..10).collect(), "{routing}");
    }
}

#[test]
fn while_storage_fails_the_other_packets_still_go_out() {
    let mut bench = Bench::with_disk();
    bench.node.set_storage_failing(true);
    bench.offer(1);
    bench.last = None;
    for _ in 0..60 {
        bench.wait(1_000);
        bench.offer(1);
        assert!(!bench.poll().contains(&ACK));
    }
    assert_eq!(bench.last.map(|transmit| transmit.class), Some(FrameClass::Control));
}

#[test]
fn a_broadcast_send_counts_as_an_ack() {
    let acknowledges = |kind, to| Transmit::new(to, b"").unwrap().labelled(kind, None).acknowledges();
    let one = Destination::Node(id(1));
    assert!(acknowledges(PacketKind::Ack, one) && acknowledges(PacketKind::Send, Destination::Broadcast));
    assert!(!acknowledges(PacketKind::Send, one) && !acknowledges(PacketKind::Interests, Destination::Broadcast));
}

#[test]
fn an_interests_age_counts_from_when_its_frame_arrived() {
    let first_sample = |delay: i64| {
        let mut field = Field::line(1, 0.0);
        field.declare(&interest(1, 60_000), MINUTE);
        let aired = loop {
            field.run(1);
            if let Some(aired) = field.aired.pop().filter(|aired| aired.from == 0 && aired.has(kind::INTEREST)) {
                break aired;
            }
        };
        let arrived = at(field.now);
        field.run(delay);
        let Some(Host::Node(node)) = field.hosts.get_mut(&1) else { panic!() };
        node.handle_frame(arrived + delay, Reception::new(aired.frame(), arrived)).unwrap();
        field.run(MINUTE + 10 * SECOND);
        field.samples[0].0
    };
    assert_eq!(first_sample(2 * SECOND), first_sample(0));
}
