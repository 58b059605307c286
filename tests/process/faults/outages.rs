//! Postgres is absent, hangs, refuses a row, or fails over.

use std::fs;

use catchment_test_kit::{Cluster, until};

use super::rig::site;

#[test]
fn the_journal_bridges_a_hang_and_a_restart_until_it_is_full() {
    let Some(mut cluster) = Cluster::new() else { return };
    let (field, mut machine) = site(cluster.store(), &["--journal-limit=16KiB"]);
    cluster.freeze();
    machine.await_unready("no answer within");
    let metric = |name| machine.gateway().metric(name);
    assert_eq!((metric("database_up"), metric("interests_active")), (0.0, 1.0));
    assert!(metric("journal_readings") > 20.0 && metric("journal_oldest_age_seconds") > 3.0);
    let room = metric("journal_room_bytes");
    assert!(room + 1000.0 < 16384.0 && room + metric("journal_bytes") >= 16384.0, "{room}");

    machine.cut_power();
    cluster.thaw();
    cluster.crash();
    machine.start();
    machine.await_unready("the journal is full");
    machine.await_metric("journal_room_bytes", 0);
    machine.await_metric("interests_active", 1);
    cluster.start();
    machine.await_metric("accepting", 1);
    field.await_more(20);
    field.assert_all_stored(&machine);
}

#[test]
fn a_promoted_replica_is_sent_what_it_lacks() {
    let Some(primary) = Cluster::new() else { return };
    let (field, machine) = site(primary.store(), &[]);
    let mut replica = primary.replica();
    replica.crash();
    field.await_more(30);
    field.assert_all_stored(&machine);
    let committed: i64 = primary.sql("SELECT count(*) FROM readings").parse().unwrap();
    primary.crash();

    // The database's address now leads to the replica.
    replica.port = primary.port;
    replica.start();
    machine.await_unready("cannot execute");
    assert!(replica.sql("SELECT count(*) FROM readings").parse::<i64>().unwrap() < committed);
    assert!(!field.missing(&machine).is_empty());
    replica.promote();
    field.await_more(10);
    field.assert_all_stored(&machine);
    machine.await_metric("database_up", 1);
}

#[test]
fn an_emptied_database_is_left_alone_until_its_dump_is_back_and_then_sent_what_it_lacks() {
    let Some(cluster) = Cluster::new() else { return };
    let (field, machine) = site(cluster.store(), &[]);
    cluster.dump();
    field.await_more(30);
    field.assert_all_stored(&machine);
    // The database keeps its oid. Taking the lock first avoids a deadlock with ingest.
    cluster.sql(
        "SELECT pg_advisory_xact_lock(hashtext('catchment'), hashtext('default'));
         DROP SCHEMA public CASCADE; CREATE SCHEMA public",
    );
    machine.await_unready("belongs to another Postgres database");
    field.await_more(30);
    assert_eq!(machine.gateway().metric("interests_active"), 1.0);
    cluster.restore();
    field.await_more(10);
    field.assert_all_stored(&machine);
    assert_eq!(cluster.sql("SELECT count(*) FROM set_aside"), "0");
}

#[test]
fn a_damaged_record_and_a_refused_row_cost_no_others() {
    let Some(cluster) = Cluster::new() else { return };
    let (field, mut machine) = site(cluster.store(), &[]);
    cluster.crash();
    machine.stop();
    machine.start();
    field.await_more(60);
    machine.kill();
    let segment = machine.last_segment().unwrap();
    let mut bytes = fs::read(&segment).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0xFF;
    fs::write(&segment, bytes).unwrap();
    cluster.start();
    machine.start();
    let damaged = field.lost(&machine);
    assert!(damaged.len() <= 20, "more than one frame's readings: {damaged:?}");
    assert!(machine.gateway().metric("journal_damaged_bytes_total") > 0.0);
    until("the file to be kept", || segment.with_extension("damaged").exists());

    let sample = field.air(0, |air| air.acknowledged.iter().map(|reading| reading.sample).max().unwrap());
    let rule = format!("node <> 3 OR time < '{}'", jiff::Timestamp::now());
    // Rows keep coming, so some may already break the rule.
    cluster.sql(&format!("ALTER TABLE samples ADD CHECK ({rule}) NOT VALID"));
    until("rows to be refused", || machine.gateway().metric("reports_set_aside_total") >= 3.0);
    let mut refused = field.lost(&machine);
    refused.retain(|reading| !damaged.contains(reading));
    assert!(!refused.is_empty() && refused.iter().all(|it| it.node == 3 && it.sample >= sample), "{refused:?}");
    let kept = cluster.sql("SELECT count(*) FROM set_aside WHERE node = 3 AND reason LIKE 'refused%'");
    assert!(kept.parse::<usize>().unwrap() >= refused.len());
}
