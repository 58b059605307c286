//! A place in the field, and the protocol code that runs there while it has power.

use std::ops::Range;

use catchment_protocol::{Instant, Interest, InterestTag, Node, Position, Route, Sink, Stats, Structure};
use fastrand::Rng;

use super::clock::Clock;
use super::devices::Board;
use super::sensing::UndatedSample;
use crate::agenda::Micros;
use crate::board::Work;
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
    /// In tenths of a microampere, from the same status.
    pub(crate) reported_current: Option<u32>,
    /// When it first had a route.
    pub(crate) joined: Option<Micros>,
    /// When it first knew of each of the scenario's interests.
    pub(crate) learnt: Vec<Option<Micros>>,
    pub(super) stack: Option<Stack>,
    /// A node's hardware, in a scenario with `[power]`. Such a node has no `stack`, and uses neither `clock` nor `alarm`.
    pub(super) board: Option<Box<Board>>,
    /// When a sink's serial line has carried all that its dongle has to tell.
    pub(super) line_busy_until: Micros,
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
    /// What it had used when the battery was put in: joules, or a board's coulombs.
    pub(super) used_before_battery: f64,
    /// The times in which it had power, in order. The last has no end while the power is on.
    pub(super) uptimes: Vec<Range<Micros>>,
    /// The times in which its battery was flat, likewise.
    pub(super) flat_times: Vec<Range<Micros>>,
    /// In order of time.
    pub(super) undated: Vec<UndatedSample>,
    /// Each time that it moved into or out of an interest's region, with the position that it came from.
    pub(super) region_changes: Vec<(Micros, Option<Position>)>,
}

impl SimulatedStation {
    pub(super) fn new(place: Place, role: Role, clock: Clock, entropy: Rng, interests: usize) -> Self {
        Self {
            place,
            role,
            link_quality: None,
            reported_current: None,
            joined: None,
            learnt: vec![None; interests],
            stack: None,
            board: None,
            line_busy_until: 0,
            clock,
            entropy,
            frame_counter: 0,
            mac_sequence: 0,
            sending: false,
            alarm: None,
            counters: Counters::default(),
            used_before_battery: 0.0,
            uptimes: Vec::new(),
            flat_times: Vec::new(),
            undated: Vec::new(),
            region_changes: Vec::new(),
        }
    }

    pub(crate) fn alive(&self) -> bool {
        self.uptimes.last().is_some_and(|uptime| uptime.end == Micros::MAX)
    }

    /// Whether readings were expected of it at a time. A flat battery is no excuse, since the protocol drained it.
    pub(crate) fn owes_at(&self, time: Micros) -> bool {
        [&self.uptimes, &self.flat_times].into_iter().any(|spans| {
            spans.get(spans.partition_point(|span| span.end <= time)).is_some_and(|span| span.contains(&time))
        })
    }

    /// Its flat battery, if it has one, is replaced or the node is taken away.
    pub(super) fn end_flat_time(&mut self, now: Micros) {
        if let Some(span) = self.flat_times.last_mut() {
            span.end = span.end.min(now);
        }
    }

    pub(crate) fn counters(&self) -> Counters {
        let stats = self.stack.as_ref().map(|stack| either!(stack, it => it.stats()));
        stats.or_else(|| self.node().map(Node::stats)).map_or(self.counters, |stats| self.counters.plus(stats))
    }

    /// For how long it has had power.
    pub(crate) fn powered(&self, now: Micros) -> Micros {
        self.uptimes.iter().map(|uptime| uptime.end.min(now) - uptime.start).sum()
    }

    pub(crate) fn work(&self) -> Option<Work> {
        self.board.as_ref().map(|board| board.work)
    }

    /// How often each page of its flash has been erased.
    pub(crate) fn erases(&self) -> &[u32] {
        self.board.as_ref().map_or(&[], |board| board.flash.erases())
    }

    /// Notes whether it has a route, or knows of an interest, for the first time.
    pub(super) fn note_milestones(&mut self, now: Micros, interests: &[Interest]) {
        if self.joined.is_none() && self.route().is_some() {
            self.joined = Some(now);
        }
        for (index, interest) in interests.iter().enumerate() {
            if self.learnt[index].is_none() && self.known_interests().any(|tag| tag == interest.tag) {
                self.learnt[index] = Some(now);
            }
        }
    }

    pub(crate) fn route(&self) -> Option<Route> {
        self.node()?.route()
    }

    pub(super) fn known_interests(&self) -> impl Iterator<Item = InterestTag> {
        self.node().into_iter().flat_map(Node::interests)
    }

    pub(super) fn structure(&mut self, now: Micros, tag: InterestTag) -> Option<Structure> {
        let (node, now) = self.running_node(now)?;
        node.structure(now, tag)
    }

    pub(crate) fn queued(&self) -> usize {
        self.node().map_or(0, Node::queued)
    }

    /// The running stack, and the time on its clock.
    pub(super) fn running(&mut self, now: Micros) -> Option<(&mut Stack, Instant)> {
        Some((self.stack.as_mut()?, self.clock.read(now)))
    }

    /// The running node, and the time on its clock.
    pub(super) fn running_node(&mut self, now: Micros) -> Option<(&mut Node, Instant)> {
        match &mut self.stack {
            Some(Stack::Node(node)) => Some((node, self.clock.read(now))),
            _ => self.board.as_mut()?.running_node(now),
        }
    }

    fn node(&self) -> Option<&Node> {
        match &self.stack {
            Some(Stack::Node(node)) => Some(node),
            _ => self.board.as_ref()?.node(),
        }
    }
}
