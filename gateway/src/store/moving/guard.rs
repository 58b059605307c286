//! Keeps a gateway from starting on Postgres without its data, or with only a part of it.

use std::path::Path;

use super::{source::Source, target::MoveState};
use crate::store::{
    OpenError,
    monitor::{ANSWER_TIMEOUT, DATABASE_LABEL},
    open::JOURNAL_FOLDER,
    owner::Owner,
    sql::{Session, params, within},
    sqlite,
};

/// Refuses a folder whose store is SQLite. It asks no database, so it leaves Postgres untouched.
pub(in crate::store) fn refuse_sqlite_folder(folder: &Path) -> Result<(), OpenError> {
    let is_on_sqlite = match Owner::load(folder)? {
        Some(owner) => owner != Owner::Postgres,
        None => folder.join(sqlite::FILE).exists() && !has_used_postgres(folder),
    };
    if is_on_sqlite { Err(OpenError::NotMoved(folder.display().to_string())) } else { Ok(()) }
}

pub(super) fn has_used_postgres(folder: &Path) -> bool {
    folder.join(JOURNAL_FOLDER).join(DATABASE_LABEL).exists()
}

/// Judges a folder that version 0.1.0 ran on both stores, before it is recorded as Postgres's.
///
/// If Postgres has interests of the network, it is in real use, and the gateway must go on working there. If only SQLite
/// has interests or tokens, `--database` was added without a move.
pub(in crate::store) async fn refuse_abandoned_sqlite(
    folder: &Path,
    postgres: &mut Session,
    network: &str,
) -> Result<(), OpenError> {
    let file = folder.join(sqlite::FILE);
    if !file.exists() || Owner::load(folder)?.is_some() {
        return Ok(());
    }
    let interests = "SELECT 1 FROM interests WHERE network = $1";
    let source = Source::in_folder(folder);
    let sql = format!("{interests} UNION ALL SELECT 1 FROM tokens WHERE network = $1 LIMIT 1");
    let in_sqlite =
        async { source.session().await?.run(&sql, params![network]).await }.await.map(|rows| !rows.is_empty());
    source.close().await;
    if in_sqlite == Ok(false) {
        return Ok(());
    }
    if postgres.run(&format!("{interests} LIMIT 1"), params![network]).await?.is_empty() {
        return Err(OpenError::NotMoved(folder.display().to_string()));
    }
    tracing::warn!("{} holds data from before this folder used Postgres, which is not served", file.display());
    Ok(())
}

/// Fails while Postgres holds only a part of the network.
pub(in crate::store) async fn refuse_half_moved(session: &mut Session, network: &str) -> Result<(), OpenError> {
    if !session.is_postgres() {
        return Ok(());
    }
    match within(ANSWER_TIMEOUT, MoveState::read(session, network)).await? {
        Some(MoveState { is_finished: false, .. }) => Err(OpenError::HalfMoved(network.into())),
        _ => Ok(()),
    }
}
