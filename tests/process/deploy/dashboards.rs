//! Runs the dashboards' queries, with variables and macros filled in by Grafana's rules.

use std::process::Command;

use catchment_test_kit::{block_on, project, succeed};
use jiff::{SignedDuration, Timestamp};
use serde_json::Value as Json;
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use url::Url;

use super::{prometheus::Prometheus, read};

const PASSWORD: &str = "it's secret";

struct Dashboard(Json);

impl Dashboard {
    fn load(name: &str) -> Self {
        Self(serde_json::from_str(&read(&format!("deploy/grafana/dashboards/{name}.json"))).unwrap())
    }

    /// The name and the query of each menu.
    fn variables(&self) -> impl Iterator<Item = (&str, &str)> {
        let variables = self.0["templating"]["list"].as_array().unwrap().iter().filter(|it| it["type"] == "query");
        variables.map(|variable| (variable["name"].as_str().unwrap(), variable["query"].as_str().unwrap()))
    }

    fn targets(&self) -> impl Iterator<Item = &Json> {
        self.0["panels"].as_array().unwrap().iter().flat_map(|panel| panel["targets"].as_array().unwrap())
    }
}

pub(crate) fn check_health(prometheus: &Prometheus) {
    let dashboard = Dashboard::load("health");
    let mut values = vec![("$__rate_interval".to_owned(), "1m".to_owned())];
    for (name, query) in dashboard.variables() {
        let (series, label) = query.strip_prefix("label_values(").unwrap().split_once(", ").unwrap();
        let found = prometheus.get(&format!("label/{}/values", label.trim_end_matches(')')), &[("match[]", series)]);
        values.push((format!("${name}"), found[0].as_str().unwrap().to_owned()));
    }
    for target in dashboard.targets() {
        prometheus.wait_for(&fill(target["expr"].as_str().unwrap(), &values));
    }
}

/// The database has readings of nodes 1 to 3, of which the first has a name.
pub(crate) fn check_readings(database: &str, network: &str, node_name: &str) {
    let (dashboard, reader) = (Dashboard::load("readings"), make_reader(database));
    let mut chosen = Vec::new();
    for (name, query) in dashboard.variables() {
        let options = rows(&reader, &fill(query, &chosen));
        let options = options.iter().map(|row| row.get("__value").unwrap_or(&row[name]).as_str().unwrap());
        chosen.push((format!("${{{name}:sqlstring}}"), options.map(quoted).collect::<Vec<_>>().join(",")));
    }
    assert_eq!(
        chosen.iter().map(|(_, value)| value).collect::<Vec<_>>(),
        [&quoted(network), "'temperature'", "'1','2','3'"]
    );

    // Short ranges come from one view, and long ones from another.
    for (hours, bucket) in [(6, 60), (30 * 24, 7200)] {
        let mut everything = String::new();
        for target in dashboard.targets() {
            let sql = target["rawSql"].as_str().unwrap();
            let run = |chosen: &[_]| rows(&reader, &fill(sql, &[&macros(hours, bucket), chosen].concat()));
            let found = run(&chosen);
            assert!(!found.is_empty(), "over {hours} h, nothing from: {sql}");
            assert!(target["format"] == "table" || found[0]["time"].is_number(), "{sql}");
            everything += &Json::from(found).to_string();

            // A link to a dashboard can give a variable any text.
            for index in (0..chosen.len()).filter(|index| sql.contains(&chosen[*index].0)) {
                let mut hostile = chosen.clone();
                hostile[index].1 = quoted("1' OR true --");
                assert_eq!(run(&hostile), [] as [Json; 0], "{sql}");
            }
        }
        assert!(everything.contains(&format!("\"1 {node_name}\"")));
    }

    for forbidden in ["SELECT hash FROM tokens", "UPDATE nodes SET name = ''", "DELETE FROM samples"] {
        let outcome =
            block_on(async { Ok(sqlx::raw_sql(forbidden).execute(&mut PgConnection::connect(&reader).await?).await) });
        assert!(outcome.unwrap_err().to_string().contains("permission denied"), "{forbidden}");
    }
}

/// Gives the URL of a new role, named after the database since roles are shared by the whole server.
fn make_reader(database: &str) -> String {
    let role = database.rsplit('/').next().unwrap();
    let mut psql = Command::new("psql");
    psql.args(["--no-psqlrc", database, "--file"]).arg(project("deploy/grafana/reader.sql"));
    psql.envs([("READINGS_USER", role), ("READINGS_PASSWORD", PASSWORD)]);
    succeed(&mut psql);
    // As after an upgrade.
    succeed(&mut psql);
    let mut url = Url::parse(database).unwrap();
    url.set_username(role).and_then(|()| url.set_password(Some(PASSWORD))).unwrap();
    url.into()
}

fn macros(hours: i64, bucket: u32) -> Vec<(String, String)> {
    let to = Timestamp::now();
    let from = to - SignedDuration::from_hours(hours);
    let group = format!("floor(extract(epoch from time)/{bucket})*{bucket} AS \"time\"");
    vec![
        ("$__timeGroupAlias(time, $__interval)".into(), group),
        ("$__timeFilter(time)".into(), format!("time BETWEEN '{from}' AND '{to}'")),
        ("$__timeFrom()".into(), format!("'{from}'")),
        ("$__timeTo()".into(), format!("'{to}'")),
    ]
}

/// Grafana's format `sqlstring`.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// SQL's variables are known only in their quoted form, so a bare one is left over and fails the test.
fn fill(query: &str, values: &[(String, String)]) -> String {
    let filled = values.iter().fold(query.to_owned(), |query, (name, value)| query.replace(name, value));
    assert!(!filled.contains('$'), "an unknown or unquoted variable in: {filled}");
    filled
}

fn rows(database: &str, sql: &str) -> Vec<Json> {
    let as_json = AssertSqlSafe(format!("SELECT to_json(result)::text FROM ({sql}) result"));
    let rows = block_on(async { sqlx::raw_sql(as_json).fetch_all(&mut PgConnection::connect(database).await?).await });
    rows.iter().map(|row| row.get::<&str, _>(0).parse().unwrap()).collect()
}
