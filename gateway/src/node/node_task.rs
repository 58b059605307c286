//! The loop that drives the node.

use std::collections::HashSet;
use std::time::Duration;

use catchment_protocol::{Event, Node, NodeId, Reject};
use catchment_radio_bridge::{Radio, RadioEvent, Received};
use futures_util::future::OptionFuture;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::battery::Battery;
use super::interests::InterestFile;
use super::queue::{Queue, Row};
use super::sensors::Sensors;
use crate::host::{CounterFile, Uptime};
use crate::sys::failure::Failure;

/// A node joins within seconds of its radio coming up. Sooner would warn of a lost frame or two.
const SLOW_JOIN: Duration = Duration::from_secs(10);

/// What the node keeps in its data folder.
pub(super) struct Disk {
    pub(super) queue: Queue,
    pub(super) counter: CounterFile,
    pub(super) interests: InterestFile,
}

pub(super) struct NodeTask {
    node: Node,
    uptime: Uptime,
    radio: Radio,
    sensors: Sensors,
    battery: Battery,
    queue: Queue,
    counter: CounterFile,
    interests: InterestFile,
    /// The row up to which the node waits for the queue to be synced.
    saving: Option<Row>,
    logged: Logged,
}

/// What the log has said, so that it says it once.
#[derive(Default)]
struct Logged {
    sink: Option<NodeId>,
    interests: usize,
    rejects: HashSet<Reject>,
    /// When to say that there is no sink, if the radio is still up and the node has joined none.
    no_sink_at: Option<Instant>,
    no_sink: bool,
}

impl NodeTask {
    pub(super) fn new(
        node: Node,
        uptime: Uptime,
        radio: Radio,
        sensors: Sensors,
        battery: Battery,
        Disk { queue, counter, interests }: Disk,
    ) -> Self {
        Self {
            node,
            uptime,
            radio,
            sensors,
            battery,
            queue,
            counter,
            interests,
            saving: None,
            logged: Logged::default(),
        }
    }

    pub(super) async fn run(mut self, stop: CancellationToken) -> Result<(), Failure> {
        loop {
            self.serve();
            self.log_changes();
            let timer = OptionFuture::from(self.uptime.when(self.node.next_deadline()).map(sleep_until));
            tokio::select! {
                event = self.radio.next_event() => self.on_event(event),
                (request, sample) = self.sensors.next() => self.node.submit_sample(self.uptime.now(), request, sample),
                percent = self.battery.next() => self.node.set_battery(percent),
                () = self.queue.sync() => {}
                () = self.interests.saved() => {}
                () = self.counter.saved() => self.node.counter_saved(),
                Some(()) = timer => self.node.handle_timeout(self.uptime.now()),
                Some(()) = OptionFuture::from(self.logged.no_sink_at.map(sleep_until)) => self.log_no_sink(),
                () = stop.cancelled() => break,
            }
        }
        drop((self.sensors, self.battery));
        self.interests.close(&self.node, self.uptime).await;
        self.radio.close().await;
        self.queue.close().await
    }

    /// Brings the queue up to date with the node, and starts all the work that the node asks for.
    fn serve(&mut self) {
        let now = self.uptime.now();
        self.queue.follow(&mut self.node, now);
        self.interests.follow(&self.node, self.uptime);
        self.node.set_storage_failing(self.queue.is_failing());
        loop {
            if self.saving.take_if(|row| self.queue.is_synced_to(*row)).is_some() {
                self.node.records_saved();
            }
            match self.node.poll_event(now) {
                Some(Event::Transmit(transmit)) => self.radio.transmit(transmit),
                Some(Event::Sample(request)) => self.sensors.ask(request),
                Some(Event::SaveCounter(counter)) => self.counter.save(counter),
                Some(Event::SaveRecords) => self.saving = Some(self.queue.last_row()),
                Some(_) => {}
                None => return,
            }
        }
    }

    fn on_event(&mut self, event: RadioEvent) {
        match event {
            RadioEvent::Received(received) => self.on_frame(&received),
            RadioEvent::Sent(outcome) => self.node.transmit_done(self.uptime.now(), outcome),
            RadioEvent::Up { firmware, .. } => {
                tracing::info!(firmware, "the radio is up");
                self.logged.no_sink_at = (!self.logged.no_sink).then(|| Instant::now() + SLOW_JOIN);
            }
            RadioEvent::Down { reason } => {
                tracing::warn!("the radio is down: {reason}");
                self.logged.no_sink_at = None;
            }
            other => tracing::trace!(?other, "skipped"),
        }
    }

    fn on_frame(&mut self, received: &Received) {
        let (now, from) = (self.uptime.now(), received.frame().source);
        match self.node.handle_frame(now, received.reception(now)) {
            Err(reject @ Reject::Authentication) if self.logged.rejects.insert(reject) => {
                // A node that has joined has the right key.
                let suspect = if self.logged.sink.is_some() { format!("node {from}") } else { "this node".into() };
                tracing::warn!(%from, "{reject}; check that {suspect} has the gateway's key");
            }
            Err(reject @ Reject::OwnId) if self.logged.rejects.insert(reject) => {
                tracing::warn!("{reject}; give this node another --id");
            }
            _ => {}
        }
    }

    fn log_no_sink(&mut self) {
        (self.logged.no_sink_at, self.logged.no_sink) = (None, self.logged.sink.is_none());
        if self.logged.no_sink {
            tracing::warn!(
                "no sink is in reach; check that the gateway runs, with the same --channel and --pan-id, and that it or \
                 another node is near enough"
            );
        }
    }

    fn log_changes(&mut self) {
        let (route, interests) = (self.node.route(), self.node.interests().count());
        if std::mem::replace(&mut self.logged.sink, route.map(|route| route.sink)) != self.logged.sink {
            match route {
                Some(route) => tracing::info!(parent = %route.parent, hops = route.hops, "joined sink {}", route.sink),
                None => tracing::warn!("no way to a sink; readings wait in the queue"),
            }
        }
        if std::mem::replace(&mut self.logged.interests, interests) != interests {
            tracing::info!("live interests: {interests}");
        }
    }
}
