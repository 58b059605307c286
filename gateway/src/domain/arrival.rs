//! Reports in the gateway's custody, in a form that it can write down and read back.

use catchment_protocol::{self as protocol, InterestTag, NodeId, PartialReading, Position, Status, Structure};
use jiff::Timestamp;

/// Keeps a report within what the journal's length byte can say. A record on the air has under 60.
const MAX_UNKNOWN_BYTES: usize = 250;

/// Reports that reached the gateway together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub received: Timestamp,
    pub reports: Vec<Report>,
}

impl Arrival {
    pub(crate) fn new(received: Timestamp, reports: impl IntoIterator<Item = protocol::Report>) -> Self {
        Self { received, reports: reports.into_iter().map(Report::from).collect() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Report {
    Reading(Sample),
    Aggregate(PartialReading),
    Status(Status),
    Profile(ProfilePage),
    Structure(Structure),
    /// What this version cannot read. Two copies of one record have the same bytes.
    Unknown(Vec<u8>),
}

impl Report {
    /// The interest and the number of the sample that it answers, if it answers one.
    pub(crate) fn sample(&self) -> Option<(InterestTag, u32)> {
        match self {
            Self::Reading(sample) => Some((sample.tag, sample.number)),
            Self::Aggregate(reading) => Some((reading.interest, reading.sample)),
            _ => None,
        }
    }
}

/// A reading that has no time yet, since that takes its interest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    pub tag: InterestTag,
    pub node: NodeId,
    pub number: u32,
    pub hops: u8,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ProfilePage {
    pub node: NodeId,
    pub position: Option<Position>,
    /// How many sensors the node has in all.
    pub sensors: u8,
    /// The index of the sensor that `attributes` starts with.
    pub first: u8,
    pub attributes: Vec<String>,
}

impl From<protocol::Report> for Report {
    fn from(report: protocol::Report) -> Self {
        match report {
            protocol::Report::Reading(protocol::Reading { interest, node, sample, hops, value }) => {
                Self::Reading(Sample { tag: interest, node, number: sample, hops, value: value.to_f64() })
            }
            protocol::Report::Aggregate(reading) => Self::Aggregate(reading),
            protocol::Report::Status(status) => Self::Status(status),
            protocol::Report::Profile(profile) => Self::Profile(ProfilePage {
                node: profile.node,
                position: profile.position,
                sensors: profile.sensors,
                first: profile.first,
                attributes: profile.attributes().map(|attribute| attribute.to_string()).collect(),
            }),
            protocol::Report::Structure(structure) => Self::Structure(structure),
            protocol::Report::Unknown(record) => {
                let (tag, node, sample) = (record.interest.0, record.node.get(), record.sample);
                let parts = [&tag.to_le_bytes()[..], &node.to_le_bytes(), &sample.to_le_bytes(), &[record.form]];
                Self::Unknown([&parts.concat(), record.body()].concat())
            }
            // A kind that the protocol gained and this match lacks is kept legibly.
            other => Self::Unknown(format!("{other:?}").bytes().take(MAX_UNKNOWN_BYTES).collect()),
        }
    }
}
