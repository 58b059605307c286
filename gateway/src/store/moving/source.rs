//! The SQLite file, which a move only reads. It may be of an older version, and a gateway may be writing to it.

use std::{collections::BTreeSet, path::Path};

use jiff::Timestamp;
use sqlx::{
    ConnectOptions,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions},
};

use super::tables::{COPIED, Table};
use crate::domain::InterestId;
use crate::store::{
    StoreError,
    sql::{Session, params},
    sqlite,
};

pub(super) struct Source {
    pool: sqlx::SqlitePool,
}

/// What a move needs to know of an interest.
pub(super) struct SourceInterest {
    pub id: InterestId,
    pub tag: i64,
    pub last_reading: Option<Timestamp>,
    pub kept_from: Option<Timestamp>,
}

impl Source {
    /// Connects on first use.
    pub(super) fn in_folder(folder: &Path) -> Self {
        let file = SqliteConnectOptions::new().filename(folder.join(sqlite::FILE)).read_only(true);
        Self { pool: SqlitePoolOptions::new().max_connections(1).connect_lazy_with(file.disable_statement_logging()) }
    }

    /// Each statement is a transaction of its own, so that a gateway can make its checkpoints between them.
    pub(super) async fn session(&self) -> Result<Session, StoreError> {
        Ok(Session::Sqlite(self.pool.acquire().await?))
    }

    pub(super) async fn close(self) {
        self.pool.close().await;
    }

    pub(super) async fn table_names(&self) -> Result<Vec<String>, StoreError> {
        let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_'";
        self.session().await?.run(sql, []).await?.iter().map(|row| row.get("name")).collect()
    }

    /// The tables to copy. A file of an older version lacks some.
    pub(super) async fn tables(&self) -> Result<Vec<&'static Table>, StoreError> {
        let names = self.table_names().await?;
        Ok(COPIED.iter().filter(|table| names.iter().any(|name| name == table.name)).collect())
    }

    pub(super) async fn columns(&self, table: &Table) -> Result<Vec<String>, StoreError> {
        let rows = self.session().await?.run("SELECT name FROM pragma_table_info($1)", params![table.name]).await?;
        rows.iter().map(|row| row.get("name")).collect()
    }

    /// A migration that this build does not know, and whose data it could therefore leave behind.
    pub(super) async fn unknown_migration(&self) -> Result<Option<i64>, StoreError> {
        let (known, names) = (sqlx::migrate!("./migrations/sqlite"), self.table_names().await?);
        for table in ["catchment_migrations", "catchment_additions"] {
            if !names.iter().any(|name| name == table) {
                continue;
            }
            for row in self.session().await?.run(&format!("SELECT version FROM {table}"), []).await? {
                let version = row.get("version")?;
                if !known.version_exists(version) {
                    return Ok(Some(version));
                }
            }
        }
        Ok(None)
    }

    /// Each `--network` under which anything is stored.
    pub(super) async fn networks(&self) -> Result<BTreeSet<String>, StoreError> {
        let mut networks = BTreeSet::new();
        for table in self.tables().await?.into_iter().filter(|table| table.is_by_network()) {
            for row in self.session().await?.run(&format!("SELECT DISTINCT network FROM {}", table.name), []).await? {
                networks.insert(row.get("network")?);
            }
        }
        Ok(networks)
    }

    /// By id.
    pub(super) async fn interests(&self, network: &str) -> Result<Vec<SourceInterest>, StoreError> {
        let sql = "SELECT id, tag, last_reading, kept_from FROM interests WHERE network = $1 ORDER BY id";
        let mut interests = Vec::new();
        for row in self.session().await?.run(sql, params![network]).await? {
            let (last_reading, kept_from) = (row.optional("last_reading")?, row.optional("kept_from")?);
            interests.push(SourceInterest { id: row.get("id")?, tag: row.get("tag")?, last_reading, kept_from });
        }
        Ok(interests)
    }

    /// About how many readings and roll-ups there are. Counting them could take minutes.
    pub(super) async fn estimate_rows(&self) -> Result<u64, StoreError> {
        let rows =
            |table| format!("coalesce((SELECT max(rowid) FROM {table}) - (SELECT min(rowid) FROM {table}) + 1, 0)");
        self.session()
            .await?
            .one(&format!("SELECT {} + {} AS found", rows("samples"), rows("hours")), [])
            .await?
            .get("found")
    }
}
