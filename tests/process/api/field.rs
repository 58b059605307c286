//! The routes that show a field, on the demo's.

use std::{fs, time::Duration};

use catchment_test_kit::{Gateway, Process, catchment, eventually, until};
use jiff::Timestamp;
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use super::{assert_problem, path_of, post};

const NODES: usize = 48;

/// One demo serves all of these checks, for it takes seconds to hear every node.
#[test]
fn the_demo_shows_its_field_and_keeps_away_from_real_data() {
    let dir = TempDir::new().unwrap();
    let real = dir.path().join("real");
    let mut command = catchment();
    command.arg("demo").env("TMPDIR", dir.path()).env("CATCHMENT_LISTEN", "127.0.0.1:0").env("HOME", &real);
    for variable in ["DATA_DIR", "CONFIG", "KEY_FILE", "RADIO", "DATABASE", "NETWORK", "NETWORK_KEY"] {
        command.env(format!("CATCHMENT_{variable}"), &real);
    }
    let mut gateway = Gateway::at(Process::spawn(command));
    eventually("every node's health", || {
        let nodes = gateway.items("/api/v1/nodes");
        let is_known = |node: &Json| node["parent"].is_number() && node["position"].is_object();
        (nodes.len() == NODES && nodes.iter().all(is_known)).then_some(())
    });

    readings_are_filtered_ordered_and_paged(&gateway);
    an_interest_is_costed_with_the_live_ones(&gateway);
    a_node_is_shown_and_changed(&gateway);
    the_topology_joins_every_node_to_the_sink(&gateway);
    every_metric_is_there(&gateway);

    assert!(gateway.process.terminate().success());
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0, "nothing is left, and nothing real was touched");
}

