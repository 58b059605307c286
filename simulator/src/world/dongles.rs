//! The sinks' radios, for hosts outside the simulation. They are numbered as the scenario lists the sinks.

use std::time::Duration;

use super::{Live, Role, World};
use crate::Scenario;
use crate::agenda::micros;
use crate::field::index_of;
use crate::medium::{Access, Indication, Purpose, Tuning};

impl World {
    /// A field without interests, whose sinks' radios receive nothing until they are tuned.
    pub(crate) fn live(scenario: &Scenario, live: Live) -> Self {
        let mut scenario = scenario.clone();
        scenario.baseline = None;
        let mut world = Self::new(&scenario, live, Vec::new(), Role::Dongle);
        world.dongles = scenario.sinks.iter().filter_map(|&id| index_of(&world.topology.places, id)).collect();
        world
    }

    /// When to call [`Self::advance`] next, from the start.
    pub(crate) fn next_event(&self) -> Option<Duration> {
        self.next_time().map(Duration::from_micros)
    }

    /// Does all that is due up to and at `now`.
    pub(crate) fn advance(&mut self, now: Duration) {
        self.run_until(micros(now).saturating_add(1));
    }

    pub(crate) fn tune(&mut self, sink: usize, tuning: Tuning) {
        self.medium.tune(self.now, self.dongles[sink], tuning);
    }

    /// Starts to send a MAC frame, given without its FCS. [`Self::poll_radio`] gives the outcome.
    pub(crate) fn transmit(&mut self, sink: usize, frame: &[u8], access: Access) {
        self.medium.transmit(self.now, self.dongles[sink], frame, access, Purpose::UNKNOWN);
        self.dispatch_indications();
    }

    /// Forgets the transmission under way, without an outcome.
    pub(crate) fn cancel(&mut self, sink: usize) {
        self.medium.cancel(self.dongles[sink]);
    }

    pub(crate) fn poll_radio(&mut self) -> Option<(usize, Indication)> {
        self.indications.pop_front()
    }
}
