//! A streaming replica, which can be read but not migrated.

use std::time::Duration;

use sqlx::{PgConnection, migrate::Migrator};

use super::within;
use crate::store::{OpenError, StoreError};

/// A schema that is behind is an outage, since it ends when the primary's migration arrives.
pub(super) async fn check_schema(
    migrator: &Migrator,
    connection: &mut PgConnection,
    limit: Duration,
) -> Result<(), OpenError> {
    let query = sqlx::query_scalar("SELECT max(version) FROM catchment_migrations").fetch_one(connection);
    let applied: Option<i64> = match within(limit, query).await {
        // There is no such table yet.
        Err(StoreError::Failed(_)) => None,
        other => other?,
    };
    let known = migrator.iter().map(|migration| migration.version).max();
    match applied {
        _ if applied == known => Ok(()),
        Some(version) if applied > known => Err(OpenError::NewerSchema(version)),
        _ => {
            let reason = "this replica lacks the schema; start a gateway of this version on the primary";
            Err(StoreError::Unavailable(reason.into()).into())
        }
    }
}
