use std::fs;

use catchment_protocol::{
    Edge, EdgeKind, InterestTag, Link, ListenPeriod, NodeId, Position, Status, Structure, Version,
};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use tempfile::TempDir;

use super::{record::Piece, *};
use crate::domain::{Envelope, ProfilePage, Report, Sample};

/// The size in bytes of the record of one [`arrival`].
const RECORD_BYTES: usize = 40;

fn arrival(number: u32) -> Arrival {
    let sample = Sample { tag: InterestTag(9), node: NodeId::MAX, number, hops: 2, value: 21.3 };
    Arrival { received: Timestamp::from_second(number.into()).unwrap(), reports: vec![Report::Reading(sample)] }
}

fn arrivals(numbers: impl IntoIterator<Item = u32>) -> Vec<Arrival> {
    numbers.into_iter().map(arrival).collect()
}

fn open(folder: &TempDir) -> Journal {
    Journal::open(folder.path(), "default", 1 << 20).unwrap()
}

fn drain(journal: &Journal) -> Vec<Arrival> {
    let mut all = Vec::new();
    while let Some(batch) = journal.read(2).unwrap() {
        all.extend(batch.arrivals.clone());
        journal.trim(batch);
    }
    all
}

fn count_files(folder: &TempDir, extension: &str) -> usize {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|it| it == extension)).count()
}

/// A folder whose journal holds three records, after `harm` was done to their bytes.
fn harmed(harm: impl FnOnce(&mut Vec<u8>)) -> TempDir {
    let (folder, mut bytes) = (TempDir::new().unwrap(), Vec::new());
    arrivals(0..3).iter().for_each(|arrival| record::encode(arrival, &mut bytes));
    harm(&mut bytes);
    fs::write(folder.path().join("0000000000000001.log"), bytes).unwrap();
    folder
}

#[test]
fn a_record_has_the_documented_layout() {
    let mut bytes = Vec::new();
    record::encode(&arrival(1), &mut bytes);
    assert_eq!(hex::encode(&bytes[..4]), "ca7c4a52");
    assert_eq!(bytes[4..8], crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&bytes[8..]).to_le_bytes());
    let checked = "01 1d00 e803000000000000 14 01 09000000 fdff 01000000 02 cdcccccccc4c3540";
    assert_eq!(hex::encode(&bytes[8..]), checked.replace(' ', ""));
}

#[test]
fn each_kind_of_edge_has_its_released_code() {
    let node = NodeId::new(7).unwrap();
    let kinds = [EdgeKind::Branch, EdgeKind::Parent, EdgeKind::Exploratory, EdgeKind::Gradient];
    let edges = kinds.map(|kind| Edge { to: node, kind, share: 25 });
    let structure = Report::Structure(Structure::new(node, InterestTag(9), edges), None);
    let released =
        hex::decode("04 09000000 0700 ffff ff 00 07000319 07000019 07000219 07000119".replace(' ', "")).unwrap();
    assert_eq!(report::encode(&structure), released);
    assert_eq!(report::decode(&released), Some(structure));
}

#[test]
fn a_status_keeps_its_released_bytes_and_its_optional_fields_follow_them() {
    let (node, bytes) = (NodeId::new(7).unwrap(), |text: &str| hex::decode(text.replace(' ', "")).unwrap());
    for count in 0..=3 {
        let mut status = Status::new(node, node, 4, vec![Link { to: node, quality: 9 }; count]);
        let released = format!("02 0700 0700 04 ff 00000000 00000000 0000 0000 {}", "0700 09".repeat(count));
        assert_eq!(report::encode(&Report::Status(status.clone(), None)), bytes(&released));
        assert_eq!(report::decode(&bytes(&released)), Some(Report::Status(status.clone(), None)));

        (status.version, status.sleeps, status.keeps_slots) = (Some(Version::from_parts([1, 4, 2])), true, true);
        (status.listen_period, status.period_minutes) = (ListenPeriod::from_millis(4000), Some(30));
        (status.current_tenths_ua, status.capacity_mah, status.stranded) = (Some(162), Some(2200), Some(node));
        let fields = "01 01040200 02 01000000 03 01000000 04 a00f0000 05 1e000000 06 a2000000 07 98080000 08 07000000";
        let status = Report::Status(status, None);
        assert_eq!(report::encode(&status), bytes(&format!("{released} ffff {fields}")));
        assert_eq!(report::decode(&bytes(&format!("{released} ffff 63 ffffffff {fields}"))), Some(status));
    }
}

