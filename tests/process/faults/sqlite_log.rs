//! SQLite's write-ahead log is damaged in a crash or emptied in use, or another program keeps it full.

use std::{fs, path::Path};

use catchment_test_kit::{Answer, Store, block_on, catchment, succeed, until};
use serde_json::json;
use sqlx::{Connection, SqliteConnection};

use super::rig::{Machine, OutsideReader, site};

/// A byte in the log's first page. SQLite ignores all that follows a damaged page.
const EARLY_BYTE: usize = 100;

fn crash_and_damage_the_log(machine: &mut Machine, reader: Option<OutsideReader>) {
    machine.kill();
    drop(reader);
    let log = machine.data_dir().join("catchment.db-wal");
    let mut bytes = fs::read(&log).unwrap();
    bytes[EARLY_BYTE] ^= 1;
    fs::write(log, bytes).unwrap();
    machine.start();
}

fn token(data_dir: &Path, arguments: &[&str]) -> String {
    succeed(catchment().arg("token").args(arguments).arg("--data-dir").arg(data_dir)).trim().to_owned()
}

fn get(machine: &Machine, token: &str, path: &str) -> Answer {
    machine.gateway().request("GET", path, &[("Authorization", &format!("Bearer {token}"))], &[])
}

#[test]
fn readings_are_sent_again_and_a_change_was_never_only_in_the_log() {
    let (field, mut machine) = site(Store::Sqlite, &[]);
    field.assert_all_stored(&machine);
    let node = format!("/api/v1/nodes/{}", machine.gateway().items("/api/v1/nodes")[0]["id"]);
    assert_eq!(machine.gateway().send("PATCH", &node, json!({"name": "well"})).status, 200);
    field.await_more(40);
    field.assert_all_stored(&machine);

    crash_and_damage_the_log(&mut machine, None);
    machine.gateway().process.wait_for_line("are sent again from the journal");
    assert_eq!(machine.gateway().get("/api/v1/status")["recoveries"].as_array().unwrap().len(), 1);
    assert_eq!(machine.gateway().metric("store_recoveries"), 1.0);
    assert_eq!(machine.gateway().get(&node)["name"], "well");
    field.assert_all_stored(&machine);
}

#[test]
fn a_log_that_is_emptied_in_use_is_a_fault_and_never_reaches_the_file() {
    let (field, mut machine) = site(Store::Sqlite, &[]);
    let log = machine.data_dir().join("catchment.db-wal");
    field.await_more(40);
    field.assert_all_stored(&machine);
    until("the log to hold a commit", || log.metadata().unwrap().len() > 10_000);

    fs::write(&log, []).unwrap();
    machine.await_unready("the database is down");
    machine.gateway().process.wait_for_line("was cut short or overwritten");
    field.await_more(20);
    machine.stop();
    machine.start();
    machine.gateway().process.wait_for_line("are sent again from the journal");
    field.assert_all_stored(&machine);
}

#[test]
fn changes_that_a_reader_kept_in_the_log_are_put_back_and_told_of() {
    let (mut field, mut machine) = site(Store::Sqlite, &[]);
    let (data_dir, withdrawn) = (machine.data_dir(), field.post(&machine, "light", 250, "auto").id);
    let reader = OutsideReader::of(&data_dir);
    let posted = field.post(&machine, "humidity", 250, "auto").id;
    assert!(machine.gateway().send("DELETE", &format!("/api/v1/interests/{withdrawn}"), json!(null)).status < 300);
    let [kept, revoked] = ["kept", "gone"].map(|name| token(&data_dir, &["create", "--role=viewer", "--name", name]));
    token(&data_dir, &["revoke", "gone"]);
    field.await_more(100);

    crash_and_damage_the_log(&mut machine, Some(reader));
    machine.gateway().process.wait_for_line("had lost the last 5 changes");
    assert_eq!(["", &revoked, &kept].map(|token| get(&machine, token, "/api/v1/nodes").status), [401, 401, 200]);
    let state = |id| get(&machine, &kept, &format!("/api/v1/interests/{id}")).json()["state"].clone();
    assert_eq!([state(withdrawn), state(posted)], ["withdrawn", "active"]);
    field.assert_all_stored(&machine);
}

#[test]
fn a_program_that_reads_for_ever_is_named_and_stops_no_acknowledgement() {
    let (field, machine) = site(Store::Sqlite, &[]);
    let (file, reader) = (machine.data_dir().join("catchment.db"), OutsideReader::of(&machine.data_dir()));
    let log_bytes = || file.with_extension("db-wal").metadata().unwrap().len();
    // It stands for hours of readings.
    let bulk = "PRAGMA wal_autocheckpoint = 0; CREATE TABLE bulk AS SELECT zeroblob(32 << 20)";
    block_on(async {
        let mut connection = SqliteConnection::connect(file.to_str().unwrap()).await?;
        sqlx::raw_sql(bulk).execute(&mut connection).await?;
        connection.close().await
    });
    machine.await_unready(&format!("process {} has been reading", std::process::id()));
    let before = log_bytes();
    field.await_more(30);
    assert_eq!(log_bytes(), before);
    machine.gateway().get("/api/v1/readings");

    drop(reader);
    until("the log to be emptied", || log_bytes() < before / 2);
    field.assert_all_stored(&machine);
}
