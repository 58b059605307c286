//! The handle to a radio, and the task behind it that reconnects for ever.

use std::time::Duration;

use catchment_protocol::{Transmit, TransmitOutcome};
use tokio::{sync::mpsc, task::JoinHandle, time};
use tracing::Instrument;

use crate::{
    RadioEvent, RadioSettings, RadioUrl,
    driver::{Driver, Outgoing},
    fault::Fault,
    outbox::{self, Inbox, Outbox},
    serial,
    session::{self, Ended},
    spinel::SpinelDriver,
};

/// Transmits that can wait their turn. The protocol hands over one at a time, so this is slack.
const TRANSMIT_QUEUE: usize = 16;
/// The first pause before reopening: short, for most faults are a restart or a replug.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The longest pause: a dongle that comes back is soon found, and one that does not costs next to nothing.
const LAST_RETRY: Duration = Duration::from_secs(2);
/// How long `close` waits for the transmit on the air. Firmware can crash if its next host resets it during one.
const CLOSE_GRACE: Duration = Duration::from_millis(500);

/// A dongle, kept open and set up by a task of its own. Dropping this stops the task.
#[derive(Debug)]
pub struct Radio {
    packets: mpsc::Sender<Outgoing>,
    events: Inbox,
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
        let (packets, queue) = mpsc::channel(TRANSMIT_QUEUE);
        let (outbox, events) = outbox::channel();
        let span = tracing::info_span!("radio", %url);
        let driver = SpinelDriver::new(settings);
        let task = Task(tokio::spawn(keep_connected(url, settings, driver, queue, outbox).instrument(span)));
        Self { packets, events, task, unanswered: 0, refused: 0, task_ended: false }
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

async fn keep_connected(
    url: RadioUrl,
    settings: RadioSettings,
    mut driver: impl Driver,
    mut packets: mpsc::Receiver<Outgoing>,
    outbox: Outbox,
) {
    let mut told: Option<Fault> = None;
    let mut pause = FIRST_RETRY;
    loop {
        let ended = match connect(&url, &settings).await {
            Ok(mut port) => session::run(port.stream(), &mut driver, &mut packets, &outbox).await,
            Err(fault) => Some(Ended { fault, was_up: false, transmit_lost: false }),
        };
        let Some(Ended { fault, was_up, transmit_lost }) = ended else { return };
        tracing::debug!(%fault, "not connected");
        if was_up {
            pause = FIRST_RETRY;
        }
        if was_up || told.as_ref() != Some(&fault) {
            outbox.send(RadioEvent::Down { reason: fault.to_string() }).await;
            told = Some(fault);
        }
        if transmit_lost {
            outbox.send(RadioEvent::Sent(TransmitOutcome::Failed)).await;
        }

        let retry_at = time::Instant::now() + pause;
        while time::Instant::now() < retry_at {
            match time::timeout_at(retry_at, packets.recv()).await {
                Ok(Some(_)) => outbox.send(RadioEvent::Sent(TransmitOutcome::Failed)).await,
                Ok(None) => return,
                Err(_) => break,
            }
        }
        pause = (pause * 2).min(LAST_RETRY);
    }
}

async fn connect(url: &RadioUrl, settings: &RadioSettings) -> Result<serial::Port, Fault> {
    settings.check()?;
    serial::open(url.port().clone()).await
}
