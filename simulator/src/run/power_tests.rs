//! Scenarios with `[power]`, checked against their traces.

use std::collections::{HashMap, HashSet};

use super::{run, run_traced};
use crate::report::NodePower;
use crate::{Report, Scenario};

/// A grid of 3 x 3, with the sink in a corner.
fn grid(times: &str, rest: &str) -> Scenario {
    let text = format!(
        "{times}\nfield = {{layout = 'grid', nodes = 9, loss = 0.1}}\n\
         interest = {{attribute = 'temperature', interval = '60s'}}\n{rest}"
    );
    Scenario::from_toml(&text, "test.toml").unwrap()
}

fn power(report: &Report, id: u16) -> NodePower {
    report.nodes.iter().find(|node| node.id == id).unwrap().power.unwrap()
}

/// A station's rows of a trace.
#[derive(Default)]
struct Rows {
    /// Start, end and whether it sent, in the order of the file.
    on: Vec<(u64, u64, bool)>,
    /// Start, end and sender.
    heard: Vec<(u64, u64, u16)>,
}

fn traced(scenario: &Scenario) -> (Report, HashMap<u16, Rows>) {
    let mut file = Vec::new();
    let report = run_traced(scenario, &mut file).unwrap();
    let mut lines = str::from_utf8(&file).unwrap().lines();
    assert_eq!(lines.next(), Some("start_us,end_us,node,state,from"));
    let mut stations: HashMap<u16, Rows> = HashMap::new();
    for line in lines {
        let [start, end, node, state, from] = line.split(',').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (start, end) = (start.parse().unwrap(), end.parse().unwrap());
        let rows = stations.entry(node.parse().unwrap()).or_default();
        match (state, from) {
            ("listen" | "send", "") => rows.on.push((start, end, state == "send")),
            ("heard", from) => rows.heard.push((start, end, from.parse().unwrap())),
            _ => panic!("{line}"),
        }
    }
    (report, stations)
}

/// Half an hour from a cold start, in which a relay and the sink are reset. Node 4 is on mains.
fn eventful(power: &str) -> Scenario {
    grid("duration = '30m'\ndrain = 0", &format!("{power}\n[[event]]\nat = '20m'\nreboot = [0, 1]"))
}
const WITH_MAINS: &str = "[power]\n[[group]]\nnodes = 4\nsleep = false";

#[test]
fn every_frame_heard_was_sent_and_lies_within_a_listen() {
    for power in [WITH_MAINS, ""] {
        let scenario = eventful(power);
        let (report, stations) = traced(&scenario);
        assert_eq!(report, run(&scenario), "a trace changes nothing");
        let sends = stations.iter().flat_map(|(id, rows)| rows.on.iter().filter(|it| it.2).map(|it| (it.0, it.1, *id)));
        let sends: HashSet<_> = sends.collect();
        assert_eq!(sends.len() as u64, report.frames.total());
        for (id, Rows { on, heard }) in &stations {
            assert!(on.iter().all(|row| row.0 < row.1) && on.windows(2).all(|pair| pair[0].1 <= pair[1].0), "{id}");
            assert!(!heard.is_empty(), "{id}");
            for frame in heard {
                let (start, end, is_send) = on[on.partition_point(|row| row.1 < frame.1)];
                assert!(sends.contains(frame) && !is_send && start <= frame.0 && frame.1 <= end, "{id} {frame:?}");
            }
        }
    }
}

#[test]
fn each_nodes_charge_follows_from_its_trace() {
    let (report, stations) = traced(&eventful(WITH_MAINS));
    assert!(report.delivery.delivered > 100);
    let close = |one: f64, other: f64| (one - other).abs() <= 1e-6 * one.abs();
    for node in &report.nodes {
        let (Rows { on, heard }, power) = (&stations[&node.id], node.power.unwrap());
        let on_s = on.iter().map(|row| row.1 - row.0).sum::<u64>() as f64 / 1e6;
        let gaps: Vec<_> = on.windows(2).map(|pair| pair[1].0 - pair[0].1).filter(|gap| *gap > 0).collect();
        assert!(on[0].0 >= 400 && gaps.iter().all(|gap| *gap >= 400), "the crystal had no time to start");
        let starts = gaps.len() as f64 + 1.0;
        let (used, microamperes) = (power.current_by_use_ua.unwrap(), |microcoulombs: f64| microcoulombs / 1800.0);
        let from_trace = 3.2 + microamperes(6500.0 * on_s + starts);
        assert!(close(from_trace, used.sleep + used.listen + used.send + used.radio_starts), "{node:?}");
        assert!(close(on_s / 1800.0, power.radio_on.unwrap()));

        // The trace does not show the processor, but it bounds its work. A MAC acknowledgement takes 352 µs.
        let packets_sent = on.iter().filter(|row| row.2 && row.1 - row.0 > 352).count() as f64;
        let packets = used.processor / microamperes(0.3 * 3.3);
        assert!(packets > packets_sent / 4.0 && packets < 2.0 * (packets_sent + heard.len() as f64), "{node:?}");
        assert!(used.samples >= microamperes(3.0 * node.delivery.delivered as f64));
        assert!(used.wake_ups >= microamperes(0.1 * (starts - 2.0)) && used.flash > 0.0);
        let current = from_trace + used.processor + used.samples + used.wake_ups + used.flash;
        assert!(close(current, power.current_ua.unwrap()));
        assert!(power.battery_years.is_none_or(|years| close(years, 2200e3 / (current + 7.0) / 8766.0)));
    }
}

