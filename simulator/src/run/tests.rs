use std::fs;

use catchment_protocol::{InterestTag, NodeId, Reading, Value};

use super::*;
use crate::world::Arrival;

/// Counts from minute 10 to minute 30 on a grid of 3 x 3, with the sink in a corner.
fn grid(field: &str, interest: &str, rest: &str) -> Scenario {
    let text = format!(
        "warmup = '10m'\nduration = '20m'\n[field]\nlayout = 'grid'\nnodes = 9\n{field}\n\
         [[interest]]\nattribute = 'temperature'\ninterval = '60s'\n{interest}\n{rest}"
    );
    Scenario::from_toml(&text, "test.toml").unwrap()
}

fn expected(report: &Report) -> Vec<u64> {
    report.nodes.iter().map(|node| node.delivery.expected).collect()
}

#[test]
fn a_clean_field_delivers_every_value_and_the_counts_add_up() {
    let report = run(&grid("", "", ""));
    assert_eq!((report.delivery.expected, report.delivery.delivered, report.sinks[0].collected), (160, 160, 160));
    assert_eq!((report.wrong_values, report.unasked, report.first_death_s), (0, 0, None));
    let sent: u64 = report.nodes.iter().map(|node| node.radio.frames_sent).sum();
    assert_eq!(sent + report.sinks[0].radio.frames_sent, report.frames.total());
    for node in &report.nodes {
        let energy = node.radio.energy_j;
        assert!((energy.tx / 0.0144 + (energy.rx + energy.idle) / 0.0138 - 1200.0).abs() < 1e-6);
    }
    assert!(report.to_string().contains("160 of 160 (100.00%)"));
}

#[test]
fn the_seed_decides_the_report() {
    let mut scenario = grid("loss = 0.3", "", "[[event]]\nat = '15m'\ncorrupt = [0, 4]");
    let first = run(&scenario);
    assert_eq!(first, run(&scenario));
    scenario.set_seed(2);
    assert_ne!(first.nodes, run(&scenario).nodes);
}

#[test]
fn nodes_that_never_hear_the_interest_still_owe() {
    let report = run(&grid("range = 5", "", ""));
    assert_eq!((report.delivery.expected, report.delivery_ratio, report.latency_s.p50), (160, Some(0.0), None));
}

#[test]
fn only_matching_nodes_owe_and_only_while_the_interest_lasts() {
    let interest = "duration = '15m'\nregion = {x_min = 0, x_max = 10, y_min = 0, y_max = 20}\nnodes = [1, 2, 3, 4]";
    let report = run(&grid("", interest, "[[group]]\nnodes = [4]\nsensors = ['light']"));
    assert_eq!((expected(&report), report.delivery.delivered), (vec![5, 0, 5, 0, 0, 0, 0, 0], 10));
}

#[test]
fn a_value_range_is_owed_as_the_nodes_see_it() {
    let scenario = grid("", "", "");
    let middle = scenario.value(4, &scenario.interests[0].attribute, 1200 * SECOND).unwrap();
    let report = run(&grid("", &format!("values = {{min = {middle}}}"), ""));
    assert!((1..20).contains(&report.nodes[3].delivery.expected));
    assert_eq!((report.delivery_ratio, report.unasked), (Some(1.0), 0));
}

#[test]
fn the_dead_owe_nothing_and_the_revived_answer_again() {
    let events = "[[event]]\nat = '15m'\nkill = [7, 8]\nreboot = [6, 7]\n[[event]]\nat = '20m'\nrevive = [8]";
    let report = run(&grid("", "", events));
    assert_eq!(expected(&report), [20, 20, 20, 20, 20, 20, 5, 15]);
    assert!(!report.nodes[6].alive && report.nodes[7].delivery.delivered > 10);
    assert_eq!(report.first_death_s, None);
}

#[test]
fn readings_outlast_a_sink_that_is_down() {
    let report = run(&grid("", "", "[[event]]\nat = '15m'\nkill = 0\n[[event]]\nat = '18m'\nrevive = 0"));
    assert_eq!(report.delivery_ratio, Some(1.0));
    assert!(report.latency_s.max > Some(180.0));
}

