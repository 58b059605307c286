//! From a simulated field to Prometheus's alerts and the dashboards' queries.

use std::{
    fs::{self, File},
    net::TcpListener,
};

use catchment_test_kit::{Gateway, Process, Store, block_on, catchment, eventually, project, succeed, until};
use serde_json::json;
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

use super::{
    dashboards,
    prometheus::{Prometheus, promtool},
    read,
};

/// Names that break a query, or a metric's label, unless they are quoted.
const NETWORK: &str = r#"o'hara's "farm" \'; --"#;
const NODE_NAME: &str = "'); DROP TABLE nodes; --";
const FIELD: &str = "sinks = [0]\n[field]\nlayout = 'grid'\nnodes = 4\n[energy]\nbattery_j = 27000";
/// A node that sleeps, and has overheard node 51. A simulated one would take too long to tell its current.
const SLEEPER: &str = "
    INSERT INTO nodes (network, id, first_seen, last_seen, status_time, power_time, sink, battery, uptime_s, dropped,
                       queued, sleeps, keeps_slots, current_ua, capacity_mah, overheard, overheard_time)
    SELECT network, 50, now(), now(), now(), now(), 0, 90, 0, 0, 0, 1, 1, 13, 2200, 51, now() - interval '1 hour'
    FROM nodes WHERE id = 1";

#[test]
fn the_alerts_pass_their_unit_tests_and_each_has_one() {
    let Some(mut promtool) = promtool() else { return };
    succeed(promtool.args(["test", "rules"]).arg(project("tests/deploy/alerts.yml")));
    let (rules, tests) = (read("deploy/prometheus/catchment-rules.yml"), read("tests/deploy/alerts.yml"));
    for alert in rules.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")) {
        assert!(tests.contains(&format!("alertname: {alert}\n")), "{alert} has no test");
    }
}

#[test]
fn prometheus_scrapes_a_gateway_and_every_query_of_the_dashboards_finds_data() {
    let Some((mut promtool, Store::Postgres { url })) = promtool().zip(Store::postgres()) else { return };
    let folder = TempDir::new().unwrap();
    let command = |arguments: &str| {
        let mut command = catchment();
        command.current_dir(&folder).args(arguments.split(' '));
        command.envs([("CATCHMENT_DATA_DIR", "data"), ("CATCHMENT_DATABASE", &url), ("CATCHMENT_NETWORK", NETWORK)]);
        command
    };
    fs::write(folder.path().join("field.toml"), FIELD).unwrap();
    let mut field = Process::spawn(command("sim serve field.toml --link dongle"));
    field.wait_for_line("spinel://");
    let mute_broker = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut serve = command(&format!("serve --listen 127.0.0.1:0 --mqtt mqtt://{}", mute_broker.local_addr().unwrap()));
    serve.arg(format!("--radio=spinel://{}/dongle", folder.path().display()));
    let gateway = Gateway::at(Process::spawn(serve));
    let prometheus = start_measuring(&gateway, || {
        run(&url, SLEEPER);
        until("the stranded node", || gateway.get("/api/v1/status")["stranded"][0]["node"] == 51);
        fs::write(folder.path().join("metrics"), gateway.request("GET", "/metrics", &[], &[]).text).unwrap();
        succeed(&mut command("token create --role viewer --name prometheus"))
    });

    succeed(promtool.args(["check", "metrics"]).stdin(File::open(folder.path().join("metrics")).unwrap()));
    for rest in read("deploy/prometheus/catchment-rules.yml").split("catchment_").skip(1) {
        let name: String = rest.chars().take_while(|c| c.is_ascii_lowercase() || *c == '_').collect();
        prometheus.wait_for(&format!("catchment_{name}"));
    }
    prometheus.wait_for(&format!("catchment_info{{network={}}}", json!(NETWORK)));
    dashboards::check_health(&prometheus);
    run(&url, "DELETE FROM nodes WHERE id = 50");
    dashboards::check_readings(&url, NETWORK, NODE_NAME);

    field.terminate();
    prometheus.wait_for("ALERTS{alertname='CatchmentRadioDown'}");
    check_the_bounds_of_the_nodes_series(&prometheus, &url);
    for group in prometheus.get("rules", &[])["groups"].as_array().unwrap() {
        assert!(group["rules"].as_array().unwrap().iter().all(|rule| rule["health"] == "ok"), "{group}");
    }
}

/// Sets the field to work while the API is open. Then `close` makes a token, without which Prometheus gets nothing.
fn start_measuring(gateway: &Gateway, close: impl FnOnce() -> String) -> Prometheus {
    let prometheus = Prometheus::scraping(gateway);
    for aggregate in [None, Some("max")] {
        let interest = json!({"attribute": "temperature", "interval": "1s", "aggregate": aggregate});
        let answer = gateway.send("POST", "/api/v1/interests", interest);
        assert_eq!(answer.status, 201, "{}", answer.text);
        let readings = format!("/api/v1/readings?interest={}", answer.json()["id"]);
        eventually("readings", || (gateway.items(&readings).len() >= 3).then_some(()));
    }
    eventually("each node's reading and battery", || {
        let with_battery = gateway.items("/api/v1/nodes").iter().filter(|node| node["battery"].is_number()).count();
        let latest = gateway.items("/api/v1/readings/latest").iter().filter(|it| it["node"].is_number()).count();
        (with_battery == 3 && latest == 3).then_some(())
    });
    assert_eq!(gateway.send("PATCH", "/api/v1/nodes/1", json!({"name": NODE_NAME})).status, 200);

    let token = close();
    eventually("a refused scrape", || {
        let targets = prometheus.get("targets", &[]);
        targets["activeTargets"][0]["lastError"].as_str()?.contains("401").then_some(())
    });
    prometheus.give_token(&token);
    prometheus
}

fn run(database: &str, sql: &str) {
    block_on(async { sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut PgConnection::connect(database).await?).await });
}

fn check_the_bounds_of_the_nodes_series(prometheus: &Prometheus, database: &str) {
    let run = |sql| run(database, sql);
    let series = |count| format!("count(catchment_node_last_seen_timestamp_seconds) == {count}");
    prometheus.wait_for(&series(3));

    // The higher its id, the longer ago a node was heard.
    run("INSERT INTO nodes (network, id, first_seen, last_seen) \
         SELECT network, n, first_seen - interval '30 days', last_seen - n * interval '1 minute' \
         FROM nodes, generate_series(100, 3099) n WHERE id = 1");
    prometheus.wait_for("sum(catchment_nodes) == 3003");
    prometheus.wait_for(&format!("{} and on () catchment_node_hops{{node='1'}}", series(2048)));
    prometheus.wait_for("ALERTS{alertname='CatchmentRadioDown'} unless on () ALERTS{alertname='CatchmentNodeSilent'}");

    run("UPDATE nodes SET last_seen = now() - interval '7 days 1 minute' WHERE id > 2");
    run("UPDATE nodes SET last_seen = now() - interval '6 days 23 hours' WHERE id = 2");
    prometheus.wait_for(&series(2));
    prometheus.wait_for("absent({node='3'}) and on () catchment_nodes{state='silent'} == 3002");
}
