//! What passes between a station and its radio.

use heapless::Vec;

use crate::{Destination, Instant, NodeId, Routing};

/// The longest packet: the payload that the smallest XBee takes.
pub const MAX_PACKET: usize = 100;

/// A frame that a radio received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The source in the MAC header.
    pub source: NodeId,
    /// The destination in the MAC header.
    pub destination: Destination,
    /// The MAC payload.
    pub payload: &'a [u8],
}

/// A [`Frame`], and what the radio knows of its arrival. It may gain fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reception<'a> {
    /// The frame.
    pub frame: Frame<'a>,
    /// When the frame ended. An interest's age counts from then, so a host that is slow to hand the frame over does
    /// not make the node sample late.
    pub at: Instant,
    /// The signal's strength, if the radio measured it. It goes to the log; routing judges a link by its losses.
    pub rssi_dbm: Option<i8>,
}

impl<'a> Reception<'a> {
    /// A frame that ended at this time, with no measured strength.
    pub fn new(frame: Frame<'a>, at: Instant) -> Self {
        Self { frame, at, rssi_dbm: None }
    }

    /// Sets [`rssi_dbm`](Self::rssi_dbm).
    #[must_use]
    pub fn with_rssi(self, rssi_dbm: Option<i8>) -> Self {
        Self { rssi_dbm, ..self }
    }
}

/// A packet to hand to the radio at once, since it carries time stamps.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Transmit {
    /// The destination for the MAC header.
    pub destination: Destination,
    /// Whether the radio should ask for a MAC acknowledgement, and try three more times without one.
    pub mac_ack: bool,
    /// What the packet is for. Only for accounting.
    pub class: FrameClass,
    /// The one station that should act on it, even if it is broadcast; `None` for all. Only for accounting.
    pub meant_for: Option<NodeId>,
    /// The routing scheme that it serves; `None` for what all schemes share. Only for accounting.
    pub routing: Option<Routing>,
    kind: PacketKind,
    payload: Vec<u8, MAX_PACKET>,
}

impl Transmit {
    /// A control frame with any payload, to exercise a radio. `None` if the payload is over [`MAX_PACKET`].
    pub fn new(destination: Destination, payload: &[u8]) -> Option<Self> {
        let meant_for = match destination {
            Destination::Broadcast => None,
            Destination::Node(id) => Some(id),
        };
        let payload = Vec::from_slice(payload).ok()?;
        let kind = PacketKind::Other;
        Some(Self { destination, mac_ack: false, class: kind.class(), meant_for, routing: None, kind, payload })
    }

    pub(crate) fn labelled(self, kind: PacketKind, routing: Option<Routing>) -> Self {
        Self { class: kind.class(), routing, kind, ..self }
    }

    /// What the packet carries.
    pub fn kind(&self) -> PacketKind {
        self.kind
    }

    /// Whether the packet lets a neighbour drop its copy of a record. A broadcast SEND does: a neighbour that
    /// overhears its records being passed on takes that for an ACK.
    pub(crate) fn acknowledges(&self) -> bool {
        self.kind == PacketKind::Ack || (self.kind == PacketKind::Send && self.destination == Destination::Broadcast)
    }

    /// The MAC payload.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }
}

/// What a packet carries. Unlike [`FrameClass`], it may gain kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PacketKind {
    /// A SEND: records on their way to a sink.
    Send,
    /// The ACK of a SEND.
    Ack,
    /// INTEREST, CLEAR and CHECK.
    Interests,
    /// A routing scheme's own messages.
    Routing,
    /// RESYNC or RESUME, which repair a frame counter.
    Resync,
    /// Any payload, from [`Transmit::new`].
    Other,
}

impl PacketKind {
    /// The class under which such a packet is counted.
    pub const fn class(self) -> FrameClass {
        match self {
            Self::Send => FrameClass::Data,
            Self::Ack => FrameClass::Ack,
            Self::Interests | Self::Routing | Self::Resync | Self::Other => FrameClass::Control,
        }
    }

    pub(crate) const fn label(self) -> &'static str {
        match self {
            Self::Send => "SEND",
            Self::Ack => "ACK",
            Self::Interests => "interests",
            Self::Routing => "routing",
            Self::Resync => "RESYNC",
            Self::Other => "other",
        }
    }
}

/// What a packet is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum FrameClass {
    /// A SEND: readings and health reports on their way to a sink.
    Data,
    /// The ACK of a SEND.
    Ack,
    /// Interests, routing and the rest.
    Control,
}

/// How a radio's attempt to send a [`Transmit`] ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TransmitOutcome {
    /// It went out, and was acknowledged by the MAC if that was asked for.
    Sent,
    /// It went out, but no MAC acknowledgement came.
    NoAck,
    /// The channel was never clear, so it did not go out.
    ChannelBusy,
    /// The radio is down or refused it.
    Failed,
}

impl TransmitOutcome {
    pub(crate) const fn label(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::NoAck => "no MAC acknowledgement",
            Self::ChannelBusy => "channel busy",
            Self::Failed => "failed",
        }
    }
}

/// Why a station refused a frame. A refused frame changes no interest, route or reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Reject {
    /// The payload belongs to another protocol, such as 6LoWPAN.
    #[error("the frame belongs to another protocol")]
    Foreign,
    /// The packet has a version that this release does not know.
    #[error("the packet's version is unknown")]
    Version,
    /// The payload is too short or too long for a packet.
    #[error("the packet is too short or too long")]
    Length,
    /// The frame is addressed to another station.
    #[error("the frame is for another station")]
    Misaddressed,
    /// The packet was altered, or made with another key.
    #[error("the packet was altered or made with another key")]
    Authentication,
    /// The packet's counter was seen before, or is too old to tell.
    #[error("the packet is a replay")]
    Replay,
    /// The packet is authentic and bears this station's own id.
    #[error("another station has this station's id")]
    OwnId,
    /// The packet is genuine, but its messages do not fill it as their lengths say.
    #[error("the packet's content is malformed")]
    Malformed,
}

impl Reject {
    /// Every reason, so that counters can start at zero.
    pub const ALL: &[Self] = &[
        Self::Foreign,
        Self::Version,
        Self::Length,
        Self::Misaddressed,
        Self::Authentication,
        Self::Replay,
        Self::OwnId,
        Self::Malformed,
    ];

    /// A stable name for metrics.
    pub const fn label(self) -> &'static str {
        match self {
            Self::Foreign => "foreign",
            Self::Version => "version",
            Self::Length => "length",
            Self::Misaddressed => "misaddressed",
            Self::Authentication => "authentication",
            Self::Replay => "replay",
            Self::OwnId => "own_id",
            Self::Malformed => "malformed",
        }
    }
}

/// What a station has counted since it booted. Each counter stops at its maximum.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Messages and options in genuine packets that were skipped as unknown or unreadable.
    pub skipped_messages: u32,
    /// The node's own samples that were lost because its queue was full.
    pub dropped_samples: u32,
    /// Records that a relay was offered again and did not pass on twice.
    pub duplicates: u32,
    /// SENDs that got no ACK in time.
    pub retries: u32,
    /// SENDs of which a part was turned away for lack of room.
    pub refused: u32,
}

/// Adds one to a counter of [`Stats`].
pub(crate) fn count(counter: &mut u32) {
    *counter = counter.saturating_add(1);
}
