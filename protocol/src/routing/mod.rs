//! Where a record goes next. Each scheme is a module behind [`Scheme`], and each interest chooses its own.

mod camp;

use fastrand::Rng;

use self::camp::Camp;
use crate::{
    Instant, NodeId, Routing,
    link::Neighbours,
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, SendHead},
        packet::Messages,
    },
};

/// What a scheme may know of its station.
pub(crate) struct Context<'a> {
    pub(crate) now: Instant,
    pub(crate) id: NodeId,
    pub(crate) role: Role,
    pub(crate) neighbours: &'a Neighbours,
    pub(crate) rng: &'a mut Rng,
}

/// What a station is, and how it is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Sink {
        /// Whether it has room for readings.
        accepting: bool,
    },
    Node {
        /// Percent of charge; 100 if it has no battery.
        battery: u8,
        /// The free share of its queue, out of 255.
        room: u8,
    },
}

/// Where and how to send.
#[derive(Debug, Clone)]
pub(crate) struct Hop {
    pub(crate) to: NodeId,
    /// The scheme that made the choice.
    pub(crate) scheme: Routing,
    pub(crate) header: Writer<MAX_ROUTE_HEADER>,
    /// Broadcast it, so that others can overhear.
    pub(crate) overheard: bool,
}

/// A routing scheme. Custody does the sending, the retries and the ACKs; a scheme only chooses the way.
pub(crate) trait Scheme {
    /// Acts on a control message. `None` if it is not one of this scheme's, or unreadable.
    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()>;

    /// Learns from a SEND that this scheme routed, whether it is for this station or overheard.
    fn hear_send(&mut self, cx: &mut Context<'_>, from: NodeId, head: &SendHead<'_>) -> Option<()>;

    /// The next hop, which is `keep` if that is still a good one.
    fn next_hop(&mut self, cx: &mut Context<'_>, keep: Option<NodeId>) -> Option<Hop>;

    /// A SEND to this neighbour ended, and the link's quality has been updated. `full`: it had no room.
    fn sent(&mut self, cx: &mut Context<'_>, to: NodeId, full: bool);

    /// Adds the control messages that are due, as far as they fit.
    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages);

    fn next_write(&self) -> Option<Instant>;

    /// Called now and then. It expires what is old, and pulls in any timer that is further off than it can be.
    fn audit(&mut self, cx: &mut Context<'_>);
}

/// All schemes of one station.
pub(crate) struct Router {
    /// It also stands for `auto`, and so carries nodes' health: it runs whether or not an interest uses it.
    pub(crate) camp: Camp,
}

impl Router {
    pub(crate) fn new(now: Instant, rng: &mut Rng) -> Self {
        Self { camp: Camp::new(now, rng) }
    }

    pub(crate) fn scheme(&mut self, routing: Routing) -> &mut dyn Scheme {
        match routing {
            Routing::Auto | Routing::Camp => &mut self.camp,
        }
    }

    pub(crate) fn schemes(&mut self) -> impl Iterator<Item = &mut dyn Scheme> {
        [&mut self.camp as &mut dyn Scheme].into_iter()
    }

    pub(crate) fn next_write(&self) -> Option<Instant> {
        self.camp.next_write()
    }
}
