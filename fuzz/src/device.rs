//! The firmware's device. It hears a real sink, and whatever neighbours with the key might send while it listens.

use std::collections::VecDeque;

use catchment_protocol::{
    Attribute, Destination, Interest, InterestTag, ListenPeriod, Provision, Sample, Settings, Sink, TransmitOutcome,
    Value,
    device::{Action, Device, LONGEST_ACTION, Outcome, Ticks, airtime, instant},
    mac::{self, DataFrame, Endpoint},
};

use crate::{
    air::{self, Packet, id, identity},
    flash::Flash,
    input::Input,
};

const SINK: usize = 0;
const DEVICE: usize = 1;
const PAN: u16 = 1;
/// Keeps one input quick, whatever it asks for.
const MAX_ACTIONS: usize = 5_000;
/// So many actions without the clock moving are a device that spins.
const MAX_ACTIONS_AT_ONCE: usize = 1_000;
const REMEMBERED_PACKETS: usize = 16;

/// The kinds of message that sleeping nodes read, from `docs/reference/wire-format.md`.
const BEACON: u8 = 0x80;
const KINDS: [u8; 11] = [BEACON, 0x81, 0x82, 0x83, 0x84, 0x85, 0x86, 0x10, 0x12, 0x20, 0x21];

struct Bench {
    now: Ticks,
    device: Box<Device>,
    flash: Flash,
    sink: Box<Sink>,
    /// Each listen gets the next of these frames.
    inbox: VecDeque<Vec<u8>>,
    /// The frame that the last listen read, and when it began.
    heard: Option<(Vec<u8>, Ticks)>,
    /// The content of the last packets of the device and the sink.
    recent: VecDeque<Vec<u8>>,
    actions: usize,
    actions_at_once: usize,
}

pub fn device(bytes: &[u8]) {
    let (mut input, mut flash) = (Input(bytes), Flash::blank());
    let mut bench = Bench {
        now: 0,
        device: boot(0, &mut flash, &mut input),
        flash,
        sink: Box::new(Sink::new(identity(SINK, 0, 0), instant(0))),
        inbox: VecDeque::new(),
        heard: None,
        recent: VecDeque::new(),
        actions: 0,
        actions_at_once: 0,
    };
    while let Some(step) = input.step(9).filter(|_| bench.actions < MAX_ACTIONS) {
        bench.take_step(step, &mut input);
        let is_sink_near = input.flag();
        (0..1 << input.index(8)).for_each(|_| bench.act(is_sink_near));
    }
}

fn boot(now: Ticks, flash: &mut Flash, input: &mut Input<'_>) -> Box<Device> {
    let identity = identity(DEVICE, now as u16 as u32, 0);
    let provision = Provision { id: identity.id, key: identity.key, channel: 26, pan_id: PAN, position: None };
    let mut settings = Settings::new(provision);
    (settings.sleeps, settings.listen_period) = (!input.flag(), input.pick(&Vec::from_iter(ListenPeriod::all())));
    let sensors = Vec::from_iter(Attribute::well_known().take(1));
    Box::new(Device::boot(&settings, identity.entropy, &sensors, flash, now).unwrap())
}

fn framed(source: usize, destination: Destination, payload: &[u8]) -> Option<Vec<u8>> {
    let frame = Endpoint::new(PAN, id(source)).frame(0, destination, false, payload);
    frame.emit(&mut [0; mac::MAX_FRAME]).ok().map(<[u8]>::to_vec)
}

impl Bench {
    fn take_step(&mut self, step: u8, input: &mut Input<'_>) {
        let (now, tag) = (instant(self.now), InterestTag(input.index(20) as u32 + 1));
        match step {
            0 => {
                let attribute = Attribute::well_known().next().unwrap().id();
                let _ = self.sink.declare(now, &Interest::new(tag, attribute, input.pick(&[60_000, 1_000, 100])), 0);
            }
            1 => self.sink.withdraw(now, tag),
            2 => self.device.scramble(self.now, u64::from_le_bytes(input.array())),
            3 => (self.device, self.heard) = (boot(self.now, &mut self.flash, input), None),
            4 => self.forge(input, |_, input| air::messages(input)),
            5 => self.forge(input, |_, input| with_known_messages(vec![0], input)),
            6 => self.forge(input, |bench, input| with_known_messages(bench.beacon(input), input)),
            _ => self.forge(input, |bench, input| air::altered(bench.remembered(input), input)),
        }
    }

