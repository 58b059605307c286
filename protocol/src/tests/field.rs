//! A field with no radio physics: a frame arrives at once, or is lost by its link's chance.

use std::{
    boxed::Box,
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use fastrand::Rng;

use crate::{
    testing::{at, id},
    wire::packet::{Cipher, Messages, Packet},
    *,
};

pub(super) const KEY: NetworkKey = NetworkKey::from_bytes(*b"0123456789abcdef");
pub(super) const SECOND: i64 = 1_000;
pub(super) const MINUTE: i64 = 60 * SECOND;
const AIRTIME: i64 = 4;

pub(super) enum Host {
    Node(Box<Node>),
    Sink(Box<Sink>),
}

macro_rules! either {
    ($host:expr, $station:ident => $call:expr) => {
        match $host {
            Host::Node($station) => $call,
            Host::Sink($station) => $call,
        }
    };
}
pub(super) use either;

pub(super) struct Aired {
    pub(super) from: u16,
    pub(super) transmit: Transmit,
}

impl Aired {
    pub(super) fn frame(&self) -> Frame<'_> {
        Frame { source: id(self.from), destination: self.transmit.destination, payload: self.transmit.payload() }
    }

    pub(super) fn packet(&self) -> Packet {
        Cipher::new(&KEY).open(self.frame()).unwrap()
    }

    pub(super) fn has(&self, kind: u8) -> bool {
        self.packet().messages().any(|(found, _)| found == kind)
    }
}

pub(super) struct Field {
    pub(super) now: i64,
    pub(super) hosts: BTreeMap<u16, Host>,
    /// The chance that a frame from the first reaches the second.
    pub(super) links: BTreeMap<(u16, u16), f64>,
    /// What the sinks were handed: when, which sink, and what.
    pub(super) reports: Vec<(i64, u16, Report)>,
    /// The samples that were taken: when, where, and which.
    pub(super) samples: Vec<(i64, u16, SampleRequest)>,
    pub(super) aired: Vec<Aired>,
    /// Whether the gateways' disks work.
    pub(super) syncing: bool,
    pub(super) sensor: fn(u16, u32) -> Sample,
    in_air: BTreeMap<u16, (i64, Transmit)>,
    rng: Rng,
}

pub(super) fn identity(number: u16, rng: &mut Rng) -> Identity {
    Identity { id: id(number), key: KEY, entropy: rng.u128(..).to_le_bytes(), frame_counter: 0 }
}

pub(super) fn value_of(node: u16, sample: u32) -> Value {
    Value::new(i64::from(node) * 1_000 + i64::from(sample % 1_000), -2).unwrap()
}

impl Field {
    pub(super) fn new(seed: u64, sinks: &[u16], links: impl IntoIterator<Item = (u16, u16)>, delivery: f64) -> Self {
        let links: BTreeMap<_, _> =
            links.into_iter().flat_map(|(a, b)| [((a, b), delivery), ((b, a), delivery)]).collect();
        let ids: BTreeSet<u16> = links.keys().map(|(from, _)| *from).collect();
        let mut field = Self {
            now: 0,
            hosts: BTreeMap::new(),
            links,
            reports: Vec::new(),
            samples: Vec::new(),
            aired: Vec::new(),
            syncing: true,
            sensor: |node, sample| Sample::Value(value_of(node, sample)),
            in_air: BTreeMap::new(),
            rng: Rng::with_seed(seed),
        };
        ids.into_iter().for_each(|id| if sinks.contains(&id) { field.boot_sink(id, 0) } else { field.boot(id, 0) });
        field
    }

    /// Stations 0 to `last` in a row, with a sink at 0.
    pub(super) fn line(last: u16, delivery: f64) -> Self {
        Self::new(1, &[0], (0..last).map(|n| (n, n + 1)), delivery)
    }

    /// Each station hears the four beside it.
    pub(super) fn grid(seed: u64, side: u16, sinks: &[u16], delivery: f64) -> Self {
        let across = (0..side * side).filter(|n| n % side + 1 < side).map(|n| (n, n + 1));
        Self::new(seed, sinks, across.chain((side..side * side).map(|n| (n - side, n))), delivery)
    }

    pub(super) fn boot(&mut self, number: u16, frame_counter: u32) {
        let identity = Identity { frame_counter, ..identity(number, &mut self.rng) };
        let position = Position::from_metres(number.into(), 0.0);
        let sensors: Vec<_> = Attribute::well_known().take(2).collect();
        self.hosts.insert(number, Host::Node(Box::new(Node::new(identity, position, &sensors, at(self.now)).unwrap())));
    }

    pub(super) fn boot_sink(&mut self, number: u16, frame_counter: u32) {
        let identity = Identity { frame_counter, ..identity(number, &mut self.rng) };
        self.hosts.insert(number, Host::Sink(Box::new(Sink::new(identity, at(self.now)))));
    }

    pub(super) fn kill(&mut self, number: u16) {
        self.hosts.remove(&number);
        self.in_air.remove(&number);
    }

    pub(super) fn node(&mut self, number: u16) -> &mut Node {
        let Some(Host::Node(node)) = self.hosts.get_mut(&number) else { panic!("{number} is no node") };
        node
    }

