//! One neighbour that could be a sleeping node's parent: its last BEACON, its clock, and how well the link works.

use super::{burstiness::Burstiness, clock::Clock, polling::MAX_UNANSWERED, slots::Series, tally::Tally};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    link::ONE,
    wire::sleep::{Beacon, OfferedRoute, SlotHead},
};

/// The first guess at the share of a neighbour's beacons that arrive, when nothing else is known of it.
pub(super) const UNKNOWN_INBOUND: u32 = ONE * 2 / 5;
/// That guess weighs as much as this many beacons.
const GUESS_BEACONS: u32 = 2;
/// The estimate from beacons weighs as much as this many tries. It cannot see a one-way link.
const GUESS_TRIES: u32 = 4;
/// The most tries that a link is taken to need. Estimates beyond it are too rough to compare.
const MAX_ETX: u32 = 64 * ONE;
/// A neighbour is given up only after failing for this long, so that a burst of interference moves no routes.
const MIN_FAILURE_TIME: Ticks = 20 * TICKS_PER_SECOND;
/// The most beacons in a row that a neighbour may miss, however weak its link.
const MAX_MISSES: u32 = 64;
/// A station behind a dongle is forgotten after this many unanswered POLLs in a row.
const LOST_POLLS: u8 = 64;
/// A neighbour that has been given up is not tried for this long. The time doubles with each repeat.
const FIRST_BAR: Ticks = 30 * TICKS_PER_SECOND;
/// Longer would waste less on a one-way link, and notice a mended one later.
const MAX_BAR: Ticks = 64 * FIRST_BAR;
/// A beacon that could lie further than this from its expected time is not worth listening for.
const MAX_GUARD: Ticks = TICKS_PER_SECOND / 40;

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub(super) id: NodeId,
    pub(super) beacon: Beacon,
    /// When that beacon came.
    pub(super) heard: Ticks,
    /// `None` for a station behind a dongle.
    pub(super) clock: Option<Clock>,
    /// When we last listened for its beacon, or polled it.
    pub(super) checked: Ticks,
    /// Beacons missed in a row.
    pub(super) misses: u8,
    /// Misses enter `beacons` only with the next beacon, or each would make the next seem more likely.
    uncounted_misses: u8,
    beacons: Tally,
    first_guess: u8,
    tries: Tally,
    burstiness: Burstiness,
    /// Tries in a row without an answer. They enter `tries` only with the next answer, so that a neighbour's outage
    /// does not count against its link.
    pub(super) failures: u8,
    failing_since: Ticks,
    barred_until: Ticks,
    bars: u8,
}

impl Candidate {
    /// `inbound` is a guess at the share of its beacons that arrive, out of [`ONE`].
    pub(super) fn new(id: NodeId, began: Ticks, beacon: Beacon, inbound: u32) -> Self {
        Self {
            id,
            beacon,
            heard: began,
            clock: beacon.timing.map(|timing| Clock::new(began, timing.clock)),
            checked: began,
            misses: 0,
            uncounted_misses: 0,
            beacons: Tally::default(),
            first_guess: inbound.min(ONE - 1) as u8,
            tries: Tally::default(),
            burstiness: Burstiness::default(),
            failures: 0,
            failing_since: began,
            barred_until: began,
            bars: 0,
        }
    }

    /// Takes a beacon, unless its time cannot be right. An answer to our own packet is always right.
    pub(super) fn hear(&mut self, began: Ticks, beacon: Beacon, is_answer: bool) -> Option<()> {
        match (beacon.timing, &mut self.clock) {
            (Some(timing), Some(clock)) if clock.is_possible(began, timing.clock) => clock.observe(began, timing.clock),
            // While the known clock still works, a recorded frame must not take us away from it.
            (Some(_), Some(_)) if !is_answer && self.misses == 0 && self.failures == 0 => {
                self.checked = Ticks::MIN / 2;
                return None;
            }
            (timing, clock) => *clock = timing.map(|timing| Clock::new(began, timing.clock)),
        }
        (self.beacon, self.heard, self.checked, self.misses) = (beacon, began, began, 0);
        Some(())
    }

    /// Counts a beacon that we listened for.
    pub(super) fn count_beacon(&mut self, now: Ticks, has_arrived: bool) {
        self.checked = now;
        if has_arrived {
            self.beacons.add(core::mem::take(&mut self.uncounted_misses), true);
        } else {
            (self.misses, self.uncounted_misses) =
                (self.misses.saturating_add(1), self.uncounted_misses.saturating_add(1));
        }
    }