    /// A BEACON with a route and a clock that keeps time, which a fuzzer would hardly guess twice in a row.
    fn beacon(&self, input: &mut Input<'_>) -> Vec<u8> {
        const TIMED_WITH_ROUTE: u8 = 0x60;
        let (flags, summary, route) = (TIMED_WITH_ROUTE | input.byte(), input.array::<5>(), input.array::<10>());
        let body = [&[flags][..], &summary, &(self.now as u32).to_le_bytes(), &route].concat();
        [&[0, BEACON, body.len() as u8][..], &body].concat()
    }

    fn remembered(&self, input: &mut Input<'_>) -> Vec<u8> {
        self.recent.get(input.index(self.recent.len().max(1))).cloned().unwrap_or(vec![0])
    }

    fn forge(&mut self, input: &mut Input<'_>, content: fn(&Self, &mut Input<'_>) -> Vec<u8>) {
        let (source, destination) =
            (input.index(8), input.pick(&[Destination::Node(id(DEVICE)), Destination::Broadcast]));
        let (content, counter) = (content(self, input), self.actions as u32);
        let packet = Packet { source: id(source), destination, salt: 0, counter, content };
        self.inbox.extend(framed(source, destination, &packet.sealed()));
    }

    /// Carries out one action.
    fn act(&mut self, is_sink_near: bool) {
        let (now, heard) = (self.now, self.heard.take());
        let outcome = match &heard {
            Some((frame, began)) => Outcome::Heard { frame, began: *began, rssi_dbm: None },
            None => Outcome::Done,
        };
        let end = match self.device.poll(now, outcome, &mut self.flash) {
            Action::Poll => now,
            Action::Sample(request) => {
                self.device.submit_sample(now, request, Sample::Value(Value::new(1, 0).unwrap()));
                now
            }
            Action::Sleep { until } => until,
            Action::Listen { from, until } => {
                self.heard = self.inbox.pop_front().map(|frame| (frame, from.max(now)));
                self.heard.as_ref().map_or(until, |(frame, began)| began + airtime(frame.len()))
            }
            Action::Send { at, frame, .. } => {
                let frame = frame.to_vec();
                self.carry(&frame, is_sink_near);
                at.max(now)
            }
        };
        assert!(end - now <= LONGEST_ACTION + airtime(mac::MAX_FRAME), "an action outlasts the watchdog");
        self.actions_at_once = if end > now { 0 } else { self.actions_at_once + 1 };
        assert!(self.actions_at_once < MAX_ACTIONS_AT_ONCE, "the device spins");
        (self.now, self.actions) = (end.max(now), self.actions + 1);
    }

    /// Remembers a frame of the device's, and queues the sink's answers to it.
    fn carry(&mut self, frame: &[u8], is_sink_near: bool) -> Option<()> {
        let (now, data) = (instant(self.now), DataFrame::parse(frame).ok()?);
        let frame = (0..8).find_map(|to| Endpoint::new(PAN, id(to)).accept(&data).ok())?;
        self.remember(Packet::open(frame));
        Endpoint::new(PAN, id(SINK)).accept(&data).ok().filter(|_| is_sink_near)?;
        self.inbox.extend(data.sequence_to_acknowledge().map(|sequence| mac::acknowledgement(sequence).to_vec()));
        self.sink.handle_timeout(now);
        if let Ok(Some(delivery)) = self.sink.receive(now, frame) {
            self.sink.acknowledge(now, delivery.receipt());
        }
        while let Some(transmit) = self.sink.poll_transmit(now) {
            let (destination, payload) = (transmit.destination, transmit.payload());
            self.remember(Packet::open(catchment_protocol::Frame { source: id(SINK), destination, payload }));
            self.inbox.extend(framed(SINK, destination, payload).filter(|_| destination != Destination::Broadcast));
            self.sink.transmit_done(now, TransmitOutcome::Sent);
        }
        Some(())
    }

    fn remember(&mut self, packet: Packet) {
        self.recent.truncate(REMEMBERED_PACKETS - 1);
        self.recent.push_front(packet.content);
    }
}

/// Appends up to three messages of the kinds that sleeping nodes read, with any short bodies.
fn with_known_messages(mut content: Vec<u8>, input: &mut Input<'_>) -> Vec<u8> {
    for _ in 0..input.index(4) {
        let (kind, length) = (input.pick(&KINDS), input.index(24));
        content.extend([kind, length as u8]);
        content.extend((0..length).map(|_| input.byte()));
    }
    content
}
