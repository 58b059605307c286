//! A streaming replica, which can be read but not migrated.

use std::time::Duration;

use sqlx::{AssertSqlSafe, PgConnection, migrate::Migrator};

use super::{schema::Kind, within};
use crate::store::{OpenError, StoreError};

/// Checks that a replica has this version's schema. One that is behind counts as an outage, which ends when the
/// primary's migration arrives.
pub(super) async fn check_schema(
    known: &Migrator,
    connection: &mut PgConnection,
    limit: Duration,
) -> Result<(), OpenError> {
    let mut applied = versions(Kind::Breaking, connection, limit).await?;
    if let Some(&version) = applied.iter().find(|&&version| !known.version_exists(version)) {
        return Err(OpenError::NewerSchema(version));
    }
    applied.extend(versions(Kind::Additive, connection, limit).await?);
    if known.iter().all(|migration| applied.contains(&migration.version)) {
        return Ok(());
    }
    let reason = "this replica lacks the schema; start a gateway of this version on the primary";
    Err(StoreError::Unavailable(reason.into()).into())
}

async fn versions(kind: Kind, connection: &mut PgConnection, limit: Duration) -> Result<Vec<i64>, StoreError> {
    let sql = AssertSqlSafe(format!("SELECT version FROM {}", kind.table()));
    match within(limit, sqlx::query_scalar(sql).fetch_all(connection)).await {
        // There is no such table yet.
        Err(StoreError::Failed(_)) => Ok(Vec::new()),
        other => other,
    }
}
