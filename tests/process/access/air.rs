//! Forged, altered and replayed packets, handed to the gateway as if its simulated dongle had heard them.

use std::{
    fs::File,
    io::{self, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::fs::OpenOptionsExt,
    path::Path,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use aes::Aes128;
use catchment_radio_bridge::{
    mac::{Address, DataFrame, MAX_FRAME},
    spinel::{Message, RawReceived, command, hdlc, property},
};
use catchment_test_kit::{Gateway, KEY, eventually};
use ccm::{
    AeadInOut, Ccm, KeyInit,
    consts::{U8, U13},
};
use nix::fcntl::OFlag;
use serde_json::{Value as Json, json};

use super::{
    INTERESTS,
    host::{Host, Requests},
};

const PAN_ID: u16 = 0xCA7C;
const HEADER: usize = 9;
const TAG: usize = 8;

#[derive(Clone)]
struct Packet {
    source: u16,
    destination: u16,
    bytes: Vec<u8>,
}

/// Stands between the dongle and the gateway, and keeps a copy of what the dongle hears.
struct Tap {
    gateway: TcpStream,
    passed: Vec<Packet>,
    /// While this is `Some`, what is heard goes here and not to the gateway.
    withheld: Option<Vec<Packet>>,
}

impl Tap {
    /// Its threads end with the two processes.
    fn between(dongle: &Path, gateway: TcpStream) -> Arc<Mutex<Self>> {
        let dongle = File::options().read(true).write(true).custom_flags(OFlag::O_NOCTTY.bits()).open(dongle).unwrap();
        let (mut from, mut to) = (gateway.try_clone().unwrap(), dongle.try_clone().unwrap());
        thread::spawn(move || {
            // Not `io::copy`, whose splice would lock the terminal while it waits.
            let mut bytes = [0; 512];
            while let Ok(len @ 1..) = from.read(&mut bytes) {
                to.write_all(&bytes[..len])?;
            }
            io::Result::Ok(())
        });
        let tap = Arc::new(Mutex::new(Self { gateway, passed: Vec::new(), withheld: None }));
        let (shared, mut decoder) = (Arc::clone(&tap), hdlc::Decoder::default());
        let bodies =
            BufReader::new(dongle).bytes().map_while(Result::ok).filter_map(move |byte| decoder.push(byte)?.ok());
        thread::spawn(move || bodies.for_each(|body| shared.lock().unwrap().relay(&body)));
        tap
    }

    fn relay(&mut self, body: &[u8]) {
        let message = Message::parse(body).unwrap();
        if message.property == Some(property::STREAM_RAW) {
            let psdu = RawReceived::parse(message.value).unwrap().psdu;
            let frame = DataFrame::parse(&psdu[..psdu.len() - 2]).unwrap();
            let (Address::Short(source), Address::Short(destination)) = (frame.source, frame.destination) else {
                return;
            };
            let packet = Packet { source, destination, bytes: frame.payload.into() };
            match &mut self.withheld {
                Some(withheld) => return withheld.push(packet),
                None => self.passed.push(packet),
            }
        }
        self.send(message);
    }

    fn inject(&mut self, packet: &Packet) {
        let frame = DataFrame::new(0, PAN_ID, packet.source, packet.destination, &packet.bytes);
        let (psdu, mut value) = ([frame.emit(&mut [0; MAX_FRAME]).unwrap(), &[0; 2]].concat(), Vec::new());
        RawReceived { psdu: &psdu, channel: 15, ..RawReceived::default() }.emit(&mut value);
        self.send(Message::new(0, command::VALUE_IS, property::STREAM_RAW, &value));
    }

    fn send(&mut self, message: Message) {
        let mut bytes = Vec::new();
        message.emit(&mut bytes);
        let _ = self.gateway.write_all(&bytes);
    }
}

impl Packet {
    /// The same messages, sealed with `key`, from `source`, and with a counter far ahead.
    fn resealed(&self, key: &[u8], source: u16) -> Self {
        let cipher = |key| Ccm::<Aes128, U8, U13>::new_from_slice(key).unwrap();
        let nonce = |source: u16, header: &[u8]| -> [u8; 13] {
            [&source.to_le_bytes(), &self.destination.to_le_bytes(), header].concat().try_into().unwrap()
        };
        let (mut bytes, real_key) = (self.bytes.clone(), hex::decode(KEY).unwrap());
        let (header, sealed) = bytes.split_at_mut(HEADER);
        let (content, tag) = sealed.split_last_chunk_mut::<TAG>().unwrap();
        cipher(&real_key)
            .decrypt_inout_detached(&nonce(self.source, header).into(), &[], content.into(), &(*tag).into())
            .unwrap();
        header[HEADER - 1] = header[HEADER - 1].wrapping_add(1);
        *tag = cipher(key).encrypt_inout_detached(&nonce(source, header).into(), &[], content.into()).unwrap().into();
        Self { source, bytes, ..*self }
    }

    fn altered(&self, alter: impl FnOnce(&mut Self)) -> Self {
        let mut packet = self.clone();
        alter(&mut packet);
        packet
    }
}

/// All that a packet could change, and how many the gateway took for new or acknowledged.
fn state(gateway: &Gateway) -> Json {
    let counts =
        ["readings_stored_total", "readings_duplicate_total", "reports_set_aside_total", "ack_latency_seconds_count"];
    json!([gateway.items("/api/v1/readings"), gateway.items("/api/v1/nodes"), counts.map(|name| gateway.metric(name))])
}

#[test]
fn forged_altered_and_replayed_packets_change_nothing_and_are_counted() {
    let host = Host::new(None);
    let _field = host.desk.field("sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4\nloss = 0", 1);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let gateway = host.serve(&["--radio", &format!("spinel+tcp://{}?id=0", listener.local_addr().unwrap())]);
    let tap = Tap::between(&host.desk.port(0), listener.accept().unwrap().0);
    assert_eq!(gateway.ask("", "POST", INTERESTS).status, 201);
    eventually("readings", || (gateway.metric("readings_stored_total") >= 9.0).then_some(()));

    tap.lock().unwrap().withheld = Some(Vec::new());
    // A genuine SEND that the gateway has not seen: were it taken, it would be acknowledged.
    let fresh = eventually("a withheld SEND", || {
        tap.lock()
            .unwrap()
            .withheld
            .iter()
            .flatten()
            .find(|packet| packet.destination == 0 && packet.bytes.len() > 30)
            .cloned()
    });
    let before = eventually("the writes under way to end", || {
        let first = state(&gateway);
        thread::sleep(Duration::from_secs(2));
        (first == state(&gateway)).then_some(first)
    });

    let flipped = |at: usize| fresh.altered(|packet| packet.bytes[at] ^= 1 << (at % 8));
    let replayed = tap.lock().unwrap().passed.clone();
    let cases = [
        ("authentication", [fresh.source, 99].map(|source| fresh.resealed(&[7; 16], source)).into()),
        ("authentication", (1..fresh.bytes.len()).map(flipped).collect()),
        ("authentication", vec![fresh.altered(|it| it.source = 99), fresh.altered(|it| it.destination = 0xFFFF)]),
        ("authentication", vec![fresh.altered(|it| _ = it.bytes.pop()), fresh.altered(|it| it.bytes.push(0))]),
        ("version", vec![flipped(0)]),
        ("length", vec![fresh.altered(|it| it.bytes.truncate(HEADER + TAG))]),
        ("replay", replayed),
    ];
    for (reason, packets) in cases {
        let rejected = || gateway.metric(&format!("frames_rejected_total{{reason=\"{reason}\"}}"));
        for some in packets.chunks(16) {
            let expected = rejected() + some.len() as f64;
            some.iter().for_each(|packet| tap.lock().unwrap().inject(packet));
            eventually(&format!("{expected} packets refused for {reason}"), || (rejected() == expected).then_some(()));
        }
        assert!(!packets.is_empty() && state(&gateway) == before, "{reason}");
    }

    // The packet itself is taken, so the forged counters moved no window, and the key alone made the difference.
    for (packet, what) in [
        (fresh.clone(), "the genuine packet"),
        (fresh.resealed(&hex::decode(KEY).unwrap(), 99), "a key holder's packet"),
    ] {
        let acknowledged = gateway.metric("ack_latency_seconds_count");
        tap.lock().unwrap().inject(&packet);
        eventually(what, || (gateway.metric("ack_latency_seconds_count") > acknowledged).then_some(()));
    }
}