#[test]
fn a_battery_lasts_its_energy_over_the_power() {
    let energy = "[energy]\ntx_mw = 10\nrx_mw = 10\nidle_mw = 10\n[[group]]\nnodes = [8]\nbattery_j = 9.3";
    let report = run(&grid("", "", energy));
    assert!((report.first_death_s.unwrap() - 930.0).abs() < 0.002);
}

#[test]
fn a_node_with_a_flat_battery_owes_until_it_is_killed_or_revived() {
    // The battery lasts 930 s.
    let delivery = |event| {
        let energy = "[energy]\ntx_mw = 10\nrx_mw = 10\nidle_mw = 10\n[[group]]\nnodes = [8]\nbattery_j = 9.3";
        let delivery = run(&grid("", "max_delay = '5s'", &format!("{energy}\n{event}"))).nodes[7].delivery;
        (delivery.expected, delivery.delivered)
    };
    assert_eq!(delivery(""), (20, 6));
    assert_eq!(delivery("[[event]]\nat = '20m'\nkill = 8"), (10, 6));
    assert_eq!(delivery("[[event]]\nat = '19m1s'\nrevive = 8\n[[event]]\nat = '25m'\nkill = 8"), (15, 11));
}

#[test]
fn a_reading_is_delivered_only_once_its_sink_has_synced() {
    let with = |event| {
        let text = format!(
            "duration = '1m'\nsync_time = '20s'\nfield = {{layout = 'grid', nodes = 2}}\n\
             interest = {{attribute = 'light', interval = '60s', max_delay = 0, start = '30s'}}\n{event}"
        );
        run(&Scenario::from_toml(&text, "s.toml").unwrap())
    };
    assert!(with("").latency_s.p50 > Some(20.0));
    assert_eq!(with("event = {at = '45s', kill = 0}").delivery_ratio, Some(0.0));
}

#[test]
fn the_report_names_the_nodes_that_are_cut_off_and_times_the_rest() {
    let report = run(&grid("columns = 9", "start = '2m'", "[[event]]\nat = 0\nkill = 6"));
    assert_eq!(report.unreachable, [7, 8]);
    assert!(report.to_string().contains("joins 2 nodes to a sink: 7, 8"));
    let joined: Vec<_> = report.nodes.iter().map(|node| node.joined_s).collect();
    assert!(joined[0].is_some() && joined[..5].is_sorted() && joined[5..] == [None; 3], "{joined:?}");
    assert_eq!(report.joined_s, joined[4]);
    assert!((0.001..60.0).contains(&report.interests[0].spread_s.unwrap()));

    let report = run(&grid("range = 5", "", ""));
    assert_eq!((report.unreachable.len(), report.joined_s, report.interests[0].spread_s), (8, None, None));
}

#[test]
fn a_run_can_wait_past_its_end_for_the_first_death() {
    let lasting =
        |limit| run(&grid("", "", &format!("[energy]\nbattery_j = 41.4\ntx_mw = 13.8\nawait_death = '{limit}'")));
    let (patient, hasty) = (lasting("2h"), lasting("49m"));
    assert!((patient.first_death_s.unwrap() - 3000.0).abs() < 0.002);
    assert_eq!(Report { first_death_s: None, ..patient }, hasty);
}

#[test]
fn by_the_bit_and_under_the_ideal_mac_only_a_nodes_own_frames_cost_energy() {
    let text = "mac = 'ideal'\nduration = '10m'\nfield = {layout = 'grid', nodes = 9}\n\
                interest = {attribute = 'light', interval = '10s'}\n\
                energy = {tx_nj_per_bit = 20, rx_nj_per_bit = 30, frame_bits = 100}\n\
                group = {nodes = [8], battery_j = 1e-4}";
    let report = run(&Scenario::from_toml(text, "s.toml").unwrap());
    assert_eq!((report.collisions, report.mac_acks), (0, 0));
    for radio in report.nodes.iter().map(|node| node.radio) {
        let microjoules = (radio.energy_j.total() * 1e6).round() as u64;
        assert_eq!((microjoules, radio.frames_overheard), (2 * radio.frames_sent + 3 * radio.frames_received, 0));
    }
    assert!(report.first_death_s.is_some() && (1e-4..1.04e-4).contains(&report.nodes[7].radio.energy_j.total()));
}

