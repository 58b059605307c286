//! How a node shares its queue and its SENDs between its own readings and its neighbours'.
//!
//! The node limits its own readings to the sink's [`pace`]. It drops, and counts, only those that it has no room for.

use super::{
    Custody, pace,
    queue::{Queue, SLOTS, Slot},
};
use crate::{
    Instant, InterestTag,
    time::{Millis, SECOND},
    timer::clamp_timer,
    wire::message::Ack,
};

/// A neighbour that is turned away keeps its records, but a sample that finds no room is lost. So relayed records leave
/// the node room for this many of its own.
const OWN_RESERVE: usize = SLOTS / 4;
/// Once the node holds that many of its own, relayed records still leave this many slots free.
const HEADROOM: usize = SLOTS / 16;
/// Under a pace a node holds back at most this many of its own readings, or it would have no room to relay.
const MOST_HELD: usize = SLOTS * 3 / 4;
/// The same limit for a node that samples faster than the pace. It is lower, since the node will never catch up.
const MOST_OUTPACED: usize = SLOTS / 4;
/// A SEND takes no more of the node's own readings than the pace allows in this time, since the node learns of a faster
/// pace only from an ACK. Less would make for emptier frames.
const MAX_BATCH_GAP: Millis = 15 * SECOND;

#[derive(Debug, Default)]
pub(super) struct Fairness {
    /// Whether this relay, or one further from the sink, has refused a neighbour's records since the last ACK came.
    pub(super) crowded: bool,
    /// The pace that the last ACK gave.
    pace: u8,
    /// The node's own readings wait until then.
    pub(super) paced_until: Option<Instant>,
}

/// Only the node's own readings are paced. Health reports are exempt, since they tell operators of an overload.
pub(super) fn is_paced(slot: &Slot) -> bool {
    slot.is_own() && slot.id.tag != InterestTag::HEALTH
}

fn longest_gap() -> Millis {
    MAX_BATCH_GAP.max(pace::record_gap(u8::MAX))
}

fn own(queue: &Queue) -> usize {
    queue.slots().iter().filter(|slot| is_paced(slot)).count()
}

/// Whether the queue may take a neighbour's record.
pub(super) fn may_relay(queue: &Queue) -> bool {
    queue.free() > OWN_RESERVE.saturating_sub(own(queue)).max(HEADROOM)
}

impl Custody {
    /// Whether a sample of an interest with this interval is beyond the node's share of an overloaded field.
    pub(crate) fn is_over_share(&self, interval: Millis) -> bool {
        let gap = pace::record_gap(self.fairness.pace);
        gap > 0 && own(&self.queue) >= if interval < 2 * gap { MOST_OUTPACED } else { MOST_HELD }
    }
}

impl Fairness {
    /// Notes whether a received SEND showed congestion, and returns the pace for its ACK.
    pub(super) fn offered(&mut self, crowded: bool) -> u8 {
        self.crowded |= crowded;
        self.pace
    }

    /// Takes the pace from an ACK for the first `taken` records, and delays the node's next readings to keep to it.
    pub(super) fn acknowledged(&mut self, now: Instant, ack: Ack, queue: &Queue, taken: usize) {
        (self.crowded, self.pace) = (false, ack.pace);
        let sent = queue.slots().iter().take(taken).filter(|slot| is_paced(slot)).count();
        if sent > 0 && ack.pace > 0 && own(queue) - sent <= MOST_HELD {
            self.paced_until = Some(now + (sent as Millis * pace::record_gap(ack.pace)).min(longest_gap()));
        }
    }

    /// Whether one more of the node's own readings may join these records in a SEND.
    pub(super) fn may_add_own(&self, sending: &[Slot]) -> bool {
        let own = sending.iter().filter(|slot| is_paced(slot)).count();
        self.paced_until.is_none() && own as Millis * pace::record_gap(self.pace) < MAX_BATCH_GAP
    }

    pub(super) fn audit(&mut self, now: Instant) {
        clamp_timer(&mut self.paced_until, now + longest_gap());
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Fairness {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        *self = Self { crowded: chaos.rng.bool(), pace: chaos.rng.u8(..), paced_until: chaos.timer() };
    }
}
