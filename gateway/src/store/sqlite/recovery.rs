//! Puts tokens and active interests back into a database that has lost them, from their copies in the data folder.
//!
//! Readings come back from the journal. All else that was lost is reported.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Mark, Purpose, SqliteFile};
use crate::domain::{Interest, access::Token};
use crate::store::{
    StoreError, StoreOptions,
    interest_copy::InterestCopy,
    monitor::DATABASE_LABEL,
    open::JOURNAL_FOLDER,
    owner::SqliteRecord,
    sql::{Session, params},
    tables::{self, restore},
    tokens::TokenCopy,
};

/// What a database lacks when it is opened.
pub(super) struct Loss {
    cause: Cause,
    tokens: Vec<Token>,
    /// `None` without a usable copy.
    interests: Option<Vec<Interest>>,
}

enum Cause {
    /// The folder has no record of its database, so this one may lack anything.
    Adopted { had_gateway: bool },
    /// The write-ahead log was damaged or removed while it held changes.
    DamagedLog { lost: i64, committed: i64 },
}

impl Loss {
    pub(super) fn of(mark: &Mark, record: Option<&SqliteRecord>, options: &StoreOptions) -> Option<Self> {
        let journal = options.data_dir.join(JOURNAL_FOLDER);
        // The copy beside a journal for Postgres holds that database's interests.
        let copy = InterestCopy::in_folder(&journal, &options.network);
        let interests = || copy.read().ok().flatten().filter(|_| !journal.join(DATABASE_LABEL).exists());
        let cause = match record {
            None => Cause::Adopted { had_gateway: interests().is_some() },
            Some(record) if mark.changes < record.changes => {
                Cause::DamagedLog { lost: record.changes - mark.changes, committed: record.changes }
            }
            Some(_) => return None,
        };
        Some(Self { cause, tokens: TokenCopy::of(options).load_quietly(), interests: interests() })
    }

    /// `None` for a first start.
    pub(super) fn message(&self) -> Option<String> {
        let what = match self.cause {
            Cause::Adopted { had_gateway: false } => return None,
            Cause::Adopted { had_gateway: true } => "the data folder had no record of this database".to_owned(),
            Cause::DamagedLog { lost, .. } => {
                format!("the database's log had lost the last {lost} changes by operators")
            }
        };
        Some(format!(
            "{what}, so tokens, revocations and active interests were put back from the folder's copies; check them, \
             and set again any names or other settings that are missing"
        ))
    }

    pub(super) async fn put_back(&self, file: &Arc<SqliteFile>, options: &StoreOptions) -> Result<(), StoreError> {
        let network = options.network.as_str();
        let mut session = Session::SqliteWrite(file.begin(Purpose::Change).await?);
        restore::tokens(&mut session, network, &self.tokens).await?;
        let interests = self.interests.as_deref().unwrap_or_default();
        restore::interests(&mut session, network, interests).await?;
        match self.cause {
            // Its position may be one in another folder's journal. From the start, all of this journal is sent.
            Cause::Adopted { .. } => session.run("UPDATE journal_position SET segment = 0, byte = 0", []).await?,
            Cause::DamagedLog { committed, .. } => {
                let now = Timestamp::now();
                for live in tables::live_interests(&mut session, network, now).await?.readable {
                    if self.interests.is_some() && !interests.iter().any(|known| known.tag == live.tag) {
                        restore::withdrawal(&mut session, live.id, now).await?;
                    }
                }
                session.run("UPDATE journal_position SET changes = $1", params![committed]).await?
            }
        };
        session.commit().await?;
        self.message().inspect(|message| tracing::warn!("{message}"));
        Ok(())
    }
}
