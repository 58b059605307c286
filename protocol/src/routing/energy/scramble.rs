//! Random state: invented tables, loops, and floods from the future.

use super::{
    Energy,
    address::Heading,
    candidates::{Candidate, Candidates},
    cost::Cost,
    flow::Flow,
    maintenance::Search,
    message::{Reflood, RouteOffer},
    stamp::Stamp,
    table::ENTRIES,
};
use crate::{
    MAX_INTERESTS, Position,
    scramble::{Chaos, Scramble},
};

impl Scramble for Energy {
    fn scramble(&mut self, chaos: &mut Chaos) {
        self.flows = (0..chaos.rng.usize(..=MAX_INTERESTS)).map(|_| (chaos.likely_tag(), flow(chaos))).collect();
        self.announce_timer.scramble(chaos);
        self.reflooding.scramble(chaos);
        self.unsent = maybe(chaos, |chaos| (chaos.instant(), chaos.rng.u8(..)));
        self.search = maybe(chaos, |chaos| Search { at: chaos.instant(), tries: chaos.rng.u8(..) });
        self.reflood = maybe(chaos, |chaos| Reflood { tag: chaos.likely_tag(), links_left: chaos.rng.u8(..) });
    }
}

fn flow(chaos: &mut Chaos) -> Flow {
    Flow {
        candidates: Candidates((0..chaos.rng.usize(..=ENTRIES + 1)).map(|_| candidate(chaos)).collect()),
        sink_at: maybe(chaos, |chaos| (chaos.node(), Position { x_cm: chaos.rng.i32(..), y_cm: chaos.rng.i32(..) })),
        advertised: maybe(chaos, offer),
        lowest: maybe(chaos, offer),
        since: maybe(chaos, stamp),
        carried: maybe(chaos, stamp),
        repair_heard: maybe(chaos, stamp),
        owed: chaos.rng.u8(..),
        reach: chaos.rng.u8(..),
        wants_flood: chaos.rng.bool(),
        is_source: chaos.rng.bool(),
        is_at_location: chaos.rng.bool(),
    }
}

fn candidate(chaos: &mut Chaos) -> Candidate {
    let heading = Heading { is_directed: chaos.rng.bool(), is_nearer: chaos.rng.bool() };
    Candidate { id: chaos.node(), offer: offer(chaos), heading }
}

/// Ranks and costs are of any size, so that many look better than the real ones.
fn offer(chaos: &mut Chaos) -> RouteOffer {
    let [rank, cost] = [(); 2].map(|()| chaos.rng.u16(..) >> chaos.rng.u32(..16));
    RouteOffer { sink: chaos.node(), flood: stamp(chaos), rank, hops: chaos.rng.u8(..), cost: Cost(cost) }
}

fn stamp(chaos: &mut Chaos) -> Stamp {
    Stamp::of(chaos.instant())
}

fn maybe<T>(chaos: &mut Chaos, make: impl FnOnce(&mut Chaos) -> T) -> Option<T> {
    chaos.rng.bool().then(|| make(chaos))
}