fn readings_are_filtered_ordered_and_paged(gateway: &Gateway) {
    let posted = post(gateway, json!({"attribute": "light", "interval": "1s", "nodes": [1, 8], "max_delay": 0}));
    // A node may hear of the interest after its start, so the window opens once both have answered.
    let answering = eventually("both nodes", || {
        Some(gateway.get(&path_of(&posted))).filter(|interest| interest["nodes_answering"] == 2)
    });
    assert_eq!(answering["nodes_matching"], 2);
    assert!(answering["readings_expected"].as_u64() >= answering["readings_received"].as_u64().max(Some(2)));
    let from: Timestamp = answering["last_reading"].as_str().unwrap().parse().unwrap();
    let window = |first: u64, end: u64| {
        let [from, to] = [first, end].map(|second| from + Duration::from_secs(second));
        format!("/api/v1/readings?interest={}&from={from}&to={to}", posted["id"])
    };
    let path = window(0, 4);
    let all = eventually("four samples of each", || Some(gateway.items(&path)).filter(|all| all.len() >= 8));
    assert_eq!(all.iter().map(|reading| reading["node"].clone()).collect::<Vec<_>>(), [1, 8, 1, 8, 1, 8, 1, 8]);
    assert_eq!([&all[0]["network"], &all[0]["attribute"], &all[0]["unit"]], ["demo", "light", "lx"]);
    assert_eq!(all[0]["time"], answering["last_reading"]);

    let (mut paged, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(at) = cursor {
        let page = gateway.get(&format!("{path}&order=desc&limit=3&cursor={at}"));
        paged.extend(page["items"].as_array().unwrap().clone());
        cursor = page["next"].as_str().map(str::to_owned);
    }
    assert!(paged.iter().eq(all.iter().rev()));

    assert_eq!(gateway.items(&window(1, 3)), all[2..6]);
    assert_eq!(gateway.items(&format!("/api/v1/readings?attribute=Light&node=8&limit=1&from={from}")), all[1..2]);
    let latest = gateway.items("/api/v1/readings/latest?attribute=light");
    assert_eq!(latest.iter().map(|reading| reading["node"].clone()).collect::<Vec<_>>(), [1, 8]);
    assert!(latest.iter().all(|reading| reading["time"].as_str() >= all[7]["time"].as_str()), "{latest:?}");
}

fn an_interest_is_costed_with_the_live_ones(gateway: &Gateway) {
    let dry_run = |interest| gateway.send("POST", "/api/v1/interests?dry_run=true", interest).json();
    let heavy = dry_run(json!({"attribute": "temperature", "interval": "100ms"}));
    assert!(heavy["estimate"]["load"].as_f64() > Some(1.0), "{heavy}");
    assert!(heavy["warnings"][0].as_str().unwrap().contains("cannot carry"), "{heavy}");

    let modest = json!({"attribute": "temperature", "interval": "1m", "nodes": [1, 2, 3]});
    for answer in [dry_run(modest.clone()), post(gateway, modest)] {
        let estimate = &answer["estimate"];
        let [own, total] = ["channel_share", "channel_share_total"].map(|name| estimate[name].as_f64().unwrap());
        assert!(estimate["nodes_matching"] == 3 && 0.0 < own && own < total && total < 1.0, "{answer}");
        assert!(Some(0.0) < estimate["serial_load"].as_f64(), "{answer}");
        assert_eq!(answer["warnings"], json!([]));
    }
}

fn a_node_is_shown_and_changed(gateway: &Gateway) {
    let path = "/api/v1/nodes/48";
    let far = gateway.get(path);
    assert_eq!((&far["state"], &far["sink"]), (&json!("online"), &json!(0)));
    assert_eq!(far["position"], json!({"x": 60.0, "y": 60.0}));
    assert!(far["hops"].as_u64() >= Some(6) && (0.9..=1.0).contains(&far["battery"].as_f64().unwrap()), "{far}");

    gateway.send("PATCH", path, json!({"name": " Küche ", "position": {"x": 1.5, "y": -2}}));
    let changed = gateway.get(path);
    assert_eq!((&changed["name"], &changed["position"]), (&json!("Küche"), &json!({"x": 1.5, "y": -2.0})));
    let reset = gateway.send("PATCH", path, json!({"position": null})).json();
    assert_eq!((&reset["name"], &reset["position"]), (&changed["name"], &far["position"]));
    for (body, field) in [
        (json!({"position": {"x": 1}}), "position"),
        (json!({"position": {"x": 1, "y": "north"}}), "position.y"),
        (json!({"position": {"x": "NaN", "y": 1}}), "position.x"),
        (json!({"position": [1e300, 0]}), "position"),
        (json!({"name": "a\0"}), "name"),
        (json!({"battery": 1}), "battery"),
    ] {
        assert_problem(&gateway.send("PATCH", path, body), 422, field, field);
    }

    let page = gateway.get("/api/v1/nodes?limit=2&cursor=10");
    assert_eq!(
        [&page["items"][0]["id"], &page["items"][1]["id"], &page["next"]],
        [&json!(11), &json!(12), &json!("12")]
    );
    assert!(gateway.items("/api/v1/nodes?state=silent").is_empty());
}

fn the_topology_joins_every_node_to_the_sink(gateway: &Gateway) {
    let topology = gateway.get("/api/v1/topology");
    assert_eq!(topology["clusters"], json!([{"sink": 0, "nodes": (1..=NODES).collect::<Vec<_>>()}]));
    let (nodes, links) = (topology["nodes"].as_array().unwrap(), topology["links"].as_array().unwrap());
    assert_eq!((nodes.len(), &nodes[0]["role"]), (NODES + 1, &json!("sink")));
    for node in &nodes[1..] {
        let link = links.iter().find(|link| link["from"] == node["id"] && link["parent"] == true).unwrap();
        assert!(link["to"] == node["parent"] && (0.0..=1.0).contains(&link["quality"].as_f64().unwrap()), "{link}");
    }
}

fn every_metric_is_there(gateway: &Gateway) {
    let moving = "readings_stored_total frames_received_total frames_sent_total radio_up database_up delivery_ratio \
                  ack_latency_seconds_count interests_active node_last_seen_timestamp_seconds node_battery_ratio \
                  node_hops http_requests_total";
    moving.split(' ').for_each(|name| assert!(gateway.metric(name) > 0.0, "{name}"));
    let idle =
        r#"journal_readings journal_oldest_age_seconds frames_rejected_total{reason="foreign"} nodes{state="silent"}"#;
    // On a busy machine the gateway falls behind for a while, and nodes repeat what it has not acknowledged yet.
    idle.split(' ').for_each(|name| until(&format!("{name} to be 0"), || gateway.metric(name) == 0.0));
    until("most readings to be new", || {
        gateway.metric("readings_duplicate_total") < gateway.metric("readings_stored_total")
    });
    assert_eq!(gateway.metric(r#"nodes{state="online"}"#), NODES as f64);
}
