//! A running field: the real protocol code at every station, joined by the medium.
//!
//! Stations get what a host would give them and no more: their own clock, their sensors, and the bytes that their radio
//! hands over.

mod baselines;
mod clock;
mod devices;
mod dongles;
mod host;
mod motion;
mod power;
mod routes;
mod sensing;
mod serial;
mod station;

use std::collections::VecDeque;
use std::sync::Arc;

use catchment_protocol::device::{BUSY_THRESHOLD_DBM, Outcome};
use catchment_protocol::{Delivery, Interest, InterestTag, NetworkKey, PartialReading, Reading, Transmit};

use self::baselines::{BaselineHost, Outgoing};
use self::clock::Clock;
use self::devices::Board;
pub(crate) use self::host::NOTICE;
use self::motion::Mobility;
pub(crate) use self::routes::Path;
pub(crate) use self::sensing::{ON_TIME, due_time};
pub(crate) use self::station::{Counters, Role, SimulatedStation};
use crate::Scenario;
use crate::agenda::{Agenda, Micros};
use crate::board::{Crystal, Voltmeter};
use crate::field::{Map, Place, Topology};
use crate::medium::{Indication, Medium, Span, Usage};
use crate::random::Stream;
use crate::scenario::{Action, Event};

/// OpenThread's default, at which a stock dongle finds the channel busy.
const DONGLE_BUSY_THRESHOLD_DBM: i8 = -75;

/// The network settings and speed of a field whose sinks are outside the simulation.
pub(crate) struct Live {
    pub(crate) key: NetworkKey,
    pub(crate) pan_id: u16,
    pub(crate) channel: u8,
    /// How much faster scenario time runs than radios and clocks. Events, links, sensor values and batteries follow it.
    pub(crate) speed: f64,
    /// Mixed into the stations' random bytes.
    pub(crate) entropy: u64,
}

/// A copy of a reading, or of a partial result, that reached a simulated sink.
pub(crate) struct Arrival<T = Reading> {
    pub(crate) at: Micros,
    pub(crate) sink: usize,
    pub(crate) reading: T,
}

/// An event on the agenda. Stations are indices. A task with a `boot` is void once its station has lost power.
enum Task {
    Wake(usize),
    Synced { sink: usize, boot: usize, delivery: Box<Delivery> },
    Poll { node: usize, boot: usize },
    ReadGauge { node: usize, boot: usize },
    ReachDongle { sink: usize, boot: usize, transmit: Box<Transmit> },
    ReachGateway { sink: usize, boot: usize, indication: Box<Indication> },
    Declare { sink: usize, boot: usize },
    CheckBattery { node: usize, boot: usize },
    SampleForBaseline { interest: usize, sample: u32 },
    SendForBaseline { station: usize, boot: usize, frame: Box<Outgoing> },
    ChangeLinks { next: usize },
    TakeSteps,
    Event(Event),
}

pub(crate) struct World {
    scenario: Scenario,
    topology: Arc<Topology>,
    network: Live,
    /// What the simulated sinks declare, in the scenario's order.
    interests: Vec<Interest>,
    now: Micros,
    medium: Medium,
    stations: Vec<SimulatedStation>,
    agenda: Agenda<Task>,
    arrivals: VecDeque<Arrival>,
    partials: VecDeque<Arrival<PartialReading>>,
    /// The stations of [`Role::Dongle`], by their number, and what they have to tell their hosts.
    dongles: Vec<usize>,
    indications: VecDeque<(usize, Indication)>,
    first_flat_battery: Option<Micros>,
    /// The stations that move, if any do.
    mobility: Option<Mobility>,
    /// A baseline that stands in for the protocol at every station.
    baseline_host: Option<BaselineHost>,
    /// Who could reach whom. It is dropped whenever that changes.
    map: Option<Arc<Map>>,
}

