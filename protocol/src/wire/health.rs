//! The bodies of STATUS, PROFILE and STRUCTURE records.

use heapless::Vec;

use super::{codec::Reader, record::Body};
use crate::{
    Attribute, Edge, EdgeKind, InterestTag, Link, ListenPeriod, MAX_SENSORS, NodeId, Position, Profile, Status,
    Structure, Version,
};

const NO_BATTERY: u8 = 0xFF;
/// In a profile's first byte, above the number of sensors: a position follows.
const HAS_POSITION: u8 = 0x80;
/// Marks a name that is given by its code. Without it, the byte is the name's length.
const WELL_KNOWN: u8 = 0x80;
const UNKNOWN_HOPS: u8 = 0xFF;
const UNKNOWN_SINK: u16 = 0xFFFF;
/// In a structure's flags, above the number of edges.
const MERGE_POINT: u8 = 0x80;

/// The bits that tell which optional fields of a status follow. The fields come in this order.
mod has {
    pub(super) const VERSION: u64 = 0x01;
    pub(super) const SLOTS: u64 = 0x02;
    pub(super) const PERIOD: u64 = 0x04;
    pub(super) const CURRENT: u64 = 0x08;
    pub(super) const CAPACITY: u64 = 0x10;
    pub(super) const STRANDED: u64 = 0x20;
}
/// In a status's byte on slots.
const SLEEPS: u8 = 0x80;
const KEEPS_SLOTS: u8 = 0x40;
/// The rest of that byte's low half: the listen period's code plus one, or zero for none.
const LISTEN_PERIOD: u8 = 0x0F;

/// A status that would be too long leaves out its last links, which matter least.
pub(crate) fn write_status(status: &Status) -> Option<Body> {
    (0..=status.links.len()).rev().find_map(|count| write_status_with(status, status.links.get(..count)?))
}

fn write_status_with(status: &Status, links: &[Link]) -> Option<Body> {
    let mut out = Body::default();
    out.node(status.sink)?;
    out.bytes(&[status.hops, status.battery.unwrap_or(NO_BATTERY)])?;
    out.varint(status.uptime_s)?;
    out.varint(status.dropped)?;
    out.varint(status.queued)?;
    out.varint(status.failing_sensors)?;
    out.u8(links.len() as u8)?;
    for link in links {
        out.varint(link.to.get())?;
        out.u8(link.quality)?;
    }
    write_optional_fields(status, &mut out)?;
    Some(out)
}

fn write_optional_fields(status: &Status, out: &mut Body) -> Option<()> {
    let slots = if status.sleeps { SLEEPS } else { 0 }
        | if status.keeps_slots { KEEPS_SLOTS } else { 0 }
        | status.listen_period.map_or(0, |period| period.code() + 1);
    let (mut present, mut fields) = (0, Body::default());
    if let Some(version) = status.version {
        present |= has::VERSION;
        fields.bytes(&version.parts())?;
    }
    let bytes = [(has::SLOTS, Some(slots).filter(|slots| *slots != 0)), (has::PERIOD, status.period_minutes)];
    for (bit, byte) in bytes.into_iter().filter_map(|(bit, byte)| Some((bit, byte?))) {
        present |= bit;
        fields.u8(byte)?;
    }
    let numbers = [
        (has::CURRENT, status.current_tenths_ua),
        (has::CAPACITY, status.capacity_mah),
        (has::STRANDED, status.stranded.map(|node| node.get().into())),
    ];
    for (bit, number) in numbers.into_iter().filter_map(|(bit, number)| Some((bit, number?))) {
        present |= bit;
        fields.varint(number)?;
    }
    if present != 0 {
        out.varint(present)?;
    }
    out.bytes(&fields.0)
}

/// Fields of later releases have higher bits and come last, so they are passed over.
fn read_optional_fields(status: &mut Status, mut body: Reader<'_>) -> Option<()> {
    let present: u64 = body.varint()?;
    if present & has::VERSION != 0 {
        status.version = Some(Version::from_parts(body.bytes(3)?.try_into().ok()?));
    }
    if present & has::SLOTS != 0 {
        let slots = body.u8()?;
        (status.sleeps, status.keeps_slots) = (slots & SLEEPS != 0, slots & KEEPS_SLOTS != 0);
        status.listen_period = (slots & LISTEN_PERIOD).checked_sub(1).and_then(ListenPeriod::from_code);
    }
    if present & has::PERIOD != 0 {
        status.period_minutes = Some(body.u8()?);
    }
    if present & has::CURRENT != 0 {
        status.current_tenths_ua = Some(body.varint()?);
    }
    if present & has::CAPACITY != 0 {
        status.capacity_mah = Some(body.varint()?);
    }
    if present & has::STRANDED != 0 {
        status.stranded = NodeId::new(body.varint()?);
    }
    Some(())
}

