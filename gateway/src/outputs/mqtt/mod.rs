//! Publishes the feed to an MQTT broker. It reads only what is committed, so no broker can hold up ingest.

mod client;
mod discovery;
mod topics;
mod url;

use std::convert::Infallible;
use std::time::Duration;

use anyhow::Context;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tokio_util::sync::CancellationToken;

use self::client::{Client, Fault};
use self::topics::{Retained, Topics};
pub(crate) use self::url::BrokerUrl;
use crate::domain::clock::Clock;
use crate::domain::{FeedPosition, LatestFilter};
use crate::outputs::feed::Feed;
use crate::store::{Store, StoreError};
use crate::sys::data_dir::DataDir;
use crate::sys::dial::Dialer;

/// How often nodes are published, the broker is pinged and the position is kept. Longer saves writes, and repeats more
/// readings after a crash.
const HOUSEKEEPING_PERIOD: Duration = Duration::from_secs(5);
/// The pause between attempts doubles from the first to the second.
const RETRY_PAUSES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(8));
/// How long the database may hold up the gateway's start.
const START_WAIT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub(crate) struct BrokerStatus {
    /// The broker's URL, without the password.
    pub(crate) url: String,
    pub(crate) fault: Option<String>,
    /// Readings acknowledged since the gateway started.
    pub(crate) published: u64,
    /// Readings that were waiting when it last looked.
    pub(crate) backlog: u64,
}

pub(crate) struct Publisher {
    url: BrokerUrl,
    dialer: Dialer,
    topics: Topics,
    /// Names this gateway to the broker, and its position in the database.
    id: String,
    store: Store,
    feed: Feed,
    clock: Clock,
    status: watch::Sender<BrokerStatus>,
    /// The broker has acknowledged everything up to here. `None` until it has been read from the database.
    position: Option<FeedPosition>,
    kept: Option<FeedPosition>,
}

impl Publisher {
    pub(crate) fn new(
        url: &BrokerUrl,
        data_dir: &DataDir,
        store: &Store,
        feed: &Feed,
        clock: &Clock,
    ) -> anyhow::Result<Self> {
        let fault = Some("connecting".to_owned());
        Ok(Self {
            url: url.clone(),
            dialer: url.dialer()?,
            topics: Topics::new(url, store.network()),
            id: data_dir.mqtt_client_id().context("cannot keep the MQTT client's id in the data folder")?,
            store: store.clone(),
            feed: feed.clone(),
            clock: clock.clone(),
            status: watch::Sender::new(BrokerStatus { url: url.to_string(), fault, published: 0, backlog: 0 }),
            position: None,
            kept: None,
        })
    }

    /// Call it before the radios start: the first time, it begins after the readings that are there.
    pub(crate) async fn start(
        mut self,
        tasks: &mut JoinSet<()>,
        stop: &CancellationToken,
    ) -> watch::Receiver<BrokerStatus> {
        let _ = timeout(START_WAIT, async {
            let head = self.store.feed_head().await?;
            self.resume(FeedPosition::after(head)).await?;
            self.keep_position().await;
            Ok::<_, StoreError>(())
        })
        .await;
        let (status, stop) = (self.status.subscribe(), stop.clone());
        tasks.spawn(async move {
            // The connection ends without a DISCONNECT, so the broker publishes the will.
            stop.run_until_cancelled(self.run()).await;
            self.keep_position().await;
        });
        status
    }

    async fn run(&mut self) {
        let mut pause = RETRY_PAUSES.0;
        loop {
            let Err(fault) = self.session().await;
            let fault = fault.to_string();
            let before = self.status.borrow().fault.clone();
            if before.as_ref() != Some(&fault) {
                tracing::warn!("the broker {} is down: {fault}", self.url);
            }
            pause = if before.is_none() { RETRY_PAUSES.0 } else { RETRY_PAUSES.1.min(pause * 2) };
            self.status.send_modify(|status| status.fault = Some(fault));
            self.keep_position().await;
            self.count_backlog().await;
            sleep(pause).await;
        }
    }

    async fn session(&mut self) -> Result<Infallible, Fault> {
        let mut client = Client::connect(&self.dialer, &self.url, &self.id, &self.topics.gateway(false)).await?;
        client.publish(&[self.topics.gateway(true)]).await?;
        tracing::info!("publishing to {}", self.url);
        self.status.send_modify(|status| status.fault = None);

        // The broker may have lost what it retained, so each connection starts by sending it all.
        let (position, latest) = loop {
            // If the database was away at the first start, it cannot tell which readings came since; so all are sent.
            if let Ok(position) = self.resume(FeedPosition::default()).await
                && let Ok(latest) = self.store.latest(&LatestFilter::default()).await
            {
                break (position, latest);
            }
            client.ping().await?;
            sleep(RETRY_PAUSES.0).await;
        };
        let mut retained = Retained::default();
        client.publish(&retained.latest(&self.topics, latest.iter(), self.clock.now())).await?;
        drop(latest);

        let mut follower = self.feed.follow(LatestFilter::default(), position);
        let mut housekeeping = interval(HOUSEKEEPING_PERIOD);
        housekeeping.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                fault = client.lost() => return Err(fault),
                Some(page) = follower.next() => {
                    let readings = page.items.iter().map(|(_, reading)| reading);
                    let mut messages: Vec<_> = page.items.iter().map(|(_, it)| self.topics.reading(it)).collect();
                    messages.extend(retained.latest(&self.topics, readings, self.clock.now()));
                    client.publish(&messages).await?;
                    self.position = Some(page.end);
                    self.status.send_modify(|status| status.published += page.items.len() as u64);
                }
                _ = housekeeping.tick() => {
                    client.ping().await?;
                    if let Ok(nodes) = self.store.nodes().await {
                        client.publish(&retained.nodes(&self.topics, &nodes, self.clock.now())).await?;
                    }
                    self.keep_position().await;
                    self.count_backlog().await;
                    housekeeping.reset();
                }
            }
        }
    }

    async fn resume(&mut self, first_time: FeedPosition) -> Result<FeedPosition, StoreError> {
        if self.position.is_none() {
            self.kept = self.store.follower_position(&self.id).await?;
        }
        Ok(*self.position.get_or_insert(self.kept.unwrap_or(first_time)))
    }

    /// Saves the position in the database. A failure only means that some readings are repeated after the next start.
    async fn keep_position(&mut self) {
        if let Some(position) = self.position.filter(|_| self.position != self.kept)
            && self.store.keep_follower_position(&self.id, position).await.is_ok()
        {
            self.kept = self.position;
        }
    }

    async fn count_backlog(&self) {
        if let Some((position, head)) = self.position.zip(self.store.feed_head().await.ok()) {
            self.status.send_modify(|status| status.backlog = head.saturating_sub(position.number));
        }
    }
}
