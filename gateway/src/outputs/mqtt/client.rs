//! The part of MQTT 3.1.1 that a publisher needs. It keeps no queue and no session: after any fault, the feed is read
//! again from what the broker last acknowledged.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::time::timeout;

use super::BrokerUrl;
use crate::sys::dial::{Dialer, Socket};

const CONNECT: u8 = 0x10;
const CONNACK: u8 = 0x20;
const PUBLISH_AT_LEAST_ONCE: u8 = 0x32;
const PUBACK: u8 = 0x40;
const PINGREQ: u8 = 0xC0;
const PINGRESP: u8 = 0xD0;
const PROTOCOL: &[u8] = b"\0\x04MQTT\x04";
/// A clean session, and a retained will at QoS 1.
const CONNECT_FLAGS: u8 = 0x2E;
const HAS_USER: u8 = 0x80;
const HAS_PASSWORD: u8 = 0x40;

/// The broker publishes the will after one and a half times this much silence. Less would trip on a slow database.
const KEEP_ALIVE_S: u16 = 60;
/// How long the broker may take to answer. Shorter notices a dead link sooner, and gives up on a slow one.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);
/// Messages sent before their acknowledgements are awaited. More catch up faster; hosted brokers allow about 100.
const WINDOW: usize = 64;

#[derive(Debug, PartialEq)]
pub(super) struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("{0}; check that the broker runs, and its address, port and certificate")]
    Io(io::Error),
    #[error("the broker closed the connection; see its log, and check whether this port needs mqtts://")]
    Closed,
    #[error("no answer within {} s; check the broker and the network", ANSWER_TIMEOUT.as_secs())]
    Silent,
    #[error("the answer is not MQTT; check the port, and whether it needs mqtts://")]
    NotMqtt,
    #[error("the broker refused the sign-in; check the user and the password")]
    SignIn,
    #[error("the broker refused the connection with code {0}; see its log")]
    Refused(u8),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

pub(super) struct Client {
    socket: BufReader<Box<dyn Socket>>,
    last_id: u16,
}

impl Client {
    pub(super) async fn connect(dialer: &Dialer, url: &BrokerUrl, id: &str, will: &Message) -> Result<Self, Fault> {
        let user = Some(url.user.as_bytes()).filter(|user| !user.is_empty());
        let password = url.password.as_deref();
        let flags = CONNECT_FLAGS | user.map_or(0, |_| HAS_USER) | password.map_or(0, |_| HAS_PASSWORD);
        let mut body = [PROTOCOL, &[flags], &KEEP_ALIVE_S.to_be_bytes()].concat();
        let fields = [id, &will.topic, &will.payload].map(str::as_bytes);
        body.extend(fields.into_iter().chain(user).chain(password).flat_map(sized));
        with_timeout(async {
            let mut client = Self { socket: BufReader::new(dialer.dial().await?), last_id: 0 };
            client.send(&packet(CONNECT, &body)).await?;
            match client.expect(CONNACK).await? {
                [_, 0] => Ok(client),
                [_, 4 | 5] => Err(Fault::SignIn),
                [_, code] => Err(Fault::Refused(code)),
            }
        })
        .await
    }

    /// Returns once the broker has acknowledged them all.
    pub(super) async fn publish(&mut self, messages: &[Message]) -> Result<(), Fault> {
        for window in messages.chunks(WINDOW) {
            let (mut bytes, mut waiting) = (Vec::new(), HashSet::new());
            for Message { topic, payload, retain } in window {
                self.last_id = self.last_id.checked_add(1).unwrap_or(1);
                waiting.insert(self.last_id.to_be_bytes());
                let body = [&sized(topic.as_bytes())[..], &self.last_id.to_be_bytes(), payload.as_bytes()].concat();
                bytes.extend(packet(PUBLISH_AT_LEAST_ONCE | u8::from(*retain), &body));
            }
            with_timeout(async {
                self.send(&bytes).await?;
                while !waiting.is_empty() {
                    waiting.remove(&self.expect::<2>(PUBACK).await?);
                }
                Ok(())
            })
            .await?;
        }
        Ok(())
    }

    pub(super) async fn ping(&mut self) -> Result<(), Fault> {
        with_timeout(async {
            self.send(&packet(PINGREQ, &[])).await?;
            self.expect::<0>(PINGRESP).await.map(drop)
        })
        .await
    }

    /// Waits for the connection to end, between exchanges. Safe to cancel.
    pub(super) async fn lost(&mut self) -> Fault {
        match self.socket.fill_buf().await {
            Ok([]) => Fault::Closed,
            Ok(_) => Fault::NotMqtt,
            Err(error) => error.into(),
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket.write_all(bytes).await?;
        self.socket.flush().await
    }

    /// Without a subscription, every packet from the broker has a known kind and size.
    async fn expect<const N: usize>(&mut self, kind: u8) -> Result<[u8; N], Fault> {
        let (mut head, mut body) = ([0; 2], [0; N]);
        self.socket.read_exact(&mut head).await?;
        if head != [kind, N as u8] {
            return Err(Fault::NotMqtt);
        }
        self.socket.read_exact(&mut body).await?;
        Ok(body)
    }
}

async fn with_timeout<T>(exchange: impl Future<Output = Result<T, Fault>>) -> Result<T, Fault> {
    timeout(ANSWER_TIMEOUT, exchange).await.map_err(|_| Fault::Silent)?
}

/// A field with its length before it. The limits on URLs and names keep that length within two bytes.
fn sized(field: &[u8]) -> Vec<u8> {
    [&(field.len() as u16).to_be_bytes(), field].concat()
}

fn packet(first: u8, body: &[u8]) -> Vec<u8> {
    let (mut bytes, mut length) = (vec![first], body.len());
    while length > 0x7F {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    bytes.push(length as u8);
    bytes.extend(body);
    bytes
}
