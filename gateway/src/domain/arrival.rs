//! Reports in the gateway's custody, in a form that it can write down and read back.

use catchment_protocol::{
    self as protocol, ExhaustiveReport, InterestTag, NodeId, PartialReading, Position, Status, Structure,
};
use jiff::Timestamp;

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

/// A reading as it arrives. Its time is worked out later, from its number and its interest's start.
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
        // No wildcard: whatever is converted here gets acknowledged, so each new kind needs a stored form first.
        match ExhaustiveReport::from(report) {
            ExhaustiveReport::Reading(protocol::Reading { interest, node, sample, hops, value }) => {
                Self::Reading(Sample { tag: interest, node, number: sample, hops, value: value.to_f64() })
            }
            ExhaustiveReport::Aggregate(reading) => Self::Aggregate(reading),
            ExhaustiveReport::Status(status) => Self::Status(status),
            ExhaustiveReport::Profile(profile) => Self::Profile(ProfilePage {
                node: profile.node,
                position: profile.position,
                sensors: profile.sensors,
                first: profile.first,
                attributes: profile.attributes().map(|attribute| attribute.to_string()).collect(),
            }),
            ExhaustiveReport::Structure(structure) => Self::Structure(structure),
            ExhaustiveReport::Unknown(record) => {
                let (tag, node, sample) = (record.interest.0, record.node.get(), record.sample);
                let parts = [&tag.to_le_bytes()[..], &node.to_le_bytes(), &sample.to_le_bytes(), &[record.form]];
                Self::Unknown([&parts.concat(), record.body()].concat())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::{Aggregate, Attribute, Partial, Profile, Reading, Value};

    use super::*;

    #[test]
    fn each_kind_that_a_sink_delivers_keeps_its_content() {
        let (node, tag, value) = (NodeId::MAX, InterestTag(9), Value::new(213, -1).unwrap());
        let partial = Partial::new(Aggregate::Sum, node, value);
        let aggregate = PartialReading { interest: tag, sample: 4, hops: 2, partial };
        let (status, structure) = (Status::new(node, node, 1, []), Structure::new(node, tag, []));
        let light: Attribute = "light".parse().unwrap();
        let delivered = [
            protocol::Report::Reading(Reading { interest: tag, node, sample: 4, hops: 2, value }),
            protocol::Report::Aggregate(aggregate.clone()),
            protocol::Report::Status(status.clone()),
            protocol::Report::Profile(Profile::page(node, None, &[light], 0).unwrap()),
            protocol::Report::Structure(structure.clone()),
        ];
        let page = ProfilePage { node, position: None, sensors: 1, first: 0, attributes: vec!["light".into()] };
        let expected = [
            Report::Reading(Sample { tag, node, number: 4, hops: 2, value: 21.3 }),
            Report::Aggregate(aggregate),
            Report::Status(status),
            Report::Profile(page),
            Report::Structure(structure),
        ];
        assert_eq!(Arrival::new(Timestamp::UNIX_EPOCH, delivered).reports, expected);
    }
}
