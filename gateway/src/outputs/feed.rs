//! Follows readings as they are committed, by this gateway or by another on the same database.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::domain::{FeedPage, FeedPosition, LatestFilter};
use crate::store::{Store, StoreError};

/// How often the database is asked for new readings while anyone follows. Shorter shows readings sooner, and costs
/// queries.
const POLL: Duration = Duration::from_millis(200);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// The source of followers. One task polls the database, however many follow.
#[derive(Clone)]
pub(crate) struct Feed {
    store: Store,
    head: watch::Sender<u64>,
    joined: Arc<Notify>,
    stop: CancellationToken,
}

/// One reader of the feed. It holds one page at most, so a slow one costs no memory and delays nobody.
pub(crate) struct Follower {
    store: Store,
    head: watch::Receiver<u64>,
    stop: CancellationToken,
    filter: LatestFilter,
    position: FeedPosition,
}

impl Feed {
    pub(crate) fn start(store: &Store, tasks: &mut JoinSet<()>, stop: &CancellationToken) -> Self {
        let feed =
            Self { store: store.clone(), head: watch::Sender::new(0), joined: Arc::default(), stop: stop.clone() };
        let watcher = feed.clone();
        tasks.spawn(async move { _ = watcher.stop.run_until_cancelled(watcher.watch()).await });
        feed
    }

    pub(crate) fn follow(&self, filter: LatestFilter, position: FeedPosition) -> Follower {
        let head = self.head.subscribe();
        self.joined.notify_one();
        Follower { store: self.store.clone(), head, stop: self.stop.clone(), filter, position }
    }

    async fn watch(&self) {
        let mut commits = self.store.commits();
        loop {
            while self.head.is_closed() {
                self.joined.notified().await;
            }
            if let Ok(head) = self.store.feed_head().await {
                self.head.send_if_modified(|known| std::mem::replace(known, head) != head);
            }
            timeout(POLL, commits.changed()).await.ok();
        }
    }
}

impl Follower {
    /// Waits for more, also through an outage of the database. `None` once the gateway stops. Safe to cancel.
    pub(crate) async fn next(&mut self) -> Option<FeedPage> {
        let stop = self.stop.clone();
        stop.run_until_cancelled(self.read()).await.flatten()
    }

    async fn read(&mut self) -> Option<FeedPage> {
        loop {
            let number = self.position.number;
            let head = *self.head.wait_for(|head| *head != number).await.ok()?;
            if head < number {
                // The follower is past the head. Either the polled head is stale, or the database was restored and will
                // give out these numbers again.
                match self.store.feed_head().await {
                    Ok(head) if head < number => self.position = FeedPosition::after(head),
                    _ => sleep(POLL).await,
                }
                continue;
            }
            match self.store.feed(&self.filter, self.position).await {
                Ok(page) if page.end != self.position => {
                    self.position = page.end;
                    return Some(page);
                }
                Ok(_) | Err(StoreError::Unavailable(_)) => {}
                Err(error) => tracing::warn!("cannot follow the readings: {error}"),
            }
            sleep(RETRY_PAUSE).await;
        }
    }
}
