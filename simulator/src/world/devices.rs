//! What the firmware does for its [`Device`]: it carries out each action, and takes the time that a board would.

use catchment_protocol::device::gauge::{self, Gauge};
use catchment_protocol::device::{self, Action, Device, Outcome, instant};
use catchment_protocol::{FrameClass, Instant, Node, NodeId, Provision, SampleRequest, Settings, TransmitOutcome};

use super::{Task, World};
use crate::agenda::Micros;
use crate::board::{Crystal, Flash, Voltmeter, Work};
use crate::medium::{FrameOwner, Indication, Psdu, Purpose, TimedFrame};

/// How long the processor takes to seal or open a packet, with the chip's AES block.
const PACKET_TIME: Micros = 300;
/// A poll that neither ciphers nor writes counts as taking no time. After this many without a wait, the device
/// is spinning, and each further poll takes [`SPIN_TIME`], so that time moves on and the battery pays.
const FREE_POLLS: u32 = 64;
const SPIN_TIME: Micros = 30;

/// A node's hardware, which outlasts its boots.
pub(super) struct Board {
    /// `None` while it has no power.
    device: Option<Device>,
    pub(super) crystal: Crystal,
    pub(super) flash: Flash,
    voltmeter: Voltmeter,
    gauge: Gauge,
    pub(super) work: Work,
    /// When the processor has finished the work of the last poll.
    busy_until: Micros,
    /// The polls since it last slept or waited for its radio.
    polls: u32,
    /// The device's count of packets after the last poll.
    ciphered: u32,
    /// A sensor to read before the next poll.
    sampling: Option<SampleRequest>,
}

/// An [`Action`] in true time.
enum Request {
    Poll,
    Sleep { until: Micros },
    Listen { from: Micros, until: Micros },
    Send { at: Micros, frame: TimedFrame },
}

impl Board {
    pub(super) fn new(crystal: Crystal, voltmeter: Voltmeter) -> Self {
        Self {
            device: None,
            crystal,
            flash: Flash::blank(),
            voltmeter,
            gauge: Gauge::default(),
            work: Work::default(),
            busy_until: 0,
            polls: 0,
            ciphered: 0,
            sampling: None,
        }
    }

    pub(super) fn node(&self) -> Option<&Node> {
        self.device.as_ref().map(Device::node)
    }

    /// The running node, and the time on its clock.
    pub(super) fn running_node(&mut self, now: Micros) -> Option<(&mut Node, Instant)> {
        Some((self.device.as_mut()?.node_mut(), instant(self.crystal.read(now))))
    }

    pub(super) fn scramble(&mut self, now: Micros, seed: u64) {
        if let Some(device) = &mut self.device {
            device.scramble(self.crystal.read(now), seed);
        }
    }

    /// A poll's flash work counts as its last, which leaves the most for a power cut to tear.
    pub(super) fn cut_power(&mut self, now: Micros, rng: &mut fastrand::Rng) {
        self.flash.cut_power(self.busy_until.saturating_sub(now), rng);
        (self.device, self.sampling, self.ciphered, self.gauge) = (None, None, 0, Gauge::default());
    }

    fn poll(&mut self, now: Micros, outcome: Outcome<'_>) -> Option<Request> {
        let (device, crystal) = (self.device.as_mut()?, &mut self.crystal);
        self.flash.settle();
        let request = match device.poll(crystal.read(now), outcome, &mut self.flash) {
            Action::Poll => Request::Poll,
            Action::Sample(request) => {
                self.sampling = Some(request);
                Request::Poll
            }
            Action::Sleep { until } => Request::Sleep { until: crystal.when(until) },
            Action::Listen { from, until } => Request::Listen { from: crystal.when(from), until: crystal.when(until) },
            Action::Send { at, frame, assess } => {
                let frame = Psdu::new(frame).expect("a device's frame buffer is no longer than a frame");
                let frame = TimedFrame { frame, assess, purpose: purpose(device.purpose()) };
                Request::Send { at: crystal.when(at), frame }
            }
        };
        self.charge_work(now);
        Some(request)
    }

    /// Charges what the device has just done, and notes when that is over.
    fn charge_work(&mut self, now: Micros) {
        let ciphered = self.device.as_ref().map_or(0, Device::packets_ciphered);
        let packets = ciphered.wrapping_sub(std::mem::replace(&mut self.ciphered, ciphered));
        self.polls = if now == self.busy_until { self.polls.saturating_add(1) } else { 0 };
        let computing = Micros::from(packets) * PACKET_TIME + if self.polls > FREE_POLLS { SPIN_TIME } else { 0 };
        let flashing = self.flash.busy_time();
        self.work.computing += computing;
        self.work.flashing += flashing;
        self.busy_until = now + computing + flashing;
    }
}

