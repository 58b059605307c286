//! The task that looks for stranded nodes, so that the log, the API and the metrics all tell of the same ones.

use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::domain::stranded::{Stranded, StrandedSearch};
use crate::store::{Store, StoreError};

/// Shorter would end a warning sooner after its remedy, and read all nodes more often.
const PERIOD: Duration = Duration::from_secs(10);

/// By node. `None` while the database does not answer.
pub(crate) type StrandedNodes = watch::Receiver<Option<Vec<Stranded>>>;

pub(crate) fn start(store: &Store, tasks: &mut JoinSet<()>, stop: &CancellationToken) -> StrandedNodes {
    let (published, subscription) = watch::channel(None);
    let (store, stop) = (store.clone(), stop.clone());
    tasks.spawn(async move { _ = stop.run_until_cancelled(run(store, published)).await });
    subscription
}

async fn run(store: Store, published: watch::Sender<Option<Vec<Stranded>>>) {
    let mut known = Vec::new();
    loop {
        let found = timeout(PERIOD, search(&store, &known)).await.ok().and_then(Result::ok);
        if let Some(found) = &found {
            log_changes(&known, found);
            known.clone_from(found);
        }
        published.send_replace(found);
        sleep(PERIOD).await;
    }
}

async fn search(store: &Store, known: &[Stranded]) -> Result<Vec<Stranded>, StoreError> {
    let (mut search, now) = (StrandedSearch::default(), store.clock().now());
    if store.sleep_delay().await?.is_some() {
        store.visit_nodes(|nodes| search.add(&nodes, now)).await?;
    }
    Ok(search.finish(known, now))
}

fn log_changes(before: &[Stranded], after: &[Stranded]) {
    let lacks = |list: &[Stranded], one: &Stranded| list.binary_search_by_key(&one.node, |it| it.node).is_err();
    for stranded in after.iter().filter(|it| lacks(before, it)) {
        tracing::warn!("{}", stranded.reason());
    }
    for stranded in before.iter().filter(|it| lacks(after, it)) {
        tracing::info!("node {} no longer counts as stranded", stranded.node);
    }
}
