//! Reports are set aside, or come from more nodes than the limit. The operator is told, and can mend it.

use catchment_test_kit::{Cluster, Store, catchment, eventually, succeed, until};

use super::rig::{Machine, site};

fn shell(machine: &Machine, line: &str) -> String {
    succeed(catchment().env("CATCHMENT_URL", &machine.gateway().address).args(line.split(' ')))
}

#[test]
fn refused_readings_are_a_fault_until_they_are_replayed() {
    let Some(cluster) = Cluster::new() else { return };
    let (field, machine) = site(cluster.store(), &[]);
    let faults = || machine.gateway().get("/api/v1/status")["set_aside"]["rising"].take();
    assert_eq!(faults().as_array().unwrap().len(), 0);
    cluster.sql(&format!(
        "ALTER TABLE samples ADD CONSTRAINT mine CHECK (node <> 3 OR time < '{}')",
        jiff::Timestamp::now() + jiff::SignedDuration::from_secs(1)
    ));
    machine.await_metric("set_aside_rising{cause=\"refused\"}", 1);
    machine.gateway().process.wait_for_line("reports are being set aside (refused)");
    assert!(faults()[0]["reason"].as_str().unwrap().contains("catchment set-aside replay"));
    let listed = shell(&machine, "set-aside list --cause refused");
    assert!(listed.contains("reading  3") && listed.contains("\"mine\""), "{listed}");
    assert!(shell(&machine, "set-aside replay").starts_with("Replayed 0, and kept"));

    cluster.sql("ALTER TABLE samples DROP CONSTRAINT mine");
    assert!(!field.lost(&machine).is_empty());
    assert!(!shell(&machine, "set-aside replay").contains("kept"));
    field.assert_all_stored(&machine);
    machine.await_metric("set_aside_rising{cause=\"refused\"}", 0);
    assert!(machine.gateway().items("/api/v1/set-aside").is_empty());
}

#[test]
fn an_unknown_interest_makes_no_node_and_a_node_beyond_the_limit_loses_nothing() {
    let (field, mut machine) = site(Store::Sqlite, &["--max-nodes=8"]);
    let nodes = |machine: &Machine| machine.gateway().items("/api/v1/nodes").len();
    until("the whole field", || nodes(&machine) == 8);
    let (mut newcomer, tag) = (field.forge(500), field.tag());
    newcomer.send_reading(!tag, 0);
    machine.await_metric("set_aside_rising{cause=\"unknown_interest\"}", 1);
    assert_eq!(machine.gateway().metric("node_limit_reached"), 0.0);

    newcomer.send_reading(tag, 0);
    newcomer.send_health(500, 1, 60, 80, "temperature");
    machine.await_metric("set_aside_rising{cause=\"too_many_nodes\"}", 1);
    let status = machine.gateway().get("/api/v1/status");
    assert!(status["node_limit"]["reason"].as_str().unwrap().contains("--max-nodes"), "{status}");
    assert_eq!((nodes(&machine), machine.gateway().metric("node_limit_reached")), (8, 1.0));
    eventually("its reading", || machine.gateway().items("/api/v1/readings?node=500").pop());

    machine.stop();
    machine.flags.retain(|flag| !flag.starts_with("--max-nodes"));
    machine.start();
    assert_eq!(shell(&machine, "set-aside replay"), "Replayed 2, and kept 1 whose cause has not gone.\n");
    assert_eq!(machine.gateway().get("/api/v1/nodes/500")["battery"], 0.8);
}
