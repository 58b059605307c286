//! The SQLite file, the journal or the whole data folder is removed, emptied or replaced.

use std::{
    fs,
    path::{Path, PathBuf},
};

use catchment_test_kit::{Desk, Process, Store, catchment, eventually, readings, side_by_side, succeed};
use serde_json::json;

use super::rig::{Machine, grid, site};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Harm {
    Removed,
    Emptied,
    /// Another database takes its name.
    Replaced,
    /// Another database's bytes are copied into it.
    Overwritten,
    /// The same, with its own from before it had a token.
    Older,
}

const HARMS: [Harm; 5] = [Harm::Removed, Harm::Emptied, Harm::Replaced, Harm::Overwritten, Harm::Older];

impl Harm {
    fn inflict(self, data_dir: &Path, older: &[u8]) {
        let (file, other) = (data_dir.join("catchment.db"), Desk::new());
        let other_file = || {
            assert!(other.serve(&[]).process.terminate().success());
            fs::read(other.path("data/catchment.db")).unwrap()
        };
        match self {
            Self::Removed => remove_database(data_dir),
            Self::Emptied => fs::write(file, []).unwrap(),
            Self::Replaced => {
                fs::write(data_dir.join("new"), other_file()).unwrap();
                fs::rename(data_dir.join("new"), file).unwrap();
            }
            Self::Overwritten => fs::write(file, other_file()).unwrap(),
            Self::Older => fs::write(file, older).unwrap(),
        }
    }
}

fn remove_database(data_dir: &Path) {
    for ending in ["", "-wal", "-shm"] {
        fs::remove_file(data_dir.join(format!("catchment.db{ending}"))).ok();
    }
}

fn make_token(data_dir: &Path) -> String {
    let token =
        succeed(catchment().args(["token", "create", "--role=viewer", "--name=me", "--data-dir"]).arg(data_dir));
    format!("Bearer {}", token.trim())
}

/// What a command says when it refuses the folder.
fn refusal(arguments: &[&str], data_dir: &Path) -> String {
    let mut command = catchment();
    command.args(arguments).arg("--data-dir").arg(data_dir);
    let mut process = Process::spawn(command);
    assert!(!process.wait().success());
    process.output()
}

/// Does what the refusal offers for a file that is gone for good.
fn accept_the_loss(data_dir: &Path) {
    let said = refusal(&["serve", "--listen=127.0.0.1:0"], data_dir);
    let names = said.split_once("delete ").and_then(|(_, rest)| rest.split_once(" from ")).expect(&said).0;
    names.split(" and ").for_each(|name| fs::remove_file(data_dir.join(name)).unwrap());
}

fn status(machine: &Machine, headers: &[(&str, &str)]) -> u16 {
    machine.gateway().request("GET", "/api/v1/readings", headers, &[]).status
}

#[test]
fn a_database_that_is_harmed_in_use_is_a_fault_and_costs_no_reading_and_no_token() {
    side_by_side(HARMS, |harm| {
        let (field, mut machine) = site(Store::Sqlite, &[]);
        let data_dir = machine.data_dir();
        let older = fs::read(data_dir.join("catchment.db")).unwrap();
        let token = make_token(&data_dir);
        eventually("the token to be needed", || (status(&machine, &[]) == 401).then_some(()));
        // A start makes a checkpoint, so the older file is older whatever the log holds.
        machine.stop();
        machine.start();

        harm.inflict(&data_dir, &older);
        machine.await_unready("the database is down");
        machine.gateway().process.wait_for_line("put it back");
        field.await_more(20);
        assert_eq!([status(&machine, &[]), status(&machine, &[("Authorization", &token)])], [401, 503]);
        machine.stop();

        accept_the_loss(&data_dir);
        machine.start();
        assert_eq!([status(&machine, &[]), status(&machine, &[("Authorization", &token)])], [401, 200]);
        field.assert_all_stored(&machine);
    });
}

