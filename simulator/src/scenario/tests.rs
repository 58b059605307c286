use std::fs;

use super::*;

const GRID: &str = "[field]\nlayout = \"grid\"\nnodes = 9\n";

/// Loads a measured field of nodes 1 to 3 that has two recordings.
fn measured(keys: &str) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("nodes.csv", "id,x,y\n1,,\n2,,\n3,,\n"),
        ("links.csv", "src,dst,pdr\n1,2,1\n"),
        ("readings.csv", "time_s,node,temperature\n0,2,-70\n"),
        ("readings-more.csv", "time_s,node,temperature,radon\n0,1,-80,\n0,2,-90,4\n"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    Scenario::from_toml(&format!("sinks = [1]\n[field]\ndir = \".\"\n{keys}"), folder.path().join("s.toml"))
}

fn temperatures(scenario: &Scenario) -> [Option<f64>; 2] {
    [1, 2].map(|node| scenario.value(node, &"temperature".parse().unwrap(), 0).map(Value::to_f64))
}

#[test]
fn a_measured_field_plays_its_widest_recording_and_still_senses_everything() {
    let scenario = measured("").unwrap();
    assert!(matches!(temperatures(&scenario), [Some(-90.0), Some(10.0..30.0)]));
    let known = Attribute::well_known().count();
    assert_eq!([1, 2].map(|node| scenario.equipment[node].sensors.len()), [known + 1, known]);
}

#[test]
fn a_named_recording_is_all_that_is_sensed() {
    let scenario = measured("readings = \"readings.csv\"").unwrap();
    assert_eq!(temperatures(&scenario), [Some(-70.0), None]);
    assert_eq!([1, 2].map(|node| scenario.equipment[node].sensors.len()), [1, 0]);
    assert!(matches!(temperatures(&measured("readings = false").unwrap()), [Some(10.0..30.0), Some(_)]));
}

#[test]
fn a_missing_file_gets_a_suggestion_only_if_one_is_close() {
    for (name, remedy) in
        [("link.csv", "did you mean `links.csv`?"), ("links", "`links.csv`?"), ("pdrs.csv", "check the path")]
    {
        let error = measured(&format!("links = \"{name}\"")).unwrap_err().to_string();
        assert!(error.ends_with(remedy), "{error}");
    }
}

