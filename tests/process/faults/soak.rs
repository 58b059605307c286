//! One fault after another, at random moments, while nodes reboot. Variables make it a long run.

use std::{
    env, fs,
    io::Write,
    thread::sleep,
    time::{Duration, Instant},
};

use catchment_test_kit::{Cluster, Store};
use fastrand::Rng;

use super::rig::{Disk, Field, Machine, grid};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Kill,
    PowerCut,
    /// The gap between a frame and its sync is then at its widest.
    PowerCutWhileSlow,
    Restart,
    Disk(Disk),
    ClockStep(i64),
    TornJournal,
    DatabaseCrash,
    DatabaseHang,
    PowerCutInOutage,
}

const OF_A_MACHINE: [Fault; 9] = [
    Fault::Kill,
    Fault::PowerCut,
    Fault::PowerCutWhileSlow,
    Fault::Restart,
    Fault::Disk(Disk::Full),
    Fault::Disk(Disk::Failing),
    Fault::ClockStep(-30),
    Fault::ClockStep(30),
    Fault::TornJournal,
];
const WITH_POSTGRES: [Fault; 3] = [Fault::DatabaseCrash, Fault::DatabaseHang, Fault::PowerCutInOutage];
const NODES: usize = 9;
const REBOOT_GAP_S: usize = 5;

#[test]
fn nothing_is_lost_on_sqlite() {
    soak("SQLite", None, OF_A_MACHINE.into());
}

#[test]
fn nothing_is_lost_on_postgres() {
    let Some(cluster) = Cluster::new() else { return };
    soak("Postgres", Some(cluster), [&OF_A_MACHINE[..], &WITH_POSTGRES].concat());
}

fn option(name: &str) -> Option<usize> {
    let text = env::var(name).ok()?;
    Some(text.replace([',', '_'], "").trim().parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

fn soak(name: &str, mut cluster: Option<Cluster>, mut kinds: Vec<Fault>) {
    let (readings, seed) = (option("CATCHMENT_TEST_READINGS"), option("CATCHMENT_TEST_SEED").unwrap_or(1));
    let faults = option("CATCHMENT_TEST_FAULTS").unwrap_or(kinds.len()).max(1);
    let (mut rng, began) = (Rng::with_seed(seed as u64), Instant::now());
    let reboot = |turn| format!("[[event]]\nat = {}\nreboot = [{}]\n", turn * REBOOT_GAP_S, rng.usize(1..NODES));
    let mut field = Field::start(&(grid(NODES, &[0]) + &(1..1000).map(reboot).collect::<String>()), 1);
    let mut machine = Machine::new(cluster.as_ref().map_or(Store::Sqlite, Cluster::store), &[&field.radio(0)]);
    machine.start();
    // A long run asks for about all that one channel carries.
    let (interests, interval_ms) = if readings.is_some() { (8, 100) } else { (1, 250) };
    for attribute in ["temperature", "humidity", "light", "voltage"].iter().cycle().take(interests) {
        field.post(&machine, attribute, interval_ms, "auto");
    }

    field.await_more(10);
    for turn in 0..faults {
        if turn % kinds.len() == 0 {
            rng.shuffle(&mut kinds);
        }
        sleep(Duration::from_millis(rng.u64(..250)));
        let fault = kinds[turn % kinds.len()];
        println!("{:.1?}, {} readings: {fault:?}", began.elapsed(), field.acknowledged());
        inflict(fault, &field, &mut machine, cluster.as_mut(), Duration::from_millis(rng.u64(..500)));
        field.await_more(5);
        while field.acknowledged() < readings.unwrap_or(0) * (turn + 1) / faults {
            field.await_more(1);
        }
    }
    let (stored, time) = (field.assert_all_stored(&machine), began.elapsed());
    // The test runner would hide what `eprintln!` says in a test that passes.
    let result = format!("{faults} faults in {time:.0?}; all {stored} acknowledged readings are stored once");
    writeln!(std::io::stderr(), "{name}, seed {seed}: {result}").ok();
}

fn inflict(fault: Fault, field: &Field, machine: &mut Machine, cluster: Option<&mut Cluster>, lasting: Duration) {
    match fault {
        Fault::Kill => machine.kill(),
        Fault::Restart => machine.stop(),
        Fault::PowerCut => machine.cut_power(),
        Fault::PowerCutWhileSlow => {
            machine.set_disk(Disk::Slow, true);
            field.await_more(10);
            field.await_ack();
            machine.cut_power();
            machine.set_disk(Disk::Slow, false);
        }
        Fault::Disk(fault) => {
            machine.set_disk(fault, true);
            machine.await_metric("accepting", 0);
            sleep(lasting);
            return machine.set_disk(fault, false);
        }
        Fault::ClockStep(seconds) => return machine.step_clock(seconds),
        Fault::TornJournal => {
            machine.kill();
            // The start of a record, as a write that was interrupted leaves it.
            if let Some(segment) = machine.last_segment() {
                let start: Vec<_> = fs::read(&segment).unwrap().into_iter().take(15).collect();
                fs::File::options().append(true).open(segment).unwrap().write_all(&start).unwrap();
            }
        }
        Fault::DatabaseHang => {
            let cluster = cluster.unwrap();
            cluster.freeze();
            field.await_more(10);
            return cluster.thaw();
        }
        Fault::DatabaseCrash => {
            let cluster = cluster.unwrap();
            cluster.crash();
            field.await_more(10);
            return cluster.start();
        }
        Fault::PowerCutInOutage => {
            let cluster = cluster.unwrap();
            cluster.crash();
            field.await_more(10);
            field.await_ack();
            machine.cut_power();
            machine.start();
            field.await_more(10);
            return cluster.start();
        }
    }
    machine.start();
}
