//! A station behind a dongle gives a sleeping child a receipt only for records that are on its disk.

use std::vec::Vec;

use fastrand::Rng;

use crate::{
    testing::*,
    tests::field::{Host, KEY, either, identity},
    wire::{
        message::{SendHead, kind},
        packet::{Cipher, Messages, Packet},
        record::{Record, RecordId, write_value},
        sleep::{Fate, Poll, Receipts},
    },
    *,
};

const TAKEN: Fate = Fate::Taken { taken: 1, full: false };

/// Station 1, whose disk syncs only when a test says so, and the packets of its child, node 2.
struct Bench {
    parent: Host,
    salt: u32,
    counter: u32,
    unsynced: Vec<Receipt>,
    is_saving: bool,
    /// The fates in the RECEIPTS that have gone out since the last POLL.
    fates: Vec<Fate>,
}

impl Bench {
    fn sink_and_node() -> [Self; 2] {
        let identity = || identity(1, &mut Rng::with_seed(1));
        let node = Node::with_config(Config::new(identity()).with_saved_records(), &[], at(0)).unwrap();
        [Host::Sink(Sink::new(identity(), at(0)).into()), Host::Node(node.into())].map(|parent| Self {
            parent,
            salt: 0,
            counter: 0,
            unsynced: Vec::new(),
            is_saving: false,
            fates: Vec::new(),
        })
    }

    fn hear(&mut self, messages: Messages) {
        self.counter += 1;
        let (source, destination) = (id(2), Destination::Node(id(1)));
        let packet = Packet { source, destination, salt: self.salt, counter: self.counter, broadcasts: 0, messages };
        let sealed = Cipher::new(&KEY).seal(&packet).unwrap();
        let reception = Reception::new(Frame { source, destination, payload: &sealed.0 }, at(0));
        either!(&mut self.parent, it => it.handle_frame(at(0), reception)).unwrap();
        self.serve();
    }

    fn serve(&mut self) {
        while let Some(event) = either!(&mut self.parent, it => it.poll_event(at(0))) {
            match event {
                Event::Transmit(transmit) => {
                    let frame = Frame { source: id(1), destination: transmit.destination, payload: transmit.payload() };
                    for (kind, body) in Cipher::new(&KEY).open(frame).unwrap().messages() {
                        assert_ne!(kind, kind::ACK, "the child is not listening for one");
                        if kind == kind::RECEIPTS {
                            self.fates.extend(Receipts::read(body).unwrap().fates);
                        }
                    }
                    either!(&mut self.parent, it => it.transmit_done(at(0), TransmitOutcome::Sent));
                }
                Event::SaveCounter(_) => either!(&mut self.parent, it => it.counter_saved()),
                Event::SaveRecords => self.is_saving = true,
                Event::Deliver(delivery) => self.unsynced.push(delivery.receipt()),
                other => panic!("{other:?}"),
            }
        }
    }

    fn sync(&mut self) {
        while self.is_saving || !self.unsynced.is_empty() {
            match &mut self.parent {
                Host::Sink(sink) => self.unsynced.drain(..).for_each(|receipt| sink.acknowledge(at(0), receipt)),
                Host::Node(node) => node.records_saved(),
            }
            self.is_saving = false;
            self.serve();
        }
    }

    /// The child sends one reading in a burst.
    fn send(&mut self, token: u16) {
        let (mut messages, (form, body)) = (Messages::default(), write_value(Value::ZERO).unwrap());
        let record = RecordId { tag: InterestTag(1), sample: self.counter, node: id(2) };
        let head = SendHead { token, receiver: id(1), crowded: false, scheme: Routing::Auto.code(), route: &[] };
        messages.item(kind::BURST, |_| Some(())).unwrap();
        head.write(&mut messages, |out| Record { id: record, hops: 0, form, body: &body.0 }.write(out, None)).unwrap();
        self.hear(messages);
    }

    /// The fates that the parent gives at once.
    fn poll(&mut self, first_token: u16, sends: u8) -> Vec<Fate> {
        let mut messages = Messages::default();
        Poll { first_token, sends }.write(&mut messages).unwrap();
        self.fates.clear();
        self.hear(messages);
        self.fates.clone()
    }

    fn poll_after_sync(&mut self, first_token: u16, sends: u8) -> Vec<Fate> {
        self.sync();
        self.poll(first_token, sends);
        self.sync();
        self.fates.clone()
    }
}

#[test]
fn a_sink_says_that_it_is_syncing_until_its_gateway_acknowledges() {
    let [mut sink, _] = Bench::sink_and_node();
    sink.send(7);
    sink.sync();
    sink.send(8);
    assert_eq!(sink.poll(7, 2), [TAKEN, Fate::Syncing]);
    assert_eq!(sink.poll_after_sync(7, 2), [TAKEN, TAKEN]);
}

#[test]
fn a_node_holds_its_receipts_back_until_the_records_are_saved() {
    let [_, mut node] = Bench::sink_and_node();
    node.send(7);
    assert_eq!(node.poll(7, 1), []);
    node.sync();
    assert_eq!(node.fates, [TAKEN]);
}

#[test]
fn a_send_that_was_lost_gets_no_receipt_even_where_the_tokens_wrap() {
    for mut bench in Bench::sink_and_node() {
        bench.send(u16::MAX);
        bench.send(1);
        assert_eq!(bench.poll_after_sync(u16::MAX, 3), [TAKEN, Fate::Unknown, TAKEN]);
    }
}

#[test]
fn a_child_that_has_restarted_gets_no_receipt_for_the_same_token_of_its_last_boot() {
    for mut bench in Bench::sink_and_node() {
        bench.send(7);
        bench.salt += 1;
        assert_eq!(bench.poll_after_sync(7, 1), [Fate::Unknown]);
    }
}

#[test]
fn a_sync_for_a_childs_last_boot_does_not_settle_a_send_of_its_next() {
    let [mut sink, _] = Bench::sink_and_node();
    sink.send(7);
    sink.salt += 1;
    sink.send(7);
    sink.unsynced.truncate(1);
    assert_eq!(sink.poll_after_sync(7, 1), [Fate::Syncing]);
}
