//! Requests as people really send them, and wrong ones.

use serde_json::{Value as Json, json};

use super::{Api, INTERESTS, assert_problem, interest};

#[test]
fn a_body_reads_the_same_however_it_was_saved_or_labelled() {
    let gateway = Api::start();
    let text = "\u{feff}{\"attribute\": \" Temperature \",\r\n \"interval\": \"1 min\", \"name\": \"Küche\"}\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (headers, body) in
        [(&[][..], text.as_bytes()), (&[("Content-Type", "application/x-www-form-urlencoded")], &utf16)]
    {
        let posted = gateway.request("POST", INTERESTS, headers, body).json();
        assert_eq!([&posted["attribute"], &posted["interval"], &posted["name"]], ["temperature", "1m", "Küche"]);
    }
}

#[test]
fn a_wrong_body_gets_a_problem_that_names_the_field_and_posts_nothing() {
    let gateway = Api::start();
    for (body, status, field, told) in [
        (&b""[..], 400, "", "empty"),
        (b"{\"attribute\": \"light\",}", 400, "", "line 1 column"),
        (b"{attribute: light}", 400, "", "shell"),
        (b"```json\n{\"name\": null}\n```", 400, "", "without the ```"),
        (b"{\"duration\": NaN}", 400, "", "no NaN"),
        (b"{\"name\": \"K\xFCche\"}", 400, "", "UTF-8"),
        (&[b'['; 5000], 400, "", "more than 16 levels"),
        (b"{\"values\": {\"min\": 1, \"min\": 2}}", 422, "values.min", "twice"),
        (&[b' '; 65_537], 413, "", "65536 bytes"),
        (b"[]", 422, "", "object"),
        (b"{\"attribute\": \"light\"}", 422, "interval", "missing"),
        (b"{\"attribute\": \"light\", \"interval\": 1, \"interval\": 2}", 422, "interval", "twice"),
    ] {
        assert_problem(&gateway.request("POST", INTERESTS, &[], body), status, field, told);
    }
    for (more, field) in [
        (json!({"interval": 0}), "interval"),
        (json!({"attribute": ""}), "attribute"),
        (json!({"duraton": "1h"}), "duraton"),
        (json!({"nodes": [1, 70_000]}), "nodes[1]"),
        (json!({"values": {"min": 2, "max": 1}}), "values.min"),
        (json!({"name": "a\0b"}), "name"),
        (json!({"routing": "fastest"}), "routing"),
    ] {
        assert_problem(&gateway.send("POST", INTERESTS, interest(more)), 422, field, field);
    }
    assert!(gateway.items(INTERESTS).is_empty());
}

#[test]
fn a_wrong_route_method_or_parameter_gets_a_problem() {
    let gateway = Api::start();
    for (path, status, field, told) in [
        ("/interests", 404, "", "did you mean /api/v1/interests?"),
        ("/api/v1/nodes/", 404, "", "did you mean /api/v1/nodes?"),
        ("/xyz", 404, "", "GET /api/v1 lists"),
        ("/api/v1/interests/9", 404, "", "no interest 9"),
        ("/api/v1/interests/99999999999999999999", 404, "", "no interest"),
        ("/api/v1/interests/%FF", 404, "", "whole number"),
        ("/api/v1/nodes/65535", 404, "", "no node 65535"),
        ("/api/v1/interests?state=gone", 422, "state", "withdrawn"),
        ("/api/v1/readings?atribute=light", 422, "atribute", "`attribute`"),
        ("/api/v1/readings?attribute=a%00b", 422, "attribute", "name"),
        ("/api/v1/readings?node=1&node=2", 422, "node", "twice"),
        ("/api/v1/readings?node=-1", 422, "node", "65533"),
        ("/api/v1/readings?limit=10001", 422, "limit", "10000"),
        ("/api/v1/readings?limit=0", 422, "limit", "10000"),
        ("/api/v1/readings?cursor=x", 422, "cursor", "`next`"),
        ("/api/v1/readings?from=01/02/2026", 422, "from", "2026-03-01"),
        ("/api/v1/readings?from=2026-02-02&to=2026-02-01", 422, "from", "swap"),
        ("/api/v1/readings/latest?from=2026-01-01", 422, "from", "unknown parameter"),
        ("/api/v1/radios?x=1", 422, "x", "leave it out"),
    ] {
        assert_problem(&gateway.send("GET", path, Json::Null), status, field, told);
    }
    let answer = gateway.send("PUT", INTERESTS, json!({}));
    assert_problem(&answer, 405, "", "PUT");
    assert!(answer.headers["allow"].to_str().unwrap().contains("POST"));
    assert_eq!(gateway.metric(r#"http_requests_total{method="GET",route="other",status="404"}"#), 3.0);
}

#[test]
fn every_route_in_the_index_answers() {
    let gateway = Api::start();
    let index = gateway.get("/api/v1");
    assert_eq!(gateway.send("POST", INTERESTS, index["example_interest"].clone()).status, 201);
    let routes = index["routes"].as_object().unwrap().iter().filter(|(_, methods)| methods.get("GET").is_some());
    for (path, _) in routes.filter(|(path, _)| !path.contains('{') && !path.ends_with("/stream")) {
        assert_eq!(gateway.send("GET", path, Json::Null).status, 200, "{path}");
    }
}

#[test]
fn another_sites_page_is_kept_out() {
    let gateway = Api::start();
    let send = |header: (&str, &str)| {
        gateway.request("POST", INTERESTS, &[header], interest(json!({})).to_string().as_bytes())
    };
    for origin in ["https://site.example", "null", "http://127.0.0.1:1"] {
        assert_problem(&send(("Origin", origin)), 403, "Origin", "another site");
    }
    assert_problem(&send(("Host", "site.example")), 403, "Host", "localhost");
    assert_problem(&gateway.request("GET", "/metrics", &[("Host", "site.example")], &[]), 403, "Host", "localhost");
    assert!(gateway.items(INTERESTS).is_empty());
    assert_eq!(send(("Origin", &format!("http://{}", gateway.address))).status, 201);
    assert_eq!(send(("Host", "localhost:9000")).status, 201);
}
