//! Catchment's mesh protocol: a [`Node`] for each sensor, and a [`Sink`] for each gateway's dongle.
//!
//! It has no allocation, no I/O and no clock, so the gateway, the simulator and firmware all run the same code.
//! A host drives either station in one loop:
//!
//! 1. Tell it what happened: `receive` for a frame, `transmit_done` when the radio is done, `handle_timeout` when
//!    its deadline has come.
//! 2. Ask what it wants: `poll_sample` (a node) until there is none, then `poll_transmit`.
//! 3. Sleep until `next_deadline`, or until the radio has news.
//!
//! ```text
//! Node, Sink → interests (what is wanted), custody (SEND and ACK), routing (which way)
//!            → link (encryption, replays, link quality) → wire (bytes)
//! ```

#![no_std]
// Some of what the station offers is used by one scheme only, or by sinks.
#![cfg_attr(not(all(feature = "all-schemes", feature = "sink")), allow(dead_code, unused_imports))]

#[cfg(test)]
extern crate std;

mod custody;
mod interests;
mod link;
mod model;
mod node;
mod routing;
#[cfg(feature = "scramble")]
mod scramble;
#[cfg(feature = "sink")]
mod sink;
mod station;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod time;
mod timer;
mod wire;

pub use model::{
    address::{Destination, InvalidNodeId, NodeId},
    aggregate::{Aggregate, Partial, PartialReading, Total, UnknownAggregate},
    attribute::{Attribute, AttributeId, InvalidAttribute},
    frame::{Frame, FrameClass, MAX_PACKET, Reject, Stats, Transmit, TransmitOutcome},
    identity::{COUNTER_BLOCK, Identity, InvalidKey, NetworkKey},
    interest::{Interest, InterestError, InterestTag, MAX_INTERESTS, NodeSet},
    position::{Position, Region},
    provision::Provision,
    report::{
        ExhaustiveReport, Link, MAX_SENSORS, Profile, Reading, Report, Route, STATUS_PERIOD_MS, Status, UnknownRecord,
    },
    scheme::{Routing, UnknownRouting},
    structure::{Edge, EdgeKind, Structure},
    value::{InvalidValue, Value},
};
pub use node::{KeptRecord, Node, Sample, SampleRequest, TooManySensors};
#[cfg(feature = "sink")]
pub use sink::{Delivery, Receipt, Sink};
pub use time::Instant;
