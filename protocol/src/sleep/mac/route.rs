//! Passes changes of the route on: to the node, to the children, and to the search for neighbours.

use super::SleepMac;
use crate::{
    Destination, Link, Node,
    device::{TICKS_PER_SECOND, Ticks, instant},
    link::ONE,
    sleep::{
        candidate::Candidate,
        parents::{Chooser, REPAIR_TIME},
        polling::{Exchange, Stage},
        price::Burden,
        search::Standing,
        slotted::{FAST_PROMISE, Slotted},
    },
    wire::sleep::OfferedRoute,
};

/// How often the state is checked for what has expired or cannot be, if the processor is awake anyway.
const AUDIT_PERIOD: Ticks = 3 * TICKS_PER_SECOND;
/// After news that makes all children call, the fast slots are kept for this long. It costs as much as two minutes of
/// a node's usual work.
const FAST_TIME: Ticks = 2 * FAST_PROMISE;
/// A node has time to try a new parent if its next appointment is this far away.
const CALM_TIME: Ticks = 45 * TICKS_PER_SECOND;
/// A link that takes more tries than this is worth a search for a better one, if records pile up behind it.
const WEAK_ETX: u32 = 6 * ONE;

impl SleepMac {
    pub(super) fn chooser(&self, node: &Node, now: Ticks) -> Chooser {
        let charge = self.sleeps.then(|| node.battery().unwrap_or(100));
        let burden = Burden { subtree: self.children.subtree(), children: self.children.load(), charge };
        Chooser { now, id: node.id(), burden }
    }

    /// Whether the node's children should keep the interests that it does not have.
    pub(super) fn may_lack_interests(&self, node: &Node, now: Ticks) -> bool {
        match node.awake_route() {
            Some(_) => node.station.may_lack_interests(instant(now)),
            None => self.route.is_none() || !self.copying.is_complete(),
        }
    }

    pub(super) fn announce_interests(&mut self, now: Ticks) {
        self.copying.announce(now, self.period);
        self.fast_until = now + FAST_TIME;
    }

    /// Call it after anything that may bear on the route.
    pub(super) fn update_route(&mut self, node: &mut Node, now: Ticks) {
        let awake_route = node.awake_route();
        match awake_route {
            Some(route) => self.parents.stand_by(now, route),
            None => self.parents.update(self.chooser(node, now)),
        }
        let followed = self.parents.followed().map(|followed| (followed.id, self.parents.parent().is_some()));
        if core::mem::replace(&mut self.followed, followed) != followed {
            node.custody.end_burst();
            self.slotted = Slotted::new(followed.is_some_and(|(_, is_parent)| is_parent));
            self.polling.exchange.take_if(|exchange| !matches!(exchange.stage, Stage::Poll));
            self.copying.restart();
        }

        let route = awake_route.or(self.parents.route());
        let gist = |route: Option<OfferedRoute>| route.map(|route| (route.sink, route.boot, route.hops));
        let price = route.map_or(0, |route| route.price);
        if gist(route) != gist(self.route) || price.abs_diff(self.announced_price) > price.min(self.announced_price) / 2
        {
            self.announced_price = price;
            self.copying.announce(now, self.period);
            if route.is_none() {
                self.fast_until = now + REPAIR_TIME;
            } else if self.route.is_none() {
                (self.fast_until, self.inviting_until) = (now + FAST_TIME, now + FAST_TIME);
            }
        }
        self.route = route;
        let link = |candidate: &Candidate| Link { to: candidate.id, quality: (100 * ONE / candidate.etx()) as u8 };
        let parent = self.parents.parent();
        let is_spare = |it: &&Candidate| it.route(now, node.id()).is_some() && parent.is_some_and(|p| p.id != it.id);
        let links = parent.into_iter().chain(self.parents.candidates().iter().filter(is_spare)).map(link);
        let links = links.take(crate::model::report::MAX_LINKS).collect();
        node.set_slot_route(instant(now), self.parents.route().filter(|_| parent.is_some()), links);
    }

    fn standing(&self, node: &Node, now: Ticks) -> Standing {
        let is_displaced = self.parents.displaced_since().is_some_and(|since| now - since < 2 * REPAIR_TIME);
        if is_displaced && self.search.may_survey(now) {
            return Standing::Displaced;
        }
        let is_piling_up = node.is_behind(instant(now));
        match self.parents.lost_since() {
            Some(since) => Standing::Lost {
                since,
                is_sink_away: self.parents.is_sink_away() && self.parents.hears_neighbours(now),
            },
            None if self.parents.parent().is_some_and(|parent| parent.etx() > WEAK_ETX) && is_piling_up => {
                Standing::Weak { since: self.parents.changed() }
            }
            None => Standing::Joined,
        }
    }

    /// Not inlined, or the copy that this makes would take 3 KB of the firmware's stack under every other call.
    #[inline(never)]
    fn start_over(&mut self, now: Ticks) {
        *self = Self::new(now, self.period, self.sleeps);
    }

    pub(super) fn audit(&mut self, node: &mut Node, now: Ticks) {
        if (0..AUDIT_PERIOD).contains(&(now - self.audited)) {
            return;
        }
        if self.audited > now || self.fast_until > now + REPAIR_TIME || !self.parents.is_possible(now) {
            debug!("node {} finds its state corrupt, and starts anew", node.id().get());
            self.start_over(now);
        }
        if self.search.has_ended_within(self.audited, now) {
            // The last status could only guess at the links.
            node.report_soon(instant(now));
        }
        self.audited = now;
        self.inviting_until = self.inviting_until.min(now + FAST_TIME);
        self.invitation.take_if(|(_, at)| !(0..AUDIT_PERIOD).contains(&(*at - now)));
        self.children.audit(now);
        let is_calm = self.slotted.appointment(self.parents.parent()).is_none_or(|start| start - now > CALM_TIME);
        self.parents.audit(self.chooser(node, now), self.search.is_on(now), is_calm, &mut node.station.rng);
        self.slotted.audit(now, self.parents.followed());
        self.polling.audit(now);
        self.copying.audit(now, self.period);
        self.update_route(node, now);

        let station = &mut node.station;
        if self.sleeps && !self.copying.has_news(now) {
            station.interests.forget_withdrawn();
        } else if !self.sleeps && self.parents.parent().is_some() {
            station.interests.refresh_for_neighbours(instant(now), &mut station.rng);
        }
        if node.awake_route().is_some() {
            // Its interests come from its awake neighbours, so this is where it sees them change.
            let digest = node.station.interests.summary(instant(now), false).digest;
            if core::mem::replace(&mut self.digest, digest) != digest {
                self.announce_interests(now);
            }
            return;
        }
        let standing = self.standing(node, now);
        if self.search.audit(now, standing) {
            debug!("node {} searches for neighbours", node.id().get());
        }
        if self.polling.exchange.is_none() {
            let is_near_dongle = self.parents.is_near_dongle();
            // A station that refuses our counter answers no probe, so it is sent its RESUME first.
            let to = node.station.link.awaits_resume().map(Destination::Node);
            let to =
                to.or_else(|| self.search.takes_probe(now, standing, is_near_dongle).then_some(Destination::Broadcast));
            let at = now + node.station.rng.i64(0..TICKS_PER_SECOND / 4);
            self.polling.exchange = to.map(|to| Exchange::new(to, Stage::Poll, at));
        }
    }
}
