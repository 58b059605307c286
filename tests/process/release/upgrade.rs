//! The present build takes over from a running release. `end_to_end/fixtures.rs` opens what a release left after a clean
//! stop, tokens and a journal's backlog among it; these tests add what those files cannot show.

use std::fs;

use catchment_test_kit::{
    Binary, Broker, Client, Desk, Gateway, Site, Store, block_on, counting_sensor, eventually, has_counted, readings,
    succeed, until,
};
use serde_json::{Value as Json, json};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection, sqlite::SqliteConnectOptions};

use super::{releases::releases, stream::events_after};

const COUNTS: u32 = 10;
const FIELD: &str = "[field]\nlayout = 'grid'\nnodes = 2";
/// The views that the manual offers to SQL clients.
const VIEWS: [&str; 2] = ["readings", "readings_hourly"];

#[test]
fn a_release_that_is_killed_on_sqlite_is_taken_over_whole() {
    releases().for_each(|release| assert_taken_over(&release.binary(), &Store::Sqlite));
}

#[test]
fn a_release_that_is_killed_on_postgres_is_taken_over_whole() {
    for release in releases() {
        let Some(store) = Store::postgres() else { return };
        assert_taken_over(&release.binary(), &store);
    }
}

fn assert_taken_over(released: &Binary, store: &Store) {
    let (desk, _air) = Desk::in_a_row(2);
    let (old, radio) = (desk.using(released), desk.url(0));
    let flags = [&["--radio", &radio][..], &store.flags()].concat();
    let sensors = ["--sensor=light=exec:echo 2.5", "--sensor", &counting_sensor("count", "tally", COUNTS)];

    let (gateway, node) = (old.serve(&flags), old.node(1, &sensors));
    let counts = readings::post(&gateway, json!({"attribute": "count", "interval": "100ms", "max_delay": 0}));
    let held = Held::take(&gateway);
    let columns = columns_of_views(&desk, store);
    succeed(&mut old.command(&["backup", "--data-dir=data", "backup"]));
    node.wait_for_line("live interests: 3");
    drop(gateway);
    desk.write("go", "");
    // The samples that follow the last count give the node time to write it to its queue.
    until("the node to count", || fs::read(desk.path("tally")).unwrap_or_default().len() > 3 * COUNTS as usize);
    drop(node);

    let (mut gateway, _node) = (desk.serve(&flags), desk.node(1, &sensors));
    held.assert_still_good(&gateway);
    until("the node's queue to arrive", || has_counted(&readings::list(&gateway, counts), 1, COUNTS));
    for (before, now) in columns.iter().zip(columns_of_views(&desk, store)) {
        assert!(now.starts_with(before), "a view had the columns {before:?}, and has {now:?}");
    }

    assert!(gateway.process.terminate().success());
    succeed(&mut desk.command(&["restore", "--data-dir=restored", "backup"]));
    held.assert_still_good(&Gateway::serve(&desk.path("restored"), &flags));
}

/// What a client got from the release, and may use again after the upgrade.
struct Held {
    /// Each with the id of its interest.
    requests: [(Json, i64); 2],
    readings: Vec<readings::Reading>,
    /// A path with a cursor, and the time of the first reading there.
    page: (String, Json),
    events: Vec<(String, Json)>,
    sink: Json,
}

impl Held {
    fn take(gateway: &Client) -> Self {
        let plain = json!({"attribute": "light", "interval": "200ms"});
        let full = json!({
            "attribute": "humidity", "interval": 60, "duration": "7d", "name": "Küche", "nodes": [1, 7],
            "region": {"x_min": 0, "y_min": -5, "x_max": 20.5, "y_max": 40}, "values": {"min": 0.5},
            "routing": "camp", "max_delay": "30s", "aggregate": "mean",
        });
        let requests = [plain, full].map(|body| (body.clone(), post_with_key(gateway, &body).unwrap()));
        let light = requests[0].1;
        let readings = eventually("readings", || Some(readings::list(gateway, light)).filter(|all| all.len() > 5));
        gateway.send("PATCH", "/api/v1/nodes/1", json!({"name": "Scheune"}));
        let first = format!("/api/v1/readings?interest={light}&limit=2");
        let second = format!("{first}&cursor={}", gateway.get(&first)["next"].as_str().unwrap());
        let page = (second.clone(), gateway.items(&second)[0]["time"].clone());
        let sink = gateway.items("/api/v1/radios")[0]["id"].clone();
        Self { requests, readings, page, events: events_after(gateway, "0", 4), sink }
    }

