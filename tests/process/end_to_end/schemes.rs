//! Every routing scheme side by side in one lossy field.

use std::collections::BTreeSet;

use catchment_protocol::Routing;
use catchment_test_kit::{Site, Store, eventually, readings};
use serde_json::{Value as Json, json};

/// The sink is node 0, in a corner, and a node reaches its eight neighbours.
const SIDE: i64 = 4;
const NODES: i64 = SIDE * SIDE - 1;

/// The kind of edge along which a scheme sends readings.
fn edge_kind(routing: &str) -> &'static str {
    match routing {
        "auto" | "camp" | "energy" => "parent",
        "shortest" | "diffusion" => "gradient",
        "multicast" => "branch",
        other => panic!("which edges does {other} have?"),
    }
}

/// The places in the grid of an edge's two ends. The gateway has given the sink an id of its own.
fn ends(edge: &Json, sink: &Json) -> (i64, i64) {
    (edge["from"].as_i64().unwrap(), if edge["to"] == *sink { 0 } else { edge["to"].as_i64().unwrap() })
}

fn steps(from: i64, to: i64) -> u64 {
    (from / SIDE).abs_diff(to / SIDE).max((from % SIDE).abs_diff(to % SIDE))
}

/// Whether the edges in use lead to the sink from beyond its range. To hear from every node can take five minutes.
fn has_relayed_route(structure: &Json, sink: &Json) -> bool {
    let kind = edge_kind(structure["routing"].as_str().unwrap());
    let edges = structure["edges"].as_array().unwrap().iter();
    let used = edges.filter(|edge| edge["kind"] == kind && edge["share"] != 0.0);
    let used: Vec<_> = used.map(|edge| ends(edge, sink)).collect();
    let mut joined = BTreeSet::from([0]);
    while let Some((from, _)) = used.iter().find(|(from, to)| joined.contains(to) && !joined.contains(from)) {
        joined.insert(*from);
    }
    joined.into_iter().any(|node| steps(node, 0) > 1)
}

#[test]
fn every_scheme_delivers_beside_the_others_and_shows_its_structure() {
    let scenario = format!("[field]\nlayout = 'grid'\nnodes = {}\nloss = 0.1", SIDE * SIDE);
    let site = Site::start(&scenario, Store::Sqlite);
    let gateway = site.gateway();
    let post = |routing: &Routing| {
        let interest = json!({"attribute": "light", "interval": "5s", "max_delay": "1s", "routing": routing.name()});
        (routing.name(), readings::post(&gateway, interest))
    };
    let interests: Vec<_> = Routing::ALL.iter().map(post).collect();

    for &(routing, interest) in &interests {
        eventually(&format!("every node to answer by {routing}"), || {
            readings::nodes(&readings::latest(&gateway, interest)).into_iter().eq(1..=NODES).then_some(())
        });
        site.checked_readings(&gateway, interest);
    }
    let sink = &gateway.items("/api/v1/radios")[0]["id"];
    for &(routing, interest) in &interests {
        let structure = eventually(&format!("the routes of {routing}"), || {
            let structure = gateway.get(&format!("/api/v1/topology?interest={interest}"))["structures"][0].take();
            has_relayed_route(&structure, sink).then_some(structure)
        });
        assert_eq!((&structure["interest"], &structure["routing"]), (&json!(interest), &json!(routing)));
        for (from, to) in structure["edges"].as_array().unwrap().iter().map(|edge| ends(edge, sink)) {
            assert_eq!(steps(from, to), 1, "{routing}: {from} and {to} are not neighbours");
        }
        if routing == "camp" {
            let coloured = structure["nodes"].as_array().unwrap().iter().filter(|node| node["hops"].is_number());
            let members: Vec<_> = coloured.map(|node| &node["id"]).collect();
            assert_eq!(structure["clusters"], json!([{"sink": sink, "nodes": members}]));
        }
    }

    gateway.send("DELETE", &format!("/api/v1/interests/{}", interests[1].1), Json::Null);
    let topology = gateway.get("/api/v1/topology");
    let shown = topology["structures"].as_array().unwrap().iter().map(|structure| &structure["interest"]);
    let kept = interests.iter().map(|(_, id)| id).filter(|id| **id != interests[1].1);
    assert!(shown.eq(kept), "{topology}");
}
