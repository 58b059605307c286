//! A sensor that gives NaN, infinities, and the largest and smallest numbers that a node takes.

use catchment_test_kit::{Desk, Gateway, Store, eventually, readings};
use serde_json::{Value as Json, json};

const REFUSED: [&str; 6] = ["nan", "-NaN", "inf", "-Infinity", "1e999", "1e308"];
/// Two of the largest, whose sum is beyond what a node can hold.
const TAKEN: [f64; 5] = [9.99999999999999e141, 9.99999999999999e141, -1e127, 1e-128, 21.3];

#[test]
fn they_harm_no_query_or_export_on_sqlite() {
    check(&Store::Sqlite);
}

#[test]
fn they_harm_no_query_or_export_on_postgres() {
    Store::postgres().inspect(check);
}

fn check(store: &Store) {
    let (desk, _air) = Desk::in_a_row(3);
    let radio = format!("--radio={}?id=0", desk.url(0));
    let gateway = Gateway::serve(&desk.path("data"), &[vec![radio.as_str()], store.flags()].concat());
    let post = |attribute, aggregate: Option<&str>| {
        let interest = json!({"attribute": attribute, "interval": "250ms", "max_delay": "1s", "aggregate": aggregate});
        readings::post(&gateway, interest)
    };
    // SenML rescales the unit of `co2`.
    let (plain, sum) = (post("co2", None), post("light", Some("sum")));
    let lines: Vec<_> = REFUSED.map(str::to_owned).into_iter().chain(TAKEN.map(|it| format!("{it:e}"))).collect();
    desk.write("values", &lines.join("\n"));
    let largest = format!("light=exec:echo {:e}", TAKEN[0]);
    let each_once = "co2=exec:echo >>tally; sed -n $(wc -l <tally)p values";
    let node = desk.node(1, &["--sensor", each_once, "--sensor", &largest]);
    let _leaf = desk.node(2, &["--sensor", &largest]);

    node.wait_for_line("it gave \"nan\"");
    let stored = eventually("all finite values, and some sums", || {
        let is_summed = gateway.get(&format!("/api/v1/interests/{sum}"))["readings_received"].as_u64() > Some(8);
        Some(readings::list(&gateway, plain)).filter(|it| it.len() >= TAKEN.len() && is_summed)
    });
    assert_eq!(Vec::from_iter(stored.iter().map(|reading| reading.value)), TAKEN);
    assert_eq!(store.readings(&desk.path("data"), plain).len(), TAKEN.len());

    // JSON would show a number that is not finite as null.
    let all_finite = |items: &[Json], keys: &[&str]| {
        assert!(!items.is_empty() && items.iter().all(|it| keys.iter().all(|key| it[key].is_number())), "{items:?}");
    };
    for interest in [plain, sum] {
        let path = |rest: &str| format!("/api/v1/readings{rest}interest={interest}");
        all_finite(&gateway.items(&path("?")), &["value"]);
        all_finite(gateway.get(&path("?format=senml&")).as_array().unwrap(), &["v"]);
        for bucket in ["1s", "1h", "1d"] {
            all_finite(&gateway.items(&path(&format!("/series?bucket={bucket}&"))), &["min", "mean", "max"]);
        }
        let csv = gateway.request("GET", &path("?format=csv&"), &[], &[]).text;
        let values: Vec<f64> = csv.lines().skip(1).map(|row| row.split(',').nth(5).unwrap().parse().unwrap()).collect();
        assert!(if interest == plain { values == TAKEN } else { values.iter().all(|it| it.is_finite()) }, "{csv}");
    }
    all_finite(&gateway.items("/api/v1/readings/latest"), &["value"]);
    assert_eq!(gateway.metric("database_up"), 1.0);
}
