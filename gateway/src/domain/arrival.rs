//! Reports in the gateway's custody, in a form that it can write down and read back.

use catchment_protocol::{
    self as protocol, Delivered, Delivery, ExhaustiveReport, InterestTag, NodeId, PartialReading, Position, Status,
    Structure,
};
use jiff::Timestamp;

/// Reports that reached the gateway together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub received: Timestamp,
    pub reports: Vec<Report>,
}

impl Arrival {
    pub(crate) fn new(received: Timestamp, delivery: &Delivery) -> Self {
        let report =
            |Delivered { report, number, hops, .. }| Report::from(report).within(Some(Envelope { number, hops }));
        Self { received, reports: delivery.records().map(report).collect() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Report {
    Reading(Sample),
    Aggregate(PartialReading),
    Status(Status, Option<Envelope>),
    Profile(ProfilePage, Option<Envelope>),
    Structure(Structure, Option<Envelope>),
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

    /// The same report with this envelope, if it is of a kind that keeps one.
    pub(crate) fn within(mut self, envelope: Option<Envelope>) -> Self {
        if let Self::Status(_, own) | Self::Profile(_, own) | Self::Structure(_, own) = &mut self {
            *own = envelope;
        }
        self
    }

    pub(crate) fn envelope(&self) -> Option<Envelope> {
        match self {
            Self::Status(_, envelope) | Self::Profile(_, envelope) | Self::Structure(_, envelope) => *envelope,
            Self::Reading(_) | Self::Aggregate(_) | Self::Unknown(_) => None,
        }
    }

    /// The node that reports on itself, if this is such a report.
    pub(crate) fn reporter(&self) -> Option<NodeId> {
        match self {
            Self::Status(status, _) => Some(status.node),
            Self::Profile(page, _) => Some(page.node),
            Self::Structure(structure, _) => Some(structure.node),
            Self::Reading(_) | Self::Aggregate(_) | Self::Unknown(_) => None,
        }
    }
}

/// What the record of a status, a profile or a structure said besides its body. Journals of version 0.1.0 lack it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Envelope {
    /// As on the air. It holds the node's sequence number.
    pub number: u32,
    /// How many links the record crossed.
    pub hops: u8,
}

impl Envelope {
    /// Whether the node itself handed the record to the sink, and so was alive at that moment.
    pub(crate) fn is_direct(self) -> bool {
        self.hops <= 1
    }

    /// The same envelope for a record that may have been held and overtaken, as if by a relay.
    pub(crate) fn maybe_held(self) -> Self {
        Self { hops: self.hops.max(2), ..self }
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
            ExhaustiveReport::Status(status) => Self::Status(status, None),
            ExhaustiveReport::Profile(profile) => Self::Profile(
                ProfilePage {
                    node: profile.node,
                    position: profile.position,
                    sensors: profile.sensors,
                    first: profile.first,
                    attributes: profile.attributes().map(|attribute| attribute.to_string()).collect(),
                },
                None,
            ),
            ExhaustiveReport::Structure(structure) => Self::Structure(structure, None),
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
            Report::Status(status, None),
            Report::Profile(page, None),
            Report::Structure(structure, None),
        ];
        assert_eq!(delivered.map(Report::from), expected);
    }
}
