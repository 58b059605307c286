//! The route that a node offers: through its parent, and for a short while after losing it.

use super::{Chooser, Parents, REPAIR_TIME, link_to};
use crate::{
    device::{TICKS_PER_SECOND, Ticks},
    link::ONE,
    sleep::{bound::Bound, candidate::Candidate, doubt},
    wire::sleep::OfferedRoute,
};

/// A node that has lost its parent goes on offering its route for this long if it has a spare, so that its descendants
/// need not move.
const GRACE: Ticks = 36 * TICKS_PER_SECOND;
/// After withdrawing its route, a node takes none that may lead through itself for this long: the time that the news
/// needs to reach its nearer descendants.
const HOLD_DOWN: Ticks = 20 * TICKS_PER_SECOND;
/// With a spare whose link takes fewer tries than this, a silent parent is given up sooner.
const GOOD_SPARE_ETX: u32 = 8 * ONE;
/// A parent that has been kept this long is the one to follow while there is no route.
const SETTLED: Ticks = 10 * 60 * TICKS_PER_SECOND;

impl Parents {
    /// Gives up a parent that has failed, and works out the route to offer. Call it after any change.
    pub(in crate::sleep) fn update(&mut self, cx: Chooser) {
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
    pub(in crate::sleep) fn stand_by(&mut self, now: Ticks, route: OfferedRoute) {
        self.candidates.clear();
        self.was_beside_sink = true;
        (self.parent, self.route, self.changed, self.withdrawn) = (None, None, now, now);
        self.bound.record(now, route);
    }
}
