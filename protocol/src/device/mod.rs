//! A whole node on a microcontroller, apart from its registers. The firmware and the simulator both run this code.
//!
//! A host polls a [`Device`], carries out the [`Action`] that it gives, and polls again with the [`Outcome`]. So every
//! decision on when the radio is on, and what goes to flash, is made here. The module is public only for Catchment's
//! own crates, and may change in any release.

pub mod aes;
mod awake;
pub mod gauge;
mod meter;
mod radio;
mod stepping;
mod storage;

use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;

pub(crate) use self::radio::ticks;
pub use self::radio::{
    Action, BUSY_THRESHOLD_DBM, FRAME_DETECTION, Outcome, START_UP, TICKS_PER_SECOND, Ticks, airtime, instant,
    ticks_from_micros,
};
pub use self::storage::map;
#[cfg(test)]
pub(crate) use self::storage::tests::chip::Chip;
use self::{
    awake::AwakeMac,
    meter::Meter,
    stepping::{Incoming, Next},
    storage::Storage,
};
use crate::{
    Attribute, Config, FrameClass, Identity, MAX_SENSORS, Node, NodeId, Provision, Routing, Sample, SampleRequest,
    Settings, TooManySensors,
    mac::{self, Endpoint},
    node::{Duty, sensor_list},
    sleep::SleepMac,
};

/// No action lasts longer than this, so that a host can feed a watchdog between them.
pub const LONGEST_ACTION: Ticks = 16 * TICKS_PER_SECOND;

/// What the frame of the last [`Action::Send`] is for. Only for accounting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A MAC acknowledgement.
    MacAck,
    /// A packet, with the labels that its [`Transmit`](crate::Transmit) has.
    Packet {
        /// What it carries.
        class: FrameClass,
        /// The scheme that it serves.
        routing: Option<Routing>,
        /// The one station that should act on it.
        meant_for: Option<NodeId>,
    },
}

/// A node with its MAC and its flash.
pub struct Device {
    node: Node,
    endpoint: Endpoint,
    storage: Storage,
    awake: AwakeMac,
    sleep: SleepMac,
    meter: Meter,
    /// The MAC sequence number of the last packet, its frame, and what it is for.
    sequence: u8,
    outgoing: [u8; mac::MAX_FRAME],
    purpose: Purpose,
    /// Whether the last action sent a frame of the awake MAC's.
    is_sending_awake: bool,
    /// A frame that waits while its MAC acknowledgement is sent.
    incoming: Option<Incoming>,
    /// Whether the records that the next answer acknowledges are in flash.
    is_saved: bool,
    /// How many samples the host has yet to hand in, and until when they may come.
    samples_out: u8,
    sampling_until: Ticks,
}

impl Device {
    /// A device that has just been powered. `entropy` must be fresh at each boot.
    pub fn boot(
        settings: &Settings,
        entropy: [u8; 16],
        sensors: &[Attribute],
        flash: &mut impl NorFlash,
        now: Ticks,
    ) -> Result<Self, TooManySensors> {
        let mut device = Self::assemble(settings, entropy, sensor_list(sensors)?, flash, now);
        device.start(settings, flash, now);
        Ok(device)
    }

    /// As [`boot`](Self::boot), but the device stays on the stack while `run` uses it. The compiler cannot build one
    /// anywhere else, so a host that moves it needs its RAM twice.
    pub fn boot_then<F: NorFlash, R>(
        settings: &Settings,
        entropy: [u8; 16],
        sensors: &[Attribute],
        flash: &mut F,
        now: Ticks,
        run: impl FnOnce(&mut Self, &mut F) -> R,
    ) -> Result<R, TooManySensors> {
        let mut device = Self::assemble(settings, entropy, sensor_list(sensors)?, flash, now);
        device.start(settings, flash, now);
        Ok(run(&mut device, flash))
    }

    /// A borrow of a large part here would make the compiler build that part twice, so such work is left to
    /// [`start`](Self::start). The firmware's tests measure the stack.
    #[inline(never)]
    fn assemble(
        settings: &Settings,
        entropy: [u8; 16],
        sensors: Vec<Attribute, MAX_SENSORS>,
        flash: &mut impl NorFlash,
        now: Ticks,
    ) -> Self {
        let Settings { sleeps, listen_period, .. } = *settings;
        let Provision { id, key, pan_id, position, .. } = settings.provision.clone();
        let (storage, frame_counter) = Storage::open(flash, &settings.provision);
        let config = Config::new(Identity { id, key, entropy, frame_counter }).with_position(position);
        let seed = u128::from_le_bytes(entropy) as u64;
        Self {
            node: Node::with_sensor_list(config.with_saved_records(), sensors, instant(now)),
            endpoint: Endpoint::new(pan_id, id),
            storage,
            awake: AwakeMac::new(seed),
            sleep: SleepMac::new(now, listen_period, sleeps),
            meter: Meter::new(now),
            sequence: 0,
            outgoing: [0; mac::MAX_FRAME],
            purpose: Purpose::MacAck,
            is_sending_awake: false,
            incoming: None,
            is_saved: false,
            sampling_until: 0,
            samples_out: 0,
        }
    }

    #[inline(never)]
    fn start(&mut self, settings: &Settings, flash: &mut impl NorFlash, now: Ticks) {
        self.node.keep_slots(Some(Duty::new(settings.sleeps, settings.listen_period, settings.battery_mah)));
        self.storage.restore(flash, &mut self.node, instant(now));
    }

    /// Makes this a node that always listens and keeps no slots, for a radio that cannot time its frames. Call it
    /// before the first poll.
    pub fn forgo_slots(&mut self) {
        self.node.keep_slots(None);
    }

    /// Takes the outcome of the last action, and gives the next.
    pub fn poll(&mut self, now: Ticks, outcome: Outcome<'_>, flash: &mut impl NorFlash) -> Action<'_> {
        let next = self.next(now, outcome, flash);
        self.meter.account(now, next.radio_start(), self.node.station.link.ciphered());
        let sleeps = self.node.duty.as_ref().is_some_and(|duty| duty.sleeps);
        self.meter.leave_out_start(now, sleeps && self.sleep.is_starting(now));
        match next {
            Next::Poll => Action::Poll,
            Next::Sample(request) => Action::Sample(request),
            Next::Sleep { until } => Action::Sleep { until },
            Next::Listen { from, until } => Action::Listen { from, until },
            Next::Send { at, length, assess } => Action::Send { at, frame: &self.outgoing[..length], assess },
        }
    }

    /// Hands in what a sensor gave.
    pub fn submit_sample(&mut self, now: Ticks, request: SampleRequest, sample: Sample) {
        self.samples_out = self.samples_out.saturating_sub(1);
        self.node.submit_sample(instant(now), request, sample);
    }

    /// The node, to look at.
    pub fn node(&self) -> &Node {
        &self.node
    }

    /// The node, to tell it its charge or its position.
    pub fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }

    /// What the last frame that the device asked to send is for.
    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    /// How many packets the processor has sealed or opened since boot. It wraps.
    pub fn packets_ciphered(&self) -> u32 {
        self.node.station.link.ciphered()
    }

    /// Fills the state of the protocol and the MAC with random values. The records in custody stay.
    #[cfg(feature = "scramble")]
    pub fn scramble(&mut self, now: Ticks, seed: u64) {
        use crate::scramble::Scramble;

        self.sleep.scramble(&mut self.node.station.chaos(instant(now), !seed));
        self.node.scramble(instant(now), seed);
    }
}
