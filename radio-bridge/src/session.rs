//! One connection to a dongle: carries bytes, packets and time between a byte stream and a driver.

use std::{io, time::Instant};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    sync::mpsc,
    time,
};

use crate::{
    RadioEvent,
    driver::{Driver, Outgoing, Output},
    fault::Fault,
    outbox::Outbox,
};

/// How a connection ended.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) fault: Fault,
    /// The dongle had been set up.
    pub(crate) was_up: bool,
    /// A transmit is still to be answered.
    pub(crate) transmit_lost: bool,
}

/// Runs until a fault, or (`None`) until the owner closes `packets`.
///
/// A write that the stream never takes needs no timer here: the driver waits in vain for its answer.
pub(crate) async fn run(
    stream: impl AsyncRead + AsyncWrite,
    driver: &mut impl Driver,
    packets: &mut mpsc::Receiver<Outgoing>,
    outbox: &Outbox,
) -> Option<Ended> {
    let (mut reader, mut writer) = tokio::io::split(stream);
    let mut buffer = vec![0; 4096];
    let mut out = Output::default();
    let (mut was_up, mut transmitting) = (false, false);
    driver.start(now(), &mut out);
    loop {
        let deadline = driver.next_deadline();
        let result = tokio::select! {
            written = writer.write(&out.bytes), if !out.bytes.is_empty() => {
                moved(written).map(|len| drop(out.bytes.drain(..len)))
            }
            packet = packets.recv(), if !transmitting => {
                driver.transmit(now(), &packet?, &mut out);
                transmitting = true;
                Ok(())
            }
            read = read_until(&mut reader, &mut buffer, deadline) => {
                read.and_then(|len| driver.receive(now(), &buffer[..len], &mut out))
                    .and_then(|()| driver.handle_timeout(now(), &mut out))
            }
        };
        while let Some(event) = out.events.pop_front() {
            match event {
                RadioEvent::Up { .. } => was_up = true,
                RadioEvent::Sent(_) => transmitting = false,
                _ => {}
            }
            outbox.send(event).await;
        }
        if let Err(fault) = result {
            return Some(Ended { fault, was_up, transmit_lost: transmitting });
        }
    }
}

/// Reads some bytes, or none by the deadline. Bytes that are waiting win, so a host that stalled blames no dongle.
async fn read_until(
    reader: &mut (impl AsyncRead + Unpin),
    buffer: &mut [u8],
    deadline: Option<Instant>,
) -> Result<usize, Fault> {
    match deadline {
        Some(deadline) => time::timeout_at(deadline.into(), reader.read(buffer)).await.map_or(Ok(0), moved),
        None => moved(reader.read(buffer).await),
    }
}

fn moved(result: io::Result<usize>) -> Result<usize, Fault> {
    match result {
        Ok(0) => Err(Fault::Lost("closed at the other end".into())),
        Ok(len) => Ok(len),
        Err(error) => Err(Fault::Lost(error.to_string())),
    }
}

/// By tokio's clock, which is the one that its timers follow.
fn now() -> Instant {
    time::Instant::now().into_std()
}
