//! A frame's passage through the air, and what each radio that reads it does by itself.

use std::mem;

use catchment_protocol::FrameClass;

use super::link::{Power, rssi_dbm};
use super::phy::{Psdu, TURNAROUND};
use super::radio::{Emission, Kind};
use super::{Activity, Indication, Mac, Medium, Step};
use crate::agenda::Micros;

impl Medium {
    /// Commits a radio to a frame. It receives nothing from now on, but the frame starts only after the turnaround
    /// time.
    pub(super) fn turn_around(&mut self, now: Micros, index: usize, emission: Emission) {
        let radio = &mut self.radios[index];
        radio.usage.collided += u64::from(radio.stop_receiving(now));
        radio.turnaround_until = now + TURNAROUND + emission.frame.airtime() + TURNAROUND;
        radio.emission = Some(emission);
        self.agenda.add(now + TURNAROUND, (index, Step::Begin { boot: radio.boot }));
    }

    pub(super) fn begin(&mut self, now: Micros, sender: usize) {
        let radio = &mut self.radios[sender];
        let Some(emission) = radio.emission else { return };
        *match emission.kind {
            Kind::MacAck { .. } => &mut radio.usage.mac_acks,
            Kind::Host { purpose, .. } if purpose.class == FrameClass::Data => &mut radio.usage.data,
            Kind::Host { purpose, .. } if purpose.class == FrameClass::Ack => &mut radio.usage.acks,
            Kind::Host { .. } => &mut radio.usage.control,
        } += 1;
        match emission.kind {
            Kind::MacAck { owner, .. } => radio.usage.charge(owner, FrameClass::Ack),
            Kind::Host { purpose, .. } => radio.usage.charge(purpose.owner, purpose.class),
        }
        self.agenda.add(now + emission.frame.airtime(), (sender, Step::End { boot: radio.boot }));
        radio.set_sending(now, true);

        let channel = radio.tuning.channel;
        let mut arrivals = mem::take(&mut radio.arrivals);
        let links = self.links[sender].iter_mut();
        arrivals.extend(links.map(|link| (link.to, link.draw(now, self.burst, &mut radio.fading_rng))));
        arrivals.retain(|&(to, _)| self.radios[to].tuning.channel == channel);
        for &(to, power) in arrivals.iter().filter(|_| self.mac == Mac::Csma) {
            self.radios[to].frame_begins(now, sender, power);
        }
        self.meter_sending(sender, &emission);
        self.radios[sender].arrivals = arrivals;
    }

    pub(super) fn end(&mut self, now: Micros, sender: usize) {
        let radio = &mut self.radios[sender];
        let Some(emission) = radio.emission.take() else { return };
        radio.set_sending(now, false);
        if radio.timed.is_some() {
            self.sent_on_time(now, sender);
        } else if matches!(emission.kind, Kind::Host { attempt, .. } if attempt == radio.attempt) {
            // The job may have been cancelled, and another begun, while this frame was in the air.
            self.sent(now, sender);
        }
        let mut arrivals = mem::take(&mut self.radios[sender].arrivals);
        for (to, power) in arrivals.drain(..) {
            if self.mac == Mac::Ideal {
                self.arrive_alone(now, sender, to, &emission, power);
            } else if self.radios[to].frame_ends(now, sender, power) {
                self.read(now, sender, to, &emission, power);
            } else {
                self.missed(now, to);
            }
        }
        self.radios[sender].arrivals = arrivals;
    }

    /// Ends an emission early. Nobody can read the part that was sent.
    pub(super) fn cut_off(&mut self, now: Micros, sender: usize) {
        let radio = &mut self.radios[sender];
        radio.boot = radio.boot.wrapping_add(1);
        radio.emission = None;
        let arrivals = mem::take(&mut radio.arrivals);
        if self.mac == Mac::Ideal {
            return;
        }
        for (to, power) in arrivals {
            self.radios[to].frame_ends(now, sender, power);
            self.missed(now, to);
        }
    }

    pub(super) fn read(&mut self, now: Micros, sender: usize, index: usize, emission: &Emission, power: Power) {
        self.meter_reading(index, emission);
        let radio = &mut self.radios[index];
        if let Some(trace) = &mut radio.trace {
            trace.add(now - emission.frame.airtime()..now, Activity::Heard { from: sender });
        }
        let tuning = radio.tuning;
        let is_meant = emission.kind.is_meant_for(index, tuning);
        *if is_meant { &mut radio.usage.received } else { &mut radio.usage.overheard } += 1;
        if radio.timed.is_some() {
            return self.hand_over(now, sender, index, emission, power);
        }
        let (addressing, purpose) = match emission.kind {
            Kind::Host { addressing, purpose, .. } => (addressing, purpose),
            Kind::MacAck { sequence, .. } => return self.hear_ack(now, index, sequence),
        };
        let accepted = addressing.filter(|frame| frame.admits(tuning));
        if !tuning.receiving || (accepted.is_none() && !tuning.promiscuous) {
            return;
        }
        if let Some(sequence) = accepted.and_then(|frame| frame.wants_ack).filter(|_| !tuning.promiscuous) {
            let kind = Kind::MacAck { sequence, to: sender, owner: purpose.owner };
            let ack = Emission { frame: Psdu::acknowledgement(sequence), kind };
            match self.mac {
                Mac::Csma => self.turn_around(now, index, ack),
                Mac::Ideal => self.hear_ack(now, sender, sequence),
            }
        }
        self.indications.push_back((index, Indication::Received { frame: emission.frame, rssi_dbm: rssi_dbm(power) }));
    }
}
