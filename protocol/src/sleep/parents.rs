//! The choice of a sleeping node's parent, and the repair of its route.

use fastrand::Rng;
use heapless::Vec;

use super::{
    bound::Bound,
    candidate::Candidate,
    doubt::{self, Doubt},
    price::{Burden, Uplink},
};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    wire::sleep::{Beacon, OfferedRoute},
};

/// Neighbours whose clocks are followed. Each costs 100 bytes of RAM and a beacon now and then.
const MAX_CANDIDATES: usize = 14;
/// A node that has lost its parent goes on offering its route for this long if it has a spare, so that its descendants
/// need not move.
const GRACE: Ticks = 36 * TICKS_PER_SECOND;
/// After withdrawing its route, a node takes none that may lead through itself for this long: the time that the news
/// needs to reach its nearer descendants.
const HOLD_DOWN: Ticks = 20 * TICKS_PER_SECOND;
/// For this long after losing its parent, and after finding one, a node listens for every beacon of its candidates.
pub(super) const REPAIR_TIME: Ticks = 240 * TICKS_PER_SECOND;
/// For this long after losing its parent, a node waits for the beacon of a good spare, and takes no poor one.
const CHOOSY_TIME: Ticks = 50 * TICKS_PER_SECOND;
/// A better parent is on trial for this long, since its beacons say nothing of the link towards it.
const TRIAL_TIME: Ticks = 150 * TICKS_PER_SECOND;
/// A node that has heard no beacon for this long is alone.
const LATELY: Ticks = 15 * 60 * TICKS_PER_SECOND;
/// With a spare whose link takes fewer tries than this, a silent parent is given up sooner.
const GOOD_SPARE_ETX: u32 = 8 * crate::link::ONE;
/// A parent that has been kept this long is the one to follow while there is no route.
const SETTLED: Ticks = 10 * 60 * TICKS_PER_SECOND;
/// The choice is reviewed within this time after a change, and then at gaps that double up to the longest. Nodes that
/// all moved at once would only swap their loads.
const FIRST_REVIEW: Ticks = 12 * TICKS_PER_SECOND;
const LONGEST_REVIEW: Ticks = 10 * 60 * TICKS_PER_SECOND;
/// A review waits this long at most for the time between two waves.
const CALM_WAIT: Ticks = 60 * TICKS_PER_SECOND;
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
    route: Option<OfferedRoute>,
    withdrawn: Ticks,
    bound: Bound,
    doubt: Doubt,
    /// The price of the route at the last review.
    reviewed_price: u16,
    review: Ticks,
    review_gap: Ticks,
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

    /// Takes a neighbour's beacon. `inbound` is a guess at the link, for a neighbour that is new.
    pub(super) fn hear(&mut self, cx: Chooser, from: NodeId, began: Ticks, beacon: Beacon, how: Hearing) -> Option<()> {
        match self.get_mut(from) {
            Some(known) => known.hear(began, beacon, how.is_answer)?,
            None => self.insert(cx, Candidate::new(from, began, beacon, how.inbound))?,
        }
        let is_better = match self.parent {
            Some(_) => self.rival.take_if(|rival| *rival == from).is_some() && self.best_rival(cx) == Some(from),
            None => self.get(from).is_some_and(|candidate| self.is_good_enough(cx, candidate)),
        };
        if is_better {
            if self.parent.is_none() {
                (self.review, self.review_gap, self.found) = (cx.now + FIRST_REVIEW, FIRST_REVIEW, cx.now);
            }
            (self.fallback, self.parent, self.changed) = (self.parent, Some(from), cx.now);
        }
        Some(())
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

    /// Whether a node with no parent should take this one.
    fn is_good_enough(&self, cx: Chooser, candidate: &Candidate) -> bool {
        let is_far_better =
            |other: &Candidate| self.is_feasible(cx, other) && rank(cx, other).1 < rank(cx, candidate).1 / 3 * 2;
        self.is_feasible(cx, candidate)
            && (cx.now - self.changed >= CHOOSY_TIME || !self.candidates.iter().any(is_far_better))
    }

    fn best_rival(&self, cx: Chooser) -> Option<NodeId> {
        let score = |it: &Candidate| Some(cx.burden.score(it.beacon.route?, link_to(it), Some(it.id) == self.parent));
        let present = score(self.parent()?)?;
        let feasible = self.candidates.iter().filter(|candidate| self.is_feasible(cx, candidate));
        let (best, id) = feasible.filter_map(|it| Some((score(it)?, it.id))).min_by_key(|(score, _)| score.total())?;
        best.is_clearly_below(present).then_some(id)
    }

    /// Gives up a parent that has failed, and works out the route to offer. Call it after any change.
    pub(super) fn update(&mut self, cx: Chooser) {
        let now = cx.now;
        let has_spare = self
            .candidates
            .iter()
            .any(|it| Some(it.id) != self.parent && self.is_feasible(cx, it) && it.etx() < GOOD_SPARE_ETX);
        for candidate in self.candidates.iter_mut().filter(|candidate| candidate.has_stopped_answering(now, has_spare))
        {
            candidate.bar(now);
        }
        self.judge_trial(cx);
        let offered = self.parent().and_then(|parent| {
            let route = parent.route(now, cx.id).filter(|route| self.bound.is_below_ceiling(*route))?;
            let (price, weight) = cx.burden.offer(route, link_to(parent));
            let age = doubt::age_at(now, parent.heard, route.age);
            Some(OfferedRoute { hops: route.hops + 1, parent: parent.id, price, weight, age, ..route })
        });
        let Some(route) = offered else { return self.go_without_parent(cx) };
        if self.fallback.is_some() {
            // The old route stands until the new parent has answered, and the old bound until the trial is over.
            self.route = offered.filter(|_| self.parent().is_some_and(Candidate::has_answered)).or(self.route);
            return;
        }
        self.route = offered;
        self.bound.record(now, route);
        self.doubt.note_route(route, now);
        if route.price > self.reviewed_price.saturating_add(self.reviewed_price / 3) {
            (self.review, self.review_gap, self.reviewed_price) = (now, 0, route.price);
        }
        if let Some(bursts) =
            self.parent().filter(|parent| parent.is_bursty()).map(|parent| parent.burstiness().clone())
        {
            self.candidates.iter_mut().for_each(|candidate| candidate.presume_bursts(&bursts));
        }
        if self.home.is_none() || now - self.changed >= SETTLED {
            (self.home, self.usual_sink) = (self.parent, Some(route.sink));
            self.was_beside_sink = route.hops == 1;
        }
    }

    fn judge_trial(&mut self, cx: Chooser) {
        self.fallback.take_if(|_| cx.now - self.changed >= TRIAL_TIME);
        let score = |it: &Candidate| Some(cx.burden.score(it.route(cx.now, cx.id)?, link_to(it), true));
        let Some(old) = self.fallback.and_then(|id| self.get(id)).filter(|old| self.is_feasible(cx, old)) else {
            return;
        };
        if self.parent().and_then(score).is_none_or(|new| score(old).is_some_and(|old| old.is_clearly_below(new))) {
            (self.parent, self.changed) = (self.fallback.take(), cx.now);
        }
    }

    fn go_without_parent(&mut self, cx: Chooser) {
        // Where the parent itself has said that it has no route, the spares are likely to lose theirs too.
        let was_told = self.parent().is_some_and(|parent| parent.beacon.route.is_none());
        if let Some((former, route)) = self.parent().zip(self.route) {
            let is_sink_away = former.beacon.is_sink_away || (route.hops == 1 && former.has_fallen_silent());
            self.doubt.note_loss(cx.now, route.sink, is_sink_away);
        }
        if let Some(former) = self.parent.take() {
            (self.former, self.changed, self.rival, self.fallback) = (Some(former), cx.now, None, None);
        }
        self.former.take_if(|_| cx.now - self.changed >= REPAIR_TIME);
        let has_spare = !was_told && self.candidates.iter().any(|candidate| self.is_feasible(cx, candidate));
        if self.route.take_if(|_| !has_spare || cx.now - self.changed >= GRACE).is_some() {
            self.withdrawn = cx.now;
        }
        if let Some(route) = &mut self.route {
            // Nothing has been heard on the route that the node still offers.
            route.age = u8::MAX;
        }
        if self.route.is_none() && cx.now - self.withdrawn >= HOLD_DOWN {
            self.bound = Bound::default();
        }
    }

    /// Does without a parent, for a node on mains that has this route through awake stations.
    pub(super) fn stand_by(&mut self, now: Ticks, route: OfferedRoute) {
        self.candidates.clear();
        self.was_beside_sink = true;
        (self.parent, self.route, self.changed, self.withdrawn) = (None, None, now, now);
        self.bound.record(now, route);
    }

    /// Called every few seconds. It drops lost candidates, reviews the choice, and clamps corrupt timers.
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
        if self.parent().is_some_and(Candidate::is_failing) {
            (self.review, self.review_gap) = (now, 0);
        }
        let is_due =
            self.review <= now && (is_calm || self.review_gap <= FIRST_REVIEW || self.review + CALM_WAIT <= now);
        if is_due || self.review > now + LONGEST_REVIEW {
            self.review_gap = if is_searching || now - self.found < REPAIR_TIME / 2 { 0 } else { 2 * self.review_gap }
                .clamp(FIRST_REVIEW, LONGEST_REVIEW);
            self.review = now + rng.i64(self.review_gap / 2..=self.review_gap);
            self.reviewed_price = self.route.map_or(u16::MAX, |route| route.price);
            self.sort(cx);
            self.rival = self.best_rival(cx);
        }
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
