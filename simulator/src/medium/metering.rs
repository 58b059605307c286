//! Charges each frame to the radios that send and read it, where energy goes by the bit.

use catchment_protocol::Position;
use catchment_protocol::mac::BROADCAST;

use super::Medium;
use super::radio::{Emission, Kind};

impl Medium {
    pub(crate) fn place(&mut self, index: usize, position: Option<Position>) {
        self.radios[index].position = position;
    }

    /// The length of a radio's longest link, in metres.
    pub(crate) fn reach(&self, index: usize) -> f64 {
        self.links[index].iter().map(|link| self.distance(index, link.to)).fold(0.0, f64::max)
    }

    /// A sender uses just the power that takes a frame to its addressee, or a broadcast to all its neighbours.
    pub(super) fn meter_sending(&mut self, sender: usize, emission: &Emission) {
        let Some(cost) = self.bit_cost else { return };
        let addressee = match emission.kind {
            Kind::MacAck { to, .. } => Some(to),
            Kind::Host { addressing, .. } => {
                let address = addressing.map(|it| it.destination).filter(|address| *address != BROADCAST);
                self.links[sender]
                    .iter()
                    .map(|link| link.to)
                    .find(|to| Some(self.radios[*to].tuning.address) == address)
            }
        };
        let metres = addressee.map_or_else(|| self.reach(sender), |to| self.distance(sender, to));
        self.radios[sender].usage.sent_j += cost.of_sending(emission.frame.bits(), metres);
    }

    pub(super) fn meter_reading(&mut self, reader: usize, emission: &Emission) {
        if let Some(cost) = self.bit_cost {
            self.radios[reader].usage.read_j += cost.of_reading(emission.frame.bits());
        }
    }

    fn distance(&self, from: usize, to: usize) -> f64 {
        let ends = self.radios[from].position.zip(self.radios[to].position);
        ends.map_or(0.0, |(a, b)| (a.x_metres() - b.x_metres()).hypot(a.y_metres() - b.y_metres()))
    }
}
