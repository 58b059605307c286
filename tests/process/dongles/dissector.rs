//! The Wireshark dissector in tshark: against the examples in the docs, any bytes, and a live field.

use std::{fs, path::Path};

use aes::Aes128;
use catchment_protocol::Routing;
use catchment_radio_bridge::mac::{BROADCAST, DataFrame, MAX_FRAME};
use catchment_test_kit::{KEY, eventually, program, project};
use ccm::{
    AeadInOut, Ccm, KeyInit,
    consts::{U8, U13},
};
use serde_json::json;

use super::{
    cable::next_random,
    capture::{read, request},
    rig::{Rig, url},
};

/// What a sound packet of this release never has.
const FLAWS: [&str; 2] = ["_ws.expert.message", "catchment.unknown"];
const LINKTYPE_WITHOUT_FCS: u32 = 230;

fn dissect(tshark: &Path, file: &Path, key: &str, fields: &[&str]) -> Vec<Vec<String>> {
    let (script, key) =
        (format!("lua_script:{}", project("wireshark/catchment.lua").display()), format!("catchment.key:{key}"));
    read(tshark, file, &["-X", &script, "-o", &key], fields)
}

/// Dissects packets as broadcasts by node 7, on a PAN id that is not the default.
fn dissect_packets(tshark: &Path, packets: &[Vec<u8>], key: &str, fields: &[&str]) -> Vec<Vec<String>> {
    let mut pcap = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, LINKTYPE_WITHOUT_FCS].map(u32::to_le_bytes).concat();
    for packet in packets {
        let frame = DataFrame::new(0, 0x1234, 7, BROADCAST, packet).emit(&mut [0; MAX_FRAME]).unwrap().to_vec();
        pcap.extend([0, 0, frame.len() as u32, frame.len() as u32].map(u32::to_le_bytes).concat());
        pcap.extend(frame);
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("packets.pcap"), pcap).unwrap();
    let rows = dissect(tshark, &folder.path().join("packets.pcap"), key, fields);
    assert_eq!(rows.len(), packets.len());
    rows
}

fn sealed(messages: &[u8]) -> Vec<u8> {
    let (nonce, mut content) = ([7, 0, 0xFF, 0xFF, 1, 0, 0, 0, 0, 0, 0, 0, 0], [&[0], messages].concat());
    let cipher = Ccm::<Aes128, U8, U13>::new_from_slice(&hex::decode(KEY).unwrap()).unwrap();
    let tag = cipher.encrypt_inout_detached(&nonce.into(), &[], content.as_mut_slice().into()).unwrap();
    [&nonce[4..], &content, &tag].concat()
}

/// A line of the table of test vectors.
fn vector(name: &str) -> Vec<u8> {
    let text = fs::read_to_string(project("docs/reference/wire-format.md")).unwrap();
    text.lines().find_map(|line| hex::decode(line.strip_prefix(name)?.trim()).ok()).unwrap()
}

/// Every word in the pages on the wire format that is a whole message in hex.
fn documented_messages() -> Vec<Vec<u8>> {
    let pages = ["docs/reference/wire-format.md", "docs/reference/scheme-messages.md"];
    let text = pages.map(|page| fs::read_to_string(project(page)).unwrap()).concat();
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter_map(|word| hex::decode(word).ok());
    // Shorter ones could be mere numbers.
    words.filter(|bytes| bytes.len() > 4 && bytes[0] != 0 && usize::from(bytes[1]) == bytes.len() - 2).collect()
}