    pub(super) fn count_unanswered_poll(&mut self, now: Ticks) {
        // The count goes on cycling, since every so many POLLs get a longer wait.
        (self.checked, self.misses) = (now, self.misses.checked_add(1).unwrap_or(2 * LOST_POLLS));
    }

    pub(super) fn count_answer(&mut self, now: Ticks) {
        self.burstiness.count(now, true);
        let failures = core::mem::take(&mut self.failures);
        self.tries.add(if self.has_fallen_silent() { 0 } else { failures }, true);
        (self.bars, self.barred_until) = (0, Ticks::MIN / 2);
    }

    /// Ends a run of failures by an answer in a guessed slot. It is no success, since the misses there are no failures.
    pub(super) fn count_guessed_answer(&mut self) {
        let failures = core::mem::take(&mut self.failures);
        self.tries.add(failures, !self.has_answered());
    }

    /// `is_sure`: the neighbour should have been listening. In a child's own slots it stops once it has answered, so a
    /// long run of failures there may be only one lost answer.
    pub(super) fn count_failure(&mut self, now: Ticks, is_sure: bool) {
        if self.failures == 0 {
            self.failing_since = now;
        }
        // The tries of a station that is gone say nothing about its link.
        if self.has_fallen_silent() && self.has_answered() {
            return;
        }
        let is_quick_retry = self.burstiness.count(now, false);
        let is_telling =
            is_sure || u32::from(self.failures) < if self.is_bursty() { 2 } else { 3 * self.usual_tries() };
        if is_telling && !(is_quick_retry && self.is_bursty()) {
            self.failures = self.failures.saturating_add(1);
        }
    }

    /// Takes over what is known of bursts on another link. They mostly come from interference, which hits all links.
    pub(super) fn presume_bursts(&mut self, other: &Burstiness) {
        self.burstiness.presume(other);
    }

    pub(super) fn burstiness(&self) -> &Burstiness {
        &self.burstiness
    }

    pub(super) fn is_bursty(&self) -> bool {
        self.burstiness.is_bursty()
    }

    pub(super) fn has_answered(&self) -> bool {
        self.tries.has_succeeded()
    }

    fn usual_tries(&self) -> u32 {
        ONE.div_ceil(self.delivery(self.tries).max(ONE / 16))
    }

    /// Whether so many tries in a row have failed that another parent may be better.
    pub(super) fn is_failing(&self) -> bool {
        let limit = if self.tries.has_succeeded() { 8 + 4 * self.usual_tries().min(6) } else { 6 };
        u32::from(self.failures) >= if self.is_bursty() { 2 * limit } else { limit }
    }

    /// Whether more tries in a row have failed than the link's losses explain. Fewer are enough if its beacons have
    /// stopped too, or if it has never answered.
    pub(super) fn has_stopped_answering(&self, now: Ticks, has_spare: bool) -> bool {
        // With no spare, a false alarm would cost the whole subtree its routes.
        let telling_misses =
            if has_spare { (self.miss_limit() / 2).max(2) } else { (self.miss_limit() * 3 / 4).max(4) };
        let is_suspect = !self.tries.has_succeeded() || u32::from(self.misses) >= telling_misses;
        // A link that has never worked is given fewer tries than a weak one needs, since most such links are one-way.
        let usual_tries = if self.has_answered() { self.usual_tries() } else { self.usual_tries().min(6) };
        let limit = if is_suspect { 4 + 3 * usual_tries } else { 8 + 8 * usual_tries };
        let time = if self.is_bursty() { 3 * MIN_FAILURE_TIME } else { MIN_FAILURE_TIME };
        u32::from(self.failures) >= limit && now - self.failing_since >= time
    }

    /// Whether more beacons in a row are missing than the link's losses explain.
    pub(super) fn has_fallen_silent(&self) -> bool {
        match self.clock {
            Some(_) => u32::from(self.misses) >= self.miss_limit(),
            None => self.misses >= if self.is_bursty() { 5 * MAX_UNANSWERED } else { MAX_UNANSWERED },
        }
    }

    /// A live link loses this many beacons in a row about once in a thousand times.
    fn miss_limit(&self) -> u32 {
        (7 * ONE / self.inbound_before_misses().max(1)).saturating_sub(3).min(MAX_MISSES)
    }

