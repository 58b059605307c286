//! Several gateways on one Postgres, and several fields on one gateway.

use std::time::Instant;

use catchment_test_kit::{Cluster, Store, readings, until};
use jiff::Timestamp;
use serde_json::json;

use super::rig::{Field, Machine, grid, site};

#[test]
fn three_gateways_share_a_field_and_a_database_and_outlive_one_of_them() {
    let Some(cluster) = Cluster::new() else { return };
    let mut field = Field::start(&grid(16, &[0, 3, 15]), 3);
    let mut machines = [0, 1, 2].map(|sink| Machine::new(cluster.store(), &[&field.radio(sink)]));
    machines.iter_mut().for_each(Machine::start);
    let interest = field.post(&machines[0], "temperature", 500, "auto").id;
    let posted = Instant::now();
    machines.iter().for_each(|machine| machine.await_metric("interests_active", 1));
    println!("all three had the interest after {:.0?}", posted.elapsed());
    until("each to take readings", || (0..3).all(|sink| field.air(sink, |air| air.acknowledged.len() > 10)));

    // Under `multicast`, a reading goes to every sink.
    let to_all = field.post(&machines[1], "light", 1000, "multicast").id;
    until("readings that two gateways took", || {
        let first = field.air(0, |air| air.acknowledged.clone());
        field.air(2, |air| air.acknowledged.intersection(&first).count()) > 10
    });
    assert_eq!(machines[2].gateway().send("DELETE", &format!("/api/v1/interests/{to_all}"), json!(null)).status, 204);
    machines.iter().for_each(|machine| machine.await_metric("interests_active", 1));

    machines[0].cut_power();
    let (since, died) = (Timestamp::now(), Instant::now());
    until("all nodes to report to the other two", || {
        readings::latest(machines[1].gateway(), interest).iter().filter(|it| it.time > since).count() == 13
    });
    println!("all nodes had moved after {:.0?}", died.elapsed());
    machines[0].start();
    field.assert_all_stored(&machines[1]);
}

#[test]
fn an_instance_with_no_radio_reads_from_a_replica_and_another_network_sees_nothing() {
    let Some(cluster) = Cluster::new() else { return };
    let replica = cluster.replica();
    let mut reader = Machine::new(replica.store(), &[]);
    reader.start();
    reader.gateway().process.wait_for_line("lacks the schema");

    let (field, machine) = site(cluster.store(), &[]);
    reader.await_metric("interests_active", 1);
    field.assert_all_stored(&reader);
    let stored = readings::list(machine.gateway(), 1);
    until("the replica's instance to give them all", || readings::list(reader.gateway(), 1).len() >= stored.len());
    readings::assert_all_among(&stored, &readings::list(reader.gateway(), 1));
    let refused = reader.gateway().send("POST", "/api/v1/interests", json!({"attribute": "light", "interval": 1}));
    assert!(refused.status == 503 && refused.text.contains("read-only"), "{refused:?}");
    reader.gateway().get("/readyz");

    let mut other = Machine::new(cluster.store(), &["--network=orchard"]);
    other.start();
    for list in ["interests", "readings", "nodes"] {
        assert!(other.gateway().items(&format!("/api/v1/{list}")).is_empty(), "{list}");
    }
}

#[test]
fn two_nodes_with_one_id_are_reported() {
    // Both fields have a node 1, and only the second has a node 2.
    let mut fields =
        [(1, 2), (2, 3)].map(|(seed, nodes)| Field::start(&format!("seed = {seed}\n{}", grid(nodes, &[0])), 1));
    let radios = [fields[0].radio(0), fields[1].radio(0).replace("id=900", "id=901")];
    let mut machine = Machine::new(Store::Sqlite, &[&radios[0], &radios[1]]);
    machine.start();
    fields[0].post(&machine, "temperature", 250, "auto");
    machine.gateway().process.wait_for_line("two nodes have the id 1,");
    let metric = |name| machine.gateway().metric(name);
    assert_eq!((metric("node_id_shared{node=\"1\"}"), metric("node_id_shared")), (1.0, 1.0));
}
