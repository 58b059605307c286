//! Puts tokens and active interests back into a database that has lost them, from their copies in the data folder.
//!
//! Readings come back from the journal. All else that was lost is reported.

use std::{fs, sync::Arc};

use jiff::Timestamp;

use super::{Mark, Purpose, SqliteFile};
use crate::domain::{Interest, access::Token};
use crate::store::{
    StoreError, StoreOptions,
    interest_copy::InterestCopy,
    journal::NETWORK_LABEL,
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
    copies: Vec<Copies>,
}

/// What the data folder knows of one network.
struct Copies {
    network: String,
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

impl Copies {
    fn read(options: &StoreOptions, network: String) -> Self {
        let journal = options.data_dir.join(JOURNAL_FOLDER);
        let tokens = TokenCopy::of(&StoreOptions { network: network.clone(), ..options.clone() }).load_quietly();
        let interests = InterestCopy::in_folder(&journal, &network).read().ok().flatten();
        // The copy beside a journal for Postgres holds that database's interests.
        Self { network, tokens, interests: interests.filter(|_| !journal.join(DATABASE_LABEL).exists()) }
    }

    /// For the network that is asked for, and for that of the folder's last gateway. A loss is put right only once,
    /// perhaps by a command that was given another network, and the gateway's API must not open because of that.
    fn read_all(options: &StoreOptions) -> Vec<Self> {
        let last = fs::read_to_string(options.data_dir.join(JOURNAL_FOLDER).join(NETWORK_LABEL)).ok();
        let networks = last.filter(|last| *last != options.network).into_iter().chain([options.network.clone()]);
        networks.map(|network| Self::read(options, network)).collect()
    }

    async fn put_back(&self, session: &mut Session, cause: &Cause) -> Result<(), StoreError> {
        restore::tokens(session, &self.network, &self.tokens).await?;
        let Some(interests) = &self.interests else { return Ok(()) };
        restore::interests(session, &self.network, interests).await?;
        if matches!(cause, Cause::DamagedLog { .. }) {
            let now = Timestamp::now();
            for live in tables::live_interests(session, &self.network, now).await?.readable {
                if !interests.iter().any(|known| known.tag == live.tag) {
                    restore::withdrawal(session, live.id, now).await?;
                }
            }
        }
        Ok(())
    }
}

impl Loss {
    pub(super) fn of(mark: &Mark, record: Option<&SqliteRecord>, options: &StoreOptions) -> Option<Self> {
        let copies = Copies::read_all(options);
        let cause = match record {
            None => Cause::Adopted { had_gateway: copies.iter().any(|copies| copies.interests.is_some()) },
            Some(record) if mark.changes < record.changes => {
                Cause::DamagedLog { lost: record.changes - mark.changes, committed: record.changes }
            }
            Some(_) => return None,
        };
        Some(Self { cause, copies })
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

    pub(super) async fn put_back(&self, file: &Arc<SqliteFile>) -> Result<(), StoreError> {
        let mut session = Session::SqliteWrite(file.begin(Purpose::Change).await?);
        for copies in &self.copies {
            copies.put_back(&mut session, &self.cause).await?;
        }
        match self.cause {
            // Its position may be one in another folder's journal. From the start, all of this journal is sent.
            Cause::Adopted { .. } => session.run("UPDATE journal_position SET segment = 0, byte = 0", []).await?,
            Cause::DamagedLog { committed, .. } => {
                session.run("UPDATE journal_position SET changes = $1", params![committed]).await?
            }
        };
        session.commit().await?;
        self.message().inspect(|message| tracing::warn!("{message}"));
        Ok(())
    }
}