#[test]
fn a_node_that_moves_owes_only_within_the_region_and_is_heard_only_within_range() {
    // It is at x = 10 until 600 s, leaves the range at 605 s, the region at 895 s, and is back at 2,285 s and 2,575 s.
    let text = "duration = '45m'\nfield = {layout = 'listed', positions = [[0, 0], [10, 0]], range = 15}\n\
                group = {nodes = 1, speed = 1, pause = '10m', waypoints = [[700, 0], [10, 0]]}\n\
                [interest]\nattribute = 'light'\ninterval = '60s'\nmax_delay = '5s'\nstart = '1m'\n\
                region = {x_min = 0, x_max = 305, y_min = 0, y_max = 0}";
    let report = run(&Scenario::from_toml(text, "s.toml").unwrap());
    let owed = report.timeline.iter().enumerate().filter(|(_, period)| period.delivery.expected > 0);
    assert_eq!(owed.map(|(minute, _)| minute).collect::<Vec<_>>(), Vec::from_iter((1..15).chain(39..45)));
    assert_eq!((report.delivery_ratio, report.unasked), (Some(1.0), 0));
    // The reading of minute 11 waits for the return.
    assert!(report.latency_s.max > Some(2575.0 - 660.0));
}

#[test]
fn timed_links_come_and_go() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("nodes.csv"), "id,x,y\n0,,\n1,,\n").unwrap();
    fs::write(folder.path().join("links.csv"), "time_s,src,dst,pdr\n0,0,1,1\n60,1,0,1\n1200,1,0,0\n").unwrap();
    let text = "warmup = '10m'\nduration = '20m'\nsinks = [0]\nfield.dir = '.'\n\
                interest = {attribute = 'light', interval = '60s', max_delay = '5s'}";
    let report = run(&Scenario::from_toml(text, folder.path().join("s.toml")).unwrap());
    let delivered: Vec<_> = report.timeline.iter().map(|period| period.delivery.delivered).collect();
    assert_eq!(delivered, [[1; 10], [0; 10]].concat());
}

#[test]
fn the_ledger_tells_copies_wrong_values_and_inventions_apart() {
    let scenario = grid("", "", "");
    let world = World::closed(&scenario);
    let mut ledger = Ledger::new(&scenario, &world);
    let value = scenario.value(1, &scenario.interests[0].attribute, 600 * SECOND).unwrap();
    let good =
        Reading { interest: world.interests()[0].tag, node: NodeId::new(1).unwrap(), sample: 10, hops: 1, value };
    for reading in [
        good,
        good,
        Reading { sample: 11, value: Value::new(-1, 0).unwrap(), ..good },
        Reading { sample: 9, ..good },
        Reading { sample: 12, ..good },
        Reading { sample: u32::MAX, ..good },
        Reading { interest: InterestTag(1), ..good },
        Reading { node: NodeId::MAX, ..good },
    ] {
        ledger.enter(&world, &Arrival { at: 661 * SECOND, sink: 0, reading });
    }
    let mut delays = Vec::new();
    ledger.each_expected(&world, |sample| delays.extend(sample.delay_ms));
    assert_eq!((delays, ledger.duplicates, ledger.wrong_values, ledger.unasked), (vec![61_000, 1000], 1, 1, 4));
}

#[test]
fn percentiles_go_by_nearest_rank() {
    let latency = summary::latency((1..=200).rev().map(|seconds| seconds * 1000).collect());
    assert_eq!((latency.p50, latency.p99, latency.max), (Some(100.0), Some(198.0), Some(200.0)));
}
