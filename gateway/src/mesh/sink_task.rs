//! One radio and its sink.

use std::pin::pin;
use std::time::Duration;

use catchment_protocol::{Config, Delivery, Event, InterestTag, Receipt, Reject, Sink, TransmitOutcome};
use catchment_radio_bridge::{Radio, RadioEvent, Received};
use futures_util::future::BoxFuture;
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::{Context, RadioStatus, field_time::FieldClock};
use crate::domain::{Arrival, Interest, InterestState};
use crate::host::{CounterFile, Uptime};

/// How often the sink is told the interests' ages again, so that it follows a step of the calendar clock.
const AGE_CORRECTION: Duration = Duration::from_secs(5);
/// How long a stopping sink waits for its last syncs and ACKs. What it leaves unacknowledged, nodes send again.
const STOP_GRACE: Duration = Duration::from_secs(1);

pub(super) struct SinkTask {
    sink: Sink,
    radio: Radio,
    counter: CounterFile,
    status: watch::Sender<RadioStatus>,
    context: Context,
    uptime: Uptime,
    declared: Vec<InterestTag>,
    /// Each gives a delivery's receipt once its reports are synced, or nothing if they could not be.
    syncs: FuturesUnordered<BoxFuture<'static, Option<Synced>>>,
    transmitting: bool,
    /// When the last frame came, from which the latency of its ACK counts.
    last_frame: Instant,
    field_clock: FieldClock,
    interests: watch::Receiver<Vec<Interest>>,
}

struct Synced {
    receipt: Receipt,
    received: Instant,
}

impl SinkTask {
    pub(super) fn new(
        config: Config,
        radio: Radio,
        counter: CounterFile,
        status: watch::Sender<RadioStatus>,
        context: Context,
    ) -> Self {
        Self {
            sink: Sink::with_config(config, catchment_protocol::Instant::from_millis(0)),
            radio,
            counter,
            status,
            field_clock: FieldClock::new(context.clock.clone(), context.has_sleepers),
            interests: context.store.live_interests(),
            context,
            uptime: Uptime::start(),
            declared: Vec::new(),
            syncs: FuturesUnordered::new(),
            transmitting: false,
            last_frame: Instant::now(),
        }
    }

    pub(super) async fn run(mut self) {
        let mut accepting = self.context.store.accepting();
        let mut stopped = pin!(self.context.stop.clone().cancelled_owned());
        // Before the first frame, or the mesh would learn that this sink wants nothing.
        self.declare();
        self.sink.set_accepting(self.now(), *accepting.borrow_and_update());
        let mut correction = Instant::now() + AGE_CORRECTION;
        let mut timer = pin!(sleep_until(correction));
        loop {
            self.serve();
            let deadline = self.deadline().map_or(correction, |deadline| deadline.min(correction));
            // The deadline moves with every frame. Waking early does no harm, and costs less than following it.
            if deadline < timer.deadline() {
                timer.as_mut().reset(deadline);
            }
            tokio::select! {
                event = self.radio.next_event() => {
                    self.on_event(event);
                    if self.field_clock.is_unsettled() {
                        self.declare();
                    }
                }
                Some(synced) = self.syncs.next() => self.acknowledge(synced),
                () = self.counter.saved() => self.sink.counter_saved(),
                Ok(()) = self.interests.changed() => self.declare(),
                Ok(()) = accepting.changed() => self.sink.set_accepting(self.now(), *accepting.borrow_and_update()),
                () = &mut timer => {
                    if timer.deadline() == correction {
                        self.declare();
                        correction = Instant::now() + AGE_CORRECTION;
                    }
                    self.sink.handle_timeout(self.now());
                    timer.as_mut().reset(correction);
                }
                () = &mut stopped => break,
            }
        }
        let _ = tokio::time::timeout(STOP_GRACE, self.finish()).await;
        self.radio.close().await;
    }

    /// Acknowledges what is being synced, and takes nothing new.
    async fn finish(&mut self) {
        while self.transmitting || self.counter.is_saving() || !self.syncs.is_empty() {
            tokio::select! {
                event = self.radio.next_event() => if let RadioEvent::Sent(outcome) = event {
                    self.on_sent(outcome);
                },
                Some(synced) = self.syncs.next() => self.acknowledge(synced),
                () = self.counter.saved() => self.sink.counter_saved(),
            }
            self.serve();
        }
    }

    fn now(&self) -> catchment_protocol::Instant {
        self.uptime.now()
    }

    fn deadline(&self) -> Option<Instant> {
        self.uptime.when(self.sink.next_deadline())
    }

    /// Starts all the work that the sink asks for.
    fn serve(&mut self) {
        while let Some(event) = self.sink.poll_event(self.now()) {
            match event {
                Event::Transmit(transmit) => {
                    self.radio.transmit(transmit);
                    self.transmitting = true;
                }
                Event::Deliver(delivery) => self.store(&delivery),
                Event::SaveCounter(counter) => self.counter.save(counter),
                _ => {}
            }
        }
    }