#[test]
fn the_test_vectors_show_the_values_that_the_docs_give_them() {
    let Some(tshark) = program("tshark") else { return };
    let item = |kind: u8, body: Vec<u8>| [vec![kind, body.len() as u8], body].concat();
    let send = |record: Vec<u8>| sealed(&item(0x20, [vec![1, 0, 3, 0, 0], record].concat()));
    let health =
        |form: u8, body: Vec<u8>| send([vec![0xC0, 0, 0, 0, 0, 2, 7, form * 8 + 7, body.len() as u8], body].concat());
    let cases = [
        (vector("packet"), "message=SEND counter=258 broadcasts=9 token=0x0000beef receiver=3 scheme=1 round=258"),
        (vector("packet"), "saturation=252 bid=200 sample=5,5 node=7,300 hops=3,0,1 value=21.3,-4"),
        (sealed(&vector("interest")), "tag=0x11223344 staleness=300 age=-1500 attribute=0xe9f2a935 interval=60000"),
        (sealed(&vector("interest")), "max_delay=30000 duration=3600000 x=0,20 y=-1,40 nodes=3_7 min=25.5 max=60"),
        (sealed(&vector("advert")), "sink=0 boot=90 cost=300 hops=4 charge=80"),
        (sealed(&vector("loaded")), "charge=80 load=9 on_mains=1 has_backlog=0"),
        (sealed(&["ack", "resync", "call"].map(vector).concat()), "message=ACK,RESYNC,camp_CALL taken=2 highest=70000"),
        (health(24, vector("status")), "record=status hops=0,3 battery=80 uptime=600 queued=2 neighbour=3 quality=91"),
        (health(24, vector("sleeper")), "release=1.4.2 sleeps=1 keeps_slots=1 listen_period=4 status_period=30"),
        (health(24, vector("sleeper")), "current=16.2 capacity=2200 stranded=9"),
        (health(25, vector("profile")), "record=profile x=12.5 y=-3 sensor=temperature,pH"),
        (send(vector("partial")), "record=partial_result aggregate=2 figure=59.35 nodes=7-9_20"),
        (sealed(&vector("beacon")), "listen_period=4 common_slots=1 fast_slots=0 age_steps=22500 clock=1065063"),
        (sealed(&vector("beacon")), "sink=0 boot=90 hops=2 parent=3 price=700 weight=20 route_age=3 incomplete=0"),
        (sealed(&vector("away")), "message=BEACON keeps_slots=0 incomplete=1 sink_away=1"),
        (sealed(&vector("slot")), "tries=1.5 bursty=0 has_more=0 will_retry=1 subtree=4 appointment=1500"),
        (sealed(&["poll", "receipts"].map(vector).concat()), "sends=3 receipt=taken,syncing,unknown taken=2 full=1"),
        (sealed(&["fetch", "page"].map(vector).concat()), "message=FETCH,PAGE tag=0x11223344 last_page=1"),
        (sealed(&[0xEE, 1, 9, 0x29, 0]), "message=unknown_0xEE,SOLICIT unknown=09"),
    ];
    let pairs = |wanted: &'static str| wanted.split(' ').map(|pair| pair.split_once('=').unwrap());
    let mut names: Vec<_> = cases.iter().flat_map(|(_, wanted)| pairs(wanted)).map(|(name, _)| name).collect();
    names.sort_unstable();
    names.dedup();
    let fields: Vec<_> = names.iter().map(|name| format!("catchment.{name}")).collect();
    let fields: Vec<_> = fields.iter().map(String::as_str).collect();
    let packets = cases.clone().map(|(packet, _)| packet);
    for ((_, wanted), row) in cases.iter().zip(dissect_packets(&tshark, &packets, KEY, &fields)) {
        for (name, value) in pairs(wanted) {
            assert_eq!(row[names.binary_search(&name).unwrap()].replace(' ', "_"), value, "{name} in {wanted}");
        }
    }

    for (key, told) in [("", "No key"), (&"ff".repeat(16), "Not authentic")] {
        let row = dissect_packets(&tshark, &packets[..1], key, &["catchment.counter", FLAWS[0]]).remove(0);
        assert!(row[0] == "258" && row[1].starts_with(told), "{row:?}");
    }
}

#[test]
fn every_documented_message_is_read_to_its_end_and_no_damage_crashes_the_script() {
    let Some(tshark) = program("tshark") else { return };
    let (examples, mut random) = (documented_messages(), 1);
    assert!(examples.len() > 15);
    let mut messages = examples.clone();
    for example in &examples {
        messages.extend((2..example.len()).map(|len| [&[example[0], len as u8 - 2], &example[2..len]].concat()));
        for _ in 0..if example[0] == 0x20 { 600 } else { 20 } {
            let mut damaged = example.clone();
            for _ in 0..3 {
                damaged[usize::from(next_random(&mut random)) % example.len()] = next_random(&mut random);
            }
            messages.push(damaged);
        }
    }
    let packets: Vec<_> = messages.iter().map(|messages| sealed(messages)).collect();
    let rows = dissect_packets(&tshark, &packets, KEY, &[FLAWS[0], FLAWS[1], "catchment.message"]);
    for (index, (row, message)) in rows.iter().zip(messages.iter().map(hex::encode)).enumerate() {
        assert!(row[0].split(',').all(|told| ["", "Cut short"].contains(&told)), "{message}: {row:?}");
        let is_whole = row[..2] == ["", ""] && !row[2].is_empty() && !row[2].contains("unknown");
        assert!(is_whole || index >= examples.len(), "{message}: {row:?}");
    }
}

#[test]
fn a_live_field_is_read_whole_under_every_routing_and_shows_the_stored_values() {
    let Some(tshark) = program("tshark") else { return };
    let rig = Rig::start(&["spinel"]);
    let mut gateway = rig.gateway(&[&url("spinel", &rig.dongle(0))]);
    let save = request(&gateway, "");
    let post = |routing: &Routing| {
        let interest = json!({"attribute": "light", "interval": "1s", "routing": routing.name()});
        format!("/api/v1/readings?interest={}", gateway.send("POST", "/api/v1/interests", interest).json()["id"])
    };
    let queries: Vec<_> = Routing::ALL.iter().map(post).collect();
    let readings: Vec<_> = queries.iter().map(|query| eventually(query, || gateway.items(query).pop())).collect();
    let mean = json!({"attribute": "humidity", "interval": "1s", "aggregate": "mean"});
    assert_eq!(gateway.send("POST", "/api/v1/interests", mean).status, 201);
    eventually("an aggregate", || gateway.items("/api/v1/readings?attribute=humidity").pop());
    assert!(gateway.process.terminate().success());
    save(&rig.path("live.pcap"));

    let fields = [FLAWS[0], FLAWS[1], "catchment.message", "catchment.value", "catchment.figure"];
    let rows = dissect(&tshark, &rig.path("live.pcap"), KEY, &fields);
    for row in &rows {
        assert!(row[..2] == ["", ""] && !row[2].contains("unknown"), "{row:?}");
    }
    assert!(rows.iter().any(|row| !row[4].is_empty()));
    let values: Vec<f64> = rows.iter().flat_map(|row| row[3].split(',')).filter_map(|text| text.parse().ok()).collect();
    for reading in readings {
        assert!(values.contains(&reading["value"].as_f64().unwrap()), "{reading} is not among {values:?}");
    }
}
