//! One connection to a dongle: carries bytes, packets and time between a port and a driver.

use std::time::Instant;

use tokio::{
    sync::{mpsc, watch},
    time,
};

use crate::{
    Connection, FrameFault, RadioEvent,
    capture::Tap,
    driver::{Driver, Outgoing, Output},
    fault::Fault,
    outbox::Outbox,
    port::Port,
};

/// After this many damaged frames in a row, the port is opened again. Fewer are a glitch, which retries on the air make
/// good.
const NOISE_LIMIT: u32 = 32;
/// How many of a port's first bytes are kept: enough for a serial server's greeting and its error message.
const FIRST_BYTES: usize = 256;

/// The task's ends of its channels to the [`Radio`](crate::Radio) that owns it.
#[derive(Debug)]
pub(crate) struct Owner {
    pub(crate) packets: mpsc::Receiver<Outgoing>,
    pub(crate) outbox: Outbox,
    pub(crate) tap: Tap,
    pub(crate) connection: watch::Sender<Option<Connection>>,
}

/// How a connection ended.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) fault: Fault,
    /// The dongle had been set up.
    pub(crate) was_up: bool,
    /// A transmit is still to be answered.
    pub(crate) transmit_lost: bool,
    /// The start of what came from the port.
    pub(crate) first_bytes: Vec<u8>,
}

impl From<Fault> for Ended {
    fn from(fault: Fault) -> Self {
        Self { fault, was_up: false, transmit_lost: false, first_bytes: Vec::new() }
    }
}

/// Runs until a fault, or (`None`) until the owner closes `packets`. `connection` is published if the dongle comes up.
///
/// A write that the port never takes needs no timer here, because the driver times out while it waits for the answer.
pub(crate) async fn run(
    mut port: Port,
    driver: &mut (dyn Driver + Send),
    connection: &mut Option<Connection>,
    owner: &mut Owner,
) -> Option<Ended> {
    let mut buffer = vec![0; 4096];
    let mut out = Output::default();
    let (mut was_up, mut transmitting, mut damaged, mut first_bytes) = (false, false, 0, Vec::new());
    driver.start(now(), &mut out);
    loop {
        let deadline = driver.next_deadline();
        let mut result = tokio::select! {
            packet = owner.packets.recv(), if !transmitting => {
                driver.transmit(now(), &packet?, &mut out);
                transmitting = true;
                Ok(())
            }
            read = until(deadline, port.exchange(&mut out.bytes, &mut buffer)) => read.and_then(|len| {
                first_bytes.extend(buffer[..len].iter().take(FIRST_BYTES - first_bytes.len()));
                driver.receive(now(), &buffer[..len], &mut out)?;
                driver.handle_timeout(now(), &mut out)
            }),
        };
        if let Some(baud) = out.baud.take() {
            result = result.and(port.set_baud(baud));
            connection.iter_mut().flat_map(|connection| &mut connection.line).for_each(|line| line.baud = baud);
        }
        out.on_air.drain(..).for_each(|frame| owner.tap.record(frame));
        while let Some(event) = out.events.pop_front() {
            damaged = if event == RadioEvent::Rejected(FrameFault::SerialDamaged) { damaged + 1 } else { 0 };
            match event {
                RadioEvent::Up { .. } => {
                    was_up = true;
                    owner.connection.send_replace(connection.clone());
                }
                RadioEvent::Sent(_) => transmitting = false,
                _ => {}
            }
            owner.outbox.send(event).await;
        }
        if let Some(fault) = result.err().or((was_up && damaged >= NOISE_LIMIT).then_some(Fault::Noisy)) {
            return Some(Ended { fault, was_up, transmit_lost: transmitting, first_bytes });
        }
    }
}

/// Reads some bytes, or none by the deadline. Bytes that are waiting are read even after it, so that a host which
/// stalled does not blame the dongle.
async fn until(deadline: Option<Instant>, read: impl Future<Output = Result<usize, Fault>>) -> Result<usize, Fault> {
    match deadline {
        Some(deadline) => time::timeout_at(deadline.into(), read).await.unwrap_or(Ok(0)),
        None => read.await,
    }
}

/// The time by tokio's clock, which is the one that its timers follow.
fn now() -> Instant {
    time::Instant::now().into_std()
}
