//! `catchment node` restarts while no sink is in range.

use std::fs;
use std::ops::Range;

use catchment_test_kit::{Desk, Gateway, Process, eventually, readings};
use jiff::Timestamp;
use serde_json::{Value as Json, json};

const INTERESTS: &str = "data/node-1.interests";
/// Gives the time in seconds, and notes that it was read.
const CLOCK: [&str; 2] = ["--sensor", "clock=exec:date +%s.%3N | tee -a taken"];

/// Runs a node until it has kept an interest, and then kills it and stops the gateway. Gives the interest's id.
fn interrupt(desk: &Desk) -> i64 {
    let mut gateway = desk.gateway();
    let interest = readings::post(&gateway, json!({"attribute": "clock", "interval": "100ms", "max_delay": 0}));
    let _node = desk.node(1, &CLOCK);
    eventually("a reading", || readings::list(&gateway, interest).pop());
    eventually("the interests to be kept", || desk.path(INTERESTS).exists().then_some(()));
    assert!(gateway.process.terminate().success());
    interest
}

/// Starts the node alone, lets it take this many samples, and gives the span that they were taken in.
fn sample_alone(desk: &Desk, samples: usize) -> (Process, Range<Timestamp>) {
    let (began, _) = (Timestamp::now(), fs::remove_file(desk.path("taken")));
    let node = desk.node(1, &CLOCK);
    let taken = || fs::read_to_string(desk.path("taken")).unwrap_or_default().lines().count();
    eventually("samples with no sink", || (taken() >= samples).then_some(()));
    (node, began..Timestamp::now())
}

/// Waits for this many readings that were due in the span. A busy machine may read the sensor late, but a reading that
/// is dated after its value has a wrong time.
fn assert_stored(gateway: &Gateway, interest: i64, span: &Range<Timestamp>, count: usize) {
    let stored = eventually("the samples to be stored", || {
        let stored = readings::list(gateway, interest);
        (stored.iter().filter(|reading| span.contains(&reading.time)).count() >= count).then_some(stored)
    });
    for reading in stored {
        assert!(reading.time.as_duration().as_secs_f64() < reading.value + 1.0, "{reading:?}");
    }
}

#[test]
fn a_restarted_node_samples_on_with_no_sink_in_range() {
    let (desk, _air) = Desk::in_a_row(2);
    let interest = interrupt(&desk);
    let (mut node, span) = sample_alone(&desk, 20);
    node.wait_for_line("interests from the last run: 1");
    // The next run has only the disk to go by.
    assert!(node.terminate().success());
    let (gateway, _node) = (desk.gateway(), desk.node(1, &[]));
    assert_stored(&gateway, interest, &span, 10);
}

#[test]
fn after_a_boot_without_a_calendar_samples_wait_for_a_neighbour_to_date_them() {
    let (desk, _air) = Desk::in_a_row(2);
    let interest = interrupt(&desk);
    let text = fs::read_to_string(desk.path(INTERESTS)).unwrap();
    let mut kept: Json = serde_json::from_str(text.lines().next().unwrap()).unwrap();
    (kept["boot_id"], kept["unix_ms"]) = (json!("an earlier boot"), Json::Null);
    let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(kept.to_string().as_bytes());
    desk.write(INTERESTS, &format!("{kept}\n{checksum:08x}\n"));

    // More than the protocol itself holds.
    let (node, span) = sample_alone(&desk, 70);
    node.wait_for_line("the time since the last run is unknown");
    assert_stored(&desk.gateway(), interest, &span, 25);
}

#[test]
fn a_damaged_file_of_interests_is_not_used_and_is_replaced() {
    let (desk, _air) = Desk::in_a_row(2);
    fs::create_dir_all(desk.path("data")).unwrap();
    desk.write(INTERESTS, "{\"interests\":[]}\n00000000\n");
    let node = desk.node(1, &CLOCK);
    node.wait_for_line("it is damaged");
    let gateway = desk.gateway();
    readings::post(&gateway, json!({"attribute": "clock", "interval": "1h"}));
    eventually("a new file", || fs::read_to_string(desk.path(INTERESTS)).unwrap().contains("boot_id").then_some(()));
}
