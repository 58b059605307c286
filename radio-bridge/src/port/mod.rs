//! The byte stream to a dongle: a serial port, or TCP to a serial server.

mod listing;
mod serial;
mod tcp;

use std::{
    future::poll_fn,
    io,
    pin::Pin,
    task::{Poll, ready},
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
};

pub use self::listing::{PortInfo, UsbDevice, ports};
pub(crate) use self::{listing::stable_name, tcp::server_text};
use crate::{Line, fault::Fault};

/// An open port.
#[derive(Debug)]
pub(crate) enum Port {
    Serial(serial::Serial),
    Tcp(TcpStream),
}

impl Port {
    pub(crate) async fn serial(path: &str, line: Line) -> Result<Self, Fault> {
        serial::open(path.into(), line).await.map(Self::Serial)
    }

    pub(crate) async fn tcp(address: &str) -> Result<Self, Fault> {
        tcp::connect(address).await.map(Self::Tcp)
    }

    /// Writes from `outgoing` until some bytes can be read, and tells how many. Cancel-safe.
    pub(crate) async fn exchange(&mut self, outgoing: &mut Vec<u8>, buffer: &mut [u8]) -> Result<usize, Fault> {
        match self {
            Self::Serial(port) => {
                exchange(port.stream(), outgoing, buffer).await.map_err(|error| Fault::Lost(error.to_string()))
            }
            Self::Tcp(stream) => {
                exchange(stream, outgoing, buffer).await.map_err(|error| Fault::Dropped(error.to_string()))
            }
        }
    }

    /// Changes the speed in place: reopening would pulse DTR, which resets the module on some boards.
    pub(crate) fn set_baud(&mut self, baud: u32) -> Result<(), Fault> {
        match self {
            Self::Serial(port) => port.set_baud(baud),
            Self::Tcp(_) => Ok(()),
        }
    }
}

async fn exchange(
    stream: &mut (impl AsyncRead + AsyncWrite + Unpin),
    outgoing: &mut Vec<u8>,
    buffer: &mut [u8],
) -> io::Result<usize> {
    let moved = |len| if len == 0 { Err(io::Error::other("closed at the other end")) } else { Ok(len) };
    poll_fn(|context| {
        while !outgoing.is_empty() {
            let Poll::Ready(written) = Pin::new(&mut *stream).poll_write(context, outgoing) else { break };
            outgoing.drain(..written.and_then(moved)?);
        }
        let mut buffer = ReadBuf::new(buffer);
        ready!(Pin::new(&mut *stream).poll_read(context, &mut buffer))?;
        Poll::Ready(moved(buffer.filled().len()))
    })
    .await
}