#[test]
fn a_database_that_is_harmed_between_runs_is_refused_until_it_is_back() {
    side_by_side(HARMS, |harm| {
        let mut machine = Machine::new(Store::Sqlite, &[]);
        let (data_dir, backups) = (machine.data_dir(), tempfile::tempdir().unwrap());
        let file = data_dir.join("catchment.db");
        machine.start();
        machine.stop();
        let older = fs::read(&file).unwrap();
        let token = make_token(&data_dir);
        let whole = fs::read(&file).unwrap();

        harm.inflict(&data_dir, &older);
        let fault = match harm {
            Harm::Removed => "catchment.db is missing",
            Harm::Emptied => "catchment.db is empty",
            Harm::Replaced | Harm::Overwritten => "catchment.db is another database",
            Harm::Older => "catchment.db is an older copy",
        };
        for command in [&["serve", "--listen=127.0.0.1:0"][..], &["token", "list"]] {
            let said = refusal(command, &data_dir);
            assert!(said.contains(fault) && said.contains("restore a backup"), "{said}");
        }
        refusal(&["backup", backups.path().to_str().unwrap()], &data_dir);

        fs::write(&file, whole).unwrap();
        machine.start();
        assert_eq!([status(&machine, &[]), status(&machine, &[("Authorization", &token)])], [401, 200]);
    });
}

#[test]
fn a_database_of_one_byte_is_no_first_start_in_a_folder_without_a_record() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("catchment.db"), "\n").unwrap();
    let said = refusal(&["token", "list"], folder.path());
    assert!(said.contains("catchment.db is empty"), "{said}");
}

#[test]
fn a_command_for_another_network_that_accepts_a_loss_does_not_open_the_api() {
    let mut machine = Machine::new(Store::Sqlite, &[]);
    let data_dir = machine.data_dir();
    machine.start();
    machine.stop();
    let token = make_token(&data_dir);
    remove_database(&data_dir);
    accept_the_loss(&data_dir);

    let create = ["token", "create", "--role=viewer", "--name=me", "--network=orchard", "--data-dir"];
    succeed(catchment().args(create).arg(&data_dir));
    machine.start();
    assert_eq!([status(&machine, &[]), status(&machine, &[("Authorization", &token)])], [401, 200]);
}

#[test]
fn a_deleted_database_is_saved_from_the_running_gateway() {
    // Not on a `Machine`, whose disk keeps a second link to each file.
    let desk = Desk::new();
    let (_field, file) = (desk.field(&grid(4, &[0]), 1), desk.path("data/catchment.db"));
    let mut gateway = desk.gateway();
    let interest = readings::post(&gateway, json!({"attribute": "temperature", "interval": "250ms"}));
    let before = eventually("readings", || Some(readings::list(&gateway, interest)).filter(|all| all.len() > 10));
    // Its log stays, and does not fit the copy.
    fs::remove_file(&file).unwrap();
    let line = gateway.process.wait_for_line("the deleted database was saved as ");
    let copy = PathBuf::from(line.split_once("saved as ").unwrap().1.split_once(';').unwrap().0);
    assert!(gateway.process.terminate().success());

    fs::rename(copy, file).unwrap();
    let gateway = desk.gateway();
    readings::assert_all_among(&before, &readings::list(&gateway, interest));
    assert_eq!(gateway.get("/api/v1/status")["recoveries"], json!([]));
}

#[test]
fn a_removed_journal_or_data_folder_stops_acknowledgements() {
    let postgres = Store::postgres().map(|store| (store, "journal"));
    let cases = [(Store::Sqlite, "journal"), (Store::Sqlite, "")].into_iter().chain(postgres);
    std::thread::scope(|scope| {
        for (store, folder) in cases {
            scope.spawn(move || lose_folder(store, folder));
        }
    });
}

fn lose_folder(store: Store, folder: &str) {
    let (field, mut machine) = site(store, &[]);
    let (path, away) = (machine.data_dir().join(folder), machine.data_dir().with_extension("away"));
    fs::rename(&path, &away).unwrap();
    machine.await_unready("was removed or replaced");
    machine.await_metric("accepting", 0);
    fs::rename(&away, &path).unwrap();
    field.await_more(20);
    machine.await_metric("database_up", 1);

    fs::rename(machine.data_dir().join("journal"), &away).unwrap();
    fs::remove_dir_all(away).unwrap();
    machine.await_unready("was removed or replaced");
    machine.stop();
    machine.start();
    field.await_more(20);
    field.assert_all_stored(&machine);
}
