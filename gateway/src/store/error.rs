//! How storage fails.

use std::{io, path::PathBuf};

use catchment_protocol::MAX_INTERESTS;

use crate::store::{journal::JournalError, sqlite::FileError};

const SQLITE_INTERRUPT: &str = "9";
const POSTGRES_CANCELED: &str = "57014";

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum StoreError {
    /// The database cannot be used now, and a later attempt may work.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("{MAX_INTERESTS} interests are live, which is all that a node can hold")]
    TooManyInterests,
    #[error("this idempotency key was used for another request")]
    KeyReused,
    #[error("the interest is over, so its duration cannot change")]
    Ended,
    /// The database works, but will not take these values.
    #[error("the database refused the data: {0}")]
    Refused(String),
    #[error("the database failed: {0}")]
    Failed(String),
}

impl StoreError {
    /// The cause alone, for a message that already says that the database is at fault.
    pub(super) fn reason(self) -> String {
        match self {
            Self::Unavailable(reason) | Self::Refused(reason) | Self::Failed(reason) => reason,
            other => other.to_string(),
        }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error;
        match error {
            Error::Database(error) => {
                let code = error.code().unwrap_or_default();
                let is_sqlite = error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some();
                if code == if is_sqlite { SQLITE_INTERRUPT } else { POSTGRES_CANCELED } {
                    return Self::Unavailable("a query ran past its time limit, so ask for less at a time".into());
                }
                let kind = if is_sqlite { sqlite_kind(code.parse().unwrap_or_default()) } else { postgres_kind(&code) };
                kind(error.message().to_owned())
            }
            Error::Io(error) => Self::Unavailable(error.to_string()),
            Error::PoolTimedOut => Self::Unavailable("no connection could be had in time".into()),
            Error::PoolClosed => Self::Unavailable("the gateway is stopping".into()),
            Error::Tls(_) | Error::Protocol(_) | Error::WorkerCrashed => Self::Unavailable(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// The kind of error that a Postgres SQLSTATE stands for, judged by its class.
fn postgres_kind(code: &str) -> fn(String) -> StoreError {
    match code.get(..2) {
        // Bad data, a constraint, a value too large, a trigger's exception.
        Some("22" | "23" | "54" | "P0") => StoreError::Refused,
        // Connection, read-only, sign-in, no such database, deadlock, resources, locks, shutdown or time-out, I/O.
        Some("08" | "25" | "28" | "3D" | "40" | "53" | "55" | "57" | "58") => StoreError::Unavailable,
        _ => StoreError::Failed,
    }
}

/// The kind of error that an SQLite result code stands for, judged by its primary code, which is the low byte.
fn sqlite_kind(code: i32) -> fn(String) -> StoreError {
    match code & 0xff {
        // TOOBIG, CONSTRAINT, MISMATCH.
        18..=20 => StoreError::Refused,
        // BUSY, LOCKED, NOMEM, READONLY, INTERRUPT, IOERR; FULL, CANTOPEN.
        5..=10 | 13 | 14 => StoreError::Unavailable,
        _ => StoreError::Failed,
    }
}

/// Why reports were not taken, and so must not be acknowledged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum IntakeError {
    #[error("the disk or the journal has no room, or fails")]
    NoRoom,
    #[error("too many reports wait for the disk")]
    Busy,
    #[error("the gateway is stopping")]
    Stopped,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("cannot use the data folder {}: {cause}; check its owner and free space, or choose another with --data-dir", path.display())]
    Folder { path: PathBuf, cause: io::Error },
    #[error("another gateway is using the data folder {}; stop it, or choose another with --data-dir", .0.display())]
    InUse(PathBuf),
    #[error("cannot open {}: {cause}; check the file and its disk, or restore it from a backup", path.display())]
    Sqlite { path: PathBuf, cause: StoreError },
    #[error(transparent)]
    SqliteFile(#[from] FileError),
    #[error(
        "cannot read {}, which names this folder's database: {cause}; upgrade the gateway if a newer one wrote it, or \
         else delete it to go on with the database that is there", path.display()
    )]
    UnreadableOwner { path: PathBuf, cause: io::Error },
    #[error(
        "this data folder belongs to a gateway on Postgres, which has its interests and tokens; give --database, or, \
         to go on without them on SQLite, delete {}", .0.display()
    )]
    BelongsToPostgres(PathBuf),
    #[error(
        "the data folder {0} keeps its interests, tokens and readings in SQLite, and this database lacks them; copy them \
         with `catchment move --database URL --data-dir {0}`. To start on Postgres without them, take catchment.db* \
         and store.json out of the folder"
    )]
    NotMoved(String),
    #[error(
        "the move of the network {0:?} into this database is not finished; run `catchment move` again in the data \
         folder that it comes from, or use another database"
    )]
    HalfMoved(String),
    #[error(transparent)]
    Database(#[from] StoreError),
    #[error(transparent)]
    Journal(#[from] JournalError),
    #[error("the database was set up by a newer version of Catchment (schema {0}); upgrade this gateway")]
    NewerSchema(i64),
    #[error("the database's schema cannot be brought up to date: {0}; restore a backup, or use an empty database")]
    Schema(String),
    #[error(
        "the journal in {} holds reports that have not reached Postgres; start with --database until \
         catchment_journal_readings is 0, or use another --data-dir", .0.display()
    )]
    JournalNeedsPostgres(PathBuf),
    #[error(
        "the journal belongs to another Postgres database; restore that one, or use the former --database until \
         catchment_journal_readings is 0; or, if it is gone for good, delete {} to go on with this one, whose \
         table set_aside then keeps the backlog", .0.display()
    )]
    OtherDatabase(PathBuf),
}
