use super::*;
use crate::domain::power::Power;
use crate::domain::testing::{id, minute, sleeper};

const DAYS_PER_YEAR: f64 = 365.25;

fn first_battery(spec: &InterestSpec, live: &[Interest], nodes: &[Node]) -> FirstBattery {
    Estimate::of(spec, live, nodes, &BTreeMap::new(), minute(0)).first_battery.unwrap()
}

/// A node that searches for a parent spends an hour's charge at once, so shorter runs would mostly show chance.
fn simulate_asleep(field: &str, interests: &[&str]) -> Report {
    let interests = interests.iter().map(|terms| format!("{{attribute = 'light', start = '1h', {terms}}}"));
    let interests = Vec::from_iter(interests).join(", ");
    let text = format!("warmup = '2h'\nduration = '4h'\npower = {{}}\n{field}\ninterest = [{interests}]");
    run(&Scenario::from_toml(&text, "test.toml").unwrap())
}

fn reachable(report: &Report) -> impl Iterator<Item = &NodeReport> {
    report.nodes.iter().filter(|node| !report.unreachable.contains(&node.id))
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
    reachable(report).filter_map(known).collect()
}

/// Prints the estimates for each further interest in a field that has `live`, and gives each over the simulator's figure.
fn foreseen_over_simulated(field: &str, live: &[&str], further: &[&str]) -> Vec<f64> {
    let nodes = known_nodes(&simulate_asleep(field, live));
    let compare = |terms: &&str| {
        let foreseen = first_battery(&spec_of(terms), &[], &nodes);
        let report = simulate_asleep(field, &[live, &[terms]].concat());
        let lives = reachable(&report).filter_map(|it| Some((it.power?.battery_years?, it.id)));
        let (simulated, first) = lives.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        let [before, after] = [foreseen.days_before, foreseen.days_after].map(|days| days / DAYS_PER_YEAR);
        let error = (after / simulated - 1.0) * 100.0;
        println!(
            "  {error:+4.0}%: {live:?} and {terms}: {before:.1} years become {after:.1} at node {}; \
             simulated {simulated:.1} at node {first}",
            foreseen.node
        );
        after / simulated
    };
    further.iter().map(compare).collect()
}

/// With `CATCHMENT_TEST_LONG` set, it also prints the figures for the manual.
#[test]
fn the_first_battery_is_within_a_quarter_of_the_simulators() {
    let is_near = |ratio: &f64| (0.75..=1.25).contains(ratio);
    if std::env::var_os("CATCHMENT_TEST_LONG").is_some() {
        let first = ["interval = 600", "interval = 60", "interval = 15", "interval = 60, aggregate = 'mean'"];
        let mut ratios = Vec::new();
        for field in many_fields() {
            println!("{field}");
            ratios.extend(foreseen_over_simulated(&field, &[], &first));
            ratios.extend(foreseen_over_simulated(&field, &["interval = 60"], &["interval = 45"]));
        }
        println!("{} of {} are within a quarter", ratios.iter().filter(|it| is_near(it)).count(), ratios.len());
    }
    // This interest nearly halves the life, so an estimate that ignored it would be far off.
    let field = "field = {layout = 'grid', nodes = 6, columns = 6, loss = 0.05}";
    let ratios = foreseen_over_simulated(field, &[], &["interval = 10"]);
    assert!(ratios.iter().all(is_near), "{ratios:.2?}");
}

#[test]
fn the_first_battery_may_be_another_with_the_interest_than_without() {
    let mut leaf = sleeper(3, 2, 0);
    leaf.health.as_mut().unwrap().battery = Some(90);
    let nodes = [sleeper(1, 0, 0), sleeper(2, 1, 0), leaf];
    let battery = first_battery(&spec_of("interval = 10"), &[], &nodes);
    assert_eq!((battery.node, battery.days_before.round()), (id(1), 4125.0));
    assert!(battery.days_after < 4125.0, "{battery:?}");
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
