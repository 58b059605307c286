//! The interface between a routing scheme and the rest of its station.

use fastrand::Rng;
use heapless::Vec;

use crate::{
    Attribute, Destination, Instant, InterestTag, MAX_INTERESTS, NodeId, Position, Structure,
    interests::Interests,
    link::Neighbours,
    wire::{
        codec::{Reader, Writer},
        message::{MAX_ROUTE_HEADER, SendHead},
        packet::Messages,
        record::Record,
    },
};

/// What a scheme may know of its station.
pub(crate) struct Context<'a> {
    pub(crate) now: Instant,
    pub(crate) id: NodeId,
    pub(crate) role: Role,
    pub(crate) position: Option<Position>,
    pub(crate) sensors: &'a [Attribute],
    /// The live interests. On a sink, only those that it has declared.
    pub(crate) interests: &'a Interests,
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
        /// Whether it knows of a battery. One that does not is taken to be on mains.
        has_battery: bool,
        /// The free share of its queue, out of 255.
        room: u8,
    },
}

/// Where copies of a record must still go: a bit for each sink or branch, as its scheme numbers them.
///
/// A scheme that sends one copy need not look at it.
pub(crate) type Targets = u8;
/// Every target that the scheme has. A new record starts with this.
pub(crate) const ALL_TARGETS: Targets = Targets::MAX;
/// Under `multicast`, the target of the copy that climbs: the merge point, and with it the sinks that this node has not
/// heard of.
pub(crate) const CLIMBING: Targets = 1 << (Targets::BITS - 1);

/// What a scheme needs to know of a record to choose its next hop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct RouteQuery {
    pub(crate) tag: InterestTag,
    pub(crate) targets: Targets,
}

/// What to do with a record.
#[derive(Debug, Clone)]
pub(crate) enum Decision {
    Forward(Hop),
    /// There is no route yet.
    Wait,
    /// The record's remaining targets are gone. If no copy has left yet, it is kept for [`ALL_TARGETS`].
    Done,
}

/// Where and how to send.
#[derive(Debug, Clone)]
pub(crate) struct Hop {
    pub(crate) to: NodeId,
    pub(crate) header: Writer<MAX_ROUTE_HEADER>,
    /// The targets that are cleared from the record once `to` has custody.
    pub(crate) serves: Targets,
    /// Whether to broadcast the SEND, so that others can overhear it.
    pub(crate) overheard: bool,
    pub(crate) batching: Batching,
}

impl Hop {
    /// A unicast of the only copy, batched with records of the same interest only.
    pub(crate) fn new(to: NodeId, header: Writer<MAX_ROUTE_HEADER>) -> Self {
        Self { to, header, serves: ALL_TARGETS, overheard: false, batching: Batching::Also(Vec::new()) }
    }
}

/// Which other interests of the same scheme may share a SEND.
#[derive(Debug, Clone)]
pub(crate) enum Batching {
    All,
    Also(Vec<InterestTag, MAX_INTERESTS>),
}

/// How a SEND ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Acknowledged,
    /// Acknowledged, but the receiver had no room for some of it.
    Full,
    Unanswered,
}

/// A routing scheme. Custody does the sending, the retries and the ACKs; a scheme only chooses the next hop.
///
/// A scheme that no live interest uses sends nothing. All of its state may be corrupted, and it must recover.
pub(crate) trait Scheme {
    /// Called when the interests may have changed.
    fn interests_changed(&mut self, cx: &mut Context<'_>);

    /// Called on a sink when its radio has come up, or it has begun or ceased to accept readings.
    fn restart(&mut self, cx: &mut Context<'_>);

    /// Acts on a control message. `None` if it is not one of this scheme's, or unreadable.
    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()>;

    /// Learns from a SEND that this scheme routed, whether it is for this station or overheard.
    fn hear_send(&mut self, _cx: &mut Context<'_>, _from: NodeId, _head: &SendHead<'_>) -> Option<()> {
        None
    }

    /// Sees each record that is sampled here or offered to this station, duplicates too, and gives its targets.
    /// `from` is absent for a sample, and for a record that another scheme brought.
    fn admit(
        &mut self,
        _cx: &mut Context<'_>,
        _record: &Record<'_>,
        _from: Option<(NodeId, &SendHead<'_>)>,
    ) -> Targets {
        ALL_TARGETS
    }

    /// The next hop for a record that is due. On a retry, `keep` is the last receiver: going elsewhere makes a
    /// duplicate if only the ACK was lost. This is asked after every event while a record waits.
    fn next_hop(&mut self, cx: &mut Context<'_>, query: RouteQuery, keep: Option<NodeId>) -> Decision;

    /// Whether a relay passes records on at once and by broadcast, so that its SEND can stand for its ACK.
    fn acknowledges_passively(&self) -> bool {
        false
    }

    /// The targets of the copies in an overheard SEND. It stands for an ACK only of copies that share one of them.
    fn overheard_targets(&self, _head: &SendHead<'_>) -> Targets {
        ALL_TARGETS
    }

    /// Called when a SEND of any scheme to this neighbour has ended, after the link's quality has been updated.
    fn sent(&mut self, cx: &mut Context<'_>, to: NodeId, outcome: Outcome);

    /// Writes the control messages that are due, and returns their destination. Called once
    /// [`next_write`](Self::next_write) has come, and must move that time on. The MAC tries four times to get a unicast
    /// through.
    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination>;

    fn next_write(&self) -> Option<Instant>;

    /// Called every few seconds. It expires what is old, and clamps any timer that corruption has set too far ahead.
    fn audit(&mut self, cx: &mut Context<'_>);

    /// This node's part in an interest's routes, for operators. `None` if it has none beyond what its status says.
    fn structure(&self, _cx: &Context<'_>, _tag: InterestTag) -> Option<Structure> {
        None
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos);
}