    fn store(&mut self, delivery: &Delivery) {
        let synced = Synced { receipt: delivery.receipt(), received: self.last_frame };
        let mut arrival = Arrival::new(self.context.clock.now(), delivery);
        self.field_clock.hear_readings(&mut arrival, &self.interests.borrow());
        let sync = self.context.store.submit(arrival);
        self.syncs.push(Box::pin(async move { sync.await.ok().map(|()| synced) }));
    }

    /// Makes the sink's interests those of the store.
    fn declare(&mut self) {
        // This is asked first, since the interests may come in between.
        let knows_all = self.context.store.knows_all_interests();
        let interests = self.interests.borrow_and_update().clone();
        let is_settled = self.field_clock.settle(&interests);
        // Sleeping nodes copy the sink's set, and would drop an interest that it merely has not declared yet.
        self.sink.set_interests_complete(knows_all && is_settled);
        if !is_settled {
            return;
        }
        let (now, time) = (self.now(), self.context.clock.now());
        let active: Vec<_> =
            interests.iter().filter(|interest| interest.state(time) == InterestState::Active).collect();
        let before = std::mem::replace(&mut self.declared, active.iter().map(|interest| interest.tag).collect());
        // First, to make room.
        for tag in before.into_iter().filter(|tag| !self.declared.contains(tag)) {
            self.sink.withdraw(now, tag);
        }
        for interest in active {
            if let Err(error) = self.sink.declare(now, &interest.on_air(), interest.age_ms(time)) {
                tracing::warn!(interest = interest.id, "cannot spread the interest yet: {error}");
            }
        }
    }

    fn on_event(&mut self, event: RadioEvent) {
        match event {
            RadioEvent::Received(received) => self.on_frame(&received),
            RadioEvent::Sent(outcome) => self.on_sent(outcome),
            RadioEvent::Rejected(fault) => _ = self.count_rejected(fault.label()),
            RadioEvent::Up { firmware } => {
                tracing::info!(url = %self.status.borrow().url, firmware, "the radio is up");
                self.sink.radio_up(self.now());
                self.field_clock.set_radio_up(true);
                self.status.send_modify(|status| {
                    (status.fault, status.firmware, status.since) = (None, Some(firmware), self.context.clock.now());
                    status.connection = self.radio.connection();
                    status.connections += 1;
                });
            }
            RadioEvent::Down { reason } => {
                tracing::warn!(url = %self.status.borrow().url, "the radio is down: {reason}");
                self.field_clock.set_radio_up(false);
                self.status.send_modify(|status| {
                    if status.fault.replace(reason).is_none() {
                        status.since = self.context.clock.now();
                    }
                });
            }
            other => tracing::debug!(?other, "unhandled radio event"),
        }
    }

    fn on_frame(&mut self, frame: &Received) {
        self.last_frame = Instant::now();
        let now = self.now();
        if let Err(reject) = self.sink.handle_frame(now, frame.reception(now)) {
            self.on_reject(reject, frame);
        }
        if let Some(age) = self.sink.take_heard_age(now) {
            self.field_clock.hear_age(frame.frame().source, age, &self.interests.borrow());
        }
        self.count(|status| {
            status.received += 1;
            status.skipped_messages = self.sink.stats().skipped_messages.into();
        });
    }

    /// Two reasons point to a mistake in the set-up. They are told once, since anyone with a radio can cause more.
    fn on_reject(&mut self, reject: Reject, frame: &Received) {
        let from = frame.frame().source;
        match (reject, self.count_rejected(reject.label())) {
            (Reject::Authentication, 1) => tracing::warn!(%from, "{reject}; check that nodes have this gateway's key"),
            (Reject::OwnId, 1) => tracing::warn!("{reject}; give this radio another with ?id=N"),
            _ => {}
        }
    }

    /// Counters are read on demand, so nobody is woken for them.
    fn count(&self, change: impl FnOnce(&mut RadioStatus)) {
        self.status.send_if_modified(|status| {
            change(status);
            false
        });
    }

    fn count_rejected(&mut self, reason: &'static str) -> u64 {
        self.count(|status| *status.rejected.entry(reason).or_default() += 1);
        self.status.borrow().rejected[reason]
    }

    fn on_sent(&mut self, outcome: TransmitOutcome) {
        self.transmitting = false;
        self.sink.transmit_done(self.now(), outcome);
        self.count(|status| match outcome {
            TransmitOutcome::Sent | TransmitOutcome::NoAck => status.sent += 1,
            TransmitOutcome::ChannelBusy | TransmitOutcome::Failed => status.unsent += 1,
        });
    }

    fn acknowledge(&mut self, synced: Option<Synced>) {
        if let Some(Synced { receipt, received }) = synced {
            self.sink.acknowledge(self.now(), receipt);
            self.context.ack_latency.observe(received.elapsed().as_secs_f64());
        }
    }
}
