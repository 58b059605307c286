//! The network's tokens: as a running gateway knows them, and as the command line edits them.

mod copy;
mod editor;

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use tokio::sync::watch;

pub(super) use self::copy::TokenCopy;
pub(crate) use self::editor::TokenEditor;
use super::{Store, StoreError, StoreOptions, blocking, sql::Session, tables};
use crate::domain::access::Token;

/// The network's tokens, revoked ones too. `None` while Postgres has not answered and the local copy cannot be used.
pub(crate) type KnownTokens = Option<Arc<[Token]>>;

pub(super) struct TokenWatch {
    published: watch::Sender<KnownTokens>,
    copy: TokenCopy,
    /// Whether the log has warned that the database lost a revocation.
    warned: AtomicBool,
}

impl TokenWatch {
    pub(super) async fn start(options: &StoreOptions) -> Self {
        let copy = TokenCopy::of(options);
        let known = match options.database.is_some().then(|| copy.clone()) {
            Some(copy) => blocking(move || copy.load()).await,
            None => None,
        };
        Self { published: watch::Sender::new(known.map(Arc::from)), copy, warned: AtomicBool::new(false) }
    }

    /// The monitor calls this before it takes the database for up, so no data is served under outdated tokens.
    pub(super) async fn poll(&self, session: &mut Session, network: &str) -> Result<(), StoreError> {
        let (mut tokens, known) = (tables::tokens::all(session, network).await?, self.published.borrow().clone());
        // A replica or a dump may lack a revocation that this gateway has seen.
        for token in tokens.iter_mut().filter(|token| token.is_valid()) {
            let before = known.as_deref().unwrap_or_default().iter().find(|before| before.hash == token.hash);
            token.revoked = before.and_then(|before| before.revoked);
            if token.revoked.is_some() && !self.warned.swap(true, Relaxed) {
                tracing::warn!(
                    token.name,
                    "the database has lost this token's revocation, and perhaps others; revoke them again"
                );
            }
        }
        let tokens: Arc<[Token]> = tokens.into();
        let changed = known.as_ref() != Some(&tokens);
        if changed {
            if tokens.is_empty() && known.is_some() {
                tracing::warn!("the database has no tokens any more, so on loopback the API needs none");
            }
            self.published.send_replace(Some(Arc::clone(&tokens)));
        }
        // The copy is saved at every poll, since the disk may have been full before. An equal file is not written
        // again.
        let copy = self.copy.clone();
        if let Err(error) = blocking(move || copy.save(&tokens)).await
            && changed
        {
            tracing::warn!("cannot keep a local copy of the tokens, and will keep trying: {error}");
        }
        Ok(())
    }
}

impl Store {
    /// Follows the network's tokens. During an outage, they are the last known ones.
    pub(crate) fn tokens(&self) -> watch::Receiver<KnownTokens> {
        self.database.tokens.published.subscribe()
    }
}
