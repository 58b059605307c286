//! The test vectors of `docs/reference/wire-format.md`, read from that page.

use std::{fs, vec::Vec};

use crate::{
    testing::*,
    wire::{
        codec::Reader,
        definition::Definition,
        health::{write_profile, write_status},
        message::*,
        packet::{Cipher, Messages, Packet},
        partial::write_partial,
        record::{OPEN, Record, RecordId, write_value},
    },
    *,
};

const TAG: InterestTag = InterestTag(0x1122_3344);

pub(crate) fn vector(name: &str) -> Vec<u8> {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/vectors/wire-format")).unwrap();
    let block = page.rsplit("```text").next().unwrap();
    hex::decode(block.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap().trim()).unwrap()
}

#[track_caller]
pub(crate) fn assert_writes(name: &str, write: impl FnOnce(&mut Messages) -> Option<()>) {
    let mut out = Messages::default();
    write(&mut out).unwrap();
    assert_eq!(hex::encode(out.0), hex::encode(vector(name)), "{name}");
}

fn metres(x: f64, y: f64) -> Position {
    Position::from_metres(x, y).unwrap()
}

#[test]
fn an_interest() {
    let mut interest = interest(TAG.0, 60_000);
    (interest.max_delay_ms, interest.routing, interest.duration_ms) = (30_000, Routing::Camp, Some(3_600_000));
    interest.region = Some(Region::new(metres(0.0, -1.0), metres(20.0, 40.0)));
    (interest.min, interest.max) = ("25.5".parse().ok(), "60".parse().ok());
    [7, 3].into_iter().for_each(|node| interest.nodes.insert(id(node)).unwrap());
    let declaration =
        Declaration { tag: TAG, staleness: 300, age: -1500, definition: Definition::of(&interest).unwrap() };
    assert_writes("interest", |out| declaration.write(out));
    assert_eq!(Declaration::read(Reader(&vector("interest")[2..])).as_ref(), Some(&declaration));
    assert_eq!(declaration.definition.read(TAG), Some((interest, 0)));
}

#[test]
fn the_short_messages() {
    assert_writes("check", |out| Check::write(out, 300, [TAG].into_iter()));
    assert_writes("clear", |out| Clear { tag: TAG, staleness: 0 }.write(out));
    assert_writes("ack", |out| Ack { token: 0xBEEF, taken: 2, full: false, pace: 0 }.write(out));
    assert_writes("paced", |out| Ack { token: 0xBEEF, taken: 2, full: true, pace: 9 }.write(out));
    assert_writes("resync", |out| Resync { salt: 0xA1B2_C3D4, highest: 70_000 }.write(kind::RESYNC, out));
}

#[test]
fn a_partial_result() {
    let mut interest = interest(TAG.0, 60_000);
    interest.aggregate = Some(Aggregate::Mean);
    assert_writes("mean", |out| out.bytes(Definition::of(&interest)?.as_bytes()));
    assert_eq!(Definition::from_bytes(&vector("mean")).unwrap().read(TAG), Some((interest, 0)));

    let samples = [(8, "21.3"), (20, "-4"), (7, "20"), (9, "22.05")];
    let parts = samples.map(|(node, value)| Partial::new(Aggregate::Mean, id(node), value.parse().unwrap()));
    let partial = parts.into_iter().reduce(|a, b| a.merged(&b).unwrap()).unwrap();
    let body = write_partial(&partial).unwrap();
    let record = Record { id: RecordId { tag: TAG, sample: 5, node: id(7) }, hops: 2, form: OPEN, body: &body.0 };
    assert_writes("partial", |out| record.write(out, None));
    assert_eq!(record.report(), Report::Aggregate(PartialReading { interest: TAG, sample: 5, hops: 2, partial }));
}

#[test]
fn health() {
    let mut status = Status::new(id(7), id(0), 3, [Link { to: id(3), quality: 91 }]);
    (status.battery, status.uptime_s, status.queued) = (Some(80), 600, 2);
    assert_writes("status", |out| out.bytes(&write_status(&status)?.0));
    (status.version, status.listen_period) = (Some(Version::from_parts([1, 4, 2])), ListenPeriod::from_millis(4_000));
    (status.sleeps, status.keeps_slots, status.period_minutes) = (true, true, Some(30));
    (status.current_tenths_ua, status.capacity_mah, status.stranded) = (Some(162), Some(2_200), Some(id(9)));
    assert_writes("sleeper", |out| out.bytes(&write_status(&status)?.0));
    let sensors = ["temperature", "pH"].map(|name| name.parse().unwrap());
    assert_writes("profile", |out| out.bytes(&write_profile(Some(metres(12.5, -3.0)), &sensors, 0)?.0.0));
}

#[test]
fn a_send_and_its_packet() {
    let head =
        SendHead { token: 0xBEEF, receiver: id(3), crowded: false, scheme: 1, route: &[0, 0, 2, 1, 252, 3, 200] };
    let mut previous = None;
    let mut record = |out: &mut Messages, node, hops, value: &str| {
        let ((form, body), id) = (write_value(value.parse().ok()?)?, RecordId { tag: TAG, sample: 5, node: id(node) });
        Record { id, hops, form, body: &body.0 }.write(out, previous.replace(id))
    };
    assert_writes("send", |out| head.write(out, |out| record(out, 7, 0, "21.3").and(record(out, 300, 1, "-4"))));

    let cipher = Cipher::new(&NetworkKey::from_bytes(core::array::from_fn(|i| i as u8)));
    let (source, destination, mut messages) = (id(7), Destination::Broadcast, Messages::default());
    messages.bytes(&vector("send")).unwrap();
    let packet = Packet { source, destination, salt: 0xA1B2_C3D4, counter: 258, broadcasts: 9, messages };
    assert_eq!(cipher.seal(&packet).unwrap().0[..], vector("packet"));
    assert_eq!(cipher.open(Frame { source, destination, payload: &vector("packet") }), Ok(packet));
}
