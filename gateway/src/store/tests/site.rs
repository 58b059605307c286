//! A data folder and a database for one test, and shorthands for using them.

use std::time::Duration;

use catchment_input::InterestSpec;
use catchment_protocol::NodeId;
use jiff::{SignedDuration, Timestamp};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tempfile::TempDir;

use crate::domain::{Arrival, Bucket, Interest, Order, Reading, ReadingFilter, Report, Sample};
use crate::store::{DEFAULT_JOURNAL_LIMIT, DEFAULT_MAX_NODES, Store, StoreOptions, sql::Row};

const SERVER_VARIABLE: &str = "CATCHMENT_TEST_DATABASE";

pub(super) struct Site {
    folder: TempDir,
    /// The server's URL and the database's name.
    postgres: Option<(String, String)>,
}

impl Site {
    pub(super) async fn sqlite() -> Option<Self> {
        Some(Self { folder: TempDir::new().unwrap(), postgres: None })
    }

    pub(super) async fn postgres() -> Option<Self> {
        let server = catchment_test_needs::variable(SERVER_VARIABLE)?;
        let name = format!("catchment_test_{:016x}", getrandom::u64().unwrap());
        let site = Self { folder: TempDir::new().unwrap(), postgres: Some((server, name)) };
        site.administer("CREATE DATABASE {name}").await;
        Some(site)
    }

    pub(super) async fn remove(self) {
        self.administer("DROP DATABASE {name} WITH (FORCE)").await;
    }

    pub(super) async fn administer(&self, sql: &str) {
        let Some((server, name)) = &self.postgres else { return };
        let mut connection = PgConnection::connect(server).await.unwrap();
        connection.execute(AssertSqlSafe(sql.replace("{name}", name))).await.unwrap();
    }

    pub(super) async fn drop_connections(&self) {
        self.administer("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'").await;
    }

    pub(super) async fn set_reachable(&self, reachable: bool) {
        self.administer(&format!("ALTER DATABASE {{name}} ALLOW_CONNECTIONS {reachable}")).await;
        if !reachable {
            self.drop_connections().await;
        }
    }

    /// For the gateway whose data folder has this name.
    pub(super) fn options(&self, gateway: &str) -> StoreOptions {
        let database = self.postgres.as_ref().map(|(server, name)| {
            format!("{server}{}dbname={name}", if server.contains('?') { '&' } else { '?' }).parse().unwrap()
        });
        let data_dir = self.folder.path().join(gateway);
        StoreOptions {
            data_dir,
            network: "default".into(),
            database,
            journal_limit: DEFAULT_JOURNAL_LIMIT,
            retention: None,
            max_nodes: DEFAULT_MAX_NODES,
        }
    }

    pub(super) async fn open(&self) -> Store {
        Store::open(self.options("data")).await.unwrap()
    }
}

/// Shorthands that panic on any error.
impl Store {
    /// An interest with a sample each minute.
    pub(super) async fn post(&self, attribute: &str, now: Timestamp) -> Interest {
        self.create_interest(spec(attribute), None, now).await.unwrap()
    }

    /// An interest from minute 0, with these fields.
    pub(super) async fn post_json(&self, fields: serde_json::Value) -> Interest {
        self.create_interest(InterestSpec::from_json(&fields).unwrap(), None, just_before(0)).await.unwrap()
    }

    /// Returns once the reports are in the database.
    pub(super) async fn deliver(&self, received: Timestamp, reports: impl IntoIterator<Item = Report>) {
        self.submit(Arrival { received, reports: reports.into_iter().collect() }).await.unwrap();
        self.drained().await;
    }

    pub(super) async fn drained(&self) {
        self.catch_up().await;
        until("the journal is empty", || self.health().journal.bytes == 0).await;
    }

    pub(super) async fn all_readings(&self) -> Vec<Reading> {
        self.readings(&ReadingFilter::default(), Order::Ascending, None, 10_000).await.unwrap().items
    }

    pub(super) async fn count(&self, rows: &str) -> u64 {
        self.sql(&format!("SELECT count(*) AS n FROM {rows}")).await[0].get("n").unwrap()
    }

    pub(super) async fn all_buckets(
        &self,
        filter: &ReadingFilter,
        width_ms: i64,
        order: Order,
        limit: u32,
    ) -> Vec<Bucket> {
        let (mut found, mut after) = (Vec::new(), None);
        loop {
            let page = self.buckets(filter, width_ms, order, after, limit).await.unwrap();
            found.extend(page.items);
            after = page.next;
            if after.is_none() {
                return found;
            }
        }
    }

    pub(super) async fn sql(&self, sql: &str) -> Vec<Row> {
        let mut session = self.database.write().await.unwrap();
        let rows = session.run(sql, []).await.unwrap();
        session.commit().await.unwrap();
        rows
    }
}

pub(super) async fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let wait = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    assert!(tokio::time::timeout(Duration::from_secs(60), wait).await.is_ok(), "gave up waiting until {what}");
}

pub(super) fn spec(attribute: &str) -> InterestSpec {
    InterestSpec::from_json(&serde_json::json!({"attribute": attribute, "interval": "60s"})).unwrap()
}

pub(super) fn id(node: u16) -> NodeId {
    NodeId::new(node).unwrap()
}

pub(super) fn reading(interest: &Interest, node: u16, number: u32, value: f64) -> Report {
    Report::Reading(Sample { tag: interest.tag, node: id(node), number, hops: 3, value })
}

/// Minutes after a Sunday's 23:57:00, so that a test's readings cross into another partition.
pub(super) fn minute(minutes: i64) -> Timestamp {
    "2024-03-03T23:57:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_mins(minutes)
}

/// An interest that is posted then starts at that [`minute`].
pub(super) fn just_before(minutes: i64) -> Timestamp {
    minute(minutes) - SignedDuration::from_millis(1001)
}
