//! The two stores, as someone with an SQL client sees them.

use std::path::Path;

use jiff::Timestamp;
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::{readings::Reading, variable};

const SERVER_VARIABLE: &str = "CATCHMENT_TEST_DATABASE";
const SQLITE_FILE: &str = "catchment.db";

/// Where a gateway keeps its readings.
pub enum Store {
    /// A file in its data folder.
    Sqlite,
    /// A database on a server.
    Postgres {
        /// With the password.
        url: String,
    },
}

impl Store {
    /// A new database on the throwaway server that `tests/run` starts. Records a skip if there is none.
    pub fn postgres() -> Option<Self> {
        let server = variable(SERVER_VARIABLE)?;
        let name = format!("test_{:x}", fastrand::u64(..));
        block_on(async {
            let mut connection = PgConnection::connect(&server).await?;
            sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await
        });
        Some(Self::Postgres { url: format!("{}/{name}", server.rsplit_once('/').unwrap().0) })
    }

    /// What tells `serve` to use this store.
    pub fn flags(&self) -> Vec<&str> {
        match self {
            Self::Sqlite => Vec::new(),
            Self::Postgres { url } => vec!["--database", url],
        }
    }

    /// An interest's rows in the view `readings`.
    pub fn readings(&self, data_dir: &Path, interest: i64) -> Vec<Reading> {
        let rows = self.rows(data_dir, interest, "node", "hops");
        rows.into_iter().map(|(time, node, value, hops)| Reading { time, node, value, hops }).collect()
    }

    /// Their times and values, with a whole number before and after each value.
    pub fn rows(&self, data_dir: &Path, interest: i64, before: &str, after: &str) -> Vec<(Timestamp, i64, f64, i64)> {
        let query = |time: &str| {
            AssertSqlSafe(format!(
                "SELECT {time}, CAST({before} AS bigint), value, CAST({after} AS bigint) FROM readings \
                 WHERE interest = {interest}"
            ))
        };
        let rows: Vec<(String, i64, f64, i64)> = block_on(async {
            match self {
                Self::Sqlite => {
                    let options = SqliteConnectOptions::new().filename(data_dir.join(SQLITE_FILE)).read_only(true);
                    sqlx::query_as(query("time")).fetch_all(&mut SqliteConnection::connect_with(&options).await?).await
                }
                Self::Postgres { url } => {
                    sqlx::query_as(query("time::text")).fetch_all(&mut PgConnection::connect(url).await?).await
                }
            }
        });
        rows.into_iter().map(|(time, before, value, after)| (time.parse().unwrap(), before, value, after)).collect()
    }
}

/// Runs queries, which must succeed.
pub fn block_on<T>(work: impl Future<Output = sqlx::Result<T>>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work).unwrap()
}
