//! Catchment's mesh protocol.

#![no_std]
#![allow(dead_code)]

#[cfg(test)]
extern crate std;

mod model;
#[cfg(test)]
mod testing;
mod time;
mod wire;

pub use model::{
    address::{Destination, InvalidNodeId, NodeId},
    attribute::{Attribute, AttributeId, InvalidAttribute},
    frame::{Frame, FrameClass, MAX_PACKET, Reject, Stats, Transmit, TransmitOutcome},
    identity::{COUNTER_BLOCK, Identity, InvalidKey, NetworkKey},
    interest::{Interest, InterestError, InterestTag, MAX_INTERESTS, NodeSet},
    position::{Position, Region},
    report::{Link, MAX_SENSORS, Profile, Reading, Report, Route, STATUS_PERIOD_MS, Status, UnknownRecord},
    scheme::{Routing, UnknownRouting},
    value::{InvalidValue, Value},
};
pub use time::Instant;
