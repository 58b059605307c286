//! One report as bytes, in the journal and in the table `set_aside`. `docs/reference/data-folder.md` gives the layout.
//!
//! It is not the form on the air, so that either can change without the other.

use catchment_protocol::{
    Edge, EdgeKind, InterestTag, Link, ListenPeriod, NodeId, Partial, PartialReading, Position, Status, Structure,
    Version,
};

use crate::domain::{Envelope, ProfilePage, Report, Sample};

const UNKNOWN: u8 = 0;
const READING: u8 = 1;
const STATUS: u8 = 2;
const PROFILE: u8 = 3;
const STRUCTURE: u8 = 4;
const AGGREGATE: u8 = 5;

/// Each kind of edge, with its code on the disk. A code never changes, and is never given to another kind.
const EDGE_CODES: [(EdgeKind, u8); 4] =
    [(EdgeKind::Parent, 0), (EdgeKind::Gradient, 1), (EdgeKind::Exploratory, 2), (EdgeKind::Branch, 3)];
const _: () = assert!(EDGE_CODES.len() == EdgeKind::ALL.len(), "give the new kind of edge a code in the journal");

const NO_BATTERY: u8 = 0xFF;
const NO_HOPS: u8 = 0xFF;
const NO_SINK: u16 = 0xFFFF;
/// Ends a status's links. It is no node's id, so version 0.1.0 reads no further.
const END_OF_LINKS: u16 = 0xFFFF;

/// The codes of a status's optional fields, each of which takes four bytes.
mod field {
    pub(super) const VERSION: u8 = 1;
    pub(super) const SLEEPS: u8 = 2;
    pub(super) const KEEPS_SLOTS: u8 = 3;
    pub(super) const LISTEN_PERIOD_MS: u8 = 4;
    pub(super) const PERIOD_MINUTES: u8 = 5;
    pub(super) const CURRENT_TENTHS_UA: u8 = 6;
    pub(super) const CAPACITY_MAH: u8 = 7;
    pub(super) const STRANDED: u8 = 8;
}

/// The result has at most 255 bytes, for any report that fits a packet.
pub(crate) fn encode(report: &Report) -> Vec<u8> {
    let mut out = Vec::new();
    append(report, &mut out);
    out
}

pub(super) fn append(report: &Report, out: &mut Vec<u8>) {
    match report {
        Report::Unknown(bytes) => {
            out.push(UNKNOWN);
            out.extend(bytes);
        }
        Report::Reading(sample) => {
            out.push(READING);
            out.extend(sample.tag.0.to_le_bytes());
            out.extend(sample.node.get().to_le_bytes());
            out.extend(sample.number.to_le_bytes());
            out.push(sample.hops);
            out.extend(sample.value.to_le_bytes());
        }
        Report::Aggregate(reading) => {
            out.push(AGGREGATE);
            out.extend(reading.interest.0.to_le_bytes());
            out.extend(reading.sample.to_le_bytes());
            out.push(reading.hops);
            out.extend(reading.partial.to_bytes());
        }
        Report::Status(status, _) => {
            out.push(STATUS);
            out.extend(status.node.get().to_le_bytes());
            out.extend(status.sink.get().to_le_bytes());
            out.extend([status.hops, status.battery.unwrap_or(NO_BATTERY)]);
            out.extend(status.uptime_s.to_le_bytes());
            out.extend(status.dropped.to_le_bytes());
            out.extend(status.queued.to_le_bytes());
            out.extend(status.failing_sensors.to_le_bytes());
            for link in status.links() {
                out.extend(link.to.get().to_le_bytes());
                out.push(link.quality);
            }
            append_optional_fields(status, out);
        }
        Report::Profile(page, _) => {
            out.push(PROFILE);
            out.extend(page.node.get().to_le_bytes());
            out.extend([page.sensors, page.first, page.position.is_some().into()]);
            if let Some(position) = page.position {
                out.extend(position.x_cm.to_le_bytes());
                out.extend(position.y_cm.to_le_bytes());
            }
            for name in &page.attributes {
                out.push(name.len() as u8);
                out.extend(name.bytes());
            }
        }
        Report::Structure(structure, _) => {
            out.push(STRUCTURE);
            out.extend(structure.interest.0.to_le_bytes());
            out.extend(structure.node.get().to_le_bytes());
            out.extend(structure.sink.map_or(NO_SINK, NodeId::get).to_le_bytes());
            out.extend([structure.hops.unwrap_or(NO_HOPS), structure.merge_point.into()]);
            for edge in structure.edges() {
                if let Some(code) = edge_code(edge.kind) {
                    out.extend(edge.to.get().to_le_bytes());
                    out.extend([code, edge.share]);
                }
            }
        }
    }
}

fn append_optional_fields(status: &Status, out: &mut Vec<u8>) {
    let version = status.version.map(Version::parts);
    let fields = [
        (field::VERSION, version.map(|[major, minor, patch]| u32::from_le_bytes([major, minor, patch, 0]))),
        (field::SLEEPS, status.sleeps.then_some(1)),
        (field::KEEPS_SLOTS, status.keeps_slots.then_some(1)),
        (field::LISTEN_PERIOD_MS, status.listen_period.map(ListenPeriod::as_millis)),
        (field::PERIOD_MINUTES, status.period_minutes.map(u32::from)),
        (field::CURRENT_TENTHS_UA, status.current_tenths_ua),
        (field::CAPACITY_MAH, status.capacity_mah),
        (field::STRANDED, status.stranded.map(|node| node.get().into())),
    ];
    // With no field, a status has the bytes that version 0.1.0 gave it, by which `set_aside` knows a copy.
    if fields.iter().any(|(_, value)| value.is_some()) {
        out.extend(END_OF_LINKS.to_le_bytes());
    }
    for (code, value) in fields.into_iter().filter_map(|(code, value)| Some((code, value?))) {
        out.push(code);
        out.extend(value.to_le_bytes());
    }
}

