//! The present build moves to Postgres what a release has stored on SQLite.

use std::fs;

use catchment_test_kit::{Client, Desk, Process, Store, eventually, readings, succeed, until};
use serde_json::json;

use super::releases::releases;

#[track_caller]
fn assert_refused(desk: &Desk, arguments: &[&str], postgres: &Store, cause: &str) {
    let mut process = Process::spawn(desk.command(&[arguments, &["--data-dir=data"], &postgres.flags()].concat()));
    assert!(!process.wait().success() && process.output().contains(cause), "{}", process.output());
}

fn move_to(desk: &Desk, postgres: &Store) -> String {
    succeed(desk.command(&["move", "--data-dir=data"]).args(postgres.flags()))
}

fn post(gateway: &Client) -> i64 {
    readings::post(gateway, json!({"attribute": "light", "interval": "100ms", "max_delay": 0}))
}

const SERVE: [&str; 2] = ["serve", "--listen=127.0.0.1:0"];

#[test]
fn a_running_release_is_copied_and_its_file_is_left_as_it_was() {
    for release in releases() {
        let Some(postgres) = Store::postgres() else { return };
        let (desk, _air) = Desk::in_a_row(2);
        let (mut gateway, _node) =
            (desk.using(&release.binary()).gateway(), desk.node(1, &["--sensor=light=exec:echo 2.5"]));
        let interest = post(&gateway);
        let copied =
            eventually("readings", || Some(readings::list(&gateway, interest).len()).filter(|count| *count > 0));
        assert!(move_to(&desk, &postgres).contains("still runs on SQLite"));
        until("more readings", || readings::list(&gateway, interest).len() > copied + 20);
        assert!(gateway.process.terminate().success());

        let (file, stored) =
            (fs::read(desk.path("data/catchment.db")).unwrap(), Store::Sqlite.readings(&desk.path("data"), interest));
        let moved = readings::list(&desk.serve(&postgres.flags()), interest);
        assert_eq!(moved.len(), stored.len());
        readings::assert_all_among(&stored, &moved);
        assert!(fs::read(desk.path("data/catchment.db")).unwrap() == file);
    }
}

#[test]
fn a_folder_that_a_release_ran_on_both_stores_is_refused_until_it_is_moved() {
    for release in releases() {
        let Some((postgres, in_use)) = Store::postgres().zip(Store::postgres()) else { return };
        let (desk, other) = (Desk::new(), Desk::new());
        let (old, other_old) = (desk.using(&release.binary()), other.using(&release.binary()));
        let interest = post(&old.serve(&[]));
        assert_refused(&desk, &SERVE, &postgres, "catchment move");
        let on_postgres = old.serve(&postgres.flags());
        assert_refused(&desk, &["move"], &postgres, "stop it");
        drop(on_postgres);
        assert_refused(&desk, &SERVE, &postgres, "catchment move");
        assert!(move_to(&desk, &postgres).starts_with("Moved"));
        assert_eq!(desk.serve(&postgres.flags()).items("/api/v1/interests")[0]["id"], interest);

        // One that went on to post interests in Postgres must keep working there.
        post(&other_old.serve(&[]));
        post(&other_old.serve(&in_use.flags()));
        assert_eq!(other.serve(&in_use.flags()).items("/api/v1/interests").len(), 1);
        assert_refused(&other, &["move"], &in_use, "cannot be merged");
    }
}
