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
/// The estimate from broadcasts weighs as much as this many SENDs. It cannot see a one-way link, so SENDs must soon
/// outweigh it.
const GUESS_WEIGHT: u32 = 3;
/// A link that has carried fewer packets may be a stray one that works once in fifty.
const PROVEN_PACKETS: u8 = 3;
/// The counts of SENDs are halved this often, so that a link that has mended is tried again.
const HALF_LIFE: Millis = 15 * MINUTE;
/// SENDs in a row without an ACK before a neighbour that has never acknowledged is blacklisted.
const ONE_WAY_FAILURE_LIMIT: u8 = 8;
/// The limit for a neighbour that has acknowledged before: this many, plus [`FAILURES_PER_ETX`] for each SEND that an
/// ACK usually takes.
const BASE_FAILURE_LIMIT: u32 = 4;
/// A live link exceeds the resulting limit less than once in a thousand SENDs. Each false alarm costs a repair of the
/// routes.
const FAILURES_PER_ETX: u32 = 6;
/// The highest failure limit, so that a dead neighbour costs twenty seconds at most.
const MAX_FAILURE_LIMIT: u8 = 44;
/// A neighbour that has acknowledged before is first blacklisted only briefly, since it may just have been busy.
const FIRST_BLACKLIST_TIME: Millis = 2 * SECOND;
/// One that has never acknowledged is blacklisted for longer, since the link is likely to be one-way.
const FIRST_ONE_WAY_BLACKLIST_TIME: Millis = 16 * SECOND;
/// Each further blacklisting lasts twice as long, up to this. Longer would waste fewer frames, and notice a mended link
/// later.
const MAX_BLACKLIST_TIME: Millis = 30 * MINUTE;

/// Counts of successes and attempts, in which old ones lose weight.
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
    /// The broadcast count in the neighbour's last packet.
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

    /// Counts a received packet, and the broadcasts missed before it. `count` is the sender's broadcast count, which
    /// includes this packet if it is a broadcast.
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

    /// Counts a SEND that got no ACK. After too many in a row, the neighbour is blacklisted for a while.
    pub(crate) fn unacknowledged(&mut self, now: Instant) {
        // The limit is fixed at the first failure. Otherwise each failure would raise the ETX, and with it the limit.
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

    /// Forgets the SENDs so far, for when their failure was not the link's fault.
    pub(super) fn forget_sends(&mut self) {
        (self.sends, self.failures, self.blacklistings, self.blacklisted_until) = (Tally::default(), 0, 0, None);
    }

    /// Whether the neighbour has been blacklisted, and has never acknowledged.
    pub(super) fn seems_one_way(&self) -> bool {
        !self.acknowledged && self.blacklistings > 0
    }

    /// Starts the estimate as if a long run of SENDs had failed, so that the link is tried only when no other is left.
    pub(super) fn presume_one_way(&mut self) {
        (self.sends, self.blacklistings) = (Tally { good: 0, all: MEMORY as u8 * UNIT }, 1);
    }

    /// The share of the neighbour's broadcasts that we hear, out of [`ONE`].
    pub(crate) fn inbound(&self) -> u32 {
        self.broadcasts.share(ONE, 1)
    }

    /// The same, with a first guess that is less hopeful.
    pub(crate) fn inbound_or(&self, guess: u32) -> u32 {
        self.broadcasts.share(guess, 2)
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

    /// Whether SENDs have measured the link, which would cost frames to do again.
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
