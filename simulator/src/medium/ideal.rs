//! The ideal MAC of some papers: a channel for each sender, and a receiver that wakes only for its own frames.

use super::Medium;
use super::link::{Power, SENSITIVITY};
use super::radio::{Emission, Kind};
use crate::agenda::Micros;

impl Medium {
    /// A frame has ended at a radio. Nothing but the link's own loss can have spoilt it.
    pub(super) fn arrive_alone(&mut self, now: Micros, sender: usize, to: usize, emission: &Emission, power: Power) {
        let (Kind::Host { addressing: Some(addressing), .. }, radio) = (emission.kind, &mut self.radios[to]) else {
            return;
        };
        let is_awake = radio.powered() && radio.tuning.receiving;
        if power >= SENSITIVITY && is_awake && (addressing.admits(radio.tuning) || radio.tuning.promiscuous) {
            radio.usage.receiving += emission.frame.airtime();
            self.read(now, sender, to, emission, power);
        }
    }
}
