//! Transactions on the one connection that writes.
//!
//! They are plain statements and not sqlx's own transactions, which lose count when a full disk makes SQLite roll back
//! by itself.

use std::sync::Arc;

use sqlx::SqliteConnection;
use tokio::{runtime::Handle, sync::OwnedMutexGuard};

use super::SqliteFile;
use crate::store::StoreError;

/// Why a transaction writes, which decides how its commit is kept safe.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Purpose {
    /// What an operator asked for. Nothing else could give it back, so it goes from the log into the file at once.
    Change,
    /// What the journal or a later pass can do again. It waits while the log is at its limit.
    Routine,
}

/// Dropping it rolls back what is not committed.
pub(in crate::store) struct SqliteTransaction {
    /// `None` once it is committed.
    writer: Option<OwnedMutexGuard<Option<SqliteConnection>>>,
    file: Arc<SqliteFile>,
    purpose: Purpose,
}

impl SqliteFile {
    pub(in crate::store) async fn begin(self: &Arc<Self>, purpose: Purpose) -> Result<SqliteTransaction, StoreError> {
        if purpose == Purpose::Routine {
            self.await_room_in_log().await?;
        }
        let writer = self.writer.clone().lock_owned().await;
        self.check().await?;
        let mut transaction = SqliteTransaction { writer: Some(writer), file: self.clone(), purpose };
        sqlx::query("BEGIN IMMEDIATE").execute(transaction.connection()?).await?;
        Ok(transaction)
    }
}

impl SqliteTransaction {
    pub(in crate::store) fn connection(&mut self) -> sqlx::Result<&mut SqliteConnection> {
        self.writer.as_mut().and_then(|writer| writer.as_mut()).ok_or(sqlx::Error::PoolClosed)
    }

    pub(in crate::store) async fn commit(mut self) -> Result<(), StoreError> {
        let mut changes = None;
        if self.purpose == Purpose::Change {
            let count = sqlx::query_scalar("UPDATE journal_position SET changes = changes + 1 RETURNING changes");
            changes = count.fetch_all(self.connection()?).await?.pop();
        }
        sqlx::query("COMMIT").execute(self.connection()?).await?;
        self.writer = None;
        if let Some(changes) = changes {
            self.file.secure_change(changes).await;
        }
        self.file.attention.notify_one();
        Ok(())
    }
}

impl Drop for SqliteTransaction {
    fn drop(&mut self) {
        let (Some(mut writer), Ok(runtime)) = (self.writer.take(), Handle::try_current()) else { return };
        // The task keeps the connection until it is done. It fails, harmlessly, if SQLite has rolled back already.
        runtime.spawn(async move {
            if let Some(connection) = writer.as_mut() {
                sqlx::query("ROLLBACK").execute(connection).await.ok();
            }
        });
    }
}
