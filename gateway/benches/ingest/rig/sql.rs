//! The benchmark's own connection to a store.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, SqliteConnection, sqlite::SqliteConnectOptions};
use tokio::runtime::Runtime;

use super::{Rig, Size};

const COPY_CHUNK: usize = 1 << 16;

pub(crate) struct Sql<'a> {
    runtime: &'a Runtime,
    link: Link,
}

enum Link {
    Postgres(PgConnection),
    Sqlite(SqliteConnection),
}

impl<'a> Sql<'a> {
    pub(crate) fn postgres(Rig { runtime, .. }: &'a Rig, url: &str) -> Result<Self> {
        Ok(Self { runtime, link: Link::Postgres(runtime.block_on(PgConnection::connect(url))?) })
    }

    pub(super) fn sqlite(Rig { runtime, .. }: &'a Rig, file: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new().filename(file).pragma("synchronous", "FULL");
        Ok(Self { runtime, link: Link::Sqlite(runtime.block_on(SqliteConnection::connect_with(&options))?) })
    }

    pub(crate) fn run(&mut self, statements: &str) -> Result<()> {
        let statements = AssertSqlSafe(statements.to_owned());
        Ok(match &mut self.link {
            Link::Postgres(link) => self.runtime.block_on(link.execute(statements)).map(drop),
            Link::Sqlite(link) => self.runtime.block_on(link.execute(statements)).map(drop),
        }?)
    }

    /// The one value that a query gives, or 0 for none.
    pub(crate) fn number(&mut self, query: &str) -> Result<f64> {
        let query = AssertSqlSafe(format!("SELECT CAST(coalesce(({query}), 0) AS double precision)"));
        Ok(match &mut self.link {
            Link::Postgres(link) => self.runtime.block_on(sqlx::query_scalar::<_, f64>(query).fetch_one(link)),
            Link::Sqlite(link) => self.runtime.block_on(sqlx::query_scalar::<_, f64>(query).fetch_one(link)),
        }?)
    }

    /// Fails unless the table has as many rows as there were readings, and their values have the right sum.
    pub(crate) fn check(&mut self, table: &str, size: Size) -> Result<()> {
        let (rows, total) = (self.number(&format!("SELECT count(*) FROM {table}"))?, size.total());
        ensure!(rows == f64::from(total), "{table} has {rows} rows for {total} readings");
        let sum = self.number(&format!("SELECT sum(round(value * 100)) FROM {table}"))?;
        ensure!(sum == size.checksum(), "the values in {table} are not those that were sent");
        Ok(())
    }

    /// The rows of a query, in COPY's binary format.
    pub(crate) fn copy_out(&mut self, query: &str) -> Result<Vec<u8>> {
        let Link::Postgres(link) = &mut self.link else { bail!("SQLite has no COPY") };
        self.runtime.block_on(async {
            let mut rows = link.copy_out_raw(&format!("COPY ({query}) TO STDOUT (FORMAT binary)")).await?;
            let mut bytes = Vec::new();
            while let Some(row) = rows.try_next().await? {
                bytes.extend_from_slice(&row);
            }
            Ok(bytes)
        })
    }

    /// Returns once the rows are committed.
    pub(crate) fn copy_in(&mut self, target: &str, bytes: &[u8]) -> Result<()> {
        let Link::Postgres(link) = &mut self.link else { bail!("SQLite has no COPY") };
        self.runtime.block_on(async {
            let mut copy = link.copy_in_raw(&format!("COPY {target} FROM STDIN (FORMAT binary)")).await?;
            for chunk in bytes.chunks(COPY_CHUNK) {
                copy.send(chunk).await?;
            }
            Ok(copy.finish().await.map(drop)?)
        })
    }
}
