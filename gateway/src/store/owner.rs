//! The data folder's record of the store that it belongs to.
//!
//! Without it, a lost database would pass for a first start, and the API would open. Deleting it is how an operator
//! accepts another database.

use std::{io, path::Path};

use serde::{Deserialize, Serialize};

use super::{OpenError, journal::files, sqlite::Mark};
use crate::sys::files::{give_to_folders_owner, read_optional};

pub(super) const FILE: &str = "store.json";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "store", rename_all = "lowercase")]
pub(crate) enum Owner {
    Sqlite(SqliteRecord),
    /// Which database it is stands in the journal's file `database`.
    Postgres,
}

/// The least that the folder's SQLite database must hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SqliteRecord {
    /// What the file itself holds, without its write-ahead log.
    pub(super) checkpointed: Mark,
    /// The count of changes that were committed, also of those that are only in the log.
    pub(super) changes: i64,
}

impl Owner {
    /// `None` for a new folder, or one that only version 0.1.0 has used.
    pub(crate) fn load(folder: &Path) -> Result<Option<Self>, OpenError> {
        let path = folder.join(FILE);
        let read = || io::Result::Ok(read_optional(&path)?.map(|json| serde_json::from_slice(&json)).transpose()?);
        read().map_err(|cause| OpenError::UnreadableOwner { path, cause })
    }

    /// Returns once the record is synced. It writes nothing if the record is unchanged.
    pub(crate) fn save(&self, folder: &Path) -> io::Result<()> {
        let path = folder.join(FILE);
        files::update(&path, &serde_json::to_vec_pretty(self)?).map(|()| give_to_folders_owner(&path))
    }
}
