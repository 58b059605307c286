//! The steps of docs/guide/change-key.md.

use std::fs;

use catchment_test_kit::{Desk, Gateway, Process, counting_sensor, eventually, has_counted, readings};
use serde_json::json;

const SAMPLES: u32 = 5;

/// A station whose key is in its own data folder.
fn start(desk: &Desk, dongle: u16, arguments: &[&str]) -> Process {
    let mut command = desk.command(arguments);
    command.args(["--radio", &format!("{}?id={dongle}", desk.url(dongle)), "--data-dir", &format!("data{dongle}")]);
    command.env_remove("CATCHMENT_NETWORK_KEY");
    Process::spawn(command)
}

#[test]
fn a_new_key_shuts_out_the_old_one_and_loses_nothing() {
    let (desk, _air) = Desk::in_a_row(3);
    let serve = || Gateway::at(start(&desk, 0, &["serve", "--listen", "127.0.0.1:0"]));
    let node_with_the_gateways_key = |id: u16| {
        fs::create_dir_all(desk.path(format!("data{id}"))).unwrap();
        fs::copy(desk.path("data0/network.key"), desk.path(format!("data{id}/network.key"))).unwrap();
        let sensor = counting_sensor("count", &format!("tally{id}"), SAMPLES);
        start(&desk, id, &["node", "--id", &id.to_string(), "--sensor", &sensor])
    };
    let mut gateway = serve();
    let interest = readings::post(&gateway, json!({"attribute": "count", "interval": "250ms", "max_delay": 0}));
    let mut nodes = [1, 2].map(node_with_the_gateways_key);
    nodes.iter().for_each(|node| _ = node.wait_for_line("live interests: 1"));
    eventually("the far node to report", || (gateway.items("/api/v1/nodes").len() == 2).then_some(()));
    assert_eq!(gateway.send("PATCH", "/api/v1/nodes/2", json!({"name": "barn"})).status, 200);

    desk.write("data0/network.key", &format!("{}\n", "5a".repeat(16)));
    assert!(gateway.process.terminate().success());
    let gateway = serve();
    desk.write("go", "");
    for tally in ["tally1", "tally2"] {
        let taken = || fs::read(desk.path(tally)).unwrap_or_default().len();
        eventually("the samples to be taken", || (taken() > SAMPLES as usize + 1).then_some(()));
    }
    eventually("the old key to be refused", || {
        (gateway.metric(r#"frames_rejected_total{reason="authentication"}"#) >= 1.0).then_some(())
    });
    assert_eq!(readings::list(&gateway, interest), []);

    for (id, node) in (1..).zip(&mut nodes) {
        assert!(node.terminate().success());
        *node = node_with_the_gateways_key(id);
        eventually("the samples from the time of the old key", || {
            has_counted(&readings::list(&gateway, interest), id.into(), SAMPLES).then_some(())
        });
    }
    assert_eq!(gateway.get("/api/v1/nodes/2")["name"], "barn");
}
