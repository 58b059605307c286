//! The shortest way through the whole product, for `tests/run --quick`. It needs nothing but the binary.

use catchment_test_kit::{Desk, eventually, readings};
use serde_json::json;

#[test]
fn a_nodes_value_crosses_a_relay_and_is_still_there_after_a_restart() {
    let (desk, _air) = Desk::in_a_row(3);
    desk.write("milli", "21300\n");
    let mut gateway = desk.gateway();
    let _nodes = [desk.node(1, &[]), desk.node(2, &["--sensor", "temperature=file:milli?scale=0.001"])];
    let interest = readings::post(&gateway, json!({"attribute": "temperature", "interval": "500ms", "max_delay": 0}));
    let first = eventually("a reading", || readings::list(&gateway, interest).into_iter().next());
    assert_eq!((first.node, first.value, first.hops), (2, 21.3, 2));

    assert!(gateway.process.terminate().success());
    assert!(readings::list(&desk.serve(&[]), interest).contains(&first));
}
