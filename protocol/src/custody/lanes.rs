//! Keeps full queues from locking each other when records cross a link both ways, as they do on a `multicast` tree.
//!
//! Each sink, and the way up to the root, has a *lane*: a few slots beyond the queue's usual room. A lane leads one way
//! and ends at a sink, so it always drains, provided that a full neighbour holds up only the records that are for it.

use fastrand::Rng;
use heapless::Vec;

use super::{
    Custody,
    queue::{Handling, Queue},
};
use crate::{
    Instant, NodeId, Routing,
    routing::{CLIMBING, Hop, Load, Targets, Way},
    time::{Millis, SECOND},
    timer::about,
    wire::message::Ack,
};

const IS_BUILT: bool = cfg!(feature = "multicast");
/// The records in one lane. More would drain a full field sooner, for nine slots each.
const WIDTH: usize = 4;
/// A lane for each target, and one for the records that have climbed and are left to descend.
pub(super) const LANE_SLOTS: usize = if IS_BUILT { WIDTH * (Targets::BITS as usize + 1) } else { 0 };
/// Full neighbours that are remembered. A node seldom has more on a tree.
const JAMS: usize = if IS_BUILT { 8 } else { 0 };
/// A neighbour that took a part is left alone for the time that it needs to pass that on.
const FIRST_WAIT: Millis = 64;
/// The wait doubles while it takes nothing, up to this. Longer would spare the channel, and leave its room unused.
const MAX_WAIT: Millis = 8 * SECOND;

fn has_lanes(routing: Routing) -> bool {
    IS_BUILT && routing == Routing::Multicast
}

impl Queue {
    /// Whether the lanes that a relayed record needs have room, however full the queue is.
    pub(super) fn has_lane(&self, Handling { routing, targets, .. }: Handling) -> bool {
        let queued = self.slots().iter().filter(|slot| has_lanes(slot.routing)).map(|slot| slot.targets);
        let descending = queued.clone().filter(|targets| targets & CLIMBING == 0);
        let has_room = |lane: Targets| descending.clone().filter(|targets| targets & lane != 0).count() < WIDTH;
        has_lanes(routing)
            && if targets & CLIMBING == 0 {
                (0..Targets::BITS).all(|place| has_room(targets & 1 << place))
            } else {
                has_room(!CLIMBING) && queued.filter(|targets| targets & CLIMBING != 0).count() < WIDTH
            }
    }
}

#[derive(Debug, Clone, Copy)]
struct Jam {
    /// The neighbour, and whether it was its lanes that had no room.
    way: (NodeId, bool),
    wait: Millis,
    until: Instant,
}

/// The neighbours that have lately had no room, the latest first.
#[derive(Debug, Clone, Default)]
pub(super) struct Jams(Vec<Jam, JAMS>);

impl Jams {
    /// The way for those of a record's targets that no full neighbour holds up.
    pub(super) fn avoid(
        &self,
        now: Instant,
        load: Load,
        guide: &mut dyn FnMut(Load) -> (Routing, Way),
    ) -> (Routing, Way) {
        let is_jammed = |way| self.0.iter().any(|jam| jam.way == way && jam.lasts(now));
        let mut targets = load.targets;
        loop {
            let (routing, way) = guide(Load { targets, ..load });
            match way {
                Way::Go(hop) if is_jammed((hop.to, has_lanes(routing))) => {
                    if targets & hop.serves == 0 || targets & !hop.serves == 0 {
                        return (routing, Way::Wait);
                    }
                    targets &= !hop.serves;
                }
                // What was left out above is still owed.
                Way::Go(hop) => {
                    return (routing, Way::Go(Hop { serves: hop.serves & (targets | !load.targets), ..hop }));
                }
                Way::Done if targets == load.targets => return (routing, Way::Done),
                Way::Done | Way::Wait => return (routing, Way::Wait),
            }
        }
    }

    pub(super) fn next_end(&self, now: Instant) -> Option<Instant> {
        self.0.iter().filter(|jam| jam.lasts(now)).map(|jam| jam.until).min()
    }
}

impl Jam {
    /// One that would last longer than it can is corrupt.
    fn lasts(&self, now: Instant) -> bool {
        (1..=MAX_WAIT).contains(&(self.until - now))
    }
}

impl Custody {
    /// Acts on the ACK of a SEND with records of that scheme. While lanes are in use, a jam takes the place of the
    /// pause after a refusal, which would hold them all up.
    pub(super) fn mind_lanes(&mut self, now: Instant, routing: Routing, from: NodeId, ack: Ack, rng: &mut Rng) {
        let (way, jams) = ((from, has_lanes(routing)), &mut self.jams.0);
        let last = jams.iter().position(|jam| jam.way == way).map(|index| jams.remove(index));
        if ack.full && self.queue.slots().iter().any(|slot| has_lanes(slot.routing)) {
            let wait = last.filter(|_| ack.taken == 0).map_or(FIRST_WAIT, |jam| jam.wait.saturating_mul(2));
            let wait = wait.clamp(FIRST_WAIT, MAX_WAIT);
            jams.truncate(JAMS.saturating_sub(1));
            let _ = jams.insert(0, Jam { way, wait, until: now + about(rng, wait) });
            self.pause = Some(now);
        }
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Jams {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.0 = (0..JAMS)
            .map(|_| Jam { way: (chaos.node(), chaos.rng.bool()), wait: chaos.millis(), until: chaos.instant() })
            .collect();
    }
}
