//! A radio that is off except while its host has it listen or send, as the firmware's is.
//!
//! It filters no addresses and acknowledges nothing. Each request ends with exactly one [`Indication`].

use catchment_protocol::{TransmitOutcome, mac};

use super::access::addressing;
use super::link::{Power, rssi_dbm};
use super::phy::{CCA, Psdu, TURNAROUND};
use super::radio::{Emission, Kind};
use super::{FrameOwner, Indication, Medium, Purpose, Step};
use crate::agenda::Micros;

/// How long the radio's crystal needs before the radio can ramp up.
const CRYSTAL_START: Micros = 400;
const RAMP_UP: Micros = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Receive,
    Send,
}

#[derive(Clone, Copy)]
pub(super) struct Timed {
    /// When the last request ended, and what the radio did last. `None` once the crystal has been stopped.
    warm: Option<(Micros, Direction)>,
    /// Whether a listen's time is up, and it lasts only until the end of the frame that it is receiving.
    is_overrunning: bool,
    /// The sender and the owner of the last frame read, which a MAC acknowledgement is counted for.
    last_read: (usize, FrameOwner),
}

impl Medium {
    /// Makes a radio one that works only on request.
    pub(crate) fn make_timed(&mut self, index: usize) {
        let last_read = (index, FrameOwner::Shared);
        self.radios[index].timed = Some(Timed { warm: None, is_overrunning: false, last_read });
    }

    pub(crate) fn stop_crystal(&mut self, index: usize) {
        if let Some(timed) = &mut self.radios[index].timed {
            (timed.warm, timed.is_overrunning) = (None, false);
        }
    }

    /// Listens until an intact frame has been read, or else until `until`. The host makes the request at `asked`,
    /// which may lie ahead.
    pub(crate) fn listen(&mut self, asked: Micros, index: usize, from: Micros, until: Micros) {
        let until = until.max(self.get_ready(asked, index, from, Direction::Receive));
        let radio = &mut self.radios[index];
        radio.listen_until = until;
        self.agenda.add(until, (index, Step::ListenOver { attempt: radio.attempt }));
    }

    /// Sends a frame whose preamble begins at `at`, or as soon after as it can.
    pub(crate) fn send_at(&mut self, asked: Micros, index: usize, at: Micros, outgoing: TimedFrame) {
        let TimedFrame { frame, assess, purpose } = outgoing;
        let radio = &mut self.radios[index];
        let boot = radio.boot;
        let kind = match mac::acknowledged_sequence(&frame).zip(radio.timed) {
            Some((sequence, Timed { last_read: (to, owner), .. })) => Kind::MacAck { sequence, to, owner },
            None => Kind::Host { addressing: addressing(&frame), purpose, attempt: radio.attempt },
        };
        radio.emission = Some(Emission { frame, kind });
        if assess {
            let ready = self.get_ready(asked, index, at.saturating_sub(CCA + TURNAROUND), Direction::Receive);
            self.agenda.add(ready + CCA, (index, Step::Assessed { boot }));
        } else {
            let ready = self.get_ready(asked, index, at, Direction::Send);
            self.agenda.add(ready, (index, Step::Begin { boot }));
        }
    }

    /// Has the radio ready at `wanted` or as soon after as it can be, and returns that time.
    fn get_ready(&mut self, asked: Micros, index: usize, wanted: Micros, direction: Direction) -> Micros {
        let radio = &mut self.radios[index];
        let from_cold = asked + CRYSTAL_START + RAMP_UP;
        let ready = match radio.timed.and_then(|timed| timed.warm).filter(|_| wanted < from_cold) {
            Some((since, last)) => {
                radio.set_power(since, true);
                wanted.max(asked + if last == direction { RAMP_UP } else { TURNAROUND })
            }
            None => {
                let ready = wanted.max(from_cold);
                radio.start_up(ready - RAMP_UP);
                ready
            }
        };
        (radio.turnaround_until, radio.listen_until) = (ready, 0);
        ready
    }

    pub(super) fn assessed(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        if radio.channel_clear(now) {
            return self.agenda.add(now + TURNAROUND, (index, Step::Begin { boot: radio.boot }));
        }
        radio.emission = None;
        radio.usage.channel_busy += 1;
        self.conclude(now, index, Direction::Receive, Indication::Done(TransmitOutcome::ChannelBusy));
    }

    pub(super) fn sent_on_time(&mut self, now: Micros, index: usize) {
        self.conclude(now, index, Direction::Send, Indication::Done(TransmitOutcome::Sent));
    }

    pub(super) fn listen_over(&mut self, now: Micros, index: usize) {
        let radio = &mut self.radios[index];
        match (radio.is_receiving(), &mut radio.timed) {
            (true, Some(timed)) => timed.is_overrunning = true,
            _ => self.conclude(now, index, Direction::Receive, Indication::Silence),
        }
    }

    /// A frame has ended, and the radio has not read it.
    pub(super) fn missed(&mut self, now: Micros, index: usize) {
        if self.radios[index].timed.is_some_and(|timed| timed.is_overrunning) {
            self.listen_over(now, index);
        }
    }

    pub(super) fn hand_over(&mut self, now: Micros, sender: usize, index: usize, emission: &Emission, power: Power) {
        if let (Some(timed), Kind::Host { purpose, .. }) = (&mut self.radios[index].timed, emission.kind) {
            timed.last_read = (sender, purpose.owner);
        }
        let received = Indication::Received { frame: emission.frame, rssi_dbm: rssi_dbm(power) };
        self.conclude(now, index, Direction::Receive, received);
    }

    /// Ends a request. The radio counts as off from now, unless the next request comes too soon for that.
    fn conclude(&mut self, now: Micros, index: usize, last: Direction, indication: Indication) {
        let radio = &mut self.radios[index];
        radio.set_power(now, false);
        radio.attempt = radio.attempt.wrapping_add(1);
        if let Some(timed) = &mut radio.timed {
            (timed.warm, timed.is_overrunning) = (Some((now, last)), false);
        }
        self.indications.push_back((index, indication));
    }
}

/// A frame for [`Medium::send_at`].
pub(crate) struct TimedFrame {
    pub(crate) frame: Psdu,
    /// Whether it is sent only if the channel is clear.
    pub(crate) assess: bool,
    pub(crate) purpose: Purpose,
}
