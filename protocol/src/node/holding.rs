//! How long a record waits for others to share its frame.
//!
//! Under `auto` it waits for the node's turn in the wave, in which children send before their parents. The other
//! schemes have no such order. There the source waits a random part of the first half of `max_delay`, since all nodes
//! sample at the same moment, and each relay a little more, until three quarters are used. The last quarter is left for
//! retries. A partial result keeps to the wave under any scheme, since it can be merged only where it meets others.
//!
//! Statuses travel with the wave. Where readings are rarer than statuses, further waves at even gaps between them carry
//! statuses alone.

use crate::{
    Instant, InterestTag, Routing, STATUS_PERIOD_MS,
    custody::MAX_HOLD,
    interests::Entry,
    station::Station,
    time::{MINUTE, Millis, SECOND},
    timer::up_to,
    wire::record::{OPEN, Record},
};

/// Even with no delay allowed, sources spread over this time. Sending all at once would be slower.
const MIN_SPREAD: Millis = 250;
/// An interest's first sample waits no longer than this, since whoever posted it is watching.
const FIRST_DELAY: Millis = 4 * SECOND;
/// Without a wave, a relay waits for this part of `max_delay`. More would leave no time further on.
const RELAY_SHARE: Millis = 16;
/// A record that has missed the wave waits this part of `max_delay`, for the stragglers that tend to follow. It also
/// slows one that is going round a loop.
const STRAGGLER_SHARE: Millis = 128;
/// A routine health report waits for a wave, if one passes within this time.
const HEALTH_MAX_WAIT: Millis = 2 * MINUTE;
/// A relay holds any other health report this long.
const HEALTH_HOLD: Millis = SECOND / 2;
/// A status is made this long before its wave begins, which is more than the nodes' clocks differ.
const STATUS_LEAD: Millis = 2 * SECOND;
/// A bit in a health record's number: the report does not wait for a wave.
pub(super) const URGENT: u32 = 1;

/// When a record that enters custody now is to leave.
pub(super) fn due<const N: usize>(station: &mut Station<N>, now: Instant, record: &Record<'_>) -> Instant {
    let is_own = record.hops == 0;
    if record.id.tag == InterestTag::HEALTH {
        let wave =
            next_wave(station, now).filter(|wave| record.id.sample & URGENT == 0 && *wave - now <= HEALTH_MAX_WAIT);
        return wave.unwrap_or(now + if is_own { 0 } else { HEALTH_HOLD });
    }
    let Some(entry) = station.interests.get(record.id.tag) else { return now };
    let taken = entry.time_of(record.id.sample, now).min(now);
    let delay = entry.max_delay.min(if record.id.sample == 0 { FIRST_DELAY } else { MAX_HOLD });
    match (entry.routing == Routing::Auto || record.form == OPEN, is_own) {
        (true, true) => (taken + station.router.auto.turn(delay)).max(now + up_to(&mut station.rng, MIN_SPREAD)),
        (true, false) => (taken + station.router.auto.turn(delay)).max(now + delay / STRAGGLER_SHARE),
        (false, true) => now + up_to(&mut station.rng, (delay / 2).max(MIN_SPREAD)),
        (false, false) => (taken + delay * 3 / 4).min(now + delay / RELAY_SHARE),
    }
}

/// The time between an interest's waves: its interval, cut into equal parts if statuses are due more often.
fn wave_gap(entry: &Entry) -> Millis {
    entry.interval / ((entry.interval - 1) / Millis::from(STATUS_PERIOD_MS) + 1)
}

/// When to make the next status: just before the last wave that is soon enough. `None` if any time will do, since waves
/// are frequent or there are none.
pub(super) fn status_time<const N: usize>(station: &Station<N>, now: Instant) -> Option<Instant> {
    let live = station.interests.routed_by(Routing::Auto).filter(|entry| entry.end.is_none_or(|end| now < end));
    let entry = live.min_by_key(|entry| (entry.interval, entry.tag().0))?;
    let (first, gap) = (entry.start - STATUS_LEAD, wave_gap(entry));
    // The margin is for a refresh that has moved the interest's start a little.
    let latest = now + Millis::from(STATUS_PERIOD_MS) + STATUS_LEAD / 2;
    let time = latest - (latest - first).rem_euclid(gap);
    // A wave that is about to begin takes the status that has just been made.
    (entry.interval > HEALTH_MAX_WAIT && time - now > HEALTH_MAX_WAIT / 2).then_some(time)
}

/// When this node next has its turn in the wave of any `auto` interest.
fn next_wave<const N: usize>(station: &Station<N>, now: Instant) -> Option<Instant> {
    let next = |entry: &Entry| {
        let first = entry.start + station.router.auto.turn(entry.max_delay.min(MAX_HOLD));
        // A turn that has only just begun still counts: what a child sent late should not wait for the next one.
        let gap = wave_gap(entry);
        let since = now - first - gap / 8;
        let turn = first + (since.div_euclid(gap) + 1).max(0).saturating_mul(gap);
        entry.end.is_none_or(|end| now < end).then_some(turn.max(now + HEALTH_HOLD))
    };
    station.interests.routed_by(Routing::Auto).filter_map(next).min()
}