#[test]
fn errors_name_the_file_the_line_the_key_and_the_remedy() {
    for (before, after, message) in [
        ("warmpu = 1\n", "", "s.toml:1: warmpu: unknown field; did you mean `warmup`?"),
        ("duration = 2h\n", "", "durations in quotes"),
        ("sinks = [9]\n", "", "s.toml:1: sinks[0]: 9 is not a node of the field; use one of its 9 ids, from 0 to 8"),
        ("sinks = []\n", "", "s.toml:1: sinks: the list is empty"),
        ("", "loss = 10", "s.toml:4: field.loss: 10 is out of range; give a number from 0 to 1"),
        ("", "loss = nan", "s.toml:4: field.loss: \"NaN\" is not a number"),
        ("mac = \"idel\"\n", "", "s.toml:1: mac: \"idel\" is not a MAC; did you mean `ideal`?"),
        ("", "[energy]\nframe_bits = 256", "s.toml:4: energy.tx_nj_per_bit: missing"),
        ("", "[[group]]\nnodes = 1\npause = 5", "s.toml:4: group[0].speed: missing"),
        ("", "[[group]]\nnodes = 1\nspeed = [1, 2, 3]", "s.toml:6: group[0].speed: is neither a speed nor a range"),
        ("", "[[group]]\nnodes = 1\nspeed = 1\nwaypoints = [3, 4]", "with brackets round each pair"),
        ("", "[[group]]\nnodes = 1\nspeed = 1\nwaypoints = [[3,5, 4]]", "waypoints[0]: is not a pair of numbers"),
        ("", "burst = -1", "s.toml:4: field.burst: "),
        ("", "[power]\nslep = true", "s.toml:5: power.slep: unknown field; did you mean `sleep`?"),
        ("sleep = true\n", "", "s.toml:1: sleep: belongs in the table [power]"),
        ("", "[power]\nbattery_mah = 0", "s.toml:5: power.battery_mah: 0 is out of range"),
        ("", "[power]\ntemperature = [5, 20, 35]", "s.toml:5: power.temperature: is not a day's swing"),
        ("", "[power]\ntemperature = [41, 95]", "power.temperature[1]: 95 is out of range"),
        ("", "[power]\nlisten_every = '3s'", "use one of 500ms, 1s, 2s, 4s, 8s, 16s"),
        ("", "[power]\n[energy]", "s.toml:5: energy: cannot be combined with [power]"),
        ("mac = 'ideal'\n", "[power]", "s.toml:1: mac: cannot be ideal with [power]"),
        ("routing = 'flooding'\n", "[power]", "s.toml:1: routing: flooding is a baseline"),
        ("", "[[group]]\nnodes = 1\nsleep = false", "s.toml:6: group[0].sleep: applies only with a [power] table"),
        ("", "[power]\n[[group]]\nnodes = 1\nbattery_j = 5", "group[0].battery_j: does not apply with [power]"),
        ("", "sigma = 3", "s.toml:4: field.sigma: does not apply to the grid layout; remove it"),
        ("", "seed = 3", "s.toml:4: field.seed: belongs to no table; move it above the first table"),
        ("", "[[interest]]\nattribute = \"light\"", "s.toml:4: interest[0].interval: missing"),
        ("", "[[event]]\nat = \"1m\"", "s.toml:4: event[0]: nothing happens"),
        (
            "duration = \"300d\"\n",
            "[interest]\nattribute = \"light\"\ninterval = 1",
            "s.toml:1: duration: the counted window",
        ),
    ] {
        let error = Scenario::from_toml(&format!("{before}{GRID}{after}"), "s.toml").unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn what_is_planned_for_after_the_end_is_refused_unless_the_field_is_served() {
    let text = |plan: &str| format!("duration = '10m'\n{GRID}{plan}");
    let error = |plan: &str| Scenario::from_toml(&text(plan), "s.toml").err().map(|error| error.to_string());
    let late = "[[event]]\nat = '14m59s'\nkill = 1\n[[event]]\nat = '15m'\nkill = 2";
    let message = "s.toml:9: event[1].at: \"15m\" is never reached, since the run ends at 15m; give an earlier time";
    assert!(error(late).unwrap().starts_with(message), "{:?}", error(late));
    let interest = "[interest]\nattribute = 'light'\ninterval = 60\nstart = '1h'";
    assert!(error(interest).unwrap().starts_with("s.toml:8: interest.start: \"1h\" is never reached"));
    assert_eq!(error(&format!("{late}\n[energy]\nawait_death = '1h'")), None);

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text(late)).unwrap();
    assert!(Scenario::load(&file).is_err());
    assert_eq!(Scenario::load_endless(&file).unwrap().events.len(), 2);
}

#[test]
fn listed_positions_give_the_nodes_and_their_links() {
    let listed = |keys| Scenario::from_toml(&format!("[field]\nlayout = 'listed'\nrange = 5\n{keys}"), "s.toml");
    let topology = listed("positions = [[0, 0], [3, -4], [3, -9.5]]").unwrap().topology();
    assert_eq!(topology.places[2].position, catchment_protocol::Position::from_metres(3.0, -9.5));
    assert!(topology.links.len() == 2 && topology.links.iter().all(|link| link.from + link.to == 1));
    for (keys, message) in [
        ("", "field.positions: missing"),
        ("positions = [[0, 0]]", "the list holds 1; give 2 to 4096 positions"),
        ("nodes = 3\npositions = [[0, 0], [1, 1]]", "field.nodes: is 3, but 2 positions are listed"),
    ] {
        assert!(listed(keys).unwrap_err().to_string().contains(message), "{keys}");
    }
}

#[test]
fn a_measured_field_refuses_what_it_cannot_know() {
    let error = |keys| measured(keys).unwrap_err().to_string();
    assert!(error("[[group]]\nnodes = 2\nspeed = 1").contains("cannot follow a node that moves"));
    assert!(error("[energy]\namplifier_pj_per_bit = 1").contains("node 1 has no position"));
}

#[test]
fn the_example_scenarios_load() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios");
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let loaded = files.filter(|file| file.extension().is_some_and(|it| it == "toml")).map(Scenario::load);
    assert!(loaded.collect::<Result<Vec<_>, _>>().unwrap().len() >= 3);
}
