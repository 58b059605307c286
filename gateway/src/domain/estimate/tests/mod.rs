mod batteries;

use catchment_protocol::InterestTag;
use catchment_radio_bridge::DongleKind;
use catchment_simulator::{Report, Scenario, report::NodeReport, run};
use serde_json::{Value as Json, json};

use super::*;
use crate::domain::testing;

const GRID: &str = "field = {layout = 'grid', nodes = 49, loss = 0.1}";
const DENSE: &str = "field = {layout = 'grid', nodes = 36, loss = 0.1, range = 45}";
const LINE: &str = "field = {layout = 'grid', nodes = 16, columns = 16, loss = 0.2}";
/// The simulator's default.
const SENDING_WATTS: f64 = 0.0144;

fn spec(mut fields: Json) -> InterestSpec {
    fields.as_object_mut().unwrap().entry("attribute").or_insert("light".into());
    InterestSpec::from_json(&fields).unwrap()
}

fn node(id: u16, parent: Option<u16>, quality: Option<f64>) -> Node {
    let mut node = testing::node(id, parent.unwrap_or(0), 0);
    let links = &mut node.health.as_mut().unwrap().links;
    match parent.and(quality) {
        Some(quality) => links[0].quality = (quality * 100.0) as u8,
        None => links.clear(),
    }
    node
}

/// From the terms as a scenario has them.
fn spec_of(terms: &str) -> InterestSpec {
    spec(toml::from_str(&terms.replace(", ", "\n")).unwrap())
}

fn live(spec: &InterestSpec, start: Timestamp) -> Interest {
    Interest { id: 1, tag: InterestTag(1), spec: spec.clone(), start, withdrawn: None, authors: Default::default() }
}

fn estimate(spec: &InterestSpec, others: &[InterestSpec], nodes: &[Node]) -> Estimate {
    let others: Vec<_> = others.iter().map(|other| live(other, Timestamp::UNIX_EPOCH)).collect();
    Estimate::of(spec, &others, nodes, &BTreeMap::new(), Timestamp::UNIX_EPOCH)
}

/// The field settles for six minutes. With no interest, the report shows it as a gateway knows it then.
fn simulate(field: &str, interest: Option<&str>) -> Report {
    let times = if interest.is_some() { "warmup = '7m'\nduration = '2m'" } else { "duration = '6m'" };
    let interest = interest.map(|terms| format!("interest = [{{attribute = 'light', start = '6m', {terms}}}]"));
    let text = format!("{times}\ndrain = '1m'\n{field}\n{}", interest.unwrap_or_default());
    run(&Scenario::from_toml(&text, "test.toml").unwrap())
}

/// The estimate from before an interest, and what came of it.
fn foreseen_and_simulated(field: &str, terms: &str) -> (Estimate, Report) {
    let known = |it: &NodeReport| node(it.id, it.parent, it.link_quality);
    let nodes: Vec<_> = simulate(field, None).nodes.iter().map(known).collect();
    (estimate(&spec_of(terms), &[], &nodes), simulate(field, Some(terms)))
}

fn airtime(report: &Report) -> f64 {
    let radios = report.nodes.iter().map(|it| it.radio).chain(report.sinks.iter().map(|it| it.radio));
    radios.map(|radio| radio.energy_j.tx).sum::<f64>() / SENDING_WATTS / report.duration_s
}

/// The fields of the manual's table of estimates, which take minutes.
fn many_fields() -> Vec<String> {
    let others =
        ["nodes = 49, loss = 0.3", "nodes = 144, loss = 0.1"].map(|it| format!("field = {{layout = 'grid', {it}}}"));
    let measured = [("grenoble", 23), ("intel-lab", 16)].into_iter().filter_map(|(name, sink)| {
        let dir = catchment_test_needs::shared(&format!("fields/{name}"))?;
        Some(format!("sinks = [{sink}]\nfield = {{dir = {dir:?}, readings = false}}"))
    });
    [GRID, DENSE, LINE].map(String::from).into_iter().chain(others).chain(measured).collect()
}

/// With `CATCHMENT_TEST_LONG` set, it prints the figures for the manual.
#[test]
fn the_estimate_holds_from_light_loads_to_overload() {
    let is_long = std::env::var_os("CATCHMENT_TEST_LONG").is_some();
    let routings = ["routing = 'auto'", "aggregate = 'sum'", "routing = 'camp'", "routing = 'shortest'"];
    let (fields, routings) = if is_long { (many_fields(), &routings[..]) } else { (vec![LINE.into()], &routings[..1]) };
    for field in fields {
        println!("{field}");
        for more in routings {
            for interval in [30.0, 4.0, 2.0, 1.0, 0.5, 0.25, 0.1] {
                let (estimate, report) = foreseen_and_simulated(&field, &format!("interval = {interval}, {more}"));
                let (ratio, load) = (estimate.channel_share / airtime(&report), estimate.load);
                let dropped: u64 = report.nodes.iter().map(|node| node.dropped_samples).sum();
                println!("  {more}, every {interval} s: {ratio:.2} of the airtime, load {load:.2}, {dropped} dropped");
                // On a measured field, a node that loses its route for a while drops samples at any load.
                assert!(field.contains("dir =") || if dropped > 0 { load > WARNING_LOAD } else { load < 1.5 });
                if dropped > 0 {
                    break;
                }
            }
        }
    }
}