#[test]
fn every_kind_of_report_survives_a_restart() {
    let (folder, node) = (TempDir::new().unwrap(), NodeId::MAX);
    let mut status = Status::new(node, NodeId::new(1).unwrap(), 4, [Link { to: node, quality: 7 }; 3]);
    (status.battery, status.uptime_s, status.dropped, status.queued, status.failing_sensors) = (Some(0), 1, 2, 3, 4);
    let position = Some(Position { x_cm: -1, y_cm: i32::MAX });
    let page = ProfilePage { node, position, sensors: 3, first: 1, attributes: vec!["light".into(), "größe".into()] };
    let edges = EdgeKind::ALL.iter().map(|&kind| Edge { to: node, kind, share: 25 });
    let mut structure = Structure::new(node, InterestTag(u32::MAX), edges);
    (structure.sink, structure.hops, structure.merge_point) = (NodeId::new(0), Some(6), true);
    let mut mixed = arrival(5);
    mixed.reports.extend([
        Report::Status(status, Some(Envelope { number: u32::MAX, hops: 63 })),
        Report::Status(Status::new(node, node, 0, []), None),
        Report::Profile(ProfilePage { position: None, ..page.clone() }, None),
        Report::Profile(page, Some(Envelope { number: 0, hops: 1 })),
        Report::Structure(structure, None),
        Report::Structure(Structure::new(node, InterestTag(1), []), None),
        Report::Unknown(vec![1, 2, 3]),
    ]);
    open(&folder).append(std::slice::from_ref(&mixed)).unwrap();
    let journal = open(&folder);
    assert_eq!((journal.backlog().readings, journal.backlog().oldest), (1, Some(mixed.received)));
    assert_eq!(drain(&journal), [mixed]);
}

#[test]
fn only_what_was_trimmed_is_gone_after_a_restart() {
    let folder = TempDir::new().unwrap();
    let journal = open(&folder);
    journal.append(&arrivals(0..5)).unwrap();
    journal.trim(journal.read(2).unwrap().unwrap());
    journal.read(2).unwrap();
    assert_eq!(drain(&open(&folder)), arrivals(2..5));
    // The checkpoint now names a file that is gone.
    open(&folder).append(&arrivals(5..7)).unwrap();
    assert_eq!(drain(&open(&folder)), arrivals(5..7));
}

#[test]
fn a_damaged_checkpoint_replays_and_skips_nothing() {
    let folder = TempDir::new().unwrap();
    let journal = open(&folder);
    journal.append(&arrivals(0..5)).unwrap();
    journal.trim(journal.read(2).unwrap().unwrap());
    let mut checkpoint = fs::read(folder.path().join("forwarded")).unwrap();
    checkpoint[9] ^= 1;
    fs::write(folder.path().join("forwarded"), checkpoint).unwrap();
    assert_eq!(drain(&open(&folder)), arrivals(0..5));
}

#[test]
fn forwarded_segments_leave_the_backlog() {
    let folder = TempDir::new().unwrap();
    let journal = Journal { segment_bytes: 2 * RECORD_BYTES as u64, ..open(&folder) };
    (0..7).for_each(|number| journal.append(&[arrival(number)]).unwrap());
    assert_eq!(count_files(&folder, "log"), 4);
    assert_eq!(drain(&journal), arrivals(0..7));
    assert_eq!((count_files(&folder, "log"), journal.backlog()), (1, Backlog::default()));
}

#[test]
fn a_rewind_gives_the_newest_forwarded_records_again_also_after_a_restart() {
    let folder = TempDir::new().unwrap();
    let (segment_bytes, limit) = (2 * RECORD_BYTES as u64, 8 * 4 * RECORD_BYTES as u64);
    let journal = Journal { segment_bytes, limit, ..open(&folder) };
    (0..9).for_each(|number| journal.append(&[arrival(number)]).unwrap());
    drain(&journal);
    journal.rewind().unwrap();
    journal.append(&[arrival(9)]).unwrap();
    assert_eq!(journal.backlog().readings, 6);
    assert_eq!(drain(&open(&folder)), arrivals(4..10));
    assert_eq!(open(&folder).last_received(), arrival(9).received);

    let other = Journal::open(folder.path(), "orchard", limit).unwrap();
    other.rewind().unwrap();
    assert_eq!(drain(&other), []);
}

