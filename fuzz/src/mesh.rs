//! The stations' state machines: two sinks and three nodes, to which anything happens in any order.

use std::{
    collections::{HashSet, VecDeque},
    mem,
};

use catchment_protocol::{
    Aggregate, Attribute, Destination, Event, Frame, Instant, Interest, InterestTag, KeptRecord, Node, Position,
    Reception, Report, Routing, Sample, Sink, Transmit, TransmitOutcome, Value,
};

use crate::{
    air::{self, Packet, id, identity, new_node},
    input::Input,
};

/// Whom each station hears. The first and the last are sinks.
const LINKS: [&[usize]; 5] = [&[1, 2], &[0, 2, 3], &[0, 1, 3], &[1, 2, 4], &[3]];
const AIRTIME_MS: i64 = 4;
/// Keeps one input quick, whatever it asks for.
const MAX_EVENTS: usize = 1500;
/// So many events without the clock moving are a station that spins.
const MAX_EVENTS_AT_ONCE: usize = 200;
const REMEMBERED_PACKETS: usize = 32;

enum Stack {
    Node(Box<Node>),
    Sink(Box<Sink>),
}

macro_rules! either {
    ($station:expr, $it:ident => $call:expr) => {
        match &mut $station {
            Stack::Node($it) => $call,
            Stack::Sink($it) => $call,
        }
    };
}

struct Host {
    station: Stack,
    on_air: Option<(i64, Transmit)>,
    /// How its transmits end. Only those that went out are heard.
    outcome: TransmitOutcome,
    salt: u32,
    offloaded: Vec<KeptRecord>,
    /// While it does, the host answers no request to save.
    disk_hangs: bool,
    is_saving_counter: bool,
    is_saving_records: bool,
}

#[derive(Default)]
struct Mesh {
    now: i64,
    hosts: Vec<Host>,
    boots: u32,
    events: usize,
    recent: VecDeque<Packet>,
    nonces: HashSet<[u8; 13]>,
    /// A key holder has lied, or memory was corrupted. Until then, no value may be wrong and no nonce repeat.
    is_tainted: bool,
}

pub fn node(bytes: &[u8]) {
    let (mut mesh, mut input) = (Mesh::default(), Input(bytes));
    mesh.hosts = (0..LINKS.len()).map(|number| mesh.boot(number, 0)).collect();
    mesh.declare(0, &mut input);
    mesh.run(3_000);
    while let Some(step) = input.step(12).filter(|_| mesh.events < MAX_EVENTS) {
        let number = input.index(LINKS.len());
        mesh.take_step(step, number, &mut input);
        mesh.poll(number);
    }
    mesh.run(3_000);
}

/// A value that tells whose sample it is.
fn value(node: usize, sample: u32) -> Value {
    Value::new(i64::from(sample) * 10 + node as i64, -2).unwrap()
}

impl Mesh {
    fn instant(&self) -> Instant {
        Instant::from_millis(self.now)
    }

    fn boot(&mut self, number: usize, counter: u32) -> Host {
        self.boots += 1;
        let (identity, now) = (identity(number, self.boots, counter), self.instant());
        let station = match number % (LINKS.len() - 1) {
            0 => Stack::Sink(Box::new(Sink::new(identity, now))),
            _ => Stack::Node(Box::new(new_node(identity, now))),
        };
        Host {
            station,
            on_air: None,
            outcome: TransmitOutcome::Sent,
            salt: 0,
            offloaded: Vec::new(),
            disk_hangs: false,
            is_saving_counter: false,
            is_saving_records: false,
        }
    }

