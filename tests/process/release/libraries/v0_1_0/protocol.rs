//! Written by `tests/fixtures/make-api`. Do not edit it: what stops compiling here stops for users too.

use catchment_protocol as protocol;

mod aggregate {
    use super::*;
    fn variants(this: &protocol::Aggregate) {
        match this {
            protocol::Aggregate::Min => {}
            protocol::Aggregate::Max => {}
            protocol::Aggregate::Mean => {}
            protocol::Aggregate::Sum => {}
            protocol::Aggregate::Count => {}
            protocol::Aggregate::Latest => {}
            _ => {}
        }
    }
    const _: &[protocol::Aggregate] = protocol::Aggregate::ALL;
    const fn name(this: protocol::Aggregate) -> &'static str {
        protocol::Aggregate::name(this)
    }
    implements! { protocol::Aggregate:
        Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display,
        std::hash::Hash, std::panic::RefUnwindSafe, std::panic::UnwindSafe,
        std::str::FromStr<Err = protocol::UnknownAggregate>
    }
}

mod attribute {
    use super::*;
    fn well_known() -> impl Iterator<Item = protocol::Attribute> {
        protocol::Attribute::well_known()
    }
    fn as_str<'this>(this: &'this protocol::Attribute) -> &'this str {
        protocol::Attribute::as_str(this)
    }
    fn unit(this: &protocol::Attribute) -> Option<&'static str> {
        protocol::Attribute::unit(this)
    }
    fn id(this: &protocol::Attribute) -> protocol::AttributeId {
        protocol::Attribute::id(this)
    }
    implements! { protocol::Attribute:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display, std::hash::Hash,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe, std::str::FromStr<Err = protocol::InvalidAttribute>
    }
}

