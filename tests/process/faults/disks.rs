//! The data folder: its disk lies or fills up, or a second gateway wants it.

use catchment_test_kit::{Store, catchment, readings, until};

use super::rig::{Disk, Field, Machine, grid, site};

/// To the disk, this gateway acknowledges before it writes. Were that to pass, the other tests would prove nothing.
#[test]
fn the_harness_finds_readings_that_were_acknowledged_and_never_synced() {
    let (field, mut machine) = site(Store::Sqlite, &[]);
    machine.set_disk(Disk::Lying, true);
    field.await_more(30);
    machine.kill();
    machine.start();
    assert_eq!(field.lost(&machine), [], "a kill alone cannot show it");
    machine.cut_power();
    machine.start();
    let lost = field.lost(&machine).len();
    assert!((10..field.acknowledged()).contains(&lost), "{lost}");
}

#[test]
fn a_gateway_with_a_full_disk_hands_its_nodes_to_another_and_recovers() {
    let mut field = Field::start(&grid(9, &[0, 8]), 2);
    let Some(Store::Postgres { url }) = Store::postgres() else { return };
    let mut machines = [0, 1].map(|sink| Machine::new(Store::Postgres { url: url.clone() }, &[&field.radio(sink)]));
    machines.iter_mut().for_each(Machine::start);
    let interest = field.post(&machines[0], "temperature", 250, "auto").id;
    let taken = || field.air(0, |air| air.acknowledged.len());
    until("the first gateway to take readings", || taken() > 20);

    machines[0].set_disk(Disk::Full, true);
    machines[0].await_unready("No space left");
    let since = jiff::Timestamp::now();
    until("all nodes to report to the other", || {
        readings::latest(machines[1].gateway(), interest).iter().filter(|it| it.time > since).count() == 7
    });
    let before = taken();
    field.await_more(20);
    assert_eq!((taken(), machines[0].gateway().metric("accepting")), (before, 0.0));

    machines[0].stop();
    machines[0].start();
    machines[0].await_unready("No space left");

    machines[0].set_disk(Disk::Full, false);
    until("nodes to come back", || taken() > before + 5);
    field.assert_all_stored(&machines[1]);
}

#[test]
fn sqlite_stops_acknowledging_on_a_full_disk_and_keeps_a_second_gateway_out() {
    let (field, machine) = site(Store::Sqlite, &[]);
    let second = catchment().args(["serve", "--listen=127.0.0.1:0", "--data-dir"]).arg(machine.data_dir()).output();
    let second = second.unwrap();
    assert!(!second.status.success() && String::from_utf8_lossy(&second.stderr).contains("another gateway is using"));

    machine.set_disk(Disk::Full, true);
    machine.await_unready("disk is full");
    machine.await_metric("accepting", 0);
    machine.set_disk(Disk::Full, false);
    field.await_more(20);
    field.assert_all_stored(&machine);
}
