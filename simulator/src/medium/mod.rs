//! The air and the radios in it: everything below a dongle's serial port.
//!
//! The medium knows nothing of Catchment's protocol. Hosts hand it MAC frames and get back [`Indication`]s. The work
//! for a frame grows with the sender's neighbours, not with the field.

mod access;
mod air;
mod ideal;
mod link;
mod metering;
mod phy;
mod radio;
#[cfg(test)]
mod tests;
mod timed;
#[cfg(test)]
mod timed_tests;
mod trace;
mod usage;

use std::collections::VecDeque;

use catchment_protocol::TransmitOutcome;
use catchment_protocol::mac::BROADCAST;
pub(crate) use catchment_protocol::mac::csma::Access;

use self::link::RadioLink;
pub(crate) use self::phy::{Psdu, SHORTEST_FRAME};
use self::radio::Radio;
pub(crate) use self::timed::TimedFrame;
pub(crate) use self::trace::{Activity, Span};
pub(crate) use self::usage::{FrameOwner, Purpose, Usage};
use crate::agenda::{Agenda, Micros};
use crate::energy::BitCost;

/// A radio's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    pub(crate) channel: u8,
    pub(crate) pan_id: u16,
    pub(crate) address: u16,
    /// While false, nothing is received or acknowledged.
    pub(crate) receiving: bool,
    /// Hands over frames for any address, and acknowledges none.
    pub(crate) promiscuous: bool,
}

impl Tuning {
    /// As after a reset.
    pub(crate) const OFF: Self =
        Self { channel: 11, pan_id: BROADCAST, address: 0xFFFE, receiving: false, promiscuous: false };
}

/// How radios share the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mac {
    Csma,
    /// No contention, no collisions, no overhearing, and acknowledgements that take no frame.
    Ideal,
}

/// What a radio tells its host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indication {
    Received {
        frame: Psdu,
        rssi_dbm: i8,
    },
    Done(TransmitOutcome),
    /// A timed radio has listened, and read nothing.
    Silence,
}

#[derive(Clone, Copy)]
enum Step {
    Assess { attempt: u32 },
    AckOverdue { attempt: u32 },
    ListenOver { attempt: u32 },
    Assessed { boot: u32 },
    Begin { boot: u32 },
    End { boot: u32 },
}

/// Radios, numbered from 0, and the directed links between them.
pub(crate) struct Medium {
    mac: Mac,
    bit_cost: Option<BitCost>,
    /// The mean time for which a link loses every frame. `None`: each frame fades by itself.
    burst: Option<Micros>,
    radios: Vec<Radio>,
    /// For each sender, sorted by receiver.
    links: Vec<Vec<RadioLink>>,
    agenda: Agenda<(usize, Step)>,
    indications: VecDeque<(usize, Indication)>,
}

impl Medium {
    /// All radios start without power and without links.
    pub(crate) fn new(radios: usize, seed: u64, mac: Mac, bit_cost: Option<BitCost>) -> Self {
        Self {
            mac,
            bit_cost,
            burst: None,
            radios: (0..radios).map(|index| Radio::new(seed, index)).collect(),
            links: (0..radios).map(|_| Vec::new()).collect(),
            agenda: Agenda::new(),
            indications: VecDeque::new(),
        }
    }

    /// Sets the chance that a lone frame gets from one radio to the other, from the next frame on. 0 removes the link.
    pub(crate) fn set_link(&mut self, from: usize, to: usize, pdr: f64) {
        let links = &mut self.links[from];
        match (links.binary_search_by_key(&to, |link| link.to), pdr > 0.0) {
            (Ok(at), true) => links[at] = RadioLink::new(to, pdr),
            (Ok(at), false) => drop(links.remove(at)),
            (Err(at), true) => links.insert(at, RadioLink::new(to, pdr)),
            (Err(_), false) => {}
        }
    }

    /// Has every link lose its share of frames in bursts of this mean length.
    pub(crate) fn set_burst(&mut self, burst: Option<Micros>) {
        self.burst = burst;
    }

    /// The radios that hear this one and that it hears, at least now and then.
    pub(crate) fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        let heard = move |to: &usize| self.links[*to].binary_search_by_key(&index, |link| link.to).is_ok();
        self.links[index].iter().map(|link| link.to).filter(heard)
    }

    pub(crate) fn tune(&mut self, now: Micros, index: usize, tuning: Tuning) {
        let radio = &mut self.radios[index];
        if tuning.channel != radio.tuning.channel || !tuning.receiving {
            radio.stop_receiving(now);
        }
        radio.tuning = tuning;
    }

    /// Sets the level at which a radio finds the channel busy.
    pub(crate) fn set_busy_threshold(&mut self, index: usize, dbm: i8) {
        self.radios[index].busy_threshold = link::power_of(dbm);
    }

    /// A timed radio stays off until it is asked for work.
    pub(crate) fn power_on(&mut self, now: Micros, index: usize) {
        if !self.radios[index].powered() && self.radios[index].timed.is_none() {
            self.radios[index].set_power(now, true);
        }
    }

    /// Cuts off a frame in the air, and fails a transmission under way. The tuning stays.
    pub(crate) fn power_off(&mut self, now: Micros, index: usize) {
        self.cut_off(now, index);
        self.finish(index, TransmitOutcome::Failed);
        self.stop_crystal(index);
        self.radios[index].set_power(now, false);
    }

    pub(crate) fn usage(&self, now: Micros, index: usize) -> Usage {
        self.radios[index].usage_at(now)
    }

    pub(crate) fn next_time(&self) -> Option<Micros> {
        self.agenda.next_time()
    }

    /// Does the one thing that is due at [`Self::next_time`].
    pub(crate) fn step(&mut self) {
        let Some((now, (index, step))) = self.agenda.pop() else { return };
        let radio = &self.radios[index];
        match step {
            Step::Assess { attempt } if attempt == radio.attempt => self.assess(now, index),
            Step::AckOverdue { attempt } if attempt == radio.attempt => self.ack_overdue(now, index),
            Step::ListenOver { attempt } if attempt == radio.attempt => self.listen_over(now, index),
            Step::Assessed { boot } if boot == radio.boot => self.assessed(now, index),
            Step::Begin { boot } if boot == radio.boot => self.begin(now, index),
            Step::End { boot } if boot == radio.boot => self.end(now, index),
            _ => {}
        }
    }

    pub(crate) fn poll(&mut self) -> Option<(usize, Indication)> {
        self.indications.pop_front()
    }
}
