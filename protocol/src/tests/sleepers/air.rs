//! Devices and stations behind dongles on one air. Frames take their time and are lost by chance, but never collide.

use std::{
    boxed::Box,
    collections::{BTreeMap, BTreeSet},
    vec,
    vec::Vec,
};

use fastrand::Rng;

use super::dongle::Dongle;
use crate::{
    device::{Action, Chip, Device, FRAME_DETECTION, LONGEST_ACTION, Outcome, Ticks, airtime, instant, ticks},
    mac::{DataFrame, Endpoint},
    testing::*,
    tests::field::{Host, KEY, identity, value_of},
    wire::packet::{Cipher, Packet},
    *,
};

pub(super) const PAN: u16 = 0x1234;
/// The chance that a frame reaches a neighbour.
const DELIVERY: f64 = 0.9;
const FLASH_BYTES: usize = 1 << 20;
/// So many steps without the clock moving are a station that spins.
const MAX_STEPS_AT_ONCE: u32 = 2_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Sink,
    /// A node behind a dongle, which keeps no slots.
    Linux,
    /// A device that keeps slots and never sleeps.
    Mains,
    Sleeper,
}

enum Radio {
    Off,
    Listening { from: Ticks },
    Reading { frame: Vec<u8>, began: Ticks },
    AboutToSend(Vec<u8>),
}

struct Board {
    device: Device,
    flash: Chip,
    /// Its clock, less the air's.
    ahead: Ticks,
    radio: Radio,
    until: Ticks,
}

impl Board {
    /// Ends the present action. Gives a frame if one begins now.
    fn step(&mut self, now: Ticks, samples: &mut usize) -> Option<Vec<u8>> {
        let (radio, ahead) = (core::mem::replace(&mut self.radio, Radio::Off), self.ahead);
        let outcome = match &radio {
            Radio::AboutToSend(frame) => {
                self.until = now + airtime(frame.len());
                return Some(frame.clone());
            }
            Radio::Reading { frame, began } => Outcome::Heard { frame, began: began + ahead, rssi_dbm: Some(-70) },
            Radio::Off | Radio::Listening { .. } => Outcome::Done,
        };
        let (radio, until) = match self.device.poll(now + ahead, outcome, &mut self.flash) {
            Action::Poll => (Radio::Off, now),
            Action::Sample(request) => {
                *samples += 1;
                let value = value_of(self.device.node().id().get(), request.sample);
                self.device.submit_sample(now + ahead, request, Sample::Value(value));
                (Radio::Off, now)
            }
            Action::Sleep { until } => (Radio::Off, until - ahead),
            Action::Listen { from, until } => (Radio::Listening { from: from - ahead }, until - ahead),
            Action::Send { at, frame, .. } => (Radio::AboutToSend(frame.into()), at - ahead),
        };
        assert!(until - now <= LONGEST_ACTION, "an action of {} ticks outlasts the watchdog", until - now);
        (self.radio, self.until) = (radio, until);
        None
    }

    fn hear(&mut self, began: Ticks, frame: &[u8]) {
        if matches!(self.radio, Radio::Listening { from } if (from..=self.until - FRAME_DETECTION).contains(&began)) {
            (self.radio, self.until) = (Radio::Reading { frame: frame.into(), began }, began + airtime(frame.len()));
        }
    }
}

enum Member {
    Board(Box<Board>),
    Dongle(Box<Dongle>),
}

pub(super) struct Air {
    now: Ticks,
    members: Vec<Member>,
    /// How many samples the devices have taken.
    pub(super) samples: usize,
    /// What the sink was handed.
    reports: Vec<Report>,
    /// The kinds of message that each station has sent.
    pub(super) kinds_sent: BTreeMap<u16, BTreeSet<u8>>,
    /// Changes each packet on its way, as one who holds the key could.
    pub(super) tamper: Option<Box<Tamper>>,
    rng: Rng,
}

type Tamper = dyn FnMut(&mut Packet);

impl Air {
    /// Stations in a row, numbered from 0. Each hears the two beside it.
    pub(super) fn line(seed: u64, roles: &[Role]) -> Self {
        let mut rng = Rng::with_seed(seed);
        let members = (0..).zip(roles).map(|(number, role)| boot(number, *role, &mut rng)).collect();
        Self { now: 0, members, samples: 0, reports: Vec::new(), kinds_sent: BTreeMap::new(), tamper: None, rng }
    }

    pub(super) fn now(&self) -> Instant {
        instant(self.now)
    }

    pub(super) fn node(&self, number: usize) -> &Node {
        match &self.members[number] {
            Member::Board(board) => board.device.node(),
            Member::Dongle(dongle) => match &dongle.host {
                Host::Node(node) => node,
                Host::Sink(_) => panic!("{number} is a sink"),
            },
        }
    }

    /// When a device takes an interest to have started, in milliseconds of the air's time.
    pub(super) fn start_of(&self, number: usize, tag: InterestTag) -> i64 {
        let Member::Board(board) = &self.members[number] else { panic!("{number} is no device") };
        board.device.node().station.interests.get(tag).unwrap().start - instant(board.ahead)
    }

