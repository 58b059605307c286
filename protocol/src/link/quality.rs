//! How well a link works, learnt from the broadcasts that we miss and the SENDs that get no ACK.

use crate::{
    Instant,
    time::{MINUTE, Millis, SECOND},
    timer::clamp_timer,
};

/// The fixed-point 1 of shares and of ETX.
pub(crate) const ONE: u32 = 256;
/// Counts are halved past this. More would give steadier estimates that follow a change more slowly.
const MEMORY: u32 = 48;
/// Counts are kept in quarters, so that halving them loses little.
const UNIT: u8 = 4;
/// The guess from broadcasts weighs as much as this many SENDs. It cannot see a one-way link, so it must soon yield.
const GUESS_WEIGHT: u32 = 3;
/// A link that has carried fewer packets may be a stray one that works once in fifty.
const PROVEN_PACKETS: u8 = 3;
/// What SENDs showed loses half its weight this often, so that a link that has mended is tried again.
const HALF_LIFE: Millis = 15 * MINUTE;
/// SENDs in a row without an ACK before a neighbour that never gave one is shunned.
const ONE_WAY_FAILURE_LIMIT: u8 = 8;
/// The same for one that did: this many, and [`FAILURES_PER_ETX`] for each SEND that an ACK usually takes.
const BASE_FAILURE_LIMIT: u32 = 4;
/// A live link exceeds this less than once in a thousand SENDs. Each false alarm costs a repair of the routes.
const FAILURES_PER_ETX: u32 = 6;
/// The limit of that, so that a dead neighbour costs twenty seconds at most.
const MAX_FAILURE_LIMIT: u8 = 44;
/// The first shunning of a neighbour that has acknowledged before is short: it may only have been busy.
const FIRST_BLACKLIST_TIME: Millis = 2 * SECOND;
/// One that never has is likely to be at the far end of a one-way link.
const FIRST_ONE_WAY_BLACKLIST_TIME: Millis = 16 * SECOND;
/// Each further shunning doubles, up to this. Longer would waste fewer frames, and notice a mended link later.
const MAX_BLACKLIST_TIME: Millis = 30 * MINUTE;

/// Successes and attempts, the old ones fading.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    good: u8,
    all: u8,
}

impl Tally {
    fn add(&mut self, good: bool) {
        if u32::from(self.all) >= MEMORY * u32::from(UNIT) {
            self.halve();
        }
        self.all += UNIT;
        self.good = self.good.saturating_add(if good { UNIT } else { 0 }).min(self.all);
    }

    fn halve(&mut self) {
        *self = Self { good: self.good / 2, all: self.all / 2 };
    }

    /// The share of successes, as if `weight` more attempts had had the share `guess`.
    fn share(self, guess: u32, weight: u32) -> u32 {
        let weight = weight * u32::from(UNIT);
        (u32::from(self.good.min(self.all)) * ONE + guess * weight) / (u32::from(self.all) + weight)
    }
}

/// What is known of the link to one neighbour.
#[derive(Debug, Clone)]
pub(crate) struct Quality {
    broadcasts: Tally,
    sends: Tally,
    /// The broadcast count in its last packet.
    count: u8,
    packets: u8,
    failures: u8,
    failure_limit: u8,
    blacklistings: u8,
    acknowledged: bool,
    blacklisted_until: Option<Instant>,
    halved: Instant,
}

impl Quality {
    pub(super) fn new(now: Instant, count: u8) -> Self {
        Self {
            broadcasts: Tally::default(),
            sends: Tally::default(),
            count,
            packets: 1,
            failures: 0,
            failure_limit: 0,
            blacklistings: 0,
            acknowledged: false,
            blacklisted_until: None,
            halved: now,
        }
    }

    /// A packet came, whose sender had sent `count` broadcasts, this one included if it is one.
    pub(super) fn heard(&mut self, count: u8, is_broadcast: bool) {
        let sent = count.wrapping_sub(core::mem::replace(&mut self.count, count));
        (0..sent.saturating_sub(is_broadcast.into()).min(MEMORY as u8)).for_each(|_| self.broadcasts.add(false));
        if is_broadcast {
            self.broadcasts.add(true);
        }
        self.packets = self.packets.saturating_add(1);
    }

    pub(crate) fn acknowledged(&mut self) {
        self.sends.add(true);
        (self.failures, self.blacklistings, self.blacklisted_until, self.acknowledged) = (0, 0, None, true);
    }

