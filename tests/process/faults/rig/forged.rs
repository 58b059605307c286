//! A node that exists only as packets, which a test makes up. It follows docs/reference/wire-format.md.

use std::time::Duration;

use catchment_test_kit::{
    packet::{Key, Packet, SEND},
    until,
};

use super::tap::Tap;

const INTEREST: u8 = 0x10;
const BROADCAST: u16 = 0xFFFF;
const STATUS: u8 = 24;
const PROFILE: u8 = 25;

pub(crate) struct ForgedNode<'a> {
    pub(super) tap: &'a Tap,
    pub(super) sink: u16,
    pub(super) id: u16,
    pub(super) counter: u32,
}

impl ForgedNode<'_> {
    pub(crate) fn send_reading(&mut self, tag: u32, sample: u32) {
        self.send(&self.record(tag, sample, self.id, 0, &[1]));
    }

    /// Sends a node's status, and then its profile with one sensor. Those of another node have come over a relay.
    pub(crate) fn send_health(&mut self, node: u16, sequence: u32, uptime_s: u32, battery: u8, attribute: &str) {
        let status = [&self.sink.to_le_bytes()[..], &[2, battery], &varint(uptime_s.into()), &[0; 4]].concat();
        let profile = [&[1, 0, attribute.len() as u8], attribute.as_bytes()].concat();
        let record = |index, form, body| self.record(0, (sequence + index) % 8192 * 2, node, form, body);
        self.send(&[record(0, STATUS, &status), record(1, PROFILE, &profile)].concat());
    }

    /// Broadcasts that an interest has this age.
    pub(crate) fn state_age(&mut self, tag: u32, age: Duration) {
        let definition = [&[0; 4][..], &varint(1000), &[0, 0]].concat();
        let body = [&tag.to_le_bytes()[..], &[0], &varint(2 * age.as_millis() as u64), &definition].concat();
        self.transmit(BROADCAST, INTEREST, &body);
    }

    fn record(&self, tag: u32, number: u32, node: u16, form: u8, body: &[u8]) -> Vec<u8> {
        let (first, shape) = (0xC0 | u8::from(node != self.id), [form << 3 | 7, body.len() as u8]);
        [&[first][..], &tag.to_le_bytes(), &varint(number.into()), &varint(node.into()), &shape, body].concat()
    }

    /// Repeats the SEND until it is acknowledged.
    fn send(&mut self, records: &[u8]) {
        let token = self.counter as u16;
        let body = [&token.to_le_bytes()[..], &self.sink.to_le_bytes(), &[0], records].concat();
        until("an ACK for the forged node", || {
            self.transmit(self.sink, SEND, &body);
            self.tap.await_air(Duration::from_millis(500), |air| air.answered.contains(&(self.id, token)))
        });
    }

    fn transmit(&mut self, destination: u16, kind: u8, body: &[u8]) {
        self.counter += 1;
        let content = [&[0, kind, body.len() as u8], body].concat();
        self.tap.inject(&Key::default().seal(Packet { source: self.id, destination, counter: self.counter, content }));
    }
}

fn varint(number: u64) -> Vec<u8> {
    if number < 0x80 { vec![number as u8] } else { [vec![number as u8 | 0x80], varint(number >> 7)].concat() }
}