    /// Station 0.
    pub(super) fn sink(&mut self) -> &mut Sink {
        let Member::Dongle(dongle) = &mut self.members[0] else { panic!("station 0 is a device") };
        let Host::Sink(sink) = &mut dongle.host else { panic!("station 0 is a node") };
        sink
    }

    /// Gives station 0 a new gateway, which has no interests yet.
    pub(super) fn restart_sink(&mut self) {
        let frame_counter = self.sink().frame_counter() + COUNTER_BLOCK;
        *self.sink() = Sink::new(Identity { frame_counter, ..identity(0, &mut self.rng) }, self.now());
    }

    /// Declares an interest that starts at this time, in milliseconds.
    pub(super) fn declare(&mut self, interest: &Interest, start: i64) {
        let now = self.now();
        self.sink().declare(now, interest, now.as_millis() - start).unwrap();
    }

    /// The numbers of the samples that have arrived from a node.
    pub(super) fn delivered(&self, tag: u32, node: u16) -> BTreeSet<u32> {
        let sample = |report: &Report| match report {
            Report::Reading(it) if (it.interest.0, it.node.get()) == (tag, node) => Some(it.sample),
            _ => None,
        };
        self.reports.iter().filter_map(sample).collect()
    }

    #[cfg(feature = "scramble")]
    pub(super) fn scramble_devices(&mut self) {
        for member in &mut self.members {
            if let Member::Board(board) = member {
                board.device.scramble(self.now + board.ahead, self.rng.u64(..));
            }
        }
    }

    pub(super) fn run(&mut self, millis: i64) {
        let (end, mut at_once) = (ticks(self.now() + millis), 0);
        loop {
            let due = self.members.iter().map(|member| match member {
                Member::Board(board) => board.until,
                Member::Dongle(dongle) => dongle.due(),
            });
            let (time, number) = due.zip(0..).min().unwrap();
            at_once = if time > self.now { 0 } else { at_once + 1 };
            assert!(at_once < MAX_STEPS_AT_ONCE, "station {number} spins");
            self.now = time.clamp(self.now, end);
            if time > end {
                return;
            }
            let frame = match &mut self.members[number] {
                Member::Board(board) => board.step(self.now, &mut self.samples),
                Member::Dongle(dongle) => dongle.step(self.now, &mut self.reports, &mut self.rng),
            };
            if let Some(frame) = frame {
                self.carry(number, frame);
            }
        }
    }

    fn carry(&mut self, from: usize, frame: Vec<u8>) {
        let frame = self.intercept(&frame).unwrap_or(frame);
        for (to, member) in self.members.iter_mut().enumerate() {
            match member {
                _ if to.abs_diff(from) != 1 || self.rng.f64() >= DELIVERY => {}
                Member::Board(board) => board.hear(self.now, &frame),
                Member::Dongle(dongle) => dongle.hear(self.now, &frame),
            }
        }
    }

    /// Notes what a frame holds, and gives another in its place if packets are tampered with.
    fn intercept(&mut self, frame: &[u8]) -> Option<Vec<u8>> {
        let data = DataFrame::parse(frame).ok()?;
        let accepted = (0..self.members.len() as u16).find_map(|to| Endpoint::new(PAN, id(to)).accept(&data).ok())?;
        let cipher = Cipher::new(&KEY);
        let mut packet = cipher.open(accepted).unwrap();
        self.kinds_sent.entry(packet.source.get()).or_default().extend(packet.messages().map(|(kind, _)| kind));
        self.tamper.as_mut()?(&mut packet);
        Some([&frame[..frame.len() - accepted.payload.len()], &cipher.seal(&packet).unwrap().0].concat())
    }
}

fn boot(number: u16, role: Role, rng: &mut Rng) -> Member {
    let (identity, sensors) = (identity(number, rng), Vec::from_iter(Attribute::well_known().take(1)));
    let host = match role {
        Role::Sink => Host::Sink(Sink::new(identity, at(0)).into()),
        Role::Linux => {
            Host::Node(Node::with_config(Config::new(identity).with_saved_records(), &sensors, at(0)).unwrap().into())
        }
        Role::Mains | Role::Sleeper => {
            let provision = Provision { id: identity.id, key: KEY, channel: 26, pan_id: PAN, position: None };
            let settings = Settings { sleeps: role == Role::Sleeper, ..Settings::new(provision) };
            // The clock's low 32 bits wrap within the first half hour.
            let (mut flash, ahead) = (Chip::with(vec![0xFF; FLASH_BYTES]), (1 << 32) - rng.i64(0..1 << 26));
            let device = Device::boot(&settings, identity.entropy, &sensors, &mut flash, ahead).unwrap();
            return Member::Board(Board { device, flash, ahead, radio: Radio::Off, until: 0 }.into());
        }
    };
    Member::Dongle(Dongle::new(id(number), host).into())
}