pub(crate) fn read_status(node: NodeId, mut body: Reader<'_>) -> Option<Status> {
    let mut status = Status::new(node, body.node()?, body.u8()?, []);
    status.battery = Some(body.u8()?).filter(|percent| *percent <= 100);
    status.uptime_s = body.varint()?;
    status.dropped = body.varint()?;
    status.queued = body.varint()?;
    status.failing_sensors = body.varint()?;
    for _ in 0..body.u8()? {
        // Links past the third are left out.
        _ = status.links.push(Link { to: NodeId::new(body.varint()?)?, quality: body.u8()?.min(100) });
    }
    if !body.is_empty() {
        read_optional_fields(&mut status, body)?;
    }
    Some(status)
}

pub(crate) fn write_structure(structure: &Structure) -> Option<Body> {
    let mut out = Body::default();
    out.u32(structure.interest.0)?;
    out.u16(structure.sink.map_or(UNKNOWN_SINK, NodeId::get))?;
    out.u8(structure.hops.unwrap_or(UNKNOWN_HOPS))?;
    out.u8(structure.edges.len() as u8 | if structure.merge_point { MERGE_POINT } else { 0 })?;
    for edge in &structure.edges {
        out.varint(edge.to.get())?;
        out.bytes(&[EdgeKind::ALL.iter().position(|kind| *kind == edge.kind)? as u8, edge.share])?;
    }
    Some(out)
}

pub(crate) fn read_structure(node: NodeId, mut body: Reader<'_>) -> Option<Structure> {
    let mut structure = Structure::new(node, InterestTag(body.u32()?), []);
    structure.sink = NodeId::new(body.u16()?);
    structure.hops = Some(body.u8()?).filter(|hops| *hops != UNKNOWN_HOPS);
    let flags = body.u8()?;
    structure.merge_point = flags & MERGE_POINT != 0;
    for _ in 0..flags & 0x0F {
        let (to, kind, share) = (NodeId::new(body.varint()?)?, body.u8()?, body.u8()?.min(100));
        // An edge of a kind from a later release is left out.
        if let Some(&kind) = EdgeKind::ALL.get(usize::from(kind)) {
            structure.edges.push(Edge { to, kind, share }).ok()?;
        }
    }
    Some(structure)
}

/// One page of a profile, from sensor `first` on, and the index at which the next page starts.
pub(crate) fn write_profile(position: Option<Position>, sensors: &[Attribute], first: usize) -> Option<(Body, usize)> {
    let mut out = Body::default();
    out.bytes(&[sensors.len() as u8 | if position.is_some() { HAS_POSITION } else { 0 }, first as u8])?;
    if let Some(position) = position {
        out.position(position)?;
    }
    let written = sensors.get(first..)?.iter().map_while(|sensor| {
        out.whole(|out| match sensor.code() {
            Some(code) => out.u8(WELL_KNOWN | code),
            None => out.u8(sensor.as_str().len() as u8).and(out.bytes(sensor.as_str().as_bytes())),
        })
    });
    let next = first + written.count();
    Some((out, next))
}

pub(crate) fn read_profile(node: NodeId, mut body: Reader<'_>) -> Option<Profile> {
    let (head, first) = (body.u8()?, body.u8()?);
    let position = if head & HAS_POSITION != 0 { Some(body.position()?) } else { None };
    let sensors = head & !HAS_POSITION;
    let mut end = usize::from(first);
    let names = Vec::from_slice(body.0).ok()?;
    while !body.is_empty() {
        read_name(&mut body)?;
        end += 1;
    }
    (end <= sensors.into() && usize::from(sensors) <= MAX_SENSORS).then_some(Profile {
        node,
        position,
        sensors,
        first,
        names,
    })
}

