//! Catchment's mesh protocol: a [`Node`] for each sensor, and a [`Sink`] for each gateway's dongle.
//!
//! It has no allocation, no I/O and no clock, so the gateway, the simulator and firmware all run the same code.
//! A host drives either station in one loop:
//!
//! 1. Tell it what happened: `handle_frame` for a frame, `handle_timeout` when its deadline has come, or the answer
//!    to an earlier [`Event`].
//! 2. Call `poll_event` until it gives nothing, and start the work that each event asks for.
//! 3. Sleep until `next_deadline`, or until a frame arrives or some work is done.
//!
//! Hosts do the I/O, and the protocol decides: when to store a frame counter, and that an ACK waits until its records
//! are stored. `examples/node_and_sink.rs` is a whole host. One that calls `receive`, `poll_sample` and `poll_transmit`
//! instead has to apply those rules itself, and must not also call `poll_event`.
//!
//! ```text
//! Node, Sink → interests (what is wanted), custody (SEND and ACK), routing (the next hop)
//!            → link (encryption, replays, link quality) → wire (bytes) → mac (802.15.4 frames)
//! ```
//!
//! With the feature `log` or `defmt`, stations log changes of state at the level `debug`, and each frame at `trace`.

#![no_std]
// Some of what the station offers is used by one scheme only, or by sinks.
#![cfg_attr(not(all(feature = "all-schemes", feature = "sink")), allow(dead_code, unused_imports))]

#[cfg(test)]
extern crate std;

// First, so that every other module has its macros.
#[macro_use]
mod trace;

mod custody;
#[doc(hidden)]
pub mod device;
mod host;
mod interests;
mod link;
pub mod mac;
mod model;
mod node;
mod routing;
#[cfg(feature = "scramble")]
mod scramble;
#[cfg(feature = "sink")]
mod sink;
mod sleep;
mod station;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod time;
mod timer;
mod wire;

pub use host::{Config, Event};
pub use model::{
    address::{Destination, InvalidNodeId, NodeId},
    aggregate::{Aggregate, Partial, PartialReading, Total, UnknownAggregate},
    attribute::{Attribute, AttributeId, InvalidAttribute},
    frame::{Frame, FrameClass, MAX_PACKET, PacketKind, Reception, Reject, Stats, Transmit, TransmitOutcome},
    identity::{COUNTER_BLOCK, Identity, InvalidKey, NetworkKey},
    interest::{Interest, InterestError, InterestTag, MAX_INTERESTS, NodeSet},
    listen_period::ListenPeriod,
    position::{Position, Region},
    provision::{Provision, Settings},
    report::{
        ExhaustiveReport, Link, MAX_SENSORS, Profile, Reading, Report, Route, STATUS_PERIOD_MS, Status, UnknownRecord,
    },
    scheme::{Routing, UnknownRouting},
    structure::{Edge, EdgeKind, Structure},
    value::{InvalidValue, Value},
    version::Version,
};
pub use node::{KeptInterest, KeptRecord, Node, Sample, SampleRequest, TooManySensors, UndatedSamples};
#[cfg(feature = "sink")]
pub use sink::{Delivered, Delivery, Receipt, Sink};
pub use station::RADIO_TIMEOUT_MS;
pub use time::Instant;
