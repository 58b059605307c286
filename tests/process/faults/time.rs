//! A node, or one gateway of several, has the wrong time; and reports come late.

use std::time::Duration;

use catchment_test_kit::{Cluster, Store, readings, side_by_side, until};
use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::rig::{Field, Machine, grid, site};

const HOUR: i64 = 3600;
const YEAR: i64 = 365 * 24 * HOUR;
/// Far less than any error that these tests cause, and more than a busy machine's delays.
const SLACK: i64 = 20;

/// How far a time in an answer is ahead of the true one, in seconds.
fn ahead(time: &Json) -> i64 {
    time.as_str().unwrap().parse::<Timestamp>().unwrap().as_second() - Timestamp::now().as_second()
}

fn error(machine: &Machine) -> i64 {
    ahead(&machine.gateway().get("/api/v1/status")["time"])
}

fn node(machine: &Machine, id: u16) -> Json {
    machine.gateway().request("GET", &format!("/api/v1/nodes/{id}"), &[], &[]).json()
}

/// Waits until that many nodes have a latest reading from now on, and none from the future.
#[track_caller]
fn await_current(machine: &Machine, nodes: usize) {
    let since = Timestamp::now();
    until("the latest readings to be current", || {
        let latest = machine.gateway().items("/api/v1/readings/latest");
        assert!(latest.iter().all(|it| ahead(&it["time"]) < SLACK), "{latest:?}");
        latest.iter().filter(|it| it["time"].as_str().unwrap().parse::<Timestamp>().unwrap() > since).count() == nodes
    });
}

#[test]
fn neither_a_reading_nor_an_age_from_a_faulty_node_moves_the_time() {
    side_by_side([false, true], |on_postgres| {
        let Some(store) = (if on_postgres { Store::postgres() } else { Some(Store::Sqlite) }) else { return };
        let (field, mut machine) = site(store, &[]);
        let short = readings::post(machine.gateway(), json!({"attribute": "radon", "interval": 1, "duration": "12h"}));
        let (tag, mut faulty) = (field.tag(), field.forge(77));
        faulty.send_reading(tag, 23 * 3600 * 4);
        field.assert_all_stored(&machine);

        // A plain restart, and then one with a clock that has lost the time.
        for step in [0, -YEAR] {
            machine.stop();
            machine.step_clock(step);
            machine.start();
            let goal = field.acknowledged() + 50;
            until("readings, while the faulty node tells its time", || {
                faulty.state_age(tag, Duration::from_secs(23 * 3600));
                field.acknowledged() >= goal && error(&machine).abs() < SLACK
            });
            await_current(&machine, 8);
            assert_eq!(machine.gateway().get(&format!("/api/v1/interests/{short}"))["state"], "active");
        }
        field.assert_all_stored(&machine);
    });
}

#[test]
fn all_is_current_again_after_the_clock_was_a_year_ahead() {
    side_by_side(["by itself", "by hand"], |cure| {
        let (mut field, mut machine) = site(Store::Sqlite, &[]);
        let short = readings::post(machine.gateway(), json!({"attribute": "radon", "interval": 1, "duration": "12h"}));
        machine.step_clock(YEAR);
        until("readings from next year", || {
            readings::latest(machine.gateway(), 1)
                .iter()
                .any(|it| it.time.as_second() > Timestamp::now().as_second() + HOUR)
        });
        field.forge(77).send_health(77, 0, 100, 90, "before");
        field.forge(78).send_health(78, 0, 100, 90, "dead");
        until("both to be stored", || node(&machine, 78)["state"] == "online");
        if cure == "by hand" {
            // An interest that is posted now keeps the clock from returning.
            let late = field.post(&machine, "light", 1000, "auto").id;
            until("the gateway to know of it", || !readings::latest(machine.gateway(), late).is_empty());
            machine.step_clock(-YEAR);
            machine.gateway().process.wait_for_line("withdraw the active interests and restart");
            for id in [1, late] {
                assert_eq!(
                    machine.gateway().send("DELETE", &format!("/api/v1/interests/{id}"), json!(null)).status,
                    204
                );
            }
        } else {
            machine.step_clock(-YEAR);
            await_current(&machine, 8);
        }
        machine.stop();
        machine.start();
        if cure == "by hand" {
            field.post(&machine, "temperature", 250, "auto");
        }
        await_current(&machine, 8);
        assert_eq!(machine.gateway().get(&format!("/api/v1/interests/{short}"))["state"], "active");
        assert_eq!(machine.gateway().get("/api/v1/status")["clock"]["state"], "right");

        field.forge(79).send_health(77, 2, 200, 40, "after");
        until("the new status", || {
            node(&machine, 77)["battery"] == 0.4 && node(&machine, 77)["attributes"][0] == "after"
        });
        assert_eq!(node(&machine, 78)["state"], "silent");
        // Those that were on their way from next year are set aside.
        assert!(field.lost(&machine).iter().all(|reading| i64::from(reading.sample) > YEAR));
    });
}

