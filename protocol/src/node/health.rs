//! When a node reports on itself.

use fastrand::Rng;

use super::holding::URGENT;
use crate::{
    Instant, NodeId, Route, STATUS_PERIOD_MS,
    time::{MINUTE, Millis, SECOND, earliest, is_due},
    timer::{Throttle, clamp_timer, up_to},
};

const PERIOD: Millis = STATUS_PERIOD_MS as Millis;
/// A sleeping node's statuses come at least this often. At the usual period they would cost more than its readings.
pub(super) const SLEEPING_PERIOD_MINUTES: u8 = 30;
/// A node whose readings show that it is alive leaves out this many statuses in a row. A status is as long as four
/// readings.
const MAX_SKIPS: u8 = 2;
/// Every so many statuses come with a profile, for a gateway that has lost it. A profile seldom changes.
const STATUSES_PER_PROFILE: u8 = 6;
/// The first report to a sink comes within this time for each hop. Further out there are more nodes to share the
/// time, and their routes take longer to settle.
const JOIN_SPREAD: Millis = SECOND;
/// How soon a node tries again when it has no way to report.
const RETRY: Millis = 10 * SECOND;

#[derive(Debug, Default)]
pub(super) struct Health {
    regular: Option<Instant>,
    /// Times an early report of a new parent or a failing sensor. It slows down if they keep changing.
    change_report: Throttle<{ 20 * SECOND }, { 2 * PERIOD }>,
    /// The routing session and the parent that were last seen.
    seen: Option<((NodeId, u8), NodeId)>,
    /// Whether the next report is the first since the node joined its sink.
    joining: bool,
    /// Whether the report that is being made should not wait for a wave.
    urgent: bool,
    /// Whether a reading has been queued since a status was last due.
    pub(super) has_sampled: bool,
    skipped: u8,
    /// A digest of the structures that were last reported.
    pub(super) structures: u32,
    until_profile: u8,
    sequence: u16,
    pub(super) battery: Option<u8>,
    /// How many records the host holds beyond the queue. `None` if it has no storage for them.
    pub(super) backlog: Option<u16>,
    failing_sensors: u16,
    pub(super) sleeps: bool,
}

impl Health {
    pub(super) fn new(rng: &mut Rng) -> Self {
        // The sequence starts at random, so that relays do not take the first reports after a reboot for duplicates.
        Self { sequence: rng.u16(..), ..Self::default() }
    }

    fn period(&self) -> Millis {
        if self.sleeps { Millis::from(SLEEPING_PERIOD_MINUTES) * MINUTE } else { PERIOD }
    }

    /// Tells whether the parent or the routing session is new.
    pub(super) fn note_route(&mut self, now: Instant, route: Route, session: (NodeId, u8), rng: &mut Rng) -> bool {
        match self.seen.replace((session, route.parent)) {
            Some(seen) if seen == (session, route.parent) => return false,
            Some((old, _)) if old == session => self.change_report.request(now, rng),
            _ => {
                (self.until_profile, self.joining) = (0, true);
                self.regular = Some(now + up_to(rng, JOIN_SPREAD * Millis::from(route.hops.min(30) + 1)));
            }
        }
        true
    }

    pub(super) fn sensor_read(&mut self, now: Instant, sensor: usize, failed: bool, rng: &mut Rng) {
        let bit = 1u16.unbounded_shl(sensor as u32);
        if (self.failing_sensors & bit != 0) != failed {
            self.failing_sensors ^= bit;
            self.change_report.request(now, rng);
        }
    }

    /// Brings the next report forward, since something has changed that operators should see.
    pub(super) fn note_change(&mut self, now: Instant, rng: &mut Rng) {
        self.change_report.request(now, rng);
    }

    /// Makes the next status come with a profile, which holds the position.
    pub(super) fn note_move(&mut self) {
        self.until_profile = 0;
    }

    pub(super) fn failing_sensors(&self) -> u16 {
        self.failing_sensors
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        earliest([self.regular, self.change_report.deadline()])
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        is_due(self.next_timeout(), now)
    }

    /// Puts off a status that cannot be made now.
    pub(super) fn postpone(&mut self, now: Instant) {
        self.regular = Some(now + RETRY);
        self.change_report.sent(now);
    }

    /// Skips the status that is due if it would tell little, and returns whether it did. A node with structures never
    /// skips, since they would expire at the gateway.
    pub(super) fn skips(&mut self, now: Instant) -> bool {
        let is_routine = !self.joining && !self.change_report.is_due(now) && self.structures == 0 && !self.sleeps;
        let skips = core::mem::take(&mut self.has_sampled) && is_routine && self.skipped < MAX_SKIPS;
        if skips {
            (self.skipped, self.regular) = (self.skipped + 1, Some(now + PERIOD - PERIOD / 10));
        }
        skips
    }

    /// Notes that a status is being made, and schedules the next. Returns whether a profile is to go with it.
    pub(super) fn begin(&mut self, now: Instant, rng: &mut Rng) -> bool {
        self.regular = Some(now + self.period() - up_to(rng, self.period() / 10));
        self.change_report.sent(now);
        (self.skipped, self.urgent) = (0, core::mem::take(&mut self.joining));
        let with_profile = self.until_profile == 0;
        self.until_profile = self.until_profile.checked_sub(1).unwrap_or(u8::MAX).min(STATUSES_PER_PROFILE - 1);
        with_profile
    }

    /// Moves the next routine status to the time at which other nodes make theirs, if there is such a time. A
    /// sleeping node keeps its longer period.
    pub(super) fn align(&mut self, common_time: Option<Instant>) {
        self.regular = common_time.filter(|_| !self.sleeps).or(self.regular);
    }

    /// The number of the next record: at most two bytes on the air.
    pub(super) fn next_number(&mut self) -> u32 {
        self.sequence = self.sequence.wrapping_add(1);
        (u32::from(self.sequence) % (1 << 13)) << 1 | if self.urgent { URGENT } else { 0 }
    }

    pub(super) fn audit(&mut self, now: Instant) {
        let latest = now + self.period();
        self.regular.get_or_insert(latest);
        clamp_timer(&mut self.regular, latest);
        self.change_report.audit(now);
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Health {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        (self.regular, self.seen) = (chaos.timer(), Some(((chaos.node(), chaos.rng.u8(..)), chaos.node())));
        (self.until_profile, self.sequence) = (chaos.rng.u8(..), chaos.rng.u16(..));
        (self.skipped, self.structures, self.joining) = (chaos.rng.u8(..), chaos.rng.u32(..), chaos.rng.bool());
        self.change_report.scramble(chaos);
    }
}
