//! A gateway moves from SQLite to Postgres while its field reports.

use std::process::Command;

use catchment_test_kit::{Desk, Process, Store, catchment, succeed};

use super::rig::{Machine, site};

fn command(arguments: &[&str], machine: &Machine, database: &Store) -> Command {
    let mut command = catchment();
    command.args(arguments).args(database.flags()).arg("--data-dir").arg(machine.data_dir());
    command
}

#[track_caller]
fn assert_refused(command: Command, cause: &str) {
    let mut process = Process::spawn(command);
    assert!(!process.wait().success() && process.output().contains(cause), "{}", process.output());
}

#[test]
fn the_field_loses_nothing_to_a_move_that_is_killed_and_run_again_beside_the_gateway() {
    let Some(postgres) = Store::postgres() else { return };
    let (field, mut machine) = site(Store::Sqlite, &[]);
    let serve = ["serve", "--listen=127.0.0.1:0"];
    machine.kill();
    assert_refused(command(&serve, &machine, &postgres), "catchment move");
    machine.start();

    Process::spawn(command(&["move"], &machine, &postgres)).wait_for_line("interests: 1 rows");
    assert_refused(
        Desk::new().command(&[&serve[..], &["--data-dir=new"], &postgres.flags()].concat()),
        "catchment move",
    );
    let said = succeed(machine.command("move").args(postgres.flags()));
    assert!(said.contains("still runs on SQLite"), "{said}");
    field.await_more(30);
    field.await_ack();
    machine.cut_power();

    machine.switch_to(postgres);
    machine.start();
    field.await_more(20);
    field.assert_all_stored(&machine);
    machine.await_metric("reports_set_aside_total", 0);
}

#[test]
fn one_run_moves_a_crashed_gateway_with_its_backlog_and_survives_a_power_cut() {
    let Some(postgres) = Store::postgres() else { return };
    let (field, mut machine) = site(Store::Sqlite, &[]);
    field.await_ack();
    machine.kill();
    let said = succeed(machine.command("move").args(postgres.flags()));
    assert!(said.starts_with("Moved"), "{said}");
    machine.cut_power();
    assert_refused(command(&["serve", "--listen=127.0.0.1:0"], &machine, &Store::Sqlite), "--database");
    assert_eq!(field.missing(&machine), [], "the SQLite file is kept");

    machine.switch_to(postgres);
    assert_eq!(field.missing(&machine), []);
    machine.start();
    field.await_more(20);
    field.assert_all_stored(&machine);
}
