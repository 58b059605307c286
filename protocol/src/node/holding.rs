//! How long a record waits for others to share its frame.
//!
//! The source waits a random part of the first half of `max_delay`, since all nodes sample at the same moment. Each
//! relay waits a little more, until three quarters are used. The last quarter is left for retries.

use fastrand::Rng;

use crate::{
    Instant, InterestTag,
    custody::MAX_HOLD,
    interests::Interests,
    time::{Millis, SECOND},
    timer::up_to,
    wire::record::Record,
};

/// Even with no delay allowed, sources spread over this time. Sending all at once would be slower.
const MIN_SPREAD: Millis = 250;
/// A relay waits for this part of `max_delay`. More would fill frames near the source, and leave no time further on.
const RELAY_SHARE: Millis = 16;
/// A relay's wait for a health report, which has no `max_delay`.
const HEALTH_HOLD: Millis = SECOND / 2;

pub(super) fn own(now: Instant, max_delay: Millis, rng: &mut Rng) -> Instant {
    now + up_to(rng, (max_delay / 2).clamp(MIN_SPREAD, MAX_HOLD))
}

pub(super) fn relayed(now: Instant, record: &Record<'_>, interests: &Interests) -> Instant {
    let Some(entry) = interests.get(record.id.tag) else {
        return now + if record.id.tag == InterestTag::HEALTH { HEALTH_HOLD } else { 0 };
    };
    let last_call = entry.time_of(record.id.sample, now) + entry.max_delay * 3 / 4;
    last_call.min(now + (entry.max_delay / RELAY_SHARE).min(MAX_HOLD / 16))
}
