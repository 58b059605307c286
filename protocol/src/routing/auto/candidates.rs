//! The neighbours that could be the next hop, and what each would cost.

use fastrand::Rng;
use heapless::Vec;

use super::{
    advert::{Advert, Cost, FRAME},
    load,
};
use crate::{
    Instant, NodeId,
    link::{ONE, Quality},
    routing::{Context, Role},
    time::{MINUTE, Millis},
};

/// Candidates that are kept. More would seldom be used, as others are heard again within minutes.
const MAX_CANDIDATES: usize = 8;
/// A candidate that has been silent for ten rounds of refreshes is dead, or too weak to matter.
const EXPIRY: Millis = 20 * MINUTE;
/// The least that a link costs: a SEND and its ACK.
pub(super) const MIN_LINK: Cost = 2 * FRAME;
/// The most that a link costs. Estimates beyond it are too rough to tell one link from another.
const MAX_LINK: Cost = 65 * FRAME;
/// Added while a link is known by a packet or two, which may have been luck.
const UNPROVEN_PENALTY: Cost = 3 * FRAME;
/// How much more a node's own link counts than the rest of the route. The node pays for a whole frame there, but
/// further on its records share frames that go anyway. More makes for fewer retries and deeper trees.
const OWN_LINK_WEIGHT: u32 = 3;
/// While the parent has a backlog, a candidate whose route scores within this of the parent's takes some of the SENDs.
/// More would fill a busy channel with retries on weak links.
const SPREAD: u32 = 4 * FRAME as u32;
/// How much more often a peer with no backlog is drawn than one with. That one still gets some SENDs, since its ACKs
/// tell when it has caught up.
const FREE_PEER_WEIGHT: u32 = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub(super) id: NodeId,
    pub(super) advert: Advert,
    pub(super) heard: Instant,
    /// The cost of the link to it.
    pub(super) link: Cost,
    /// What its load and its source of power add to its score.
    pub(super) penalty: u32,
}

impl Candidate {
    pub(super) fn new(cx: &Context<'_>, id: NodeId, advert: Advert, link: &Quality) -> Self {
        Self { id, advert, heard: cx.now, link: link_cost(link), penalty: penalty(cx, &advert) }
    }

    /// The cost of the route through it.
    pub(super) fn cost(&self) -> Cost {
        self.advert.cost.saturating_add(self.link)
    }

    /// What candidates are compared by. Lower is better.
    pub(super) fn score(&self) -> u32 {
        self.route_score() + self.penalty
    }

    /// The score by the links alone.
    pub(super) fn route_score(&self) -> u32 {
        u32::from(self.advert.cost) + OWN_LINK_WEIGHT * u32::from(self.link)
    }

    /// Whether it is enough better to take the parent's place.
    ///
    /// Load alone moves no node to one that is as far out as itself, or two children of a busy relay would choose each
    /// other. A move from a battery to mains cannot be mutual, and no number of them overloads the new parent.
    pub(super) fn replaces(&self, parent: &Self, cx: &Context<'_>, may_rebalance: bool) -> bool {
        // A smaller margin would chase the noise of the link's estimate, which grows with its cost.
        let hysteresis = u32::from(parent.link);
        let has_better_route = self.route_score() + hysteresis < parent.route_score();
        let is_nearer = self.advert.cost.saturating_add(MIN_LINK) <= parent.cost();
        let shares_load = may_rebalance && (is_nearer || self.route_score() < parent.route_score());
        let leads_to_mains = !is_on_mains(cx) && self.advert.load.is_some_and(|load| load.on_mains);
        self.score() + hysteresis < parent.score() && (has_better_route || shares_load || leads_to_mains)
    }

    fn has_backlog(&self) -> bool {
        self.advert.load.is_some_and(|load| load.has_backlog)
    }
}

fn is_on_mains(cx: &Context<'_>) -> bool {
    !matches!(cx.role, Role::Node { has_battery: true, .. })
}

fn penalty(cx: &Context<'_>, advert: &Advert) -> u32 {
    load::penalty(advert.load, advert.charge, is_on_mains(cx))
}

fn link_cost(link: &Quality) -> Cost {
    let sends = (link.etx() * u32::from(FRAME) / ONE).min((MAX_LINK - FRAME).into()) as Cost;
    sends + FRAME + if link.is_proven() { 0 } else { UNPROVEN_PENALTY }
}

#[derive(Debug, Default)]
pub(super) struct Candidates(pub(super) Vec<Candidate, MAX_CANDIDATES>);

impl Candidates {
    pub(super) fn get(&self, id: NodeId) -> Option<&Candidate> {
        self.0.iter().find(|candidate| candidate.id == id)
    }

    pub(super) fn remove(&mut self, id: NodeId) {
        self.0.retain(|candidate| candidate.id != id);
    }

    /// Adds or updates a candidate. A full table gives up its worst one, but never the parent.
    pub(super) fn put(&mut self, candidate: Candidate, parent: Option<NodeId>) {
        self.remove(candidate.id);
        if let Err(candidate) = self.0.push(candidate)
            && let Some(worst) =
                self.0.iter_mut().filter(|held| Some(held.id) != parent).max_by_key(|held| held.score())
            && candidate.score() < worst.score()
        {
            *worst = candidate;
        }
    }

    /// Updates the link costs and penalties, and drops the candidates that are blacklisted or silent.
    pub(super) fn refresh(&mut self, cx: &Context<'_>) {
        self.0.retain_mut(|candidate| {
            candidate.penalty = penalty(cx, &candidate.advert);
            let link = cx.neighbours.usable(candidate.id, cx.now);
            link.inspect(|link| candidate.link = link_cost(link)).is_some()
                && (0..EXPIRY).contains(&(cx.now - candidate.heard))
        });
    }

    /// The parent and, while it has a backlog, the candidates that are about as good. They are no more hops from the
    /// sink, so that the wave's order holds.
    pub(super) fn peers<'a>(&'a self, parent: &'a Candidate) -> impl Iterator<Item = &'a Candidate> + Clone {
        let is_peer = |other: &&Candidate| {
            parent.has_backlog()
                && other.id != parent.id
                && other.route_score() <= parent.route_score() + SPREAD
                && other.advert.hops <= parent.advert.hops
                && other.advert.cost < parent.cost()
        };
        [parent].into_iter().chain(self.0.iter().filter(is_peer))
    }

    /// A random candidate, if no link seems to work. Then only trying each can find the one that sometimes does.
    pub(super) fn last_resort(&self, rng: &mut Rng) -> Option<&Candidate> {
        self.0.iter().all(|candidate| candidate.link >= MAX_LINK).then(|| rng.choice(self.0.iter()))?
    }

    /// Draws one of the peers at random.
    pub(super) fn draw<'a>(&'a self, parent: &'a Candidate, rng: &mut Rng) -> &'a Candidate {
        let weight = |peer: &Candidate| if peer.has_backlog() { 1 } else { FREE_PEER_WEIGHT };
        let mut lot = rng.u32(..self.peers(parent).map(weight).sum::<u32>());
        self.peers(parent)
            .find(|peer| lot.checked_sub(weight(peer)).inspect(|rest| lot = *rest).is_none())
            .unwrap_or(parent)
    }
}
