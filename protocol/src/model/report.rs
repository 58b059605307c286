//! What reaches a sink: readings, and nodes' reports on themselves.

use heapless::Vec;

use crate::{InterestTag, ListenPeriod, NodeId, PartialReading, Position, Structure, Value, Version};

/// The most sensors on a node: one for each bit of [`Status::failing_sensors`].
pub const MAX_SENSORS: usize = 16;

/// How often a node reports its status. Shorter would show a dead node sooner, at the cost of more frames.
pub const STATUS_PERIOD_MS: u32 = 5 * 60_000;

/// The most links in a status: enough to draw the field, at three bytes each.
pub(crate) const MAX_LINKS: usize = 3;

/// The longest body of a record: with its header, it fits a SEND under any routing scheme.
pub(crate) const MAX_BODY: usize = 46;

/// One record of a SEND.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// A sample.
    Reading(Reading),
    /// The samples of one or more nodes, for an interest with an aggregate.
    Aggregate(PartialReading),
    /// How a node is doing.
    Status(Status),
    /// Where a node is and what it senses.
    Profile(Profile),
    /// A node's part in the routes of one interest.
    Structure(Structure),
    /// A record that this release cannot read. The sink takes custody of it all the same.
    Unknown(UnknownRecord),
}

/// A [`Report`] that can be matched without a wildcard, so that a new kind fails to compile in a host that stores
/// reports. It is for Catchment's own crates, and outside the compatibility promise.
#[doc(hidden)]
pub enum ExhaustiveReport {
    Reading(Reading),
    Aggregate(PartialReading),
    Status(Status),
    Profile(Profile),
    Structure(Structure),
    Unknown(UnknownRecord),
}

impl From<Report> for ExhaustiveReport {
    fn from(report: Report) -> Self {
        match report {
            Report::Reading(reading) => Self::Reading(reading),
            Report::Aggregate(reading) => Self::Aggregate(reading),
            Report::Status(status) => Self::Status(status),
            Report::Profile(profile) => Self::Profile(profile),
            Report::Structure(structure) => Self::Structure(structure),
            Report::Unknown(record) => Self::Unknown(record),
        }
    }
}

/// A sample. Its interest, node and number identify it, and its time follows from the number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reading {
    /// The interest that it answers.
    pub interest: InterestTag,
    /// The node that took it.
    pub node: NodeId,
    /// Its number, which wraps; see [`Interest::sample_offset_ms`](crate::Interest::sample_offset_ms).
    pub sample: u32,
    /// How many links it crossed.
    pub hops: u8,
    /// What the sensor gave.
    pub value: Value,
}

/// How a node is doing.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The node that reports.
    pub node: NodeId,
    /// The sink at the head of its cluster.
    pub sink: NodeId,
    /// The length of its route.
    pub hops: u8,
    /// The charge left in percent, unless it has no battery or cannot tell.
    pub battery: Option<u8>,
    /// Seconds since it booted.
    pub uptime_s: u32,
    /// Its own samples lost to a full queue since it booted.
    pub dropped: u32,
    /// Records in its queue.
    pub queued: u16,
    /// Bit *i* is set if the last attempt to read sensor *i* of its profile failed.
    pub failing_sensors: u16,
    /// The release that it runs. Version 0.1.0 does not tell.
    pub version: Option<Version>,
    /// Whether its radio is off between its slots.
    pub sleeps: bool,
    /// Whether it keeps timed slots, asleep or not. Only such a node can use a parent that sleeps.
    pub keeps_slots: bool,
    /// How often its slots come, if it keeps any.
    pub listen_period: Option<ListenPeriod>,
    /// The longest time between two of its statuses, in minutes, if it does not follow [`STATUS_PERIOD_MS`].
    pub period_minutes: Option<u8>,
    /// Its mean current in steps of 0.1 µA, by its own account. That includes sleep, but not the cells' self-discharge.
    pub current_tenths_ua: Option<u32>,
    /// The usable capacity of its battery when full.
    pub capacity_mah: Option<u32>,
    /// A station that is awake, and that it has overheard asking for a route.
    pub stranded: Option<NodeId>,
    pub(crate) links: Vec<Link, MAX_LINKS>,
}

impl Status {
    /// A status with these links, the parent first, and nothing else to report. Links past the third are left out.
    pub fn new(node: NodeId, sink: NodeId, hops: u8, links: impl IntoIterator<Item = Link>) -> Self {
        let links = links.into_iter().take(MAX_LINKS).collect();
        Self {
            node,
            sink,
            hops,
            battery: None,
            uptime_s: 0,
            dropped: 0,
            queued: 0,
            failing_sensors: 0,
            version: None,
            sleeps: false,
            keeps_slots: false,
            listen_period: None,
            period_minutes: None,
            current_tenths_ua: None,
            capacity_mah: None,
            stranded: None,
            links,
        }
    }

    /// The links to its parent, which comes first, and to its next best parents.
    pub fn links(&self) -> &[Link] {
        &self.links
    }
}

/// A link as the node at one end sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Link {
    /// The other end.
    pub to: NodeId,
    /// The estimated share of SENDs that get their ACK, in percent.
    pub quality: u8,
}

/// Where a node is, and one page of the list of its sensors. Most nodes need one page.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// The node that reports.
    pub node: NodeId,
    /// Its position, if it was given one.
    pub position: Option<Position>,
    /// How many sensors it has in all.
    pub sensors: u8,
    /// The index of this page's first sensor.
    pub first: u8,
    /// Still encoded: as names they would make every [`Report`] ten times as large.
    pub(crate) names: Vec<u8, MAX_BODY>,
}

/// A record from a later release, or one that breaks the format.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownRecord {
    /// The interest that it answers, or zero.
    pub interest: InterestTag,
    /// The node that made it.
    pub node: NodeId,
    /// Its sample or sequence number.
    pub sample: u32,
    /// How many links it crossed.
    pub hops: u8,
    /// The code of its form.
    pub form: u8,
    pub(crate) body: Vec<u8, MAX_BODY>,
}

impl UnknownRecord {
    /// Its body, as it was on the air.
    pub fn body(&self) -> &[u8] {
        &self.body
    }
}

/// Where a node sends what it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// The sink at the head of its cluster.
    pub sink: NodeId,
    /// The next hop.
    pub parent: NodeId,
    /// The links between it and the sink.
    pub hops: u8,
}