    /// A SEND got no ACK. Too many in a row, and the neighbour is shunned for a while.
    pub(crate) fn unacknowledged(&mut self, now: Instant) {
        // Fixed at the first failure, or a run of them would be its own excuse.
        if self.failures == 0 {
            self.failure_limit =
                (BASE_FAILURE_LIMIT + FAILURES_PER_ETX * self.etx() / ONE).min(MAX_FAILURE_LIMIT.into()) as u8;
        }
        self.sends.add(false);
        self.failures = self.failures.saturating_add(1);
        let (failure_limit, first) = if self.acknowledged {
            (self.failure_limit.min(MAX_FAILURE_LIMIT), FIRST_BLACKLIST_TIME)
        } else {
            (ONE_WAY_FAILURE_LIMIT, FIRST_ONE_WAY_BLACKLIST_TIME)
        };
        if self.failures >= failure_limit {
            self.blacklisted_until = Some(now + (first << self.blacklistings.min(10)).min(MAX_BLACKLIST_TIME));
            (self.failures, self.blacklistings) = (0, self.blacklistings.saturating_add(1));
        }
    }

    /// Forgets the SENDs so far, whose fate was not the link's doing.
    pub(super) fn forget_sends(&mut self) {
        (self.sends, self.failures, self.blacklistings, self.blacklisted_until) = (Tally::default(), 0, 0, None);
    }

    /// Whether it has been shunned, and has never acknowledged.
    pub(super) fn seems_one_way(&self) -> bool {
        !self.acknowledged && self.blacklistings > 0
    }

    /// Starts as if a long run of SENDs had failed, so that it is tried only when no other is left.
    pub(super) fn presume_one_way(&mut self) {
        (self.sends, self.blacklistings) = (Tally { good: 0, all: MEMORY as u8 * UNIT }, 1);
    }

    /// The share of its broadcasts that we hear, out of [`ONE`].
    pub(crate) fn inbound(&self) -> u32 {
        self.broadcasts.share(ONE, 1)
    }

    /// The share of SENDs that get their ACK, out of [`ONE`]. Until there are some, the link is taken as symmetric.
    pub(crate) fn delivery(&self) -> u32 {
        self.sends.share(self.inbound().pow(2) / ONE, GUESS_WEIGHT)
    }

    /// The expected number of SENDs for one ACK, in units of 1/[`ONE`].
    pub(crate) fn etx(&self) -> u32 {
        ONE * ONE / self.delivery().max(1)
    }

    pub(crate) fn is_proven(&self) -> bool {
        self.packets >= PROVEN_PACKETS
    }

    pub(crate) fn is_blacklisted(&self, now: Instant) -> bool {
        self.blacklisted_until.is_some_and(|until| now < until)
    }

    /// Whether SENDs have taught us something that would be dear to learn again.
    pub(super) fn is_tried(&self) -> bool {
        self.sends.all > 0
    }

    pub(super) fn audit(&mut self, now: Instant) {
        let longest =
            (FIRST_ONE_WAY_BLACKLIST_TIME << self.blacklistings.saturating_sub(1).min(10)).min(MAX_BLACKLIST_TIME);
        clamp_timer(&mut self.blacklisted_until, now + longest);
        if !(0..HALF_LIFE).contains(&(now - self.halved)) {
            self.sends.halve();
            self.halved = now;
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Quality {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        let [a, b, c, d, count, packets, failures, blacklistings] = chaos.rng.u64(..).to_le_bytes();
        *self = Self {
            broadcasts: Tally { good: a, all: b },
            sends: Tally { good: c, all: d },
            count,
            packets,
            failures,
            failure_limit: chaos.rng.u8(..),
            blacklistings,
            acknowledged: chaos.rng.bool(),
            blacklisted_until: chaos.timer(),
            halved: chaos.instant(),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn hearing_every_other_broadcast_suggests_four_sends_for_an_ack() {
        let mut quality = Quality::new(at(0), 250);
        (1..=100u8).for_each(|n| quality.heard(250u8.wrapping_add(2 * n), true));
        assert_eq!((quality.etx() + ONE / 2) / ONE, 4);
    }

    #[test]
    fn a_neighbour_that_is_heard_well_but_never_acknowledges_is_blacklisted_ever_longer() {
        let mut quality = Quality::new(at(0), 0);
        (1..=20).for_each(|count| quality.heard(count, true));
        for duration in [16_000, 32_000, 64_000] {
            (0..ONE_WAY_FAILURE_LIMIT).for_each(|_| quality.unacknowledged(at(0)));
            assert!(quality.is_blacklisted(at(duration - 1)) && !quality.is_blacklisted(at(duration)));
        }
        assert!(quality.etx() > 8 * ONE);
        quality.acknowledged();
        assert!(!quality.is_blacklisted(at(0)));
    }
}