impl World {
    /// A field with its own sinks, which declare the scenario's interests.
    pub(crate) fn closed(scenario: &Scenario) -> Self {
        let mut rng = Stream::Network.rng(scenario.seed, 0);
        let key = NetworkKey::from_bytes(rng.u128(..).to_le_bytes());
        let mut interests: Vec<Interest> = Vec::new();
        while let Some(spec) = scenario.interests.get(interests.len()) {
            let tag = InterestTag(rng.u32(1..));
            if interests.iter().all(|other| other.tag != tag) {
                interests.push(spec.to_interest(tag));
            }
        }
        // Nothing else is on the air, so any channel and PAN id will do.
        let network = Live { key, pan_id: 1, channel: 11, speed: 1.0, entropy: 0 };
        Self::new(scenario, network, interests, |_| Role::Sink)
    }

    fn new(scenario: &Scenario, network: Live, interests: Vec<Interest>, sink_role: fn(usize) -> Role) -> Self {
        let (seed, topology) = (scenario.seed, scenario.topology());
        let station = |(index, place): (usize, &Place)| {
            let role = scenario.sinks.iter().position(|&sink| sink == place.id).map_or(Role::Node, sink_role);
            let clock =
                if role == Role::Node { Clock::crystal(&mut Stream::Clock.rng(seed, index)) } else { Clock::EXACT };
            SimulatedStation::new(
                *place,
                role,
                clock,
                Stream::Entropy.rng(seed ^ network.entropy, index),
                interests.len(),
            )
        };
        let mut world = Self {
            stations: topology.places.iter().enumerate().map(station).collect(),
            medium: Medium::new(topology.places.len(), seed, scenario.mac, scenario.bit_cost),
            scenario: scenario.clone(),
            topology,
            network,
            interests,
            now: 0,
            agenda: Agenda::new(),
            arrivals: VecDeque::new(),
            partials: VecDeque::new(),
            dongles: Vec::new(),
            indications: VecDeque::new(),
            first_flat_battery: None,
            mobility: Mobility::new(scenario),
            baseline_host: None,
            map: None,
        };
        world.medium.set_burst(scenario.burst);
        world.fit_hardware();
        world.start_baseline();
        world.change_links(0);
        for (index, station) in world.stations.iter().enumerate() {
            world.medium.place(index, station.place.position);
        }
        world.agenda.add(motion::FIRST_STEP, Task::TakeSteps);
        for &event in &scenario.events {
            world.agenda.add(world.radio_time(event.at), Task::Event(event));
        }
        (0..world.stations.len()).for_each(|index| world.switch_on(index));
        world
    }

    /// With `[power]`, makes each node a board and each sink's radio a stock dongle.
    fn fit_hardware(&mut self) {
        let Some(power) = &self.scenario.power else { return };
        for (index, station) in self.stations.iter_mut().enumerate() {
            if station.role == Role::Node {
                let crystal = Crystal::new(&power.temperature, &mut Stream::Clock.rng(self.scenario.seed, index));
                let voltmeter = Voltmeter::new(Stream::Voltmeter.rng(self.scenario.seed, index));
                station.board = Some(Box::new(Board::new(crystal, voltmeter)));
                self.medium.make_timed(index);
                self.medium.set_busy_threshold(index, BUSY_THRESHOLD_DBM);
            } else {
                self.medium.set_busy_threshold(index, DONGLE_BUSY_THRESHOLD_DBM);
            }
        }
    }

    /// Does all that is due before `end`.
    pub(crate) fn run_until(&mut self, end: Micros) {
        while let Some(at) = self.next_time().filter(|&at| at < end) {
            self.now = at;
            if self.medium.next_time() == Some(at) {
                self.medium.step();
            } else if let Some((_, task)) = self.agenda.pop() {
                self.perform(task);
            }
            self.dispatch_indications();
        }
        self.now = self.now.max(end);
    }

    pub(crate) fn stations(&self) -> &[SimulatedStation] {
        &self.stations
    }

    pub(crate) fn interests(&self) -> &[Interest] {
        &self.interests
    }

    pub(crate) fn usage(&self, station: usize) -> Usage {
        self.medium.usage(self.now, station)
    }

