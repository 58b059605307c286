//! One transceiver: what it hears, and whether it can.

use catchment_protocol::Position;
use catchment_protocol::mac::{BROADCAST, csma::Csma};
use fastrand::Rng;

use super::link::{Power, SENSITIVITY, readable};
use super::phy::{CCA, DETECTION, Psdu};
use super::timed::Timed;
use super::trace::{Activity, Trace};
use super::{FrameOwner, Purpose, Tuning, Usage};
use crate::agenda::Micros;
use crate::random::Stream;

/// The parts of a MAC header that a radio acts on by itself.
#[derive(Clone, Copy)]
pub(super) struct Addressing {
    pub(super) pan_id: u16,
    pub(super) destination: u16,
    /// The sequence number, if the frame asks for an acknowledgement.
    pub(super) wants_ack: Option<u8>,
}

impl Addressing {
    /// Whether the address filter of a radio with these settings lets the frame through.
    pub(super) fn admits(&self, tuning: Tuning) -> bool {
        [tuning.pan_id, BROADCAST].contains(&self.pan_id) && [tuning.address, BROADCAST].contains(&self.destination)
    }
}

/// A host's frame, from the request until its outcome.
pub(super) struct Job {
    pub(super) frame: Psdu,
    /// `None` for a frame that no address filter lets through.
    pub(super) addressing: Option<Addressing>,
    pub(super) purpose: Purpose,
}

/// A frame that the radio is committed to: it is turning around for it, or sending it.
#[derive(Clone, Copy)]
pub(super) struct Emission {
    pub(super) frame: Psdu,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Host { addressing: Option<Addressing>, purpose: Purpose, attempt: u32 },
    MacAck { sequence: u8, to: usize, owner: FrameOwner },
}

impl Kind {
    pub(super) fn is_meant_for(&self, index: usize, tuning: Tuning) -> bool {
        match *self {
            Self::Host { addressing, purpose, .. } => {
                addressing.is_some_and(|frame| frame.admits(tuning))
                    && purpose.meant_for.is_none_or(|address| address == tuning.address)
            }
            Self::MacAck { to, .. } => to == index,
        }
    }
}

#[derive(Clone, Copy)]
enum State {
    Off,
    Idle,
    Sending,
    Receiving { from: usize, power: Power, intact: bool },
}

pub(super) struct Radio {
    pub(super) tuning: Tuning,
    pub(super) position: Option<Position>,
    pub(super) job: Option<Job>,
    pub(super) emission: Option<Emission>,
    /// The radios that the frame being sent reaches, and its power at each.
    pub(super) arrivals: Vec<(usize, Power)>,
    /// The end of the turnaround that follows the last emission, or of a timed radio's ramp.
    pub(super) turnaround_until: Micros,
    /// It takes no frame that it would detect after this time.
    pub(super) listen_until: Micros,
    /// `None` for a radio that is on whenever it has power.
    pub(super) timed: Option<Timed>,
    pub(super) busy_threshold: Power,
    /// Changes when a job ends or starts over, which voids its steps on the agenda.
    pub(super) attempt: u32,
    /// Changes when the power is cut, which voids the steps of an emission.
    pub(super) boot: u32,
    pub(super) usage: Usage,
    pub(super) trace: Option<Trace>,
    pub(super) csma: Csma,
    pub(super) fading_rng: Rng,
    state: State,
    /// It lies ahead while a timed radio waits to come on.
    state_since: Micros,
    /// Whether the present state begins with a start of the crystal, which `usage` does not hold yet.
    is_starting: bool,
    /// The sum of all frames arriving now.
    heard: Power,
    /// When `heard` last fell below the busy threshold.
    quiet_since: Option<Micros>,
}

impl Radio {
    pub(super) fn new(seed: u64, index: usize) -> Self {
        Self {
            tuning: Tuning::OFF,
            position: None,
            job: None,
            emission: None,
            arrivals: Vec::new(),
            turnaround_until: 0,
            listen_until: Micros::MAX,
            timed: None,
            busy_threshold: SENSITIVITY,
            attempt: 0,
            boot: 0,
            usage: Usage::default(),
            trace: None,
            csma: Csma::new(Stream::Backoff.rng(seed, index).get_seed()),
            fading_rng: Stream::Fading.rng(seed, index),
            state: State::Off,
            state_since: 0,
            is_starting: false,
            heard: 0,
            quiet_since: None,
        }
    }