/// The entry that comes before a report to give its envelope. It has the kind of an unknown report, and is too short to
/// be one. So version 0.1.0 sets it aside, where a new kind would cost the whole record.
pub(super) fn encode_envelope(Envelope { number, hops }: Envelope) -> [u8; 6] {
    let [a, b, c, d] = number.to_le_bytes();
    [UNKNOWN, a, b, c, d, hops]
}

pub(super) fn decode_envelope(bytes: &[u8]) -> Option<Envelope> {
    let &[UNKNOWN, a, b, c, d, hops] = bytes else { return None };
    Some(Envelope { number: u32::from_le_bytes([a, b, c, d]), hops })
}

pub(crate) fn decode(bytes: &[u8]) -> Option<Report> {
    let mut fields = Fields(bytes);
    match fields.byte()? {
        UNKNOWN => Some(Report::Unknown(fields.0.to_vec())),
        READING => fields.sample().map(Report::Reading),
        AGGREGATE => fields.aggregate().map(Report::Aggregate),
        STATUS => fields.status().map(|status| Report::Status(status, None)),
        PROFILE => fields.profile().map(|page| Report::Profile(page, None)),
        STRUCTURE => fields.structure().map(|structure| Report::Structure(structure, None)),
        _ => None,
    }
}

fn edge_code(kind: EdgeKind) -> Option<u8> {
    EDGE_CODES.into_iter().find(|(known, _)| *known == kind).map(|(_, code)| code)
}

fn edge_kind(code: u8) -> Option<EdgeKind> {
    EDGE_CODES.into_iter().find(|(_, known)| *known == code).map(|(kind, _)| kind)
}

/// The bytes of a report that are still to be read.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn node(&mut self) -> Option<NodeId> {
        NodeId::new(u16::from_le_bytes(self.take()?))
    }

    fn sample(&mut self) -> Option<Sample> {
        Some(Sample {
            tag: InterestTag(u32::from_le_bytes(self.take()?)),
            node: self.node()?,
            number: u32::from_le_bytes(self.take()?),
            hops: self.byte()?,
            value: f64::from_le_bytes(self.take()?),
        })
    }

    fn aggregate(&mut self) -> Option<PartialReading> {
        Some(PartialReading {
            interest: InterestTag(u32::from_le_bytes(self.take()?)),
            sample: u32::from_le_bytes(self.take()?),
            hops: self.byte()?,
            partial: Partial::from_bytes(self.0)?,
        })
    }

    fn status(&mut self) -> Option<Status> {
        let (node, sink, [hops, battery]) = (self.node()?, self.node()?, self.take()?);
        let (uptime_s, dropped, queued, failing_sensors) = (self.take()?, self.take()?, self.take()?, self.take()?);
        let links = std::iter::from_fn(|| Some(Link { to: self.node()?, quality: self.byte()? }));
        let mut status = Status::new(node, sink, hops, Vec::from_iter(links));
        status.battery = (battery != NO_BATTERY).then_some(battery);
        status.uptime_s = u32::from_le_bytes(uptime_s);
        status.dropped = u32::from_le_bytes(dropped);
        status.queued = u16::from_le_bytes(queued);
        status.failing_sensors = u16::from_le_bytes(failing_sensors);
        while let Some((code, bytes @ [major, minor, patch, _])) = self.byte().zip(self.take()) {
            let value = u32::from_le_bytes(bytes);
            match code {
                field::VERSION => status.version = Some(Version::from_parts([major, minor, patch])),
                field::SLEEPS => status.sleeps = value != 0,
                field::KEEPS_SLOTS => status.keeps_slots = value != 0,
                field::LISTEN_PERIOD_MS => status.listen_period = ListenPeriod::from_millis(value),
                field::PERIOD_MINUTES => status.period_minutes = value.try_into().ok(),
                field::CURRENT_TENTHS_UA => status.current_tenths_ua = Some(value),
                field::CAPACITY_MAH => status.capacity_mah = Some(value),
                field::STRANDED => status.stranded = value.try_into().ok().and_then(NodeId::new),
                // A field of a later version.
                _ => {}
            }
        }
        Some(status)
    }

    fn structure(&mut self) -> Option<Structure> {
        let (tag, node, sink, [hops, merge_point]) = (self.take()?, self.node()?, self.take()?, self.take()?);
        let edges = std::iter::from_fn(|| Some((self.node()?, self.take()?)));
        let edge = |(to, [kind, share]): (_, [u8; 2])| Some(Edge { to, kind: edge_kind(kind)?, share });
        let mut structure = Structure::new(node, InterestTag(u32::from_le_bytes(tag)), edges.filter_map(edge));
        structure.sink = NodeId::new(u16::from_le_bytes(sink));
        structure.hops = (hops != NO_HOPS).then_some(hops);
        structure.merge_point = merge_point != 0;
        Some(structure)
    }

    fn profile(&mut self) -> Option<ProfilePage> {
        let (node, [sensors, first, has_position]) = (self.node()?, self.take()?);
        let position = match has_position {
            0 => None,
            _ => Some(Position { x_cm: i32::from_le_bytes(self.take()?), y_cm: i32::from_le_bytes(self.take()?) }),
        };
        let mut attributes = Vec::new();
        while let Some(length) = self.byte() {
            attributes.push(str::from_utf8(self.0.split_off(..usize::from(length))?).ok()?.to_owned());
        }
        Some(ProfilePage { node, position, sensors, first, attributes })
    }
}
