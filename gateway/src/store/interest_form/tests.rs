use serde_json::json;

use super::*;

/// Requests, each with the text that 0.1.0 stored for it, as its row and as its fingerprint, and with today's row.
/// Today's rows have only members that 0.1.0 knows, and leave out only what it takes by default.
const CASES: [(&str, &str, &str); 4] = [
    (
        r#"{"attribute": "tilt", "interval": 60, "duration": "1s"}"#,
        r#"{"name":null,"attribute":"tilt","interval":"1m","duration":"1s","region":null,"nodes":null,"values":null,"routing":"auto","max_delay":"1m","aggregate":null}"#,
        r#"{"attribute":"tilt","interval":"1m","duration":"1s"}"#,
    ),
    (
        r#"{"attribute": "light", "interval": "1h", "values": {"max": 9}}"#,
        r#"{"name":null,"attribute":"light","interval":"1h","duration":null,"region":null,"nodes":null,"values":{"min":null,"max":9.0},"routing":"auto","max_delay":"1m","aggregate":null}"#,
        r#"{"attribute":"light","interval":"1h","values":{"max":9.0}}"#,
    ),
    (
        r#"{"attribute": "humidity", "interval": "500ms", "name": "Küche", "max_delay": 0, "aggregate": "mean"}"#,
        r#"{"name":"Küche","attribute":"humidity","interval":"500ms","duration":null,"region":null,"nodes":null,"values":null,"routing":"auto","max_delay":"0s","aggregate":"mean"}"#,
        r#"{"name":"Küche","attribute":"humidity","interval":"500ms","max_delay":"0s","aggregate":"mean"}"#,
    ),
    (
        r#"{"attribute": "humidity", "interval": 1, "duration": "365d", "nodes": [7, 2], "routing": "camp",
            "region": {"x_min": 0, "y_min": -5, "x_max": 20, "y_max": 40}, "values": {"min": 0.5, "max": 99}}"#,
        r#"{"name":null,"attribute":"humidity","interval":"1s","duration":"365d","region":{"x_min":0.0,"y_min":-5.0,"x_max":20.0,"y_max":40.0},"nodes":[2,7],"values":{"min":0.5,"max":99.0},"routing":"camp","max_delay":"1s","aggregate":null}"#,
        r#"{"attribute":"humidity","interval":"1s","duration":"365d","region":{"x_min":0.0,"y_min":-5.0,"x_max":20.0,"y_max":40.0},"nodes":[2,7],"values":{"min":0.5,"max":99.0},"routing":"camp"}"#,
    ),
];

fn parsed(text: &str) -> Json {
    serde_json::from_str(text).unwrap()
}

fn requested(text: &str) -> InterestSpec {
    InterestSpec::from_json(&parsed(text)).unwrap()
}

#[test]
fn a_row_names_only_what_its_interest_uses() {
    for (request, _, row) in CASES {
        assert_eq!(encode(&requested(request)).to_string(), row);
        assert_eq!(decode(parsed(row)), Ok(requested(request)));
    }
}

#[test]
fn released_rows_and_fingerprints_stay_valid() {
    for (request, released, _) in CASES {
        assert_eq!(decode(parsed(released)), Ok(requested(request)));
        assert_eq!(fingerprint(&requested(request)), released);
    }
}

#[test]
fn unknown_members_are_skipped_only_if_null() {
    let with = |name: &str, value: Json| {
        let mut row = parsed(CASES[1].2);
        row[name] = value;
        decode(row).map_err(|error| error.to_string())
    };
    let same = Ok(requested(CASES[1].0));
    assert_eq!(with("later", Json::Null), same);
    assert_eq!(with("values", json!({"max": 9, "later": null})), same);
    assert_eq!(with("version", json!(1)), same);
    assert_eq!(with("later", json!(false)), Err("later: unknown field".into()));
    assert_eq!(with("version", json!(2)), Err("it is stored in version 2 of the form".into()));
    assert!(with("routing", json!("later")).unwrap_err().starts_with("routing: "));
    assert!(with("interval", json!([])).unwrap_err().starts_with("interval: "));
    assert_eq!(decode(json!([])), Err(UnreadableForm::NotAnObject));
}
