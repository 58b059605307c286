//! The handle to a radio.

use std::time::Duration;

use catchment_protocol::{Transmit, TransmitOutcome};
use tokio::{
    sync::{mpsc, watch},
    task::JoinHandle,
    time,
};
use tracing::Instrument;

use crate::{
    Capture, Connection, RadioConfig, RadioEvent, RadioSettings, RadioUrl,
    capture::Tap,
    connector::Connector,
    driver::Outgoing,
    outbox::{self, Inbox},
    session::Owner,
};

/// Transmits that can wait their turn. The protocol hands over one at a time, so this is slack.
const TRANSMIT_QUEUE: usize = 16;
/// How long `close` waits for the transmit on the air. Firmware can crash if its next host resets it during one.
const CLOSE_GRACE: Duration = Duration::from_millis(500);

/// A dongle, kept open and set up by a task of its own. Dropping this stops the task.
#[derive(Debug)]
pub struct Radio {
    packets: mpsc::Sender<Outgoing>,
    events: Inbox,
    connection: watch::Receiver<Option<Connection>>,
    capture: Capture,
    task: Task,
    /// Transmits that the task has not answered yet.
    unanswered: usize,
    /// Transmits that will never reach the task, and are still to be answered.
    refused: usize,
    task_ended: bool,
}

#[derive(Debug)]
struct Task(JoinHandle<()>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Radio {
    /// Starts the task. Its first event is [`RadioEvent::Up`] or [`RadioEvent::Down`], or the answer to a transmit.
    ///
    /// # Panics
    /// Outside a tokio runtime.
    pub fn spawn(url: RadioUrl, settings: RadioSettings) -> Self {
        Self::with_config(url, RadioConfig::new(settings))
    }

    /// As [`spawn`](Self::spawn), with a configuration that can grow.
    ///
    /// # Panics
    /// Outside a tokio runtime.
    pub fn with_config(url: RadioUrl, config: RadioConfig) -> Self {
        Self::start(url, Some(config.settings))
    }

    /// With no settings, the dongle is only asked what it is.
    pub(crate) fn start(url: RadioUrl, settings: Option<RadioSettings>) -> Self {
        let (packets, queue) = mpsc::channel(TRANSMIT_QUEUE);
        let (outbox, events) = outbox::channel();
        let owner = Owner { packets: queue, outbox, tap: Tap::new(), connection: watch::Sender::new(None) };
        let (connection, capture) = (owner.connection.subscribe(), owner.tap.capture());
        let span = tracing::info_span!("radio", %url);
        let task = Task(tokio::spawn(Connector::new(url, settings, owner).run().instrument(span)));
        Self { packets, events, connection, capture, task, unanswered: 0, refused: 0, task_ended: false }
    }

    /// How the dongle was reached when it last came up.
    pub fn connection(&self) -> Option<Connection> {
        self.connection.borrow().clone()
    }

    /// The way to copies of the frames that the radio hears and sends.
    pub fn capture(&self) -> Capture {
        self.capture.clone()
    }

    /// Sends a packet. Exactly one [`RadioEvent::Sent`] answers it, with `Failed` if the radio is down.
    ///
    /// Answers come in order, except that a transmit with 16 others waiting before it fails at once.
    pub fn transmit(&mut self, transmit: Transmit) {
        let payload = transmit.payload().to_vec();
        let packet = Outgoing { destination: transmit.destination, mac_ack: transmit.mac_ack, payload };
        match self.packets.try_send(packet) {
            Ok(()) => self.unanswered += 1,
            Err(_) => self.refused += 1,
        }
    }

    /// Waits for the next event. Cancel-safe.
    ///
    /// Frames that are not collected in time are dropped, and told as [`FrameFault::Overflow`](crate::FrameFault).
    pub async fn next_event(&mut self) -> RadioEvent {
        if self.refused > 0 {
            self.refused -= 1;
            return RadioEvent::Sent(TransmitOutcome::Failed);
        }
        if self.task_ended {
            return std::future::pending().await;
        }
        let Some(event) = self.events.next().await else {
            self.task_ended = true;
            self.refused = std::mem::take(&mut self.unanswered);
            return RadioEvent::Down { reason: "the radio's task crashed; restart, and report this as a bug".into() };
        };
        if matches!(event, RadioEvent::Sent(_)) {
            self.unanswered = self.unanswered.saturating_sub(1);
        }
        event
    }

    /// Lets the transmits already handed over end, then releases the port.
    pub async fn close(self) {
        let Self { packets, events, mut task, .. } = self;
        drop((packets, events));
        if time::timeout(CLOSE_GRACE, &mut task.0).await.is_err() {
            task.0.abort();
            let _ = (&mut task.0).await;
        }
    }
}
