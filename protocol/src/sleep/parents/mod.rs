//! A sleeping node's possible parents, and which of them it sends to and listens to.

mod choosing;
mod repair;

use fastrand::Rng;
use heapless::Vec;

use super::{
    bound::Bound,
    candidate::Candidate,
    doubt::Doubt,
    price::{Burden, Uplink},
};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::OfferedRoute,
};

/// Neighbours whose clocks are followed. Each costs 100 bytes of RAM and a beacon now and then.
const MAX_CANDIDATES: usize = 14;
/// For this long after losing its parent, and after finding one, a node listens for every beacon of its candidates.
pub(super) const REPAIR_TIME: Ticks = 240 * TICKS_PER_SECOND;
/// A node that has heard no beacon for this long is alone.
const LATELY: Ticks = 15 * 60 * TICKS_PER_SECOND;
/// The counts of tries are halved this often.
const HALF_LIFE: Ticks = 6 * 3_600 * TICKS_PER_SECOND;

/// What the choice depends on besides the candidates.
#[derive(Debug, Clone, Copy)]
pub(super) struct Chooser {
    pub(super) now: Ticks,
    pub(super) id: NodeId,
    pub(super) burden: Burden,
}

#[derive(Debug, Default)]
pub(super) struct Parents {
    /// The best first, as of the last review.
    candidates: Vec<Candidate, MAX_CANDIDATES>,
    parent: Option<NodeId>,
    /// When the parent was chosen or lost.
    changed: Ticks,
    /// When the node last took a parent after having none.
    found: Ticks,
    /// The parent that was lost last, while it may soon have a route again.
    former: Option<NodeId>,
    /// The last settled parent. Its news is the first sign that the gateway is back.
    home: Option<NodeId>,
    /// Whether that parent is a sink, or the node had a route through awake stations.
    was_beside_sink: bool,
    /// The sink of the route through that parent.
    usual_sink: Option<NodeId>,
    /// The candidate that becomes the parent if its next beacon still shows it to be better.
    rival: Option<NodeId>,
    /// The parent to go back to, while a new one is on trial.
    fallback: Option<NodeId>,
    /// The route that the node offers, and when it last withdrew one.
    route: Option<OfferedRoute>,
    withdrawn: Ticks,
    bound: Bound,
    doubt: Doubt,
    /// The price of the route at the last review.
    reviewed_price: u16,
    /// When the choice is next reviewed, and the longest gap that this was drawn from.
    review: Ticks,
    review_gap: Ticks,
    /// When the counts of tries were last halved.
    aged: Ticks,
}

fn link_to(candidate: &Candidate) -> Uplink {
    Uplink::new(candidate.etx(), candidate.clock.is_none())
}

