//! Notices that Postgres may have lost commits, and has the journal send its newest records again.
//!
//! A promoted replica, or a server recovered to a point in time, is on a new timeline. A restored dump has new oids.

use std::{fs, sync::Arc};

use crate::store::journal::{Journal, files};
use crate::store::{Database, StoreError, blocking, sql::Param};

/// The file in the journal that names the history into which its forwarded records went.
const LABEL: &str = "history";

/// Reads the database's history: its timeline and oids. A standby has no timeline of its own yet, and gives no row.
const QUERY: &str = "SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8) || '/' || CAST(oid AS text)
                            || '/' || coalesce(CAST(CAST(to_regclass('installation') AS oid) AS text), '') AS history
                     FROM pg_database WHERE datname = current_database() AND NOT pg_is_in_recovery()";

#[derive(Default)]
pub(super) struct History {
    known: Option<String>,
    /// Set if the server lacks the functions in `QUERY`, as some hosted ones do.
    is_unsupported: bool,
}

impl History {
    /// Rewinds the journal if the database's history is no longer the one that it was forwarded to.
    pub(super) async fn rewind_if_changed(
        &mut self,
        database: &Database,
        journal: &Arc<Journal>,
    ) -> Result<(), String> {
        let Some(current) = self.read_current(database).await.map_err(StoreError::reason)? else { return Ok(()) };
        if self.known.as_ref() == Some(&current) {
            return Ok(());
        }
        let (journal, changed, history) = (journal.clone(), self.known.is_some(), current.clone());
        blocking(move || {
            let note = journal.folder().join(LABEL);
            if changed || fs::read(&note).is_ok_and(|noted| noted != history.as_bytes()) {
                journal.rewind().map_err(|error| error.to_string())?;
                let readings = journal.backlog().readings;
                tracing::warn!(readings, "the database was failed over or restored, so the journal is sent again");
            }
            // A full disk must not keep the journal from draining.
            if let Err(error) = files::update(&note, history.as_bytes()) {
                tracing::warn!("cannot write {}: {error}", note.display());
            }
            Ok::<_, String>(())
        })
        .await?;
        self.known = Some(current);
        Ok(())
    }

    async fn read_current(&mut self, database: &Database) -> Result<Option<String>, StoreError> {
        if self.is_unsupported {
            return Ok(None);
        }
        let Some(mut session) = database.pools.writes.server().await? else { return Ok(None) };
        match session.run(QUERY, [] as [Param; 0]).await {
            Ok(rows) => rows.first().map(|row| row.get("history")).transpose(),
            Err(StoreError::Failed(reason)) => {
                tracing::warn!("the database does not tell its timeline, so a failover will go unnoticed: {reason}");
                self.is_unsupported = true;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
