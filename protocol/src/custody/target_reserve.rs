//! Prevents deadlock between full queues when records cross a link both ways, as they do on a `multicast` tree.
//!
//! Each sink, and the route up to the merge point, has a reserve: a few slots beyond the queue's usual room. The
//! records in one reserve flow one way and end at a sink, so it always drains, provided that a full neighbour holds up
//! only the records that are for it.

use fastrand::Rng;
use heapless::Vec;

use super::{
    Custody,
    queue::{Handling, Queue},
};
use crate::{
    Instant, NodeId, Routing,
    routing::{CLIMBING, Decision, Hop, RouteQuery, Targets},
    time::{Millis, SECOND},
    timer::about,
    wire::message::Ack,
};

const IS_BUILT: bool = cfg!(feature = "multicast");
/// The size of one reserve. More would drain a full field sooner, for nine slots each.
const SLOTS_PER_TARGET: usize = 4;
/// A reserve for each target, and one for the records that have climbed and are left to descend.
pub(super) const TARGET_RESERVE_SLOTS: usize =
    if IS_BUILT { SLOTS_PER_TARGET * (Targets::BITS as usize + 1) } else { 0 };
/// Full neighbours that are remembered. A node seldom has more on a tree.
const MAX_FULL_NEIGHBOURS: usize = if IS_BUILT { 8 } else { 0 };
/// After a neighbour took only part of a SEND, the next waits this long, so that it can pass those records on.
const FIRST_WAIT: Millis = 64;
/// The wait doubles while the neighbour takes nothing, up to this. Longer would spare the channel, but leave the
/// neighbour's free slots unused.
const MAX_WAIT: Millis = 8 * SECOND;

fn uses_target_reserve(routing: Routing) -> bool {
    IS_BUILT && routing == Routing::Multicast
}

impl Queue {
    /// Whether the reserves that a relayed record needs have room, however full the queue is.
    pub(super) fn has_target_reserve(&self, Handling { routing, targets, .. }: Handling) -> bool {
        let queued = self.slots().iter().filter(|slot| uses_target_reserve(slot.routing)).map(|slot| slot.targets);
        let descending = queued.clone().filter(|targets| targets & CLIMBING == 0);
        let has_room =
            |target: Targets| descending.clone().filter(|targets| targets & target != 0).count() < SLOTS_PER_TARGET;
        uses_target_reserve(routing)
            && if targets & CLIMBING == 0 {
                (0..Targets::BITS).all(|place| has_room(targets & 1 << place))
            } else {
                has_room(!CLIMBING) && queued.filter(|targets| targets & CLIMBING != 0).count() < SLOTS_PER_TARGET
            }
    }
}

#[derive(Debug, Clone, Copy)]
struct FullNeighbour {
    /// The neighbour, and whether the records that it refused use the target reserves.
    key: (NodeId, bool),
    wait: Millis,
    until: Instant,
}

/// The neighbours that have lately had no room, the latest first.
#[derive(Debug, Clone, Default)]
pub(super) struct FullNeighbours(Vec<FullNeighbour, MAX_FULL_NEIGHBOURS>);

impl FullNeighbours {
    /// Looks up the next hop for those of a record's targets that no full neighbour holds up.
    pub(super) fn avoid(
        &self,
        now: Instant,
        query: RouteQuery,
        lookup: &mut dyn FnMut(RouteQuery) -> (Routing, Decision),
    ) -> (Routing, Decision) {
        let is_full = |key| self.0.iter().any(|full| full.key == key && full.lasts(now));
        let mut targets = query.targets;
        loop {
            let (routing, decision) = lookup(RouteQuery { targets, ..query });
            match decision {
                Decision::Forward(hop) if is_full((hop.to, uses_target_reserve(routing))) => {
                    if targets & hop.serves == 0 || targets & !hop.serves == 0 {
                        return (routing, Decision::Wait);
                    }
                    targets &= !hop.serves;
                }
                // The targets that were left out above must stay on the record, so the hop does not serve them.
                Decision::Forward(hop) => {
                    return (
                        routing,
                        Decision::Forward(Hop { serves: hop.serves & (targets | !query.targets), ..hop }),
                    );
                }
                Decision::Done if targets == query.targets => return (routing, Decision::Done),
                Decision::Done | Decision::Wait => return (routing, Decision::Wait),
            }
        }
    }

    pub(super) fn next_end(&self, now: Instant) -> Option<Instant> {
        self.0.iter().filter(|full| full.lasts(now)).map(|full| full.until).min()
    }
}

impl FullNeighbour {
    /// Whether the wait is still running. One that ends more than [`MAX_WAIT`] ahead is corrupt, and counts as over.
    fn lasts(&self, now: Instant) -> bool {
        (1..=MAX_WAIT).contains(&(self.until - now))
    }
}

impl Custody {
    /// Backs off from a neighbour whose ACK says that it is full. While `multicast` records are queued, this replaces
    /// the usual pause after a refusal, which would also hold up the records for other neighbours.
    pub(super) fn back_off_if_full(&mut self, now: Instant, routing: Routing, from: NodeId, ack: Ack, rng: &mut Rng) {
        let (key, full_neighbours) = ((from, uses_target_reserve(routing)), &mut self.full_neighbours.0);
        let last = full_neighbours.iter().position(|full| full.key == key).map(|index| full_neighbours.remove(index));
        if ack.full && self.queue.slots().iter().any(|slot| uses_target_reserve(slot.routing)) {
            let wait = last.filter(|_| ack.taken == 0).map_or(FIRST_WAIT, |full| full.wait.saturating_mul(2));
            let wait = wait.clamp(FIRST_WAIT, MAX_WAIT);
            full_neighbours.truncate(MAX_FULL_NEIGHBOURS.saturating_sub(1));
            let _ = full_neighbours.insert(0, FullNeighbour { key, wait, until: now + about(rng, wait) });
            self.pause = Some(now);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for FullNeighbours {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.0 = (0..MAX_FULL_NEIGHBOURS)
            .map(|_| FullNeighbour {
                key: (chaos.node(), chaos.rng.bool()),
                wait: chaos.millis(),
                until: chaos.instant(),
            })
            .collect();
    }
}