impl Parents {
    pub(super) fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    pub(super) fn get(&self, id: NodeId) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.id == id)
    }

    pub(super) fn get_mut(&mut self, id: NodeId) -> Option<&mut Candidate> {
        self.candidates.iter_mut().find(|candidate| candidate.id == id)
    }

    pub(super) fn parent(&self) -> Option<&Candidate> {
        self.get(self.parent?)
    }

    /// The neighbour whose interests and news the node takes: its parent, if it has one.
    pub(super) fn followed(&self) -> Option<&Candidate> {
        let is_alive = |candidate: &&Candidate| candidate.clock.is_some() && !candidate.has_fallen_silent();
        self.parent()
            .or_else(|| self.get(self.former?).filter(is_alive))
            .or_else(|| self.get(self.home?).filter(|home| home.clock.is_none() || is_alive(home)))
            .or_else(|| self.candidates.iter().find(is_alive))
    }

    /// The route that this node offers.
    pub(super) fn route(&self) -> Option<OfferedRoute> {
        self.route
    }

    /// Whether the way that the node's readings used to take is whole, but for the sink.
    pub(super) fn is_sink_away(&self) -> bool {
        let home = self.home.and_then(|home| self.get(home));
        self.was_beside_sink
            || self.doubt.is_sink_away()
            || home.is_some_and(|home| !home.has_fallen_silent() && home.beacon.is_sink_away)
    }

    /// Whether a station behind a dongle is, or used to be, in range.
    pub(super) fn is_near_dongle(&self) -> bool {
        self.was_beside_sink || self.candidates.iter().any(|candidate| candidate.clock.is_none())
    }

    /// Whether any neighbour that keeps slots has lately been heard.
    pub(super) fn hears_neighbours(&self, now: Ticks) -> bool {
        self.candidates.iter().any(|candidate| candidate.clock.is_some() && now - candidate.heard < LATELY)
    }

    /// Whether no time lies in the future, which only corruption can cause.
    pub(super) fn is_possible(&self, now: Ticks) -> bool {
        let times = self.candidates.iter().flat_map(|candidate| [candidate.heard, candidate.checked]);
        times.chain([self.changed, self.found, self.withdrawn, self.aged]).all(|time| time <= now)
    }

    /// When the node withdrew its route, if it has since taken one to another sink. Its candidates were chosen for the
    /// old direction, so there may be far better ones.
    pub(super) fn displaced_since(&self) -> Option<Ticks> {
        (self.route?.sink != self.usual_sink?).then_some(self.withdrawn)
    }

    /// When the parent was chosen or lost.
    pub(super) fn changed(&self) -> Ticks {
        self.changed
    }

    /// Since when the node has had no parent.
    pub(super) fn lost_since(&self) -> Option<Ticks> {
        self.parent.is_none().then_some(self.changed)
    }

    /// Whether the next beacon of this candidate may decide on the parent.
    pub(super) fn awaits(&self, now: Ticks, id: NodeId) -> bool {
        let since = self.lost_since().unwrap_or(self.found);
        self.rival == Some(id) || now - since < REPAIR_TIME
    }

    /// A full table gives up its worst candidate for a better one.
    fn insert(&mut self, cx: Chooser, candidate: Candidate) -> Option<()> {
        let Err(candidate) = self.candidates.push(candidate) else { return Some(()) };
        let is_spare = |held: &Candidate| ![self.parent, self.fallback, self.home].contains(&Some(held.id));
        let spares = self.candidates.iter().enumerate().filter(|(_, held)| is_spare(held));
        let (worst, index) = spares.map(|(index, held)| (rank(cx, held), index)).max()?;
        (rank(cx, &candidate) < worst).then(|| self.candidates[index] = candidate)
    }

    /// Whether the candidate offers a route that is sure not to lead through this node.
    fn is_feasible(&self, cx: Chooser, candidate: &Candidate) -> bool {
        candidate
            .route(cx.now, cx.id)
            .is_some_and(|route| self.bound.admits(route) && self.doubt.admits(route, candidate.heard))
    }

    /// Called every few seconds. It drops lost candidates and reviews the choice.
    /// `is_calm`: there is time to try a new parent before the next wave.
    pub(super) fn audit(&mut self, cx: Chooser, is_searching: bool, is_calm: bool, rng: &mut Rng) {
        let now = cx.now;
        // A sink that is away is polled for as long as it takes. Probes find any other such station again.
        let is_awaited = |candidate: &Candidate| candidate.clock.is_none() && Some(candidate.id) == self.home;
        self.candidates.retain(|candidate| !candidate.is_lost(now) || is_awaited(candidate));
        self.candidates.iter_mut().for_each(|candidate| candidate.audit(now));
        self.doubt.audit(now);
        if !(0..HALF_LIFE).contains(&(now - self.aged)) {
            self.candidates.iter_mut().for_each(Candidate::age);
            self.aged = now;
        }
        self.review(cx, is_searching, is_calm, rng);
    }

    /// An insertion sort, which takes far less flash than the library's.
    fn sort(&mut self, cx: Chooser) {
        for end in 1..self.candidates.len() {
            let key = rank(cx, &self.candidates[end]);
            let place = self.candidates[..end].partition_point(|earlier| rank(cx, earlier) <= key);
            (place..end).rev().for_each(|index| self.candidates.swap(index, index + 1));
        }
    }
}

/// How a beacon came.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hearing {
    /// Whether it answered a packet of ours.
    pub(super) is_answer: bool,
    /// A guess at the share of the sender's beacons that arrive, in case it is new.
    pub(super) inbound: u32,
}

/// Orders candidates by their worth as spare parents: those with a route by their score, then the rest by their link.
fn rank(cx: Chooser, candidate: &Candidate) -> (bool, u32) {
    // A large subtree makes weak links towards the sink look good, but after a failure it is the good links that count.
    let leaf = Burden { subtree: 1, children: 0, ..cx.burden };
    match candidate.beacon.route.filter(|route| route.parent != cx.id && !candidate.has_fallen_silent()) {
        Some(route) => (false, leaf.score(route, link_to(candidate), false).total()),
        None => (true, if candidate.clock.is_none() { 0 } else { candidate.etx() }),
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Parents {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.candidates.clear();
        for _ in 0..chaos.rng.usize(..=MAX_CANDIDATES) {
            let candidate = Candidate::random(chaos);
            self.candidates.retain(|held| held.id != candidate.id);
            let _ = self.candidates.push(candidate);
        }
        let mut any = || chaos.rng.choice(self.candidates.iter()).map(|candidate| candidate.id);
        (self.parent, self.former, self.home, self.rival) = (any(), any(), any(), any());
        self.fallback = self.former;
        self.route = super::scramble::beacon(chaos).route;
        self.bound.scramble(chaos);
        self.reviewed_price = chaos.rng.u16(..);
        (self.changed, self.withdrawn, self.aged) = (chaos.ticks(), chaos.ticks(), chaos.ticks());
        (self.review, self.review_gap) = (chaos.ticks(), chaos.ticks());
    }
}
