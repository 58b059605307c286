//! Reaching a dongle through a serial server, such as ser2net.
//!
//! It needs no TCP keep-alive to notice a dead connection, because the drivers poll a quiet dongle.

use std::time::Duration;

use tokio::{net::TcpStream, time::timeout};

use crate::fault::Fault;

/// How long connecting may take: enough for a name look-up and two lost SYNs. The system's own limit is minutes.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) async fn connect(address: &str) -> Result<TcpStream, Fault> {
    let unreachable = |cause: String| Fault::Unreachable { address: address.into(), cause };
    let connected = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await;
    let stream = connected.map_err(|_| unreachable("timed out".into()))?;
    // Nagle's algorithm is turned off, since a node waits little more than 100 ms for its ACK.
    stream.and_then(|stream| stream.set_nodelay(true).map(|()| stream)).map_err(|error| unreachable(error.to_string()))
}

/// The last line of `bytes`, if they are all text: a server's greeting, or its reason for hanging up.
pub(crate) fn server_text(bytes: &[u8]) -> Option<&str> {
    let is_text = bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    str::from_utf8(bytes).ok().filter(|_| is_text)?.lines().map(str::trim).rfind(|line| !line.is_empty())
}
