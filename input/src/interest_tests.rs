use std::time::Duration;

use catchment_protocol::{Aggregate, InterestTag, Routing};
use serde_json::{Value as Json, json};

use super::{FieldError, InterestSpec};

fn with(extra: Json) -> Result<InterestSpec, FieldError> {
    let mut body = json!({"attribute": "temperature", "interval": "10s"});
    body.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
    InterestSpec::from_json(&body)
}

#[test]
fn every_field_reaches_the_protocol_and_reads_back() {
    let spec =
        with(json!({"duration": "7d", "name": " north wing ", "nodes": [7, 3, 7], "routing": "CAMP", "max_delay": 2.5,
        "region": {"x_min": -0.1, "y_min": 0, "x_max": 20, "y_max": 40}, "values": {"min": 21.3}, "aggregate": " Mean"}))
        .unwrap();
    let interest = spec.to_interest(InterestTag(9));
    assert_eq!((interest.interval_ms, interest.duration_ms, interest.max_delay_ms), (10_000, Some(604_800_000), 2500));
    assert_eq!((interest.routing, interest.min, interest.max), (Routing::Camp, "21.3".parse().ok(), None));
    assert_eq!(interest.nodes.iter().map(|id| id.get()).collect::<Vec<_>>(), [3, 7]);
    assert_eq!(interest.region.map(|region| (region.min().x_cm, region.max().y_cm)), Some((-10, 4000)));
    assert_eq!(interest.aggregate, Some(Aggregate::Mean));
    assert_eq!(spec.name.as_deref(), Some("north wing"));
    assert_eq!(InterestSpec::from_json(&spec.to_json()), Ok(spec));
}

#[test]
fn null_is_absent_and_the_delay_defaults_to_the_interval_up_to_a_minute() {
    let plain = with(json!({})).unwrap();
    assert_eq!(with(json!({"duration": null, "aggregate": null, "values": {"min": null}})).as_ref(), Ok(&plain));
    assert_eq!(InterestSpec::from_json(&plain.to_json()).as_ref(), Ok(&plain));
    assert_eq!(plain.max_delay, Duration::from_secs(10));
    assert_eq!(with(json!({"interval": "1h"})).unwrap().max_delay, Duration::from_secs(60));
}

#[test]
fn errors_name_the_field_and_the_cause() {
    let spread: Vec<_> = (1..=32).map(|n| n * 2000).collect();
    let far = json!({"x_min": -1e7, "y_min": -1e7, "x_max": 1e7, "y_max": 1e7});
    for (extra, field, words) in [
        (json!({"intervall": 5}), "intervall", "did you mean `interval`?"),
        (json!({"attribute": null}), "attribute", "missing"),
        (json!({"attribute": " "}), "attribute", "1 to 32 bytes"),
        (json!({"interval": 0}), "interval", "from 100ms to 30d"),
        (json!({"interval": "100.5ms"}), "interval", "finer than a millisecond"),
        (json!({"duration": "soon"}), "duration", "not a duration"),
        (json!({"name": "a\u{0}b"}), "name", "control character"),
        (json!({"name": "x".repeat(201)}), "name", "at most 200"),
        (json!({"region": {"x_min": 5, "y_min": 0, "x_max": 1, "y_max": 1}}), "region.x_min", "above x_max"),
        (json!({"region": {"x_min": 0, "x_max": 1}}), "region.y_min", "missing"),
        (json!({"region": {"xmin": 0}}), "region.xmin", "did you mean `x_min`?"),
        (json!({"nodes": [1, 2, 65534]}), "nodes[2]", "0 to 65533"),
        (json!({"nodes": [1.5]}), "nodes[0]", "not a node id"),
        (json!({"nodes": []}), "nodes", "empty"),
        (json!({"nodes": (0..66).step_by(2).collect::<Vec<_>>()}), "nodes", "more than 32"),
        (json!({"nodes": spread, "region": far}), "nodes", "does not fit"),
        (json!({"values": {"min": 2, "max": 1}}), "values.min", "above max"),
        (json!({"values": {"max": "hot"}}), "values.max", "not a number"),
        (json!({"routing": "kamp"}), "routing", "did you mean `camp`?"),
        (json!({"routing": "multicats"}), "routing", "not a routing scheme"),
        (json!({"aggregate": "avg"}), "aggregate", "use one of: min, max, mean"),
        (json!({"aggregate": ["min", "max"]}), "aggregate", "not text"),
    ] {
        let error = with(extra).unwrap_err();
        assert_eq!(error.field, field, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(InterestSpec::from_json(&json!([])).unwrap_err().to_string().starts_with("a list is not"));
}