mod attribute_id {
    use super::*;
    implements! { protocol::AttributeId:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

const _: u32 = protocol::COUNTER_BLOCK;
const _: () = assert!(protocol::COUNTER_BLOCK == 65_536u32);

mod delivery {
    use super::*;
    fn reports<'this>(this: &'this protocol::Delivery) -> impl Iterator<Item = protocol::Report> + 'this {
        protocol::Delivery::reports(this)
    }
    fn receipt(this: &protocol::Delivery) -> protocol::Receipt {
        protocol::Delivery::receipt(this)
    }
    implements! { protocol::Delivery:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod destination {
    use super::*;
    fn variants(this: &protocol::Destination) {
        match this {
            protocol::Destination::Broadcast => {}
            protocol::Destination::Node(field0) => {
                let _: &protocol::NodeId = field0;
            }
        }
    }
    const fn address(this: protocol::Destination) -> u16 {
        protocol::Destination::address(this)
    }
    implements! { protocol::Destination:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod edge {
    use super::*;
    fn literal(to: protocol::NodeId, kind: protocol::EdgeKind, share: u8) -> protocol::Edge {
        protocol::Edge { to, kind, share }
    }
    implements! { protocol::Edge:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod edge_kind {
    use super::*;
    fn variants(this: &protocol::EdgeKind) {
        match this {
            protocol::EdgeKind::Parent => {}
            protocol::EdgeKind::Gradient => {}
            protocol::EdgeKind::Exploratory => {}
            protocol::EdgeKind::Branch => {}
            _ => {}
        }
    }
    const _: &[protocol::EdgeKind] = protocol::EdgeKind::ALL;
    const fn name(this: protocol::EdgeKind) -> &'static str {
        protocol::EdgeKind::name(this)
    }
    implements! { protocol::EdgeKind:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod frame {
    use super::*;
    fn literal<'a>(
        source: protocol::NodeId,
        destination: protocol::Destination,
        payload: &'a [u8],
    ) -> protocol::Frame<'a> {
        protocol::Frame { source, destination, payload }
    }
    implements! { protocol::Frame<'static>:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod frame_class {
    use super::*;
    fn variants(this: &protocol::FrameClass) {
        match this {
            protocol::FrameClass::Data => {}
            protocol::FrameClass::Ack => {}
            protocol::FrameClass::Control => {}
        }
    }
    const _: () = assert!(protocol::FrameClass::Data as isize == 0);
    const _: () = assert!(protocol::FrameClass::Ack as isize == 1);
    const _: () = assert!(protocol::FrameClass::Control as isize == 2);
    implements! { protocol::FrameClass:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod identity {
    use super::*;
    fn literal(
        id: protocol::NodeId,
        key: protocol::NetworkKey,
        entropy: [u8; 16],
        frame_counter: u32,
    ) -> protocol::Identity {
        protocol::Identity { id, key, entropy, frame_counter }
    }
    implements! { protocol::Identity:
        Clone, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod instant {
    use super::*;
    const fn from_millis(millis: i64) -> protocol::Instant {
        protocol::Instant::from_millis(millis)
    }
    const fn as_millis(this: protocol::Instant) -> i64 {
        protocol::Instant::as_millis(this)
    }
    implements! { protocol::Instant:
        Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash,
        std::ops::Add<i64, Output = protocol::Instant>, std::ops::Sub<Output = i64>,
        std::ops::Sub<i64, Output = protocol::Instant>, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod interest {
    use super::*;
    fn fields(this: protocol::Interest) {
        let _: &protocol::InterestTag = &this.tag;
        let _: &protocol::AttributeId = &this.attribute;
        let _: &u32 = &this.interval_ms;
        let _: &Option<u64> = &this.duration_ms;
        let _: &u32 = &this.max_delay_ms;
        let _: &protocol::Routing = &this.routing;
        let _: &Option<protocol::Region> = &this.region;
        let _: &protocol::NodeSet = &this.nodes;
        let _: &Option<protocol::Value> = &this.min;
        let _: &Option<protocol::Value> = &this.max;
        let _: &Option<protocol::Aggregate> = &this.aggregate;
    }
    const _: u32 = protocol::Interest::MIN_INTERVAL_MS;
    const _: () = assert!(protocol::Interest::MIN_INTERVAL_MS <= 100);
    const _: u32 = protocol::Interest::MAX_INTERVAL_MS;
    const _: u64 = protocol::Interest::MAX_DURATION_MS;
    fn new(tag: protocol::InterestTag, attribute: protocol::AttributeId, interval_ms: u32) -> protocol::Interest {
        protocol::Interest::new(tag, attribute, interval_ms)
    }
    fn validate(this: &protocol::Interest) -> Result<(), protocol::InterestError> {
        protocol::Interest::validate(this)
    }
    fn covers(this: &protocol::Interest, node: protocol::NodeId, position: Option<protocol::Position>) -> bool {
        protocol::Interest::covers(this, node, position)
    }
    fn admits(this: &protocol::Interest, value: protocol::Value) -> bool {
        protocol::Interest::admits(this, value)
    }
    fn sample_offset_ms(this: &protocol::Interest, sample: u32, age_ms: i64) -> i64 {
        protocol::Interest::sample_offset_ms(this, sample, age_ms)
    }
    implements! { protocol::Interest:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod interest_error {
    use super::*;
    fn variants(this: &protocol::InterestError) {
        match this {
            protocol::InterestError::Tag => {}
            protocol::InterestError::Interval => {}
            protocol::InterestError::Duration => {}
            protocol::InterestError::MaxDelay => {}
            protocol::InterestError::Values => {}
            protocol::InterestError::TooManyNodes => {}
            protocol::InterestError::TooLarge => {}
            protocol::InterestError::CacheFull => {}
            _ => {}
        }
    }
    implements! { protocol::InterestError:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod interest_tag {
    use super::*;
    fn literal(field0: u32) -> protocol::InterestTag {
        protocol::InterestTag(field0)
    }
    implements! { protocol::InterestTag:
        Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod invalid_attribute {
    use super::*;
    implements! { protocol::InvalidAttribute:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod invalid_key {
    use super::*;
    implements! { protocol::InvalidKey:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod invalid_node_id {
    use super::*;
    implements! { protocol::InvalidNodeId:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod invalid_value {
    use super::*;
    implements! { protocol::InvalidValue:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod kept_record {
    use super::*;
    fn from_bytes(bytes: &[u8]) -> Option<protocol::KeptRecord> {
        protocol::KeptRecord::from_bytes(bytes)
    }
    fn as_bytes<'this>(this: &'this protocol::KeptRecord) -> &'this [u8] {
        protocol::KeptRecord::as_bytes(this)
    }
    implements! { protocol::KeptRecord:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod link {
    use super::*;
    fn literal(to: protocol::NodeId, quality: u8) -> protocol::Link {
        protocol::Link { to, quality }
    }
    implements! { protocol::Link:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

const _: usize = protocol::MAX_INTERESTS;
const _: () = assert!(protocol::MAX_INTERESTS >= 16usize);

const _: usize = protocol::MAX_PACKET;
const _: () = assert!(protocol::MAX_PACKET >= 100usize);

const _: usize = protocol::MAX_SENSORS;
const _: () = assert!(protocol::MAX_SENSORS >= 16usize);

mod network_key {
    use super::*;
    const fn from_bytes(bytes: [u8; 16]) -> protocol::NetworkKey {
        protocol::NetworkKey::from_bytes(bytes)
    }
    const fn as_bytes<'this>(this: &'this protocol::NetworkKey) -> &'this [u8; 16] {
        protocol::NetworkKey::as_bytes(this)
    }
    implements! { protocol::NetworkKey:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe,
        std::str::FromStr<Err = protocol::InvalidKey>
    }
}

mod node {
    use super::*;
    fn records<'this>(this: &'this protocol::Node) -> impl Iterator<Item = protocol::KeptRecord> + 'this {
        protocol::Node::records(this)
    }
    fn offload(this: &mut protocol::Node) -> Option<protocol::KeptRecord> {
        protocol::Node::offload(this)
    }
    fn reload(this: &mut protocol::Node, now: protocol::Instant, kept: &protocol::KeptRecord) -> bool {
        protocol::Node::reload(this, now, kept)
    }
    fn set_backlog(this: &mut protocol::Node, records: usize) {
        protocol::Node::set_backlog(this, records)
    }
    fn new(
        identity: protocol::Identity,
        position: Option<protocol::Position>,
        sensors: &[protocol::Attribute],
        now: protocol::Instant,
    ) -> Result<protocol::Node, protocol::TooManySensors> {
        protocol::Node::new(identity, position, sensors, now)
    }
    fn receive(
        this: &mut protocol::Node,
        now: protocol::Instant,
        frame: protocol::Frame<'_>,
    ) -> Result<(), protocol::Reject> {
        protocol::Node::receive(this, now, frame)
    }
    fn poll_sample(this: &mut protocol::Node) -> Option<protocol::SampleRequest> {
        protocol::Node::poll_sample(this)
    }
    fn submit_sample(
        this: &mut protocol::Node,
        now: protocol::Instant,
        request: protocol::SampleRequest,
        sample: protocol::Sample,
    ) {
        protocol::Node::submit_sample(this, now, request, sample)
    }
    fn set_battery(this: &mut protocol::Node, percent: Option<u8>) {
        protocol::Node::set_battery(this, percent)
    }
    fn set_position(this: &mut protocol::Node, now: protocol::Instant, position: Option<protocol::Position>) {
        protocol::Node::set_position(this, now, position)
    }
    fn poll_transmit(this: &mut protocol::Node, now: protocol::Instant) -> Option<protocol::Transmit> {
        protocol::Node::poll_transmit(this, now)
    }
    fn transmit_done(this: &mut protocol::Node, now: protocol::Instant, outcome: protocol::TransmitOutcome) {
        protocol::Node::transmit_done(this, now, outcome)
    }
    fn handle_timeout(this: &mut protocol::Node, now: protocol::Instant) {
        protocol::Node::handle_timeout(this, now)
    }
    fn next_deadline(this: &protocol::Node) -> Option<protocol::Instant> {
        protocol::Node::next_deadline(this)
    }
    fn route(this: &protocol::Node) -> Option<protocol::Route> {
        protocol::Node::route(this)
    }
    fn queued(this: &protocol::Node) -> usize {
        protocol::Node::queued(this)
    }
    fn interests<'this>(this: &'this protocol::Node) -> impl Iterator<Item = protocol::InterestTag> + 'this {
        protocol::Node::interests(this)
    }
    fn structure(
        this: &mut protocol::Node,
        now: protocol::Instant,
        tag: protocol::InterestTag,
    ) -> Option<protocol::Structure> {
        protocol::Node::structure(this, now, tag)
    }
    fn id(this: &protocol::Node) -> protocol::NodeId {
        protocol::Node::id(this)
    }
    fn frame_counter(this: &protocol::Node) -> u32 {
        protocol::Node::frame_counter(this)
    }
    fn stats(this: &protocol::Node) -> protocol::Stats {
        protocol::Node::stats(this)
    }
    fn scramble(this: &mut protocol::Node, now: protocol::Instant, seed: u64) {
        protocol::Node::scramble(this, now, seed)
    }
    implements! { protocol::Node:
        Send, Sync, Unpin, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod node_id {
    use super::*;
    const _: protocol::NodeId = protocol::NodeId::MAX;
    const fn new(id: u16) -> Option<protocol::NodeId> {
        protocol::NodeId::new(id)
    }
    const fn get(this: protocol::NodeId) -> u16 {
        protocol::NodeId::get(this)
    }
    implements! { protocol::NodeId:
        Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display,
        std::hash::Hash, std::panic::RefUnwindSafe, std::panic::UnwindSafe,
        std::str::FromStr<Err = protocol::InvalidNodeId>
    }
}

mod node_set {
    use super::*;
    const _: usize = protocol::NodeSet::MAX_RUNS;
    const _: () = assert!(protocol::NodeSet::MAX_RUNS >= 32);
    const fn new() -> protocol::NodeSet {
        protocol::NodeSet::new()
    }
    fn insert(this: &mut protocol::NodeSet, id: protocol::NodeId) -> Result<(), protocol::InterestError> {
        protocol::NodeSet::insert(this, id)
    }
    fn contains(this: &protocol::NodeSet, id: protocol::NodeId) -> bool {
        protocol::NodeSet::contains(this, id)
    }
    fn is_empty(this: &protocol::NodeSet) -> bool {
        protocol::NodeSet::is_empty(this)
    }
    fn iter<'this>(this: &'this protocol::NodeSet) -> impl Iterator<Item = protocol::NodeId> + 'this {
        protocol::NodeSet::iter(this)
    }
    implements! { protocol::NodeSet:
        Clone, Default, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod partial {
    use super::*;
    fn new(function: protocol::Aggregate, node: protocol::NodeId, value: protocol::Value) -> protocol::Partial {
        protocol::Partial::new(function, node, value)
    }
    fn function(this: &protocol::Partial) -> protocol::Aggregate {
        protocol::Partial::function(this)
    }
    fn nodes<'this>(this: &'this protocol::Partial) -> impl Iterator<Item = protocol::NodeId> + 'this {
        protocol::Partial::nodes(this)
    }
    fn merged(this: &protocol::Partial, other: &protocol::Partial) -> Option<protocol::Partial> {
        protocol::Partial::merged(this, other)
    }
    fn to_bytes(this: &protocol::Partial) -> impl Iterator<Item = u8> + use<> {
        protocol::Partial::to_bytes(this)
    }
    fn from_bytes(bytes: &[u8]) -> Option<protocol::Partial> {
        protocol::Partial::from_bytes(bytes)
    }
    implements! { protocol::Partial:
        Clone, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod partial_reading {
    use super::*;
    fn literal(
        interest: protocol::InterestTag,
        sample: u32,
        hops: u8,
        partial: protocol::Partial,
    ) -> protocol::PartialReading {
        protocol::PartialReading { interest, sample, hops, partial }
    }
    implements! { protocol::PartialReading:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod position {
    use super::*;
    fn literal(x_cm: i32, y_cm: i32) -> protocol::Position {
        protocol::Position { x_cm, y_cm }
    }
    fn from_metres(x: f64, y: f64) -> Option<protocol::Position> {
        protocol::Position::from_metres(x, y)
    }
    fn x_metres(this: protocol::Position) -> f64 {
        protocol::Position::x_metres(this)
    }
    fn y_metres(this: protocol::Position) -> f64 {
        protocol::Position::y_metres(this)
    }
    implements! { protocol::Position:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod profile {
    use super::*;
    fn fields(this: protocol::Profile) {
        let _: &protocol::NodeId = &this.node;
        let _: &Option<protocol::Position> = &this.position;
        let _: &u8 = &this.sensors;
        let _: &u8 = &this.first;
    }
    fn page(
        node: protocol::NodeId,
        position: Option<protocol::Position>,
        sensors: &[protocol::Attribute],
        first: usize,
    ) -> Option<protocol::Profile> {
        protocol::Profile::page(node, position, sensors, first)
    }
    fn attributes<'this>(this: &'this protocol::Profile) -> impl Iterator<Item = protocol::Attribute> + 'this {
        protocol::Profile::attributes(this)
    }
    implements! { protocol::Profile:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod provision {
    use super::*;
    fn literal(
        id: protocol::NodeId,
        key: protocol::NetworkKey,
        channel: u8,
        pan_id: u16,
        position: Option<protocol::Position>,
    ) -> protocol::Provision {
        protocol::Provision { id, key, channel, pan_id, position }
    }
    const _: u32 = protocol::Provision::ADDRESS;
    const _: () = assert!(protocol::Provision::ADDRESS == 0xD_D000);
    const _: usize = protocol::Provision::LENGTH;
    const _: () = assert!(protocol::Provision::LENGTH == 40);
    fn to_bytes(this: &protocol::Provision) -> [u8; 40] {
        protocol::Provision::to_bytes(this)
    }
    fn from_bytes(bytes: &[u8; 40]) -> Option<protocol::Provision> {
        protocol::Provision::from_bytes(bytes)
    }
    implements! { protocol::Provision:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod reading {
    use super::*;
    fn literal(
        interest: protocol::InterestTag,
        node: protocol::NodeId,
        sample: u32,
        hops: u8,
        value: protocol::Value,
    ) -> protocol::Reading {
        protocol::Reading { interest, node, sample, hops, value }
    }
    implements! { protocol::Reading:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod receipt {
    use super::*;
    implements! { protocol::Receipt:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod region {
    use super::*;
    fn new(a: protocol::Position, b: protocol::Position) -> protocol::Region {
        protocol::Region::new(a, b)
    }
    fn min(this: &protocol::Region) -> protocol::Position {
        protocol::Region::min(this)
    }
    fn max(this: &protocol::Region) -> protocol::Position {
        protocol::Region::max(this)
    }
    fn contains(this: &protocol::Region, position: protocol::Position) -> bool {
        protocol::Region::contains(this, position)
    }
    implements! { protocol::Region:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod reject {
    use super::*;
    fn variants(this: &protocol::Reject) {
        match this {
            protocol::Reject::Foreign => {}
            protocol::Reject::Version => {}
            protocol::Reject::Length => {}
            protocol::Reject::Misaddressed => {}
            protocol::Reject::Authentication => {}
            protocol::Reject::Replay => {}
            protocol::Reject::OwnId => {}
            protocol::Reject::Malformed => {}
            _ => {}
        }
    }
    const _: &[protocol::Reject] = protocol::Reject::ALL;
    const fn label(this: protocol::Reject) -> &'static str {
        protocol::Reject::label(this)
    }
    implements! { protocol::Reject:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::hash::Hash, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod report {
    use super::*;
    fn variants(this: &protocol::Report) {
        match this {
            protocol::Report::Reading(field0) => {
                let _: &protocol::Reading = field0;
            }
            protocol::Report::Aggregate(field0) => {
                let _: &protocol::PartialReading = field0;
            }
            protocol::Report::Status(field0) => {
                let _: &protocol::Status = field0;
            }
            protocol::Report::Profile(field0) => {
                let _: &protocol::Profile = field0;
            }
            protocol::Report::Structure(field0) => {
                let _: &protocol::Structure = field0;
            }
            protocol::Report::Unknown(field0) => {
                let _: &protocol::UnknownRecord = field0;
            }
            _ => {}
        }
    }
    implements! { protocol::Report:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod route {
    use super::*;
    fn fields(this: protocol::Route) {
        let _: &protocol::NodeId = &this.sink;
        let _: &protocol::NodeId = &this.parent;
        let _: &u8 = &this.hops;
    }
    implements! { protocol::Route:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod routing {
    use super::*;
    fn variants(this: &protocol::Routing) {
        match this {
            protocol::Routing::Auto => {}
            protocol::Routing::Camp => {}
            protocol::Routing::Diffusion => {}
            protocol::Routing::Shortest => {}
            protocol::Routing::Energy => {}
            protocol::Routing::Multicast => {}
            _ => {}
        }
    }
    const _: &[protocol::Routing] = protocol::Routing::ALL;
    const fn name(this: protocol::Routing) -> &'static str {
        protocol::Routing::name(this)
    }
    implements! { protocol::Routing:
        Clone, Copy, Default, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display, std::hash::Hash,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe, std::str::FromStr<Err = protocol::UnknownRouting>
    }
}

const _: u32 = protocol::STATUS_PERIOD_MS;
const _: () = assert!(protocol::STATUS_PERIOD_MS == 300_000u32);

mod sample {
    use super::*;
    fn variants(this: &protocol::Sample) {
        match this {
            protocol::Sample::Value(field0) => {
                let _: &protocol::Value = field0;
            }
            protocol::Sample::Nothing => {}
            protocol::Sample::Failed => {}
        }
    }
    implements! { protocol::Sample:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod sample_request {
    use super::*;
    fn fields(this: protocol::SampleRequest) {
        let _: &usize = &this.sensor;
        let _: &protocol::InterestTag = &this.interest;
        let _: &u32 = &this.sample;
    }
    implements! { protocol::SampleRequest:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod sink {
    use super::*;
    fn new(identity: protocol::Identity, now: protocol::Instant) -> protocol::Sink {
        protocol::Sink::new(identity, now)
    }
    fn declare(
        this: &mut protocol::Sink,
        now: protocol::Instant,
        interest: &protocol::Interest,
        age_ms: i64,
    ) -> Result<(), protocol::InterestError> {
        protocol::Sink::declare(this, now, interest, age_ms)
    }
    fn heard_age(this: &protocol::Sink, now: protocol::Instant) -> Option<(protocol::InterestTag, i64)> {
        protocol::Sink::heard_age(this, now)
    }
    fn withdraw(this: &mut protocol::Sink, now: protocol::Instant, tag: protocol::InterestTag) {
        protocol::Sink::withdraw(this, now, tag)
    }
    fn receive(
        this: &mut protocol::Sink,
        now: protocol::Instant,
        frame: protocol::Frame<'_>,
    ) -> Result<Option<protocol::Delivery>, protocol::Reject> {
        protocol::Sink::receive(this, now, frame)
    }
    fn acknowledge(this: &mut protocol::Sink, _now: protocol::Instant, receipt: protocol::Receipt) {
        protocol::Sink::acknowledge(this, _now, receipt)
    }
    fn set_accepting(this: &mut protocol::Sink, now: protocol::Instant, accepting: bool) {
        protocol::Sink::set_accepting(this, now, accepting)
    }
    fn radio_up(this: &mut protocol::Sink, now: protocol::Instant) {
        protocol::Sink::radio_up(this, now)
    }
    fn set_position(this: &mut protocol::Sink, position: Option<protocol::Position>) {
        protocol::Sink::set_position(this, position)
    }
    fn poll_transmit(this: &mut protocol::Sink, now: protocol::Instant) -> Option<protocol::Transmit> {
        protocol::Sink::poll_transmit(this, now)
    }
    fn transmit_done(this: &mut protocol::Sink, _now: protocol::Instant, _outcome: protocol::TransmitOutcome) {
        protocol::Sink::transmit_done(this, _now, _outcome)
    }
    fn handle_timeout(this: &mut protocol::Sink, now: protocol::Instant) {
        protocol::Sink::handle_timeout(this, now)
    }
    fn next_deadline(this: &protocol::Sink) -> Option<protocol::Instant> {
        protocol::Sink::next_deadline(this)
    }
    fn id(this: &protocol::Sink) -> protocol::NodeId {
        protocol::Sink::id(this)
    }
    fn frame_counter(this: &protocol::Sink) -> u32 {
        protocol::Sink::frame_counter(this)
    }
    fn stats(this: &protocol::Sink) -> protocol::Stats {
        protocol::Sink::stats(this)
    }
    fn scramble(this: &mut protocol::Sink, now: protocol::Instant, seed: u64) {
        protocol::Sink::scramble(this, now, seed)
    }
    implements! { protocol::Sink:
        Send, Sync, Unpin, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod stats {
    use super::*;
    fn fields(this: protocol::Stats) {
        let _: &u32 = &this.skipped_messages;
        let _: &u32 = &this.dropped_samples;
        let _: &u32 = &this.duplicates;
        let _: &u32 = &this.retries;
        let _: &u32 = &this.refused;
    }
    implements! { protocol::Stats:
        Clone, Copy, Default, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod status {
    use super::*;
    fn fields(this: protocol::Status) {
        let _: &protocol::NodeId = &this.node;
        let _: &protocol::NodeId = &this.sink;
        let _: &u8 = &this.hops;
        let _: &Option<u8> = &this.battery;
        let _: &u32 = &this.uptime_s;
        let _: &u32 = &this.dropped;
        let _: &u16 = &this.queued;
        let _: &u16 = &this.failing_sensors;
    }
    fn new(
        node: protocol::NodeId,
        sink: protocol::NodeId,
        hops: u8,
        links: impl IntoIterator<Item = protocol::Link>,
    ) -> protocol::Status {
        protocol::Status::new(node, sink, hops, links)
    }
    fn links<'this>(this: &'this protocol::Status) -> &'this [protocol::Link] {
        protocol::Status::links(this)
    }
    implements! { protocol::Status:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod structure {
    use super::*;
    fn fields(this: protocol::Structure) {
        let _: &protocol::NodeId = &this.node;
        let _: &protocol::InterestTag = &this.interest;
        let _: &Option<protocol::NodeId> = &this.sink;
        let _: &Option<u8> = &this.hops;
        let _: &bool = &this.merge_point;
    }
    fn new(
        node: protocol::NodeId,
        interest: protocol::InterestTag,
        edges: impl IntoIterator<Item = protocol::Edge>,
    ) -> protocol::Structure {
        protocol::Structure::new(node, interest, edges)
    }
    fn edges<'this>(this: &'this protocol::Structure) -> &'this [protocol::Edge] {
        protocol::Structure::edges(this)
    }
    implements! { protocol::Structure:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod too_many_sensors {
    use super::*;
    implements! { protocol::TooManySensors:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod total {
    use super::*;
    fn of(function: protocol::Aggregate, partials: &mut [protocol::Partial]) -> Option<protocol::Total> {
        protocol::Total::of(function, partials)
    }
    fn value(this: &protocol::Total) -> f64 {
        protocol::Total::value(this)
    }
    fn count(this: &protocol::Total) -> u32 {
        protocol::Total::count(this)
    }
    fn contains(this: &protocol::Total, node: protocol::NodeId) -> bool {
        protocol::Total::contains(this, node)
    }
    implements! { protocol::Total:
        Clone, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod transmit {
    use super::*;
    fn fields(this: protocol::Transmit) {
        let _: &protocol::Destination = &this.destination;
        let _: &bool = &this.mac_ack;
        let _: &protocol::FrameClass = &this.class;
        let _: &Option<protocol::NodeId> = &this.meant_for;
        let _: &Option<protocol::Routing> = &this.routing;
    }
    fn new(destination: protocol::Destination, payload: &[u8]) -> Option<protocol::Transmit> {
        protocol::Transmit::new(destination, payload)
    }
    fn payload<'this>(this: &'this protocol::Transmit) -> &'this [u8] {
        protocol::Transmit::payload(this)
    }
    implements! { protocol::Transmit:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod transmit_outcome {
    use super::*;
    fn variants(this: &protocol::TransmitOutcome) {
        match this {
            protocol::TransmitOutcome::Sent => {}
            protocol::TransmitOutcome::NoAck => {}
            protocol::TransmitOutcome::ChannelBusy => {}
            protocol::TransmitOutcome::Failed => {}
        }
    }
    const _: () = assert!(protocol::TransmitOutcome::Sent as isize == 0);
    const _: () = assert!(protocol::TransmitOutcome::NoAck as isize == 1);
    const _: () = assert!(protocol::TransmitOutcome::ChannelBusy as isize == 2);
    const _: () = assert!(protocol::TransmitOutcome::Failed as isize == 3);
    implements! { protocol::TransmitOutcome:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::hash::Hash, std::panic::RefUnwindSafe,
        std::panic::UnwindSafe
    }
}

mod unknown_aggregate {
    use super::*;
    implements! { protocol::UnknownAggregate:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod unknown_record {
    use super::*;
    fn fields(this: protocol::UnknownRecord) {
        let _: &protocol::InterestTag = &this.interest;
        let _: &protocol::NodeId = &this.node;
        let _: &u32 = &this.sample;
        let _: &u8 = &this.hops;
        let _: &u8 = &this.form;
    }
    fn body<'this>(this: &'this protocol::UnknownRecord) -> &'this [u8] {
        protocol::UnknownRecord::body(this)
    }
    implements! { protocol::UnknownRecord:
        Clone, Eq, PartialEq, Send, Sync, Unpin, std::fmt::Debug, std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod unknown_routing {
    use super::*;
    implements! { protocol::UnknownRouting:
        Clone, Copy, Eq, PartialEq, Send, Sync, Unpin, std::error::Error, std::fmt::Debug, std::fmt::Display,
        std::panic::RefUnwindSafe, std::panic::UnwindSafe
    }
}

mod value {
    use super::*;
    fn new(digits: i64, exponent: i8) -> Option<protocol::Value> {
        protocol::Value::new(digits, exponent)
    }
    fn from_f64(number: f64) -> Option<protocol::Value> {
        protocol::Value::from_f64(number)
    }
    fn to_f64(this: protocol::Value) -> f64 {
        protocol::Value::to_f64(this)
    }
    implements! { protocol::Value:
        Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Send, Sync, Unpin, std::fmt::Debug, std::fmt::Display,
        std::hash::Hash, std::panic::RefUnwindSafe, std::panic::UnwindSafe,
        std::str::FromStr<Err = protocol::InvalidValue>
    }
}