fn purpose(purpose: device::Purpose) -> Purpose {
    match purpose {
        device::Purpose::MacAck => Purpose { class: FrameClass::Ack, ..Purpose::UNKNOWN },
        device::Purpose::Packet { class, routing, meant_for } => Purpose {
            class,
            owner: routing.map_or(FrameOwner::Shared, FrameOwner::Scheme),
            meant_for: meant_for.map(NodeId::get),
        },
    }
}

impl World {
    pub(super) fn boot_device(&mut self, index: usize) {
        let (station, network, equipment) = (&mut self.stations[index], &self.network, &self.scenario.equipment[index]);
        let (Some(board), Some(power)) = (&mut station.board, &self.scenario.power) else { return };
        let mut settings = Settings::new(Provision {
            id: station.place.id,
            key: network.key.clone(),
            channel: network.channel,
            pan_id: network.pan_id,
            position: station.place.position,
        });
        settings.sleeps = equipment.supply.sleeps;
        settings.battery_mah = equipment.supply.battery_mah;
        settings.listen_period = power.listen_period;

        board.crystal.restart(self.now, &mut station.entropy);
        let (entropy, now) = (station.entropy.u128(..).to_le_bytes(), board.crystal.read(self.now));
        let device = Device::boot(&settings, entropy, &equipment.sensors, &mut board.flash, now);
        board.device = Some(device.expect("a scenario gives no node more sensors than it can have"));
        board.charge_work(self.now);
        self.agenda.add(board.busy_until, Task::Poll { node: index, boot: station.uptimes.len() });
        self.read_gauge(index);
        self.check_battery(index);
    }

    /// Tells a node on a battery what the firmware's gauge makes of the voltage. A reading costs as much as a sample.
    pub(super) fn read_gauge(&mut self, index: usize) {
        let Some((left, capacity)) = self.battery(index) else { return };
        let station = &mut self.stations[index];
        let Some(board) = station.board.as_deref_mut() else { return };
        let Some(device) = &mut board.device else { return };
        let millivolts = board.voltmeter.read(left / capacity, board.crystal.celsius(self.now));
        device.node_mut().set_battery(board.gauge.update(Some(millivolts)));
        board.work.samples += 1;
        let next = board.crystal.read(self.now) + gauge::PERIOD;
        self.agenda.add(board.crystal.when(next), Task::ReadGauge { node: index, boot: station.uptimes.len() });
    }

    /// A device's radio has finished.
    pub(super) fn tell_device(&mut self, index: usize, indication: &Indication) {
        let Some(board) = self.stations[index].board.as_mut().filter(|board| board.device.is_some()) else { return };
        let outcome = match indication {
            Indication::Received { frame, rssi_dbm } => {
                let began = board.crystal.read(self.now - frame.airtime());
                Outcome::Heard { frame, began, rssi_dbm: Some(*rssi_dbm) }
            }
            Indication::Done(TransmitOutcome::ChannelBusy) => Outcome::ChannelBusy,
            Indication::Done(_) | Indication::Silence => Outcome::Done,
        };
        self.poll_device(index, outcome);
    }

    /// Polls a device until it asks for something that takes time.
    pub(super) fn poll_device(&mut self, index: usize, mut outcome: Outcome<'_>) {
        if let Some(board) = &mut self.stations[index].board {
            board.work.wake_ups += u64::from(self.now > board.busy_until);
        }
        loop {
            self.finish_sample(index);
            let station = &mut self.stations[index];
            let Some(board) = &mut station.board else { return };
            let Some(request) = board.poll(self.now, outcome) else { return };
            let (asked, again) = (board.busy_until, Task::Poll { node: index, boot: station.uptimes.len() });
            match request {
                Request::Poll if asked == self.now => {
                    outcome = Outcome::Done;
                    continue;
                }
                Request::Poll => self.agenda.add(asked, again),
                Request::Sleep { until } => {
                    self.medium.stop_crystal(index);
                    self.agenda.add(until.max(asked), again);
                }
                Request::Listen { from, until } => self.medium.listen(asked, index, from, until),
                Request::Send { at, frame } => self.medium.send_at(asked, index, at, frame),
            }
            return station.note_milestones(self.now, &self.interests);
        }
    }

    fn finish_sample(&mut self, index: usize) {
        let Some(request) = self.stations[index].board.as_mut().and_then(|board| board.sampling.take()) else { return };
        let sample = self.sense(index, &request);
        if let Some(Board { device: Some(device), crystal, work, .. }) = self.stations[index].board.as_deref_mut() {
            work.samples += 1;
            device.submit_sample(crystal.read(self.now), request, sample);
        }
    }
}