    /// Leaves the neighbour alone for a while.
    pub(super) fn bar(&mut self, now: Ticks) {
        let failures = core::mem::take(&mut self.failures);
        // Beacons that still arrive show that the neighbour lives, so it is the link that has failed.
        if !self.tries.has_succeeded() || (self.clock.is_some() && self.heard > self.failing_since) {
            self.tries.add(failures.saturating_mul(2), false);
        }
        self.barred_until = now + (FIRST_BAR << self.bars.min(8)).min(MAX_BAR);
        self.bars = self.bars.saturating_add(1);
    }

    /// The route that it offers, if `id` may use it.
    pub(super) fn route(&self, now: Ticks, id: NodeId) -> Option<OfferedRoute> {
        self.beacon.route.filter(|route| route.parent != id && self.barred_until <= now && !self.has_fallen_silent())
    }

    /// The share of its beacons that arrive, out of [`ONE`].
    pub(super) fn inbound(&self) -> u32 {
        self.beacons.with_failures(self.uncounted_misses).share(self.first_guess.into(), GUESS_BEACONS)
    }

    fn inbound_before_misses(&self) -> u32 {
        self.beacons.share(self.first_guess.into(), GUESS_BEACONS)
    }

    fn delivery(&self, tries: Tally) -> u32 {
        let tries = if self.is_bursty() && self.has_answered() { self.burstiness.first_tries() } else { tries };
        tries.share(self.inbound().pow(2) / ONE * 7 / 8, GUESS_TRIES)
    }

    /// The tries that it takes to get an answer, in units of 1/[`ONE`].
    pub(super) fn etx(&self) -> u32 {
        let usual = ONE * ONE / self.delivery(self.tries.with_failures(self.failures / 2)).max(1);
        usual.max(if self.is_failing() { u32::from(self.failures) * ONE / 2 } else { 0 }).min(MAX_ETX)
    }

    /// The same in halves, as a SLOT gives it.
    pub(super) fn half_tries(&self) -> u8 {
        ((2 * self.etx() + ONE / 2) / ONE).min(SlotHead::MAX_TRIES.into()) as u8
    }

    /// Its first slot of a series at or after this time, on our clock.
    pub(super) fn next_slot(&self, series: Series, from: Ticks) -> Option<Ticks> {
        let clock = self.clock.as_ref()?;
        Some(clock.ours(series.next(self.id, clock.theirs(from + 1))).max(from))
    }

    /// How early and late to listen for a beacon at this time. It doubles for each two that should have come.
    pub(super) fn beacon_guard(&self, at: Ticks) -> Ticks {
        let doublings = (u32::from(self.misses) * self.inbound_before_misses() / (2 * ONE)).min(5);
        self.clock.as_ref().map_or(0, |clock| (clock.guard(at) << doublings).min(MAX_GUARD))
    }

    /// Whether it can no longer be found, so that only a search would bring it back.
    pub(super) fn is_lost(&self, now: Ticks) -> bool {
        match &self.clock {
            Some(clock) => clock.guard(now) > 2 * MAX_GUARD || u32::from(self.misses) >= self.miss_limit() + 12,
            None => self.misses >= LOST_POLLS,
        }
    }

    /// Lets old tries lose weight, so that a link that has mended is tried again.
    pub(super) fn age(&mut self) {
        if !self.has_fallen_silent() {
            self.tries.halve();
            self.failures /= 2;
        }
    }

    pub(super) fn audit(&mut self, now: Ticks) {
        self.failing_since = self.failing_since.min(now);
        if self.barred_until > now + MAX_BAR {
            self.barred_until = now;
        }
    }

    #[cfg(feature = "scramble")]
    pub(super) fn random(chaos: &mut crate::scramble::Chaos) -> Self {
        let beacon = super::scramble::beacon(chaos);
        let [misses, first_guess, failures, bars] = chaos.rng.u32(..).to_le_bytes().map(|byte| byte >> (byte % 8));
        Self {
            id: chaos.node(),
            beacon,
            heard: chaos.ticks(),
            clock: beacon.timing.map(|_| Clock::random(chaos)),
            checked: chaos.ticks(),
            misses,
            uncounted_misses: misses,
            beacons: Tally::random(chaos),
            first_guess,
            tries: Tally::random(chaos),
            burstiness: Burstiness::random(chaos),
            failures,
            failing_since: chaos.ticks(),
            barred_until: chaos.ticks(),
            bars,
        }
    }
}
