//! A released node in a field whose other nodes sleep.

use catchment_test_kit::{Desk, counting_sensor, has_counted, readings, until};
use serde_json::json;

use super::releases::releases;

/// A row: the gateway, sleeping node 2, node 3 on mains, and the released node 1 on the second dongle.
const FIELD: &str = "
    sinks = [0, 1]
    field = { layout = 'listed', positions = [[0, 0], [30, 0], [10, 0], [20, 0]] }
    power = { listen_every = '500ms' }
    group = [{ nodes = [3], sleep = false }]
";
const COUNTS: u32 = 5;

#[test]
fn a_released_node_reports_through_a_node_on_mains_whose_parent_sleeps() {
    for release in releases() {
        let (desk, released) = (Desk::new(), release.binary());
        let _field = desk.field(FIELD, 2);
        let gateway = desk.gateway();
        let post =
            |attribute| readings::post(&gateway, json!({"attribute": attribute, "interval": "1s", "max_delay": 0}));
        let (counts, temperatures) = (post("count"), post("temperature"));
        desk.write("go", "");
        let _node =
            desk.using(&released).node(1, &[&format!("--sensor={}", counting_sensor("count", "tally", COUNTS))]);

        until("every count of the released node", || {
            let stored = readings::list(&gateway, counts);
            assert!(stored.iter().all(|reading| reading.hops == 3), "a relay was left out: {stored:?}");
            has_counted(&stored, 1, COUNTS)
        });
        until("readings of both relays", || {
            readings::nodes(&readings::list(&gateway, temperatures)).iter().eq(&[2, 3])
        });
    }
}
