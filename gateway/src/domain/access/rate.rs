//! How often each caller may ask.

use std::collections::HashMap;
use std::num::NonZeroU32;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Caller;

/// Requests a second for each token. A page or a dashboard makes a few; many more would compete with ingest on a small
/// board.
pub(crate) const DEFAULT_RATE_LIMIT: NonZeroU32 = NonZeroU32::new(200).unwrap();
/// How far ahead of its rate a caller may get. Longer spares a script that edits every node, but stops a loop later.
const BURST: Duration = Duration::from_secs(10);

pub(crate) struct RateLimit {
    pub(crate) per_second: NonZeroU32,
    /// For each token, the time at which its requests so far fit the rate (the generic cell rate algorithm). All
    /// anonymous callers share one entry, so they can neither grow the map nor use up a token's share.
    due: Mutex<HashMap<Option<String>, Instant>>,
}

impl RateLimit {
    pub(crate) fn new(per_second: NonZeroU32) -> Self {
        Self { per_second, due: Mutex::default() }
    }

    /// Counts a request, unless it is one too many.
    pub(crate) fn admits(&self, caller: &Caller, now: Instant) -> bool {
        let mut callers = self.due.lock().unwrap_or_else(PoisonError::into_inner);
        let due = callers.entry(caller.token().map(|token| token.hash.clone())).or_insert(now);
        let next = now.max(*due) + Duration::from_secs(1) / self.per_second.get();
        let is_within = next <= now + BURST;
        if is_within {
            *due = next;
        }
        is_within
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_passes_and_then_the_rate_and_rest_saves_no_more_than_a_burst() {
        let (limit, start) = (RateLimit::new(DEFAULT_RATE_LIMIT), Instant::now());
        let admitted = |second| {
            let now = start + Duration::from_secs(second);
            (0..5000).filter(|_| limit.admits(&Caller::Local, now)).count()
        };
        assert_eq!([0, 0, 1, 3, 3600].map(admitted), [2000, 0, 200, 400, 2000]);
    }
}