    fn take_step(&mut self, step: u8, number: usize, input: &mut Input<'_>) {
        use TransmitOutcome::{ChannelBusy, Failed, NoAck, Sent};
        let (now, host) = (self.instant(), &mut self.hosts[number]);
        match (step, &mut host.station) {
            (0, _) => self.run(1 << input.index(18)),
            // The whole field stalls, for up to 35 years.
            (1, _) => self.now += 1 << input.index(41),
            (2, _) => self.hosts[number] = self.boot(number, u32::from_le_bytes(input.array())),
            (3, stack) => {
                host.outcome = input.pick(&[Sent, NoAck, ChannelBusy, Failed]);
                host.disk_hangs = input.flag();
                if let Stack::Node(node) = stack {
                    node.set_storage_failing(input.flag());
                }
            }
            (4, _) => {
                either!(host.station, it => it.scramble(now, u64::from_le_bytes(input.array())));
                self.is_tainted = true;
            }
            (5, _) => self.replay(number, input),
            (6, _) => {
                let content = air::messages(input);
                self.forge(number, content, input);
            }
            (7, _) => {
                let content = air::altered(self.remembered(input).map_or(vec![0], |packet| packet.content), input);
                self.forge(number, content, input);
            }
            (8, Stack::Sink(_)) => self.declare(number, input),
            (9, Stack::Sink(sink)) => sink.withdraw(now, InterestTag(input.index(20) as u32 + 1)),
            (10, Stack::Sink(sink)) => sink.set_accepting(now, input.flag()),
            (_, Stack::Sink(sink)) => {
                host.on_air = None;
                sink.radio_up(now);
            }
            (8, Stack::Node(node)) => node.set_battery(Some(input.byte())),
            (9, Stack::Node(node)) => {
                let [x_cm, y_cm] = [(); 2].map(|()| i32::from_le_bytes(input.array()));
                node.set_position(now, Some(Position { x_cm, y_cm }));
            }
            (10, Stack::Node(node)) => {
                host.offloaded.extend(node.offload());
                node.set_backlog(host.offloaded.len());
            }
            (_, Stack::Node(node)) => host.offloaded.retain(|record| !node.reload(now, record)),
        }
    }

    fn declare(&mut self, number: usize, input: &mut Input<'_>) {
        let (routing, tag) = (input.pick(Routing::ALL), InterestTag(input.index(20) as u32 + 1));
        let attribute = Attribute::well_known().nth(input.index(3)).unwrap().id();
        let mut interest = Interest::new(tag, attribute, input.pick(&[1_000, 100, 60_000, Interest::MAX_INTERVAL_MS]));
        interest.routing = routing;
        interest.aggregate = Aggregate::ALL.get(input.index(16).wrapping_sub(1)).copied();
        interest.max_delay_ms = input.pick(&[0, 1_000, Interest::MAX_INTERVAL_MS]);
        interest.duration_ms = input.pick(&[None, Some(1), Some(10_000), Some(Interest::MAX_DURATION_MS)]);
        let age = input.pick(&[0, -1_000, 100 << 32, -(1 << 47), 1 << 47]);
        let now = self.instant();
        if let Stack::Sink(sink) = &mut self.hosts[number].station {
            let _ = sink.declare(now, &interest, age);
        }
    }

    fn remembered(&self, input: &mut Input<'_>) -> Option<Packet> {
        self.recent.get(input.index(REMEMBERED_PACKETS) % self.recent.len().max(1)).cloned()
    }

    /// What anyone with a radio can do.
    fn replay(&mut self, to: usize, input: &mut Input<'_>) {
        if let Some(packet) = self.remembered(input) {
            self.hand(to, packet.frame(&packet.sealed()));
        }
    }

    fn forge(&mut self, to: usize, content: Vec<u8>, input: &mut Input<'_>) {
        self.is_tainted = true;
        let source = input.index(64);
        let (salt, next) = match self.hosts.get_mut(source) {
            Some(host) => (host.salt, either!(host.station, it => it.frame_counter())),
            None => (0, self.events as u32),
        };
        let counter = next.wrapping_add(input.pick(&[0, 1, 2, 3, 100, 1 << 30, 1 << 31]));
        let destination = input.pick(&[Destination::Broadcast, Destination::Node(id(to))]);
        let packet = Packet { source: id(source), destination, salt, counter, content };
        self.hand(to, packet.frame(&packet.sealed()));
    }

