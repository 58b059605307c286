//! The neighbours that could be the next hop, and what each would cost.

use fastrand::Rng;
use heapless::Vec;

use super::advert::{Advert, Cost, FRAME};
use crate::{
    Instant, NodeId,
    link::{ONE, Quality},
    routing::Context,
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
/// A candidate whose score is within this of the parent's shares the load.
const SPREAD: u32 = FRAME as u32;

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub(super) id: NodeId,
    pub(super) advert: Advert,
    pub(super) heard: Instant,
    /// The cost of the link to it.
    pub(super) link: Cost,
}

impl Candidate {
    pub(super) fn new(now: Instant, id: NodeId, advert: Advert, link: &Quality) -> Self {
        Self { id, advert, heard: now, link: link_cost(link) }
    }

    /// The cost of the route through it.
    pub(super) fn cost(&self) -> Cost {
        self.advert.cost.saturating_add(self.link)
    }

    /// What candidates are compared by. Lower is better.
    pub(super) fn score(&self) -> u32 {
        u32::from(self.advert.cost) + OWN_LINK_WEIGHT * u32::from(self.link)
    }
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

    /// Updates the link costs, and drops the candidates that are blacklisted or silent.
    pub(super) fn refresh(&mut self, cx: &Context<'_>) {
        self.0.retain_mut(|candidate| {
            let link = cx.neighbours.usable(candidate.id, cx.now);
            link.inspect(|link| candidate.link = link_cost(link)).is_some()
                && (0..EXPIRY).contains(&(cx.now - candidate.heard))
        });
    }

    /// The parent, and the candidates that are about as good and no more hops from the sink, so that the wave's order
    /// holds.
    pub(super) fn peers<'a>(&'a self, parent: &'a Candidate) -> impl Iterator<Item = &'a Candidate> + Clone {
        let is_peer = |other: &&Candidate| {
            other.id != parent.id
                && other.score() <= parent.score() + SPREAD
                && other.advert.hops <= parent.advert.hops
                && other.advert.cost < parent.cost()
        };
        [parent].into_iter().chain(self.0.iter().filter(is_peer))
    }

    /// A random candidate, if no link seems to work. Then only trying each can find the one that sometimes does.
    pub(super) fn last_resort(&self, rng: &mut Rng) -> Option<&Candidate> {
        self.0.iter().all(|candidate| candidate.link >= MAX_LINK).then(|| rng.choice(self.0.iter()))?
    }

    /// Draws one of the peers at random. The more charge a peer has, the more likely it is.
    pub(super) fn draw<'a>(&'a self, parent: &'a Candidate, rng: &mut Rng) -> &'a Candidate {
        let weight = |peer: &Candidate| u32::from(peer.advert.charge).pow(2) + 1;
        let mut lot = rng.u32(..self.peers(parent).map(weight).sum::<u32>());
        self.peers(parent)
            .find(|peer| lot.checked_sub(weight(peer)).inspect(|rest| lot = *rest).is_none())
            .unwrap_or(parent)
    }
}