#[test]
fn the_fields_figures_are_those_of_the_nodes_on_batteries_if_there_are_any() {
    let groups = "[power]\n[[group]]\nnodes = [1, 2]\nsleep = false\n[[group]]\nnodes = 2\nbattery_mah = 100";
    let report = run(&grid("duration = '5m'", groups));
    let (mains, small, field) = (power(&report, 1), power(&report, 2), report.power.unwrap());
    assert_eq!((mains.sleeps, mains.battery_mah, mains.battery_years), (false, None, None));
    assert_eq!((small.sleeps, field.first_battery_years), (false, small.battery_years));
    let mean = (2..9).map(|id| power(&report, id).current_ua.unwrap()).sum::<f64>() / 7.0;
    assert!((field.current_ua.unwrap().mean - mean).abs() < 1e-6);

    let report = run(&grid("duration = '5m'", "[power]\n[[group]]\nnodes = 'all'\nsleep = false"));
    let field = report.power.unwrap();
    assert!((6490.0..6520.0).contains(&field.current_ua.unwrap().mean) && field.first_battery_years.is_none());
}

#[test]
fn a_node_is_measured_only_while_it_has_power() {
    let events = "[[event]]\nat = '1m'\nkill = 7\n[[event]]\nat = '3m'\nkill = 8";
    let report = run(&grid("warmup = '2m'\nduration = '4m'", &format!("[power]\nsleep = false\n{events}")));
    assert_eq!(power(&report, 7).current_ua, None);
    assert!(power(&report, 8).current_ua > Some(6490.0));
}

#[test]
fn a_battery_runs_out_by_its_charge() {
    let report = run(&grid("duration = '15m'", "[power]\nsleep = false\nbattery_mah = 1"));
    // 3.6 C at 6.5 mA last 554 s.
    assert!((548.0..554.0).contains(&report.first_death_s.unwrap()), "{:?}", report.first_death_s);
    assert_eq!((report.delivery.expected, report.nodes.iter().any(|node| node.alive)), (8 * 15, false));
}

#[test]
fn a_sinks_answer_waits_for_its_serial_line_its_sync_and_its_gateway() {
    let text = "duration = '30m'\nsync_time = '20ms'\nfield = {layout = 'grid', nodes = 2}\npower.sleep = false\n\
                interest = {attribute = 'light', interval = '2s', max_delay = 0}";
    let (_, stations) = traced(&Scenario::from_toml(text, "s.toml").unwrap());
    let Rows { on, heard } = &stations[&0];
    let packets = on.iter().filter(|row| row.2 && row.1 - row.0 > 352);
    let wait = |row: &(u64, u64, bool)| Some(row.0 - heard[..heard.partition_point(|it| it.1 <= row.0)].last()?.1);
    let mut waits: Vec<_> = packets.filter_map(wait).collect();
    waits.sort_unstable();
    // Most of the sink's packets answer the last frame that it heard. The rest are its own control messages.
    let [early, median, late] = [10, 50, 80].map(|percent| waits[waits.len() * percent / 100]);
    assert!(early > 26_000 && (38_000..44_000).contains(&median) && late < 55_000, "{early} {median} {late}");
}

#[test]
fn samples_that_a_restarted_node_dates_later_show_their_error() {
    // The sink stays away for longer than the 15 minutes in which undated samples are on time.
    let events = "[power]\n[[event]]\nat = '10m20s'\nkill = 0\nreboot = 1\n[[event]]\nat = '40m'\nrevive = 0";
    let text = format!(
        "warmup = '5m'\nduration = '40m'\ndrain = '20m'\nfield = {{layout = 'grid', nodes = 2}}\n\
         interest = {{attribute = 'light', interval = '60s'}}\n{events}"
    );
    let report = run(&Scenario::from_toml(&text, "s.toml").unwrap());
    assert_eq!((report.delivery.expected, report.delivery.delivered), (40, 40));
    // A node allows itself 5 s and a hundredth of the interval.
    assert!((1.0..5.7).contains(&report.sample_error_s) && report.wrong_values > 0, "{report:?}");
}

#[test]
fn a_trace_that_cannot_be_written_is_an_error() {
    let mut full = [0; 100];
    assert!(run_traced(&grid("duration = '1m'", "[power]"), &mut full[..]).is_err());
}