    pub(super) fn powered(&self) -> bool {
        !matches!(self.state, State::Off)
    }

    pub(super) fn set_power(&mut self, now: Micros, on: bool) {
        self.enter(now, if on { State::Idle } else { State::Off });
    }

    /// Has a timed radio that is off come on at a time, which may lie ahead.
    pub(super) fn start_up(&mut self, at: Micros) {
        self.enter(at, State::Idle);
        self.is_starting = true;
    }

    pub(super) fn is_receiving(&self) -> bool {
        matches!(self.state, State::Receiving { .. })
    }

    pub(super) fn set_sending(&mut self, now: Micros, sending: bool) {
        self.enter(now, if sending { State::Sending } else { State::Idle });
    }

    /// Gives up the frame being received. Returns whether there was one.
    pub(super) fn stop_receiving(&mut self, now: Micros) -> bool {
        let receiving = self.is_receiving();
        if receiving {
            self.enter(now, State::Idle);
        }
        receiving
    }

    /// The result of a clear-channel assessment that ends now.
    pub(super) fn channel_clear(&self, now: Micros) -> bool {
        self.heard < self.busy_threshold
            && self.quiet_since.is_none_or(|since| since + CCA <= now)
            && self.turnaround_until + CCA <= now
    }

    /// A frame starts to arrive. The receiver stays with the first frame that it can read, even if a stronger follows.
    pub(super) fn frame_begins(&mut self, now: Micros, from: usize, power: Power) {
        self.heard += power;
        if !self.powered() || !(self.tuning.receiving || self.csma.is_awaiting_ack()) {
            return;
        }
        let is_listening = self.turnaround_until <= now && now + DETECTION <= self.listen_until;
        match &mut self.state {
            State::Idle if !is_listening && self.timed.is_some() => return,
            State::Idle if is_listening && readable(power, self.heard) => {
                return self.enter(now, State::Receiving { from, power, intact: true });
            }
            State::Receiving { power: wanted, intact, .. } => *intact &= readable(*wanted, self.heard),
            _ => {}
        }
        self.usage.collided += u64::from(power >= SENSITIVITY);
    }

    /// A frame stops arriving. Returns whether the radio has read it.
    pub(super) fn frame_ends(&mut self, now: Micros, sender: usize, power: Power) -> bool {
        if self.heard >= self.busy_threshold && self.heard - power < self.busy_threshold {
            self.quiet_since = Some(now);
        }
        self.heard -= power;
        match self.state {
            State::Receiving { from, intact, .. } if from == sender => {
                self.enter(now, State::Idle);
                self.usage.collided += u64::from(!intact);
                intact
            }
            _ => false,
        }
    }

    /// The totals, with the present state counted up to `now`.
    pub(super) fn usage_at(&self, now: Micros) -> Usage {
        let mut usage = self.usage;
        if let Some(time) = now.checked_sub(self.state_since) {
            self.state.charge(&mut usage, time);
            usage.starts += u64::from(self.is_starting);
        }
        usage
    }

    /// Adds the present state, up to `now`, to the trace if there is one.
    pub(super) fn trace_state(&mut self, now: Micros) {
        let Some(trace) = &mut self.trace else { return };
        match self.state {
            State::Off => {}
            State::Idle | State::Receiving { .. } => trace.add(self.state_since..now, Activity::Listen),
            State::Sending => trace.add(self.state_since..now, Activity::Send),
        }
    }

    fn enter(&mut self, now: Micros, state: State) {
        self.trace_state(now);
        if let Some(time) = now.checked_sub(self.state_since) {
            self.state.charge(&mut self.usage, time);
            self.usage.starts += u64::from(self.is_starting);
        }
        (self.state, self.state_since, self.is_starting) = (state, now, false);
    }
}

impl State {
    fn charge(self, usage: &mut Usage, time: Micros) {
        match self {
            State::Off => {}
            State::Idle => usage.idle += time,
            State::Sending => usage.sending += time,
            State::Receiving { .. } => usage.receiving += time,
        }
    }
}
