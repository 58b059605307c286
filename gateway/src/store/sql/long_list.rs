//! Queries with many rows. Each row is converted as it comes, since the driver's form of it is several times as large.

use std::time::Duration;

use futures_util::{FutureExt, TryStreamExt};
use sqlx::AssertSqlSafe;

use super::{Param, Row, STATEMENT_TIMEOUT, Session, within};
use crate::store::StoreError;

/// Rows that SQLite's thread may read ahead: what it reads in a pause. More take memory.
pub(super) const READ_AHEAD_ROWS: usize = 1024;

/// Waking for each row from SQLite's thread costs more than reading it. So from this row on, they are taken in bursts.
const BURSTS_FROM: usize = 256;
/// Between bursts. The timer rounds it up to its next millisecond.
const PAUSE: Duration = Duration::from_micros(100);

impl Session {
    /// Runs a query, and gives what `convert` makes of each row.
    pub(in crate::store) async fn list<T>(
        &mut self,
        sql: &str,
        params: impl AsRef<[Param]>,
        convert: impl Fn(&Row) -> Result<T, StoreError>,
    ) -> Result<Vec<T>, StoreError> {
        let (params, mut items) = (params.as_ref(), Vec::new());
        match self {
            Self::Postgres(postgres) => {
                let query = params.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, param| param.bind(query));
                let mut rows = query.fetch(postgres.connection());
                let reading = async move {
                    while let Some(row) = rows.try_next().await? {
                        items.push(convert(&Row::Postgres(row))?);
                    }
                    Ok::<_, StoreError>(items)
                };
                within(STATEMENT_TIMEOUT, reading).await
            }
            Self::Sqlite(connection) => {
                let query = params.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, param| param.bind(query));
                let mut rows = query.fetch(&mut **connection);
                loop {
                    let next = match rows.try_next().now_or_never() {
                        Some(next) => next,
                        None if items.len() < BURSTS_FROM => rows.try_next().await,
                        None => {
                            tokio::time::sleep(PAUSE).await;
                            continue;
                        }
                    };
                    let Some(row) = next? else { return Ok(items) };
                    items.push(convert(&Row::Sqlite(row))?);
                }
            }
            Self::SqliteWrite(_) => self.run(sql, params).await?.iter().map(convert).collect(),
        }
    }
}
