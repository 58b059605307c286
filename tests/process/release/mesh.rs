//! Released and present stations on one mesh.

use std::collections::BTreeSet;

use catchment_test_kit::{Binary, Desk, counting_sensor, has_counted, readings, until};
use serde_json::json;

use super::releases::releases;

const NODES: [i64; 3] = [1, 2, 3];
const COUNTS: u32 = 10;

#[test]
fn released_nodes_answer_the_present_gateway_and_each_build_relays_for_the_other() {
    for release in releases() {
        let released = release.binary();
        assert_delivery([&Binary::built(), &released], &released);
    }
}

#[test]
fn present_nodes_answer_a_released_gateway_and_each_build_relays_for_the_other() {
    for release in releases() {
        let released = release.binary();
        assert_delivery([&released, &Binary::built()], &released);
    }
}

/// The gateway and three nodes stand in a row, and the two builds take turns. Each station hears only those beside it,
/// so every hop is between the two builds.
fn assert_delivery(builds: [&Binary; 2], released: &Binary) {
    let (desk, _air) = Desk::in_a_row(4);
    let gateway = desk.using(builds[0]).gateway();
    let _nodes = NODES.map(|id| {
        desk.write(&format!("light{id}"), &id.to_string());
        let counting = format!("--sensor={}", counting_sensor("count", &format!("tally{id}"), COUNTS));
        let light = format!("--sensor=light=file:light{id}");
        desk.using(builds[id as usize % 2]).node(id as u16, &[&counting, &light, &format!("--position={id},0")])
    });

    let counts = readings::post(&gateway, json!({"attribute": "count", "interval": "500ms", "max_delay": 0}));
    desk.write("go", "");
    until("every count of every node", || {
        let stored = readings::list(&gateway, counts);
        assert!(stored.iter().all(|reading| reading.hops == reading.node), "a relay was left out: {stored:?}");
        NODES.iter().all(|&node| has_counted(&stored, node, COUNTS))
    });

    let post = |member: &str, value| {
        readings::post(&gateway, json!({"attribute": "light", "interval": "3s", "max_delay": "1s", member: value}))
    };
    let sum = post("aggregate", json!("sum"));
    let mut cases: Vec<_> = schemes(released).into_iter().map(|name| ("routing", json!(name), &NODES[..])).collect();
    cases.push(("nodes", json!([1, 3]), &[1, 3]));
    cases.push(("region", json!({"x_min": 1.5, "x_max": 9, "y_min": -1, "y_max": 1}), &[2, 3]));
    cases.push(("values", json!({"max": 2}), &[1, 2]));
    let interests: Vec<_> = cases.iter().map(|(member, value, _)| post(member, value.clone())).collect();
    for ((member, value, nodes), interest) in cases.iter().zip(interests) {
        until(&format!("the answers to an interest with {member} = {value}"), || {
            let stored = readings::list(&gateway, interest);
            let is_right = |it: &readings::Reading| it.value == it.node as f64 && it.hops == it.node;
            assert!(stored.iter().all(|it| is_right(it) && nodes.contains(&it.node)), "{member} = {value}: {stored:?}");
            readings::nodes(&stored).iter().eq(*nodes)
        });
    }
    until("the sum of all three nodes", || {
        let rows = gateway.items(&format!("/api/v1/readings?interest={sum}"));
        rows.iter().any(|row| row["count"] == 3 && row["value"].as_f64() == Some(6.0))
    });

    for id in NODES {
        until(&format!("node {id} to report its sensors, and node {} as its parent", id - 1), || {
            let node = gateway.get(&format!("/api/v1/nodes/{id}"));
            node["parent"] == id - 1 && node["attributes"] == json!(["count", "light"])
        });
    }
}

/// The routing schemes that the release knows.
fn schemes(released: &Binary) -> BTreeSet<String> {
    let desk = Desk::new().using(released);
    let document = desk.serve(&[]).get("/openapi.json");
    serde_json::from_value(document["components"]["schemas"]["Interest"]["properties"]["routing"]["enum"].clone())
        .unwrap()
}
