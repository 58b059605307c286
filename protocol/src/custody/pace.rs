//! The rate that all sources are held to while a field is asked for more than it can carry.
//!
//! Back-pressure alone starves the far nodes, since the near ones fill the channel and are never refused. So a relay
//! that refuses a neighbour sets `crowded` in its next SEND, the flag travels to the sink, and the sink slows the pace
//! in its ACKs.

use crate::{
    Instant,
    time::{Millis, SECOND},
};

/// The time for each record at the first paces, in milliseconds. It doubles with every fourth step.
const FIRST_STEPS: [Millis; 4] = [50, 59, 71, 84];
/// The slowest pace: 22 s for each record. Interests that ask for less are never held back.
const SLOWEST: u8 = 36;
/// A sink slows the pace this often while relays are crowded. Quicker would overshoot, since a new pace takes seconds
/// to spread.
const TIGHTEN: Millis = 3 * SECOND;
/// A sink speeds the pace up this often while no relay is crowded. Slower would waste the channel after the load has
/// gone.
const EASE: Millis = 3 * SECOND / 2;

/// The time that a source must leave for each record of its own. Zero at pace 0.
pub(super) fn record_gap(pace: u8) -> Millis {
    pace.min(SLOWEST).checked_sub(1).map_or(0, |step| FIRST_STEPS[usize::from(step % 4)] << (step / 4))
}

/// Chooses the pace at a sink.
#[derive(Debug)]
pub(crate) struct RateController {
    pace: u8,
    /// When the pace last changed.
    changed: Instant,
}

impl RateController {
    pub(crate) fn new(now: Instant) -> Self {
        Self { pace: 0, changed: now }
    }

    /// The pace for the ACK of a SEND.
    pub(crate) fn pace(&mut self, now: Instant, is_crowded: bool) -> u8 {
        let since = now - self.changed;
        if is_crowded && since >= TIGHTEN {
            (self.pace, self.changed) = ((self.pace + 1).min(SLOWEST), now);
        } else if since >= TIGHTEN + EASE {
            let steps = ((since - TIGHTEN) / EASE).min(SLOWEST.into());
            (self.pace, self.changed) = (self.pace.saturating_sub(steps as u8), now - TIGHTEN);
        }
        self.pace
    }
}