#[test]
fn gateways_on_one_postgres_keep_one_time_and_say_whose_clock_is_wrong() {
    side_by_side([(-30, "behind"), (30, "ahead of")], |(skew, word)| {
        let Some(cluster) = Cluster::new() else { return };
        let mut field = Field::start(&grid(9, &[0, 8]), 2);
        let [mut right, mut skewed] = [0, 1].map(|sink| Machine::new(cluster.store(), &[&field.radio(sink)]));
        right.start();
        field.post(&right, "temperature", 500, "auto");
        field.await_more(20);
        skewed.step_clock(skew);
        skewed.start();
        until("both to take readings", || field.air(1, |air| air.acknowledged.len() > 30));
        await_current(&right, 7);

        let line = skewed.gateway().process.wait_for_line(&format!("s {word} the network's time"));
        let clock = &skewed.gateway().get("/api/v1/status")["clock"];
        assert!(clock["state"] == "wrong" && clock["source"] == "database" && line.contains("run NTP"), "{clock}");
        assert!((skewed.gateway().metric("clock_offset_seconds") - skew as f64).abs() < 10.0);
        assert_eq!([&right, &skewed].map(|machine| machine.gateway().metric("clock_right")), [1.0, 0.0]);

        cluster.crash();
        skewed.await_metric("database_up", 0);
        skewed.step_clock(HOUR);
        assert!(error(&skewed).abs() < SLACK);
        skewed.cut_power();
        skewed.start();
        skewed.gateway().process.wait_for_line("the field says");
        assert!(error(&skewed).abs() < SLACK);
        field.await_more(50);
        cluster.start();
        right.await_metric("database_up", 1);
        await_current(&right, 7);
        field.assert_all_stored(&right);
        assert!([&right, &skewed].iter().all(|machine| !machine.gateway().process.output().contains("two nodes have")));
    });
}

#[test]
fn statuses_that_a_relay_held_replace_no_newer_one_and_do_not_revive_a_dead_node() {
    let field = Field::start(&grid(2, &[0]), 1);
    let mut machine = Machine::new(Store::Sqlite, &[&field.radio(0)]);
    machine.start();
    let mut relay = field.forge(70);
    // The numbers wrap on the way. The battery runs down from 100% to 30%.
    let mut pass_on = |index: u8| {
        let (sequence, uptime_s) = (8150 + 2 * u32::from(index), 3 + 300 * u32::from(index));
        relay.send_health(71, sequence, uptime_s, 100 - index, &format!("sensor{index}"));
    };
    pass_on(0);
    machine.stop();
    machine.step_clock(8 * HOUR);
    machine.start();
    pass_on(70);
    (1..70).for_each(&mut pass_on);
    relay.send_health(70, 0, 5, 100, "last");
    until("all to be stored", || node(&machine, 70)["state"] == "online");
    let child = node(&machine, 71);
    assert_eq!(
        [&child["battery"], &child["attributes"][0], &child["state"]],
        [&json!(0.3), &json!("sensor70"), &json!("silent")]
    );

    relay.send_health(71, 4000, 4, 99, "rebooted");
    until("the reboot to show", || node(&machine, 71)["attributes"][0] == "rebooted");
    assert_eq!([&node(&machine, 71)["battery"], &node(&machine, 71)["state"]], [&json!(0.99), &json!("online")]);
}