    pub(super) fn sink(&mut self, number: u16) -> &mut Sink {
        let Some(Host::Sink(sink)) = self.hosts.get_mut(&number) else { panic!("{number} is no sink") };
        sink
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.hosts.values().filter_map(|host| if let Host::Node(node) = host { Some(&**node) } else { None })
    }

    /// Declares an interest at every sink. It starts at this time on the field's clock.
    pub(super) fn declare(&mut self, interest: &Interest, start: i64) {
        for host in self.hosts.values_mut() {
            if let Host::Sink(sink) = host {
                sink.declare(at(self.now), interest, self.now - start).unwrap();
            }
        }
    }

    pub(super) fn readings(&self) -> impl Iterator<Item = Reading> + '_ {
        self.reports
            .iter()
            .filter_map(|(_, _, report)| if let Report::Reading(reading) = report { Some(*reading) } else { None })
    }

    /// The numbers of the samples that have arrived from a node.
    pub(super) fn delivered(&self, tag: u32, node: u16) -> BTreeSet<u32> {
        let wanted = self.readings().filter(|reading| (reading.interest.0, reading.node.get()) == (tag, node));
        wanted.map(|reading| reading.sample).collect()
    }

    pub(super) fn run(&mut self, time: i64) {
        let end = self.now + time;
        self.hosts.keys().copied().collect::<Vec<_>>().into_iter().for_each(|number| self.poll(number));
        for _ in 0..20_000_000 {
            let deadline =
                |(number, host): (&u16, &Host)| Some((either!(host, it => it.next_deadline())?.as_millis(), *number));
            let landing = self.in_air.iter().map(|(number, (time, _))| (*time, *number));
            let next = self.hosts.iter().filter_map(deadline).chain(landing).min().filter(|(time, _)| *time <= end);
            let Some((time, number)) = next else {
                self.now = end;
                return;
            };
            self.now = self.now.max(time);
            if self.in_air.get(&number).is_some_and(|(landing, _)| *landing <= self.now) {
                self.land(number);
            }
            either!(self.hosts.get_mut(&number).unwrap(), it => it.handle_timeout(at(self.now)));
            self.poll(number);
        }
        panic!("a station's deadline does not advance");
    }

    fn land(&mut self, from: u16) {
        let aired = Aired { from, transmit: self.in_air.remove(&from).unwrap().1 };
        either!(self.hosts.get_mut(&from).unwrap(), it => it.transmit_done(at(self.now), TransmitOutcome::Sent));
        let links: Vec<_> =
            self.links.range((from, 0)..=(from, u16::MAX)).map(|((_, to), chance)| (*to, *chance)).collect();
        for (to, chance) in links {
            if self.rng.f64() < chance && self.hosts.contains_key(&to) {
                let _ = self.hand(to, aired.frame());
            }
        }
        self.aired.push(aired);
    }

    /// Gives a frame to one station.
    pub(super) fn hand(&mut self, to: u16, frame: Frame<'_>) -> Result<(), Reject> {
        let now = at(self.now);
        let result = match self.hosts.get_mut(&to).unwrap() {
            Host::Node(node) => node.handle_frame(now, Reception::new(frame, now)),
            Host::Sink(sink) => sink.handle_frame(now, Reception::new(frame, now)),
        };
        self.poll(to);
        result
    }

    /// Gives one station a genuine packet with any messages, as if a neighbour had just broadcast it.
    pub(super) fn forge(&mut self, from: u16, to: u16, messages: Messages) -> Result<(), Reject> {
        self.forge_as(Destination::Broadcast, from, to, messages)
    }

    pub(super) fn forge_as(
        &mut self,
        address: Destination,
        from: u16,
        to: u16,
        messages: Messages,
    ) -> Result<(), Reject> {
        let transmit = either!(self.hosts.get_mut(&from).unwrap(), it => it.seal(address, messages));
        self.hand(to, Aired { from, transmit }.frame())
    }

    fn poll(&mut self, number: u16) {
        let (host, now) = (self.hosts.get_mut(&number).unwrap(), at(self.now));
        while let Some(event) = either!(host, it => it.poll_event(now)) {
            match (event, &mut *host) {
                (Event::Transmit(transmit), _) => _ = self.in_air.insert(number, (self.now + AIRTIME, transmit)),
                (Event::SaveCounter(_), host) => either!(host, it => it.counter_saved()),
                (Event::Sample(request), Host::Node(node)) => {
                    self.samples.push((self.now, number, request));
                    node.submit_sample(now, request, (self.sensor)(number, request.sample));
                }
                (Event::Deliver(delivery), Host::Sink(sink)) if self.syncing => {
                    self.reports.extend(delivery.reports().map(|report| (self.now, number, report)));
                    sink.acknowledge(now, delivery.receipt());
                }
                // No save ever ends: only tests of a failing disk make nodes that ask for one.
                (Event::Deliver(_), Host::Sink(_)) | (Event::SaveRecords, Host::Node(_)) => {}
                (event, _) => panic!("station {number} asks for {event:?}"),
            }
        }
    }
}
