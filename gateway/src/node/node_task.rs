//! The loop that drives the node.

use std::collections::HashSet;
use std::time::Duration;

use catchment_protocol::{Destination, FrameClass, Node, NodeId, Reject, Transmit, TransmitOutcome};
use catchment_radio_bridge::{Radio, RadioEvent, Received};
use futures_util::future::OptionFuture;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::queue::{Queue, Row};
use super::sensors::Sensors;
use crate::host::{CounterReservation, Uptime};
use crate::sys::failure::Failure;

/// A node joins within seconds of its radio coming up. Sooner would warn of a lost frame or two.
const SLOW_JOIN: Duration = Duration::from_secs(10);

pub(super) struct NodeTask {
    node: Node,
    uptime: Uptime,
    radio: Radio,
    sensors: Sensors,
    queue: Queue,
    reservation: CounterReservation,
    /// The last row that a neighbour handed over.
    taken: Row,
    /// The node's packet, and the row that must be on the disk before it goes out.
    held: Option<(Transmit, Row)>,
    told: Told,
}

/// What the log has said, so that it says it once.
#[derive(Default)]
struct Told {
    sink: Option<NodeId>,
    interests: usize,
    rejects: HashSet<Reject>,
    /// When to say that there is no sink, if the radio is still up and the node has joined none.
    alone_at: Option<Instant>,
    was_alone: bool,
}

impl NodeTask {
    pub(super) fn new(
        node: Node,
        uptime: Uptime,
        radio: Radio,
        sensors: Sensors,
        queue: Queue,
        reservation: CounterReservation,
    ) -> Self {
        Self { node, uptime, radio, sensors, queue, reservation, taken: 0, held: None, told: Told::default() }
    }

    pub(super) async fn run(mut self, stop: CancellationToken) -> Result<(), Failure> {
        loop {
            std::iter::from_fn(|| self.node.poll_sample()).for_each(|request| self.sensors.ask(request));
            self.queue.follow(&mut self.node, self.uptime.now());
            self.transmit();
            self.tell_changes();
            let timer = OptionFuture::from(self.uptime.when(self.node.next_deadline()).map(sleep_until));
            tokio::select! {
                event = self.radio.next_event() => self.on_event(event),
                (request, sample) = self.sensors.next() => self.node.submit_sample(self.uptime.now(), request, sample),
                () = self.queue.sync() => {}
                Some(()) = timer => self.node.handle_timeout(self.uptime.now()),
                Some(()) = OptionFuture::from(self.told.alone_at.map(sleep_until)) => self.tell_alone(),
                () = stop.cancelled() => break,
            }
        }
        drop(self.sensors);
        self.radio.close().await;
        self.queue.close().await
    }

    fn transmit(&mut self) {
        loop {
            if let Some(transmit) = self.node.poll_transmit(self.uptime.now()) {
                self.reservation.renew(self.node.frame_counter());
                let needs = if acknowledges(&transmit) { self.taken } else { 0 };
                self.held = Some((transmit, needs));
            }
            if let Some((transmit, _)) = self.held.take_if(|(_, needs)| self.queue.is_synced_to(*needs)) {
                return self.radio.transmit(transmit);
            }
            // With no disk the neighbour keeps its records, and the radio is free for other packets.
            if self.held.take_if(|_| self.queue.is_failing()).is_none() {
                return;
            }
            self.node.transmit_done(self.uptime.now(), TransmitOutcome::Failed);
        }
    }

    fn on_event(&mut self, event: RadioEvent) {
        match event {
            RadioEvent::Received(received) => self.on_frame(&received),
            RadioEvent::Sent(outcome) => self.node.transmit_done(self.uptime.now(), outcome),
            RadioEvent::Up { firmware, .. } => {
                tracing::info!(firmware, "the radio is up");
                self.told.alone_at = (!self.told.was_alone).then(|| Instant::now() + SLOW_JOIN);
            }
            RadioEvent::Down { reason } => {
                tracing::warn!("the radio is down: {reason}");
                self.told.alone_at = None;
            }
            other => tracing::trace!(?other, "skipped"),
        }
    }

    fn on_frame(&mut self, received: &Received) {
        let (now, from) = (self.uptime.now(), received.frame().source);
        match self.node.receive(now, received.frame()) {
            Ok(()) => self.taken = self.queue.follow(&mut self.node, now).unwrap_or(self.taken),
            Err(reject @ Reject::Authentication) if self.told.rejects.insert(reject) => {
                // A node that has joined has the right key.
                let suspect = if self.told.sink.is_some() { format!("node {from}") } else { "this node".into() };
                tracing::warn!(%from, "{reject}; check that {suspect} has the gateway's key");
            }
            Err(reject @ Reject::OwnId) if self.told.rejects.insert(reject) => {
                tracing::warn!("{reject}; give this node another --id");
            }
            Err(reject) => tracing::trace!(%from, "{reject}"),
        }
    }

    fn tell_alone(&mut self) {
        (self.told.alone_at, self.told.was_alone) = (None, self.told.sink.is_none());
        if self.told.was_alone {
            tracing::warn!(
                "no sink is in reach; check that the gateway runs, with the same --channel and --pan-id, and that it or \
                 another node is near enough"
            );
        }
    }

    fn tell_changes(&mut self) {
        let (route, interests) = (self.node.route(), self.node.interests().count());
        if std::mem::replace(&mut self.told.sink, route.map(|route| route.sink)) != self.told.sink {
            match route {
                Some(route) => tracing::info!(parent = %route.parent, hops = route.hops, "joined sink {}", route.sink),
                None => tracing::warn!("no way to a sink; readings wait in the queue"),
            }
        }
        if std::mem::replace(&mut self.told.interests, interests) != interests {
            tracing::info!("live interests: {interests}");
        }
    }
}

/// A neighbour that overhears its records being passed on takes that for an ACK.
fn acknowledges(transmit: &Transmit) -> bool {
    match transmit.class {
        FrameClass::Ack => true,
        FrameClass::Data => transmit.destination == Destination::Broadcast,
        FrameClass::Control => false,
    }
}
