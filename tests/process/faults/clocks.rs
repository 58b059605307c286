//! The gateway's clock is wrong, and counters wrap.

use std::{fs, thread::sleep, time::Duration};

use catchment_test_kit::{Cluster, Store, readings, until};
use jiff::Timestamp;

use super::rig::{Field, Machine, grid, site};

#[test]
fn a_gateway_that_reboots_into_1970_without_its_database_takes_the_time_from_the_field() {
    let Some(cluster) = Cluster::new() else { return };
    let (field, mut machine) = site(cluster.store(), &[]);
    cluster.crash();
    machine.cut_power();
    // Nodes count on meanwhile, further than they would wait for a clock that went back.
    sleep(Duration::from_secs(12));
    let behind = Timestamp::now().as_second();
    machine.step_clock(-behind);
    machine.start();
    field.await_more(100);
    until("the gateway to know the time", || {
        (machine.gateway().metric("clock_behind_seconds") - behind as f64).abs() < 3.0
    });
    machine.step_clock(behind);
    cluster.start();
    field.await_more(20);
    field.assert_all_stored(&machine);
}

#[test]
fn a_clock_that_starts_in_1970_leaps_on_until_the_sample_number_wraps_as_does_the_frame_counter() {
    let mut field = Field::start(&grid(9, &[0]), 1);
    let mut machine = Machine::new(Store::Sqlite, &[&field.radio(0)]);
    fs::write(machine.data_dir().join("station-900.counter"), (u32::MAX - 20).to_string()).unwrap();
    let mut offset = 100 - Timestamp::now().as_second();
    machine.step_clock(offset);
    machine.start();
    machine.gateway().process.wait_for_line("the system's clock reads 1970");
    let start = field.post(&machine, "temperature", 500, "auto").start.as_second();
    field.await_more(10);

    // A sample's number is read as the one nearest to the present, so no leap may span half of the range.
    let wrap = 1 << 31;
    for age in [wrap / 3, wrap / 3 * 2, wrap - 8] {
        let leap = start + age - (Timestamp::now().as_second() + offset);
        offset += leap;
        machine.step_clock(leap);
        until("nodes to follow", || {
            let time = |it: &readings::Reading| it.time.as_second() >= start + age;
            readings::latest(machine.gateway(), 1).iter().filter(|it| time(it)).count() == 8
        });
    }
    until("a reading from after the wrap", || {
        readings::latest(machine.gateway(), 1).iter().any(|it| it.time.as_second() > start + wrap)
    });
    assert!(field.air(0, |air| air.counter) < 1 << 20);
    field.assert_all_stored(&machine);
}
