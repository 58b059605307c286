//! One way to run SQL on either database, so that each statement is written once.
//!
//! Statements name their parameters `$1`, `$2`, ... and are put together from constants alone: values are always bound.

mod connect;
mod copy;
mod deadline;
mod long_list;
mod schema;
mod standby;
mod value;

use std::{sync::Arc, time::Duration};

use sqlx::{AssertSqlSafe, PgConnection, Postgres, Sqlite, Transaction, pool::PoolConnection};

pub(super) use self::{
    connect::{Pools, connect_sqlite_writer, identify_postgres, migrate_postgres, sqlite_options},
    copy::CopyRows,
    value::{Param, Row, params},
};
use super::{
    StoreError,
    sqlite::{Purpose, SqliteFile, SqliteTransaction},
};

/// How long a statement may take. A server that hangs is noticed no sooner; a slow disk needs seconds.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(30);

/// Rows in one SQLite statement. More save little, and each number of rows is a statement to prepare and cache.
const SQLITE_ROWS: usize = 128;

#[derive(Clone)]
pub(super) enum Pool {
    Postgres(sqlx::Pool<Postgres>),
    Sqlite(sqlx::Pool<Sqlite>),
}

impl Pool {
    /// A connection outside any transaction, on which each statement commits by itself.
    pub(super) async fn session(&self) -> Result<Session, StoreError> {
        Ok(match self {
            Self::Postgres(pool) => Session::Postgres(PostgresSession::Plain(pool.acquire().await?)),
            Self::Sqlite(pool) => Session::Sqlite(pool.acquire().await?),
        })
    }

    async fn close(&self) {
        match self {
            Self::Postgres(pool) => pool.close().await,
            Self::Sqlite(pool) => pool.close().await,
        }
    }
}

/// The one connection that writes.
pub(super) enum Writes {
    Postgres(sqlx::Pool<Postgres>),
    Sqlite(Arc<SqliteFile>),
}

impl Writes {
    /// The writing connection to Postgres, outside any transaction. `None` on SQLite.
    pub(super) async fn server(&self) -> Result<Option<Session>, StoreError> {
        let Self::Postgres(pool) = self else { return Ok(None) };
        Ok(Some(Session::Postgres(PostgresSession::Plain(pool.acquire().await?))))
    }

    /// A transaction that is the only writer of `network`, among all gateways, until it commits or is dropped.
    ///
    /// So what it reads stays true, writers cannot deadlock on rows, and a network's commits have one order.
    pub(super) async fn begin(&self, network: &str, purpose: Purpose) -> Result<Session, StoreError> {
        match self {
            Self::Postgres(pool) => {
                // At a stricter isolation level, the snapshot would date from before the lock was taken.
                let transaction = timed(pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED")).await?;
                let mut session = Session::Postgres(PostgresSession::Transaction(transaction));
                let lock = "SELECT pg_advisory_xact_lock(hashtext('catchment'), hashtext($1))";
                session.run(lock, params![network]).await?;
                Ok(session)
            }
            Self::Sqlite(file) => Ok(Session::SqliteWrite(file.begin(purpose).await?)),
        }
    }

    async fn close(&self) {
        match self {
            Self::Postgres(pool) => pool.close().await,
            Self::Sqlite(file) => file.close().await,
        }
    }
}

pub(super) enum Session {
    Postgres(PostgresSession),
    Sqlite(PoolConnection<Sqlite>),
    SqliteWrite(SqliteTransaction),
}

pub(super) enum PostgresSession {
    Plain(PoolConnection<Postgres>),
    Transaction(Transaction<'static, Postgres>),
}

impl PostgresSession {
    fn connection(&mut self) -> &mut PgConnection {
        match self {
            Self::Plain(connection) => connection,
            Self::Transaction(transaction) => transaction,
        }
    }

    async fn commit(self) -> sqlx::Result<()> {
        match self {
            Self::Plain(_) => Ok(()),
            Self::Transaction(transaction) => transaction.commit().await,
        }
    }
}

impl Session {
    /// Runs a statement, and gives its rows.
    pub(super) async fn run(&mut self, sql: &str, params: impl AsRef<[Param]>) -> Result<Vec<Row>, StoreError> {
        let sql = AssertSqlSafe(sql);
        match self {
            Self::Postgres(postgres) => {
                let query = params.as_ref().iter().fold(sqlx::query(sql), |query, param| param.bind(query));
                timed(query.map(Row::Postgres).fetch_all(postgres.connection())).await
            }
            Self::Sqlite(connection) => {
                let query = params.as_ref().iter().fold(sqlx::query(sql), |query, param| param.bind(query));
                Ok(query.map(Row::Sqlite).fetch_all(&mut **connection).await?)
            }
            Self::SqliteWrite(transaction) => {
                let query = params.as_ref().iter().fold(sqlx::query(sql), |query, param| param.bind(query));
                Ok(query.map(Row::Sqlite).fetch_all(transaction.connection()?).await?)
            }
        }
    }

    /// Runs a statement that always gives one row.
    pub(super) async fn one(&mut self, sql: &str, params: impl AsRef<[Param]>) -> Result<Row, StoreError> {
        Ok(self.run(sql, params).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
    }

    /// Runs a statement in which `{rows}` stands for a table of `rows`, as in `INSERT INTO t {rows}` or `IN ({rows})`.
    ///
    /// It takes no other parameters, and may run once for each of several parts of `rows`.
    pub(super) async fn run_over<const N: usize>(
        &mut self,
        sql: &str,
        rows: &[[Param; N]],
    ) -> Result<Vec<Row>, StoreError> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        if let Self::Postgres(postgres) = self {
            let arrays: Vec<_> = (1..=N).map(|column| format!("${column}")).collect();
            let sql = sql.replace("{rows}", &format!("SELECT * FROM unnest({})", arrays.join(", ")));
            let query = (0..N).fold(sqlx::query(AssertSqlSafe(sql)), |query, column| {
                value::bind_array(query, rows.iter().map(|row| &row[column]))
            });
            return timed(query.map(Row::Postgres).fetch_all(postgres.connection())).await;
        }
        let tuple = format!("({})", ["?"; N].join(","));
        let (mut rest, mut results) = (rows, Vec::new());
        while !rest.is_empty() {
            // Powers of two keep the number of distinct statements small.
            let (part, after) = rest.split_at(SQLITE_ROWS.min(1 << rest.len().ilog2()));
            let sql = sql.replace("{rows}", &format!("VALUES {}", vec![tuple.as_str(); part.len()].join(",")));
            results.extend(self.run(&sql, part.as_flattened()).await?);
            rest = after;
        }
        Ok(results)
    }

    /// Returns once the transaction is synced. A session that is dropped rolls back.
    pub(super) async fn commit(self) -> Result<(), StoreError> {
        match self {
            Self::Postgres(postgres) => timed(postgres.commit()).await,
            Self::Sqlite(_) => Ok(()),
            Self::SqliteWrite(transaction) => transaction.commit().await,
        }
    }

    pub(super) fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_))
    }
}

async fn timed<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T, StoreError> {
    within(STATEMENT_TIMEOUT, work).await
}

/// Gives up on a server that does not answer.
pub(super) async fn within<T, E: Into<StoreError>>(
    limit: Duration,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, StoreError> {
    match tokio::time::timeout(limit, work).await {
        Ok(result) => result.map_err(Into::into),
        Err(_) => Err(StoreError::Unavailable(format!("no answer within {} s", limit.as_secs()))),
    }
}
