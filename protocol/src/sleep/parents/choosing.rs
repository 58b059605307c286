//! Taking a parent: the first that is good enough for a node that has none, and later a clearly better one, on trial.

use fastrand::Rng;

use super::{Chooser, Hearing, Parents, REPAIR_TIME, link_to, rank};
use crate::{
    NodeId,
    device::{TICKS_PER_SECOND, Ticks},
    sleep::candidate::Candidate,
    wire::sleep::Beacon,
};

/// For this long after losing its parent, a node waits for the beacon of a good spare, and takes no poor one.
const CHOOSY_TIME: Ticks = 50 * TICKS_PER_SECOND;
/// A better parent is on trial for this long, since its beacons say nothing of the link towards it.
const TRIAL_TIME: Ticks = 150 * TICKS_PER_SECOND;
/// The choice is reviewed within this time after a change, and then at gaps that double up to the longest. Nodes that
/// all moved at once would only swap their loads.
const FIRST_REVIEW: Ticks = 12 * TICKS_PER_SECOND;
const LONGEST_REVIEW: Ticks = 10 * 60 * TICKS_PER_SECOND;
/// A review waits this long at most for the time between two waves.
const CALM_WAIT: Ticks = 60 * TICKS_PER_SECOND;

impl Parents {
    /// Takes a neighbour's beacon. The neighbour may become the parent by it.
    pub(in crate::sleep) fn hear(
        &mut self,
        cx: Chooser,
        from: NodeId,
        began: Ticks,
        beacon: Beacon,
        how: Hearing,
    ) -> Option<()> {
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

    /// Goes back to the old parent if the new one has turned out worse.
    pub(super) fn judge_trial(&mut self, cx: Chooser) {
        self.fallback.take_if(|_| cx.now - self.changed >= TRIAL_TIME);
        let score = |it: &Candidate| Some(cx.burden.score(it.route(cx.now, cx.id)?, link_to(it), true));
        let Some(old) = self.fallback.and_then(|id| self.get(id)).filter(|old| self.is_feasible(cx, old)) else {
            return;
        };
        if self.parent().and_then(score).is_none_or(|new| score(old).is_some_and(|old| old.is_clearly_below(new))) {
            (self.parent, self.changed) = (self.fallback.take(), cx.now);
        }
    }

    /// Sorts the candidates and names a rival, if a review is due.
    pub(super) fn review(&mut self, cx: Chooser, is_searching: bool, is_calm: bool, rng: &mut Rng) {
        let now = cx.now;
        if self.parent().is_some_and(Candidate::is_failing) {
            (self.review, self.review_gap) = (now, 0);
        }
        let is_due =
            self.review <= now && (is_calm || self.review_gap <= FIRST_REVIEW || self.review + CALM_WAIT <= now);
        if is_due || self.review > now + LONGEST_REVIEW {
            let is_settling = is_searching || now - self.found < REPAIR_TIME / 2;
            self.review_gap =
                if is_settling { FIRST_REVIEW } else { (2 * self.review_gap).clamp(FIRST_REVIEW, LONGEST_REVIEW) };
            self.review = now + rng.i64(self.review_gap / 2..=self.review_gap);
            self.reviewed_price = self.route.map_or(u16::MAX, |route| route.price);
            self.sort(cx);
            self.rival = self.best_rival(cx);
        }
    }
}