#[test]
fn records_stay_until_they_are_released_and_a_database_gets_those_after_its_position() {
    let folder = TempDir::new().unwrap();
    let at = |segment, records| super::Position { segment, offset: records * RECORD_BYTES as u64 };
    // A limit that lets nothing be kept for any other reason.
    let resume = |position| Journal::resume(folder.path(), "default", 1, position).unwrap();
    let journal = Journal { segment_bytes: 2 * RECORD_BYTES as u64, ..resume(at(0, 0)).0 };
    (0..7).for_each(|number| journal.append(&[arrival(number)]).unwrap());
    drain(&journal);
    journal.release_before(at(2, 1), true);
    assert_eq!(count_files(&folder, "sent"), 2);

    let (journal, resumed) = resume(at(2, 1));
    assert_eq!((drain(&journal), resumed), (arrivals(3..7), Resumed::Rewound));
    let (journal, resumed) = resume(at(4, 1));
    assert_eq!((drain(&journal), resumed), (Vec::new(), Resumed::AsLeft));

    let (journal, _) = resume(at(9, 1));
    journal.append(&[arrival(7)]).unwrap();
    assert_eq!(drain(&journal), arrivals(2..8), "a database that is ahead has not had this journal's records");
    assert!(folder.path().join("0000000000000010.log").exists());
}

#[test]
fn a_long_backlog_is_estimated_at_the_start_and_then_counted() {
    let folder = TempDir::new().unwrap();
    let write = |number, reports: Vec<Report>, records| {
        let mut bytes = Vec::new();
        record::encode(&Arrival { reports, ..arrival(0) }, &mut bytes);
        fs::write(segment::path(folder.path(), number), bytes.repeat(records)).unwrap();
    };
    let reading = arrival(0).reports.remove(0);
    write(1, vec![reading.clone(); 250], 400);
    write(2, vec![reading.clone()], 1000);
    write(3, vec![reading; 250], 400);
    let journal = open(&folder);
    assert!((201_001..202_000).contains(&journal.backlog().readings), "{:?}", journal.backlog());
    while journal.count_next().unwrap() {}
    assert_eq!(journal.backlog().readings, 201_000);
}

#[test]
fn a_write_torn_at_any_byte_is_cut_off_and_is_no_damage() {
    for length in 0..3 * RECORD_BYTES {
        for zeros in [0, 512] {
            let folder = harmed(|bytes| {
                bytes.truncate(length);
                bytes.resize(length + zeros, 0);
            });
            let journal = open(&folder);
            assert_eq!(drain(&journal), arrivals(0..(length / RECORD_BYTES) as u32), "{length} {zeros}");
            assert_eq!(journal.backlog(), Backlog::default(), "{length} {zeros}");
        }
    }
}

#[test]
fn a_damaged_byte_costs_only_its_record_and_the_file_is_kept() {
    for place in 0..2 * RECORD_BYTES {
        let folder = harmed(|bytes| bytes[place] ^= 0x10);
        let journal = open(&folder);
        let lost = (place / RECORD_BYTES) as u32;
        assert_eq!(drain(&journal), arrivals((0..3).filter(|&number| number != lost)), "{place}");
        assert_eq!((journal.backlog().damaged_bytes, count_files(&folder, "damaged")), (RECORD_BYTES as u64, 1));
    }
}

#[test]
fn a_file_that_vanishes_is_counted_and_does_not_block_the_next() {
    let folder = harmed(|_| {});
    let journal = open(&folder);
    journal.append(&arrivals([8])).unwrap();
    fs::remove_file(folder.path().join("0000000000000001.log")).unwrap();
    assert_eq!(drain(&journal), arrivals([8]));
    assert_eq!(journal.backlog().damaged_bytes, 3 * RECORD_BYTES as u64);
}

#[test]
fn a_newer_format_or_another_networks_backlog_is_refused() {
    let folder = harmed(|bytes| record::frame(2, b"later", bytes));
    assert!(matches!(Journal::open(folder.path(), "default", 1), Err(JournalError::Newer { version: 2, .. })));

    let folder = harmed(|_| {});
    open(&folder);
    assert!(matches!(Journal::open(folder.path(), "orchard", 1), Err(JournalError::OtherNetwork { .. })));
    drain(&open(&folder));
    Journal::open(folder.path(), "orchard", 1).unwrap();
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_record_is_found_after_any_bytes(noise in prop::collection::vec(any::<u8>(), 0..80), kind in 0u8..5) {
        let mut bytes = noise.clone();
        record::frame(1, &[&[0; 8][..], &[noise.len() as u8 + 1, kind], &noise].concat(), &mut bytes);
        record::encode(&arrival(1), &mut bytes);
        prop_assert_eq!(record::pieces(&bytes).map(|(_, length)| length).sum::<usize>(), bytes.len());
        prop_assert_eq!(record::pieces(&bytes).last(), Some((Piece::Record(arrival(1)), RECORD_BYTES)));
    }
}