    pub(crate) fn start_trace(&mut self) {
        self.medium.start_trace();
    }

    pub(crate) fn take_spans(&mut self, station: usize) -> Vec<Span> {
        self.medium.take_spans(station)
    }

    pub(crate) fn end_trace(&mut self, station: usize) -> Vec<Span> {
        self.medium.end_trace(self.now, station)
    }

    pub(crate) fn poll_arrival(&mut self) -> Option<Arrival> {
        self.arrivals.pop_front()
    }

    pub(crate) fn poll_partial(&mut self) -> Option<Arrival<PartialReading>> {
        self.partials.pop_front()
    }

    pub(crate) fn first_flat_battery(&self) -> Option<Micros> {
        self.first_flat_battery
    }

    fn next_time(&self) -> Option<Micros> {
        self.medium.next_time().into_iter().chain(self.agenda.next_time()).min()
    }

    fn perform(&mut self, task: Task) {
        let is_current =
            |index: usize, boot| self.stations[index].alive() && self.stations[index].uptimes.len() == boot;
        match task {
            Task::Wake(index) => self.wake(index),
            Task::Synced { sink, boot, delivery } if is_current(sink, boot) => self.stored(sink, &delivery),
            Task::Poll { node, boot } if is_current(node, boot) => self.poll_device(node, Outcome::Done),
            Task::ReadGauge { node, boot } if is_current(node, boot) => self.read_gauge(node),
            Task::ReachDongle { sink, boot, transmit } if is_current(sink, boot) => self.send_packet(sink, &transmit),
            Task::ReachGateway { sink, boot, indication } if is_current(sink, boot) => {
                self.tell_stack(sink, &indication)
            }
            Task::Poll { .. } | Task::ReadGauge { .. } | Task::ReachDongle { .. } | Task::ReachGateway { .. } => {}
            Task::Declare { sink, boot } if is_current(sink, boot) => self.declare(sink),
            Task::CheckBattery { node, boot } if is_current(node, boot) => self.check_battery(node),
            Task::Synced { .. } | Task::Declare { .. } | Task::CheckBattery { .. } => {}
            Task::SampleForBaseline { interest, sample } => self.sample_for_baseline(interest, sample),
            Task::SendForBaseline { station, boot, frame } if is_current(station, boot) => {
                self.queue_for_baseline(station, *frame)
            }
            Task::SendForBaseline { .. } => {}
            Task::ChangeLinks { next } => self.change_links(next),
            Task::TakeSteps => self.take_steps(),
            Task::Event(Event { action, node, .. }) => match action {
                Action::Kill => self.kill(node),
                Action::Revive => self.revive(node),
                Action::Reboot => self.reboot(node),
                Action::Corrupt => self.corrupt(node),
            },
        }
    }

    /// Passes each radio's indications to its host.
    fn dispatch_indications(&mut self) {
        while let Some((index, indication)) = self.medium.poll() {
            match self.stations[index].role {
                Role::Dongle(number) => self.indications.push_back((number, indication)),
                Role::Node if self.scenario.power.is_some() => self.tell_device(index, &indication),
                Role::Sink if self.scenario.power.is_some() => self.send_to_gateway(index, indication),
                _ if self.baseline_host.is_some() => self.tell_baseline(index, indication),
                _ => self.tell_stack(index, &indication),
            }
        }
    }

    fn change_links(&mut self, first: usize) {
        self.map = None;
        for (next, change) in self.topology.links.iter().enumerate().skip(first) {
            let at = self.radio_time(change.at);
            if at > self.now {
                return self.agenda.add(at, Task::ChangeLinks { next });
            }
            self.medium.set_link(change.from.into(), change.to.into(), change.pdr);
        }
    }

    /// The time on the radios' clock at which scenario time reaches this value.
    fn radio_time(&self, scenario_time: Micros) -> Micros {
        (scenario_time as f64 / self.network.speed).ceil() as Micros
    }

    fn scenario_time(&self) -> Micros {
        (self.now as f64 * self.network.speed) as Micros
    }
}