    fn assert_still_good(&self, gateway: &Client) {
        for (body, id) in &self.requests {
            assert_eq!(post_with_key(gateway, body), Ok(*id), "a repeated request must get its first interest");
            let mut changed = body.clone();
            changed["interval"] = json!("1h");
            assert_eq!(post_with_key(gateway, &changed), Err(422), "a key must still refuse another request");
        }
        readings::assert_all_among(&self.readings, &readings::list(gateway, self.requests[0].1));
        assert_eq!(gateway.items(&self.page.0)[0]["time"], self.page.1, "a page's cursor");
        let times = |events: &[(String, Json)]| Vec::from_iter(events.iter().map(|(_, it)| it["time"].clone()));
        assert_eq!(times(&events_after(gateway, &self.events[1].0, 2)), times(&self.events[2..]), "an event's id");
        assert_eq!(gateway.get("/api/v1/nodes/1")["name"], "Scheune");
        assert_eq!(gateway.items("/api/v1/radios")[0]["id"], self.sink, "the id that the sink drew");
    }
}

/// Posts an interest with its attribute for an idempotency key. Gives its id, or the status of the refusal.
fn post_with_key(gateway: &Client, body: &Json) -> Result<i64, u16> {
    let headers = [("Content-Type", "application/json"), ("Idempotency-Key", body["attribute"].as_str().unwrap())];
    let answer = gateway.request("POST", "/api/v1/interests", &headers, body.to_string().as_bytes());
    answer.json()["id"].as_i64().ok_or(answer.status)
}

fn columns_of_views(desk: &Desk, store: &Store) -> [Vec<String>; 2] {
    VIEWS.map(|view| {
        let columns: Vec<String> = block_on(async {
            match store {
                Store::Sqlite => {
                    let options = SqliteConnectOptions::new().filename(desk.path("data/catchment.db")).read_only(true);
                    let query = AssertSqlSafe(format!("SELECT name FROM pragma_table_info('{view}') ORDER BY cid"));
                    sqlx::query_scalar(query).fetch_all(&mut SqliteConnection::connect_with(&options).await?).await
                }
                Store::Postgres { url } => {
                    let query = "SELECT column_name || ' ' || data_type FROM information_schema.columns \
                                 WHERE table_name = $1 ORDER BY ordinal_position";
                    sqlx::query_scalar(query).bind(view).fetch_all(&mut PgConnection::connect(url).await?).await
                }
            }
        });
        assert!(!columns.is_empty(), "there is no view {view}");
        columns
    })
}

#[test]
fn the_present_build_publishes_what_a_release_still_owed_to_the_broker() {
    for release in releases() {
        let Some(broker) = Broker::start() else { return };
        let (old, url) = (Desk::new().using(&release.binary()), broker.url());
        let _field = old.field(FIELD, 1);
        let subscriber = broker.subscribe("test");
        let mut gateway = old.serve(&["--mqtt", &url]);
        subscriber.wait_for_line("availability online");
        assert!(gateway.process.terminate().success());

        let mut gateway = old.gateway();
        let interest = readings::post(&gateway, json!({"attribute": "light", "interval": "200ms"}));
        let owed = eventually("readings", || Some(readings::list(&gateway, interest)).filter(|all| all.len() > 2));
        assert!(gateway.process.terminate().success());

        let _gateway = Gateway::serve(&old.path("data"), &["--mqtt", &url]);
        until("the readings to be published", || {
            let output = subscriber.output();
            let payloads = output.lines().filter_map(|line| line.strip_prefix("catchment/default/readings/1/light "));
            let published: Vec<readings::Reading> = payloads.map(|it| serde_json::from_str(it).unwrap()).collect();
            owed.iter().all(|reading| published.contains(reading))
        });
    }
}

/// Gateways that share a database are upgraded one at a time.
#[test]
fn a_running_release_serves_an_interest_that_the_present_build_adds_to_its_database() {
    for release in releases() {
        let Some(store) = Store::postgres() else { return };
        let flags = Vec::from_iter(store.flags().into_iter().map(str::to_owned));
        let mut site = Site::start(FIELD, store);
        site.desk = site.desk.using(&release.binary());
        let released = site.gateway();
        until("the release to make its tables", || released.metric("database_up") == 1.0);

        let present = Gateway::serve(&site.desk.path("other"), &Vec::from_iter(flags.iter().map(String::as_str)));
        let interest = readings::post(&present, json!({"attribute": "light", "interval": "200ms", "name": "hall"}));
        until("the release to store readings", || site.checked_readings(&present, interest).len() > 2);

        // A power cut may come before its own upgrade does.
        drop(released);
        let (before, released) = (readings::list(&present, interest).len(), site.gateway());
        until("the restarted release to store more", || readings::list(&present, interest).len() > before + 5);
        assert_eq!(released.get(&format!("/api/v1/interests/{interest}"))["name"], "hall");
        assert!(site.checked_readings(&released, interest).len() > before);
    }
}
