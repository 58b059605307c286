//! How a move fails. None of these failures changes what SQLite holds.

use std::path::PathBuf;

use crate::store::{OpenError, StoreError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum MoveError {
    #[error("{} holds no SQLite store to move; give the gateway's --data-dir or --config", .0.display())]
    NoStore(PathBuf),
    #[error("another `catchment move` is at work in {}; wait until it ends", .0.display())]
    UnderWay(PathBuf),
    #[error("the gateway of {} has used Postgres, and may be writing to it; stop it, and run `catchment move` again", .0.display())]
    MayUsePostgres(PathBuf),
    #[error(
        "this data folder belongs to another Postgres database, and its SQLite file lacks what was stored there; copy \
         that database with pg_dump. To move the SQLite file all the same, delete {}", .0.display()
    )]
    BelongsElsewhere(PathBuf),
    #[error(
        "this database already holds a network {0:?} with a history of its own, and two cannot be merged; nothing was \
         copied. Give --database a new database"
    )]
    NetworkTaken(String),
    #[error("the SQLite file was set up by a newer version of Catchment (schema {0}); move it with that version")]
    NewerSchema(i64),
    #[error("cannot read the SQLite file: {}; check the file and its disk, and run `catchment move` again", .0.clone().reason())]
    Sqlite(StoreError),
    #[error("cannot use Postgres: {}; check --database and the server, and try again. `catchment move` keeps what it has copied", .0.clone().reason())]
    Postgres(StoreError),
    #[error(
        "Postgres refuses a row of the table {table}: {reason}; remove the rule or mend the row, and run `catchment move` again"
    )]
    Refused { table: &'static str, reason: String },
    #[error(
        "rows of the table {table} differ from SQLite's after they were written; remove any trigger on it, stop all \
         other writers of this network, and run `catchment move` again"
    )]
    Differs { table: &'static str },
    #[error(transparent)]
    Open(OpenError),
}

// Not derived, or the cause would be printed twice.
impl From<StoreError> for MoveError {
    fn from(error: StoreError) -> Self {
        Self::Postgres(error)
    }
}

impl From<OpenError> for MoveError {
    fn from(error: OpenError) -> Self {
        match error {
            OpenError::Database(cause) => Self::Postgres(cause),
            other => Self::Open(other),
        }
    }
}
