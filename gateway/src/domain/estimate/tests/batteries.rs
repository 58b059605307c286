use super::*;
use crate::domain::power::Power;
use crate::domain::testing::{id, minute, sleeper};

const DAYS_PER_YEAR: f64 = 365.25;

fn first_battery(spec: &InterestSpec, live: &[Interest], nodes: &[Node]) -> FirstBattery {
    Estimate::of(spec, live, nodes, &BTreeMap::new(), minute(0)).first_battery.unwrap()
}

/// An hour of sleep, after an hour to settle.
fn simulate_asleep(field: &str, interests: &[&str]) -> Report {
    let interests = interests.iter().map(|terms| format!("{{attribute = 'light', start = '40m', {terms}}}"));
    let interests = Vec::from_iter(interests).join(", ");
    let text = format!("warmup = '1h'\nduration = '1h'\npower = {{}}\n{field}\ninterest = [{interests}]");
    run(&Scenario::from_toml(&text, "test.toml").unwrap())
}

/// The nodes with a route, as a gateway knows them from their statuses.
fn known_nodes(report: &Report) -> Vec<Node> {
    let known = |it: &NodeReport| {
        let mut node = sleeper(it.id, it.parent?, 0);
        let health = node.health.as_mut()?;
        health.links[0].quality = (it.link_quality? * 100.0) as u8;
        health.power = Some(Power { current_ua: it.power?.current_ua, ..health.power? });
        Some(node)
    };
    report.nodes.iter().filter_map(known).collect()
}

/// Prints the estimates for each further interest in a field that has `live`, and gives each over the simulator's figure.
fn foreseen_over_simulated(field: &str, live: &[&str], further: &[&str]) -> Vec<f64> {
    let nodes = known_nodes(&simulate_asleep(field, live));
    let compare = |terms: &&str| {
        let foreseen = first_battery(&spec_of(terms), &[], &nodes);
        let report = simulate_asleep(field, &[live, &[terms]].concat());
        let years = report.nodes.iter().filter(|it| it.parent.is_some()).filter_map(|it| it.power?.battery_years);
        let simulated = years.fold(f64::INFINITY, f64::min);
        let [before, after] = [foreseen.days_before, foreseen.days_after].map(|days| days / DAYS_PER_YEAR);
        let error = (after / simulated - 1.0) * 100.0;
        println!("  {live:?} and {terms}: {before:.2} years become {after:.2}; simulated {simulated:.2}; {error:+.0}%");
        after / simulated
    };
    further.iter().map(compare).collect()
}

/// With `CATCHMENT_TEST_LONG` set, it prints the figures for the manual.
#[test]
fn the_first_battery_is_within_a_quarter_of_the_simulators() {
    let mut ratios = Vec::new();
    if std::env::var_os("CATCHMENT_TEST_LONG").is_some() {
        let first = ["interval = 600", "interval = 60", "interval = 15", "interval = 60, aggregate = 'mean'"];
        for field in many_fields() {
            println!("{field}");
            ratios.extend(foreseen_over_simulated(&field, &[], &first));
            ratios.extend(foreseen_over_simulated(&field, &["interval = 60"], &["interval = 45"]));
        }
    } else {
        let field = "field = {layout = 'grid', nodes = 9, columns = 9, loss = 0.1}";
        ratios.extend(foreseen_over_simulated(field, &[], &["interval = 20"]));
    }
    assert!(ratios.iter().all(|ratio| (0.75..=1.25).contains(ratio)), "{ratios:.2?}");
}

#[test]
fn the_first_battery_may_be_another_with_the_interest_than_without() {
    let mut leaf = sleeper(3, 2, 0);
    leaf.health.as_mut().unwrap().battery = Some(90);
    let nodes = [sleeper(1, 0, 0), sleeper(2, 1, 0), leaf];
    let battery = first_battery(&spec_of("interval = 10"), &[], &nodes);
    assert_eq!((battery.node, battery.days_before.round()), (id(1), 4125.0));
    assert!(battery.days_after < 4125.0 / 1.5, "{battery:?}");
    assert_eq!(estimate(&spec_of("interval = 10"), &[], &[node(1, Some(0), Some(1.0))]).first_battery, None);
}

#[test]
fn a_live_interest_counts_until_the_nodes_have_measured_it() {
    let (mut nodes, spec) = ([sleeper(1, 0, 0)], spec_of("interval = 60"));
    nodes[0].health.as_mut().unwrap().uptime_s = 1_000_000;
    let alone = first_battery(&spec, &[], &nodes);
    let beside = |minutes: i64| first_battery(&spec, &[live(&spec, minute(-minutes))], &nodes).days_before;
    assert_eq!([beside(0), beside(360)], [alone.days_after, alone.days_before]);
    assert!(beside(0) < beside(180) && beside(180) < beside(360));
}
