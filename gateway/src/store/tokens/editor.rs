//! Makes and revokes tokens. It takes no lock on the data folder, so it works beside a running gateway.

use jiff::Timestamp;

use super::TokenCopy;
use crate::domain::access::Token;
use crate::store::{
    OpenError, StoreError, StoreOptions, blocking,
    moving::guard,
    open::JOURNAL_FOLDER,
    owner::Owner,
    sql::{Pools, Session, migrate_postgres},
    sqlite::{self, Purpose},
    tables::tokens,
};

pub(crate) struct TokenEditor {
    pools: Pools,
    network: String,
    copy: TokenCopy,
}

impl TokenEditor {
    /// Whether there is a database yet, or opening would make one.
    pub(crate) fn has_database(options: &StoreOptions) -> bool {
        let never_had_one = matches!(Owner::load(&options.data_dir), Ok(None | Some(Owner::Postgres)));
        options.database.is_some() || options.data_dir.join(sqlite::FILE).exists() || !never_had_one
    }

    /// Whether a gateway on Postgres has used the data folder.
    pub(crate) fn has_journal(options: &StoreOptions) -> bool {
        let journal = options.data_dir.join(JOURNAL_FOLDER);
        journal.exists() && !TokenCopy::of(options).is_of_sqlite()
    }

    pub(crate) async fn open(options: &StoreOptions) -> Result<Self, OpenError> {
        let pools = match &options.database {
            Some(url) => migrate_postgres(url).await.map(|_| Pools::postgres(url))?,
            None => Pools::sqlite(options).await?,
        };
        if options.database.is_some() {
            guard::refuse_half_moved(&mut pools.reads.session().await?, &options.network).await?;
        }
        Ok(Self { pools, network: options.network.clone(), copy: TokenCopy::of(options) })
    }

    pub(crate) async fn list(&self) -> Result<Vec<Token>, StoreError> {
        tokens::all(&mut self.pools.reads.session().await?, &self.network).await
    }

    /// Adds a token. Gives false, and adds nothing, if a valid token has that name.
    pub(crate) async fn add(&self, token: &Token) -> Result<bool, StoreError> {
        let mut session = self.pools.writes.begin(&self.network, Purpose::Change).await?;
        let known = tokens::all(&mut session, &self.network).await?;
        if known.iter().any(|other| other.is_valid() && other.is_called(&token.name)) {
            return Ok(false);
        }
        tokens::insert(&mut session, &self.network, token).await?;
        self.commit(session).await.map(|()| true)
    }

    pub(crate) async fn revoke(&self, token: &Token, now: Timestamp) -> Result<(), StoreError> {
        let mut session = self.pools.writes.begin(&self.network, Purpose::Change).await?;
        tokens::revoke(&mut session, &self.network, &token.hash, now).await?;
        self.commit(session).await
    }

    /// Commits, and updates the copy on the disk for a gateway that is stopped now and will start during an outage.
    async fn commit(&self, mut session: Session) -> Result<(), StoreError> {
        let tokens = tokens::all(&mut session, &self.network).await?;
        session.commit().await?;
        let copy = self.copy.clone();
        if let Err(error) =
            blocking(move || if copy.belongs_elsewhere() { Ok(()) } else { copy.save_for_gateway(&tokens) }).await
        {
            tracing::warn!(
                "cannot update the data folder's copy of the tokens, which a running gateway does too: {error}"
            );
        }
        Ok(())
    }

    pub(crate) async fn close(self) {
        tokio::time::timeout(crate::store::DISCONNECT_TIMEOUT, self.pools.close()).await.ok();
    }
}
