//! One entry of the paper's interest cache, and what makes it wrong.

use super::{
    Context, Role,
    messages::{Distance, Path},
};
use crate::{
    Instant, InterestTag, NodeId,
    link::{ONE, Quality},
    time::{MINUTE, Millis},
};

/// A link's length is its ETX divided by this, so up to three SENDs count as one hop. Finer steps would give cheaper
/// routes on poor links, but let collisions decide between good ones.
const STEP: u32 = ONE * 3 / 2;
/// The least length of a link that has hardly been heard. It is taken only if there is little else.
const UNPROVEN_LENGTH: Distance = 8;
/// A gradient's link may grow by this much before the entry is wrong. Less would clear entries by chance.
const TOLERANCE: Distance = 2;
/// A station that has been silent for this long is no neighbour. A live one transmits three times as often.
const SILENCE: Millis = 6 * MINUTE;

/// The length of the link to a station. `None` if that is no neighbour, or does not acknowledge.
pub(super) fn length(cx: &Context<'_>, to: NodeId) -> Option<Distance> {
    let link: &Quality = cx.neighbours.usable(to, cx.now).filter(|_| is_neighbour(cx, to))?;
    let least = if link.is_proven() { 1 } else { UNPROVEN_LENGTH };
    Some(Distance::try_from(link.etx() / STEP).unwrap_or(Distance::MAX).max(least))
}

fn is_neighbour(cx: &Context<'_>, id: NodeId) -> bool {
    cx.neighbours.last_heard(id).is_some_and(|heard| cx.now - heard < SILENCE)
}

#[derive(Debug, Clone, Copy)]
pub(super) enum State {
    /// The entry has no gradient, and takes the first route that is offered.
    Asking,
    /// The entry has been cleared, and takes no offer until its descendants have been cleared too.
    Held,
    Routed {
        gradient: NodeId,
        /// The gradient's own distance.
        upstream: Distance,
        path: Path,
    },
    Initiator {
        broadcast_id: u8,
        /// The broadcasts since the last answer.
        unanswered: u8,
    },
}

#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub(super) tag: InterestTag,
    pub(super) state: State,
    /// When the state was entered; at an initiator, when it last broadcast or had an answer.
    pub(super) time: Instant,
    /// The paper's `newest`: the station that brought the last reading.
    pub(super) newest: Option<NodeId>,
    /// Whether an INTEREST is due because the path has changed.
    pub(super) changed: bool,
    /// Above zero, an INTEREST is due for a neighbour that asked. It is suppressed once this many others have offered
    /// as good a route.
    pub(super) wanted: u8,
    /// How many more times to broadcast CLEAR.
    pub(super) clears: u8,
}

impl Entry {
    pub(super) fn new(tag: InterestTag, now: Instant) -> Self {
        Self { tag, state: State::Asking, time: now, newest: None, changed: false, wanted: 0, clears: 0 }
    }

    pub(super) fn path(&self, own: NodeId) -> Option<Path> {
        match self.state {
            State::Routed { path, .. } => Some(path),
            State::Initiator { broadcast_id, .. } => Some(Path { initiator: own, distance: 0, hops: 0, broadcast_id }),
            State::Asking | State::Held => None,
        }
    }

    pub(super) fn route(&self) -> Option<(Path, NodeId)> {
        let State::Routed { gradient, path, .. } = self.state else { return None };
        Some((path, gradient))
    }

    /// The paper's error predicate, for all but `newest`.
    pub(super) fn is_wrong(&self, cx: &Context<'_>) -> bool {
        self.time > cx.now
            || match self.state {
                State::Asking | State::Held => false,
                State::Initiator { .. } => cx.role != Role::Sink { accepting: true },
                State::Routed { gradient, upstream, path } => {
                    let claimed = path.distance.saturating_sub(upstream);
                    let is_sound =
                        |length| claimed > 0 && length <= claimed.saturating_mul(2).saturating_add(TOLERANCE);
                    matches!(cx.role, Role::Sink { .. }) || !length(cx, gradient).is_some_and(is_sound)
                }
            }
    }

    /// The error predicate for `newest`. No route depends on it, so a wrong value is only forgotten.
    pub(super) fn audit_newest(&mut self, cx: &Context<'_>) {
        self.newest = self.newest.filter(|newest| *newest == cx.id || is_neighbour(cx, *newest));
    }
}