    fn run(&mut self, time: i64) {
        let (end, mut at_once) = (self.now + time, 0);
        (0..LINKS.len()).for_each(|number| self.poll(number));
        while self.events < MAX_EVENTS {
            let due = |(number, host): (usize, &mut Host)| {
                let deadline =
                    either!(host.station, it => it.next_deadline()).expect("a station always has a deadline");
                (deadline.as_millis().min(host.on_air.as_ref().map_or(i64::MAX, |(landing, _)| *landing)), number)
            };
            let (time, number) = self.hosts.iter_mut().enumerate().map(due).min().unwrap();
            at_once = if time > self.now { 0 } else { at_once + 1 };
            assert!(at_once < MAX_EVENTS_AT_ONCE, "the deadline of station {number} does not advance");
            self.now = time.clamp(self.now, end);
            if time > end {
                return;
            }
            self.events += 1;
            self.land(number);
            let now = self.instant();
            either!(self.hosts[number].station, it => it.handle_timeout(now));
            self.poll(number);
        }
    }

    fn land(&mut self, from: usize) {
        let (now, host) = (self.instant(), &mut self.hosts[from]);
        let Some((_, transmit)) = host.on_air.take_if(|(landing, _)| *landing <= self.now) else { return };
        either!(host.station, it => it.transmit_done(now, host.outcome));
        let frame = Frame { source: id(from), destination: transmit.destination, payload: transmit.payload() };
        let packet = Packet::open(frame);
        assert!(self.nonces.insert(packet.nonce()) || self.is_tainted, "station {from} repeats a nonce");
        host.salt = packet.salt;
        self.recent.truncate(REMEMBERED_PACKETS - 1);
        self.recent.push_front(packet);
        if host.outcome == TransmitOutcome::Sent {
            LINKS[from].iter().for_each(|to| self.hand(*to, frame));
        }
    }

    fn hand(&mut self, to: usize, frame: Frame<'_>) {
        let now = self.instant();
        let _ = either!(self.hosts[to].station, it => it.handle_frame(now, Reception::new(frame, now)));
        self.poll(to);
    }

    fn poll(&mut self, number: usize) {
        let (now, host) = (self.instant(), &mut self.hosts[number]);
        loop {
            if !host.disk_hangs {
                host.answer_saves();
            }
            let Some(event) = either!(host.station, it => it.poll_event(now)) else { return };
            match (event, &mut host.station) {
                (Event::Transmit(transmit), _) => host.on_air = Some((self.now + AIRTIME_MS, transmit)),
                (Event::SaveCounter(_), _) => assert!(!mem::replace(&mut host.is_saving_counter, true)),
                (Event::SaveRecords, _) => assert!(!mem::replace(&mut host.is_saving_records, true)),
                (Event::Sample(request), Stack::Node(node)) => {
                    node.submit_sample(now, request, Sample::Value(value(number, request.sample)));
                }
                (Event::Deliver(delivery), Stack::Sink(sink)) => {
                    for report in delivery.reports().filter(|_| !self.is_tainted) {
                        match report {
                            Report::Reading(it) => assert_eq!(it.value, value(it.node.get().into(), it.sample)),
                            other => assert!(!matches!(other, Report::Unknown(_)), "{other:?}"),
                        }
                    }
                    crate::journal::keep(delivery.reports());
                    sink.acknowledge(now, delivery.receipt());
                }
                (event, _) => panic!("station {number} asks for {event:?}"),
            }
        }
    }
}

impl Host {
    fn answer_saves(&mut self) {
        if mem::take(&mut self.is_saving_counter) {
            either!(self.station, it => it.counter_saved());
        }
        if let (true, Stack::Node(node)) = (mem::take(&mut self.is_saving_records), &mut self.station) {
            node.records_saved();
        }
    }
}
