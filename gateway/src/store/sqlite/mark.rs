//! The row in which the database says which one it is, and how far it has come.

use serde::{Deserialize, Serialize};
use sqlx::SqliteConnection;

use crate::store::journal::Position;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::store) struct Mark {
    pub id: String,
    /// All the journal's records before it are in the tables.
    pub position: Position,
    /// The count of transactions whose [`super::Purpose`] was a change.
    pub changes: i64,
}

impl Mark {
    /// `None` for a database that this version has never opened.
    pub(super) async fn read(connection: &mut SqliteConnection) -> sqlx::Result<Option<Self>> {
        let table = sqlx::query("SELECT 1 FROM sqlite_schema WHERE name = 'journal_position'");
        if table.fetch_all(&mut *connection).await?.is_empty() {
            return Ok(None);
        }
        let sql = "SELECT id, segment, byte, changes FROM journal_position";
        let row = sqlx::query_as::<_, (String, u64, u64, i64)>(sql).fetch_all(connection).await?.pop();
        Ok(row.map(|(id, segment, offset, changes)| Self { id, position: Position { segment, offset }, changes }))
    }

    /// For a database that has been migrated.
    pub(super) async fn read_existing(connection: &mut SqliteConnection) -> sqlx::Result<Self> {
        Self::read(connection).await?.ok_or(sqlx::Error::RowNotFound)
    }

    pub(super) fn is_behind(&self, other: &Self) -> bool {
        self.position < other.position || self.changes < other.changes
    }
}
