//! A place in the field, and the protocol code that runs there while it has power.

use std::ops::Range;

use catchment_protocol::{Instant, InterestTag, Node, Position, Route, Sink, Stats, Structure};
use fastrand::Rng;

use super::clock::Clock;
use crate::agenda::Micros;
use crate::field::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Node,
    Sink,
    /// A sink's radio alone. Its host is outside the simulation, and knows it by this number.
    Dongle(usize),
}

pub(super) enum Stack {
    Node(Box<Node>),
    Sink(Box<Sink>),
}

/// Calls what nodes and sinks have in common.
macro_rules! either {
    ($stack:expr, $station:ident => $call:expr) => {
        match $stack {
            $crate::world::station::Stack::Node($station) => $call,
            $crate::world::station::Stack::Sink($station) => $call,
        }
    };
}
pub(super) use either;

/// What the protocol has counted, over all boots.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub(crate) dropped_samples: u64,
    pub(crate) retries: u64,
    pub(crate) refused: u64,
    pub(crate) rejected_frames: u64,
    /// The furthest from its time that a sample of the window was taken.
    pub(crate) sample_error: Micros,
}

impl Counters {
    fn plus(self, stats: Stats) -> Self {
        Self {
            dropped_samples: self.dropped_samples + u64::from(stats.dropped_samples),
            retries: self.retries + u64::from(stats.retries),
            refused: self.refused + u64::from(stats.refused),
            ..self
        }
    }
}

pub(crate) struct SimulatedStation {
    pub(crate) place: Place,
    pub(crate) role: Role,
    /// In percent, from the last of its statuses that reached a sink.
    pub(crate) link_quality: Option<u8>,
    pub(super) stack: Option<Stack>,
    pub(super) clock: Clock,
    pub(super) entropy: Rng,
    /// What its flash holds for the next boot.
    pub(super) frame_counter: u32,
    pub(super) mac_sequence: u8,
    /// Whether the radio has a frame of a baseline's. The protocol keeps track of its own.
    pub(super) sending: bool,
    /// The time of the valid wake-up on the agenda. Any others are ignored.
    pub(super) alarm: Option<Micros>,
    /// The counts of earlier boots. Rejected frames and the sample error also include this boot.
    pub(super) counters: Counters,
    /// The joules that the radio had used when the battery was put in.
    pub(super) battery_since_j: f64,
    /// The times in which it had power, in order. The last has no end while the power is on.
    pub(super) uptimes: Vec<Range<Micros>>,
    /// Each time that it moved into or out of an interest's region, with the position that it came from.
    pub(super) region_changes: Vec<(Micros, Option<Position>)>,
}

impl SimulatedStation {
    pub(super) fn new(place: Place, role: Role, clock: Clock, entropy: Rng) -> Self {
        Self {
            place,
            role,
            link_quality: None,
            stack: None,
            clock,
            entropy,
            frame_counter: 0,
            mac_sequence: 0,
            sending: false,
            alarm: None,
            counters: Counters::default(),
            battery_since_j: 0.0,
            uptimes: Vec::new(),
            region_changes: Vec::new(),
        }
    }

    pub(crate) fn alive(&self) -> bool {
        self.uptimes.last().is_some_and(|uptime| uptime.end == Micros::MAX)
    }

    pub(crate) fn alive_at(&self, time: Micros) -> bool {
        self.uptimes
            .get(self.uptimes.partition_point(|uptime| uptime.end <= time))
            .is_some_and(|uptime| uptime.contains(&time))
    }

    pub(crate) fn counters(&self) -> Counters {
        self.stack.as_ref().map_or(self.counters, |stack| self.counters.plus(either!(stack, it => it.stats())))
    }

    pub(crate) fn route(&self) -> Option<Route> {
        self.node()?.route()
    }

    pub(super) fn known_interests(&self) -> impl Iterator<Item = InterestTag> {
        self.node().into_iter().flat_map(Node::interests)
    }

    pub(super) fn structure(&mut self, now: Micros, tag: InterestTag) -> Option<Structure> {
        match self.running(now)? {
            (Stack::Node(node), now) => node.structure(now, tag),
            (Stack::Sink(_), _) => None,
        }
    }

    pub(crate) fn queued(&self) -> usize {
        self.node().map_or(0, Node::queued)
    }

    /// The running stack, and the time on its clock.
    pub(super) fn running(&mut self, now: Micros) -> Option<(&mut Stack, Instant)> {
        Some((self.stack.as_mut()?, self.clock.read(now)))
    }

    fn node(&self) -> Option<&Node> {
        match self.stack.as_ref()? {
            Stack::Node(node) => Some(node),
            Stack::Sink(_) => None,
        }
    }
}