fn read_name(reader: &mut Reader<'_>) -> Option<Attribute> {
    match reader.u8()? {
        code if code & WELL_KNOWN != 0 => Attribute::from_code(code & !WELL_KNOWN),
        length => core::str::from_utf8(reader.bytes(length.into())?).ok()?.parse().ok(),
    }
}

impl Profile {
    /// The page of a node's profile that starts at sensor `first`. `None` if there are too many or too few sensors.
    pub fn page(node: NodeId, position: Option<Position>, sensors: &[Attribute], first: usize) -> Option<Self> {
        let (body, _) = write_profile(position, sensors.get(..sensors.len().min(MAX_SENSORS + 1))?, first)?;
        read_profile(node, Reader(&body.0))
    }

    /// What the sensors on this page measure, in order.
    pub fn attributes(&self) -> impl Iterator<Item = Attribute> + '_ {
        let mut reader = Reader(&self.names);
        core::iter::from_fn(move || read_name(&mut reader))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::id;

    fn read_back(status: &Status) -> Status {
        read_status(status.node, Reader(&write_status(status).unwrap().0)).unwrap()
    }

    #[test]
    fn every_choice_of_optional_fields_reads_back() {
        for choice in 0..=u8::MAX {
            let has = |bit: u8| choice >> bit & 1 != 0;
            let mut status = Status::new(id(1), id(0), 2, [Link { to: id(3), quality: 90 }]);
            status.version = has(0).then_some(Version::CURRENT);
            (status.sleeps, status.keeps_slots) = (has(1), has(2));
            status.listen_period = ListenPeriod::all().nth(usize::from(choice) % 6).filter(|_| has(3));
            status.period_minutes = has(4).then_some(200);
            status.current_tenths_ua = has(5).then_some(65_000);
            status.capacity_mah = has(6).then_some(2_200);
            status.stranded = has(7).then_some(id(300));
            assert_eq!(read_back(&status), status);
        }
    }

    #[test]
    fn fields_of_a_later_release_are_passed_over() {
        let mut body = write_status(&Status::new(id(1), id(0), 2, [])).unwrap();
        body.varint(has::CURRENT | 0x40 | 0x400).and(body.bytes(&[99, 0xAA, 0xBB])).unwrap();
        assert_eq!(read_status(id(1), Reader(&body.0)).unwrap().current_tenths_ua, Some(99));
    }

    #[test]
    fn the_longest_status_fits_by_leaving_out_its_last_links() {
        let mut status = Status::new(id(1), NodeId::MAX, 9, [Link { to: NodeId::MAX, quality: 100 }; 5]);
        (status.battery, status.uptime_s, status.dropped) = (Some(3), u32::MAX, u32::MAX);
        (status.queued, status.failing_sensors) = (u16::MAX, u16::MAX);
        assert_eq!(read_back(&status), status);

        (status.version, status.sleeps, status.period_minutes) = (Some(Version::CURRENT), true, Some(u8::MAX));
        (status.current_tenths_ua, status.capacity_mah) = (Some(u32::MAX), Some(u32::MAX));
        status.stranded = Some(NodeId::MAX);
        let shortened = read_back(&status);
        status.links.truncate(1);
        assert_eq!(shortened, status);
    }

    #[test]
    fn the_longest_structure_fits_and_reads_back() {
        let edges = EdgeKind::ALL.iter().cycle().map(|&kind| Edge { to: NodeId::MAX, kind, share: 100 });
        let mut structure = Structure::new(id(1), InterestTag(9), edges);
        (structure.sink, structure.hops, structure.merge_point) = (Some(id(4)), Some(3), true);
        assert_eq!(read_structure(id(1), Reader(&write_structure(&structure).unwrap().0)), Some(structure));
    }

    #[test]
    fn the_longest_profile_comes_whole_in_pages() {
        let position = Some(Position { x_cm: i32::MIN, y_cm: i32::MAX });
        let sensors: std::vec::Vec<Attribute> = (0..16).map(|n| std::format!("{n:032}").parse().unwrap()).collect();
        let mut received = std::vec::Vec::new();
        for _ in &sensors {
            let page = Profile::page(id(1), position, &sensors, received.len()).unwrap();
            assert_eq!((page.position, page.sensors), (position, 16));
            received.extend(page.attributes());
        }
        assert_eq!(received, sensors);
    }
}