#[test]
fn the_channel_share_is_within_a_factor_of_two_of_the_simulators() {
    for (field, terms) in [
        (GRID, "interval = 30"),
        (GRID, "interval = 4"),
        (GRID, "interval = 10, max_delay = 0"),
        (GRID, "interval = 10, aggregate = 'mean'"),
        (GRID, "interval = 10, routing = 'shortest'"),
        (GRID, "interval = 2, nodes = [41,47,48]"),
        (DENSE, "interval = 5"),
        (LINE, "interval = 5"),
    ] {
        let (estimate, report) = foreseen_and_simulated(field, terms);
        let share = airtime(&report);
        assert!((0.5..2.0).contains(&(estimate.channel_share / share)), "{field}; {terms}: {estimate:?}, not {share}");
        assert_eq!(estimate.nodes_matching, report.nodes.iter().filter(|it| it.delivery.expected > 0).count());
        assert!(estimate.warnings.is_empty() && report.delivery_ratio > Some(0.99), "{field}; {terms}: {estimate:?}");
    }
}

#[test]
fn a_field_that_is_said_not_to_carry_an_interest_drops_samples() {
    for field in [GRID, DENSE, LINE] {
        let (estimate, report) = foreseen_and_simulated(field, "interval = 0.1");
        assert!(estimate.warnings[0].contains("cannot carry"), "{field}: {estimate:?}");
        assert!(report.nodes.iter().any(|node| node.dropped_samples > 0), "{field}");
    }
}

#[test]
fn live_interests_add_up_and_the_suggested_interval_fits() {
    let line: Vec<_> = (1..=30).map(|id| node(id, Some(id - 1), Some(0.8))).collect();
    let every = |interval: &str| spec(json!({"interval": interval}));
    let (alone, live) = (estimate(&every("1s"), &[], &line), [every("1s"), every("1s")]);
    let third = estimate(&every("1s"), &live, &line);
    assert!((third.channel_share_total / alone.channel_share - 3.0).abs() < 1e-9 && alone.warnings.is_empty());
    assert!((third.channel_share / alone.channel_share - 1.0).abs() < 1e-9);
    assert_eq!(third.bottleneck, NodeId::new(1));

    let warning = &estimate(&every("100ms"), &live, &line).warnings[0];
    let suggested = warning.split("an interval of ").nth(1).unwrap().split(' ').next().unwrap();
    assert_eq!(estimate(&every(suggested), &live, &line).warnings, [""; 0]);
    assert!(estimate(&every("1h"), &[every("100ms")], &line).warnings[0].contains("withdraw a live interest"));
}

#[test]
fn a_field_that_sleeps_carries_less() {
    let load = |make: fn(u16, u16, i64) -> Node| {
        let nodes: Vec<_> = (1..=48).map(|id| make(id, (id - 1).min(1), 0)).collect();
        estimate(&spec_of("interval = 1"), &[], &nodes).load
    };
    assert!(load(testing::node) < WARNING_LOAD && load(testing::sleeper) > 1.0);
}

#[test]
fn a_slow_serial_line_is_the_bottleneck_of_a_field_that_the_air_would_carry() {
    let star: Vec<_> = (1..=40).map(|id| node(id, Some(0), Some(1.0))).collect();
    let through = |kind, baud| {
        let lines = BTreeMap::from([(testing::id(0), SerialLine::new(kind, baud))]);
        Estimate::of(&spec_of("interval = 0.25"), &[], &star, &lines, Timestamp::UNIX_EPOCH)
    };
    // 800 bytes of readings a second fill 11.6 SENDs, each 118 bytes on a line that carries 960.
    let slow = through(DongleKind::Xbee, 9600);
    assert_eq!((slow.serial_load, slow.bottleneck), (Some(slow.load), Some(testing::id(0))));
    assert!((slow.load - 1.79).abs() < 0.01, "{slow:?}");
    assert!(slow.warnings[0].contains("serial line of sink 0") && slow.warnings[0].contains("baud rate"));
    let fast = through(DongleKind::Spinel, 460_800);
    assert!(fast.serial_load < Some(0.1) && fast.warnings.is_empty(), "{fast:?}");
}

#[test]
fn a_warning_says_why_no_node_matches() {
    let nodes = [node(1, Some(0), Some(1.0))];
    let warning = |fields, nodes| estimate(&spec(fields), &[], nodes).warnings.concat();
    assert!(warning(json!({"interval": 1}), &[]).contains("no node is online"));
    assert!(warning(json!({"interval": 1, "attribute": "lihgt"}), &nodes).contains("senses \"lihgt\";"));
    assert!(warning(json!({"interval": 1, "nodes": [2]}), &nodes).contains("within `region` and `nodes`"));
    let later = Timestamp::UNIX_EPOCH + Duration::from_secs(3600);
    assert_eq!(Estimate::of(&spec(json!({"interval": 1})), &[], &nodes, &BTreeMap::new(), later).nodes_matching, 0);
}

#[test]
fn loops_dead_links_and_unknown_routes_give_a_finite_figure() {
    let nodes = [node(1, Some(2), Some(0.0)), node(2, Some(1), Some(2.5)), node(3, None, None)];
    let estimate = estimate(&spec(json!({"interval": "30d", "max_delay": 0})), &[], &nodes);
    assert!(estimate.nodes_matching == 3 && estimate.channel_share.is_normal() && estimate.load.is_normal());
}
