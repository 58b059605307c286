//! The neighbours whose requests a node holds, and which of them bring a reading nearer to a sink.

use heapless::Vec;

use super::{
    LIFETIME,
    address::Heading,
    cost::{self, Cost},
    message::{RouteOffer, STEP},
    table::{ENTRIES, Path, Table},
};
use crate::{
    NodeId,
    link::ONE,
    routing::{Context, Role},
};

/// A path's rank may be this much above the primary's, however cheap it is. With β = 50 a few percent of charge would
/// otherwise outweigh a link that hardly works.
pub(super) const STRETCH: u16 = 2 * STEP;
/// Another neighbour must be this much better to become the primary. Less would make ranks follow every lost ACK.
const HYSTERESIS: u16 = STEP / 2;
/// The ETX of a link that has hardly been heard is multiplied by this, since the link may rarely work.
const UNPROVEN: u32 = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub(super) id: NodeId,
    pub(super) offer: RouteOffer,
    pub(super) heading: Heading,
}

impl Candidate {
    /// Our rank through this neighbour, unless it is blacklisted.
    fn rank(&self, cx: &Context<'_>) -> Option<u16> {
        Some(self.offer.rank.saturating_add(step(cx, self.id)?))
    }

    /// The path through this neighbour and its cost: the paper's set-up, step 3.
    fn path(&self, cx: &Context<'_>) -> Option<Path> {
        let Role::Node { battery, .. } = cx.role else { return None };
        Some(Path { via: self.id, cost: self.offer.cost.value() + cost::of_link(etx(cx, self.id)?, battery) })
    }
}

fn etx(cx: &Context<'_>, to: NodeId) -> Option<u32> {
    let link = cx.neighbours.usable(to, cx.now)?;
    Some(link.etx().max(ONE) * if link.is_proven() { 1 } else { UNPROVEN })
}

/// The rank that the link to a neighbour adds.
pub(super) fn step(cx: &Context<'_>, to: NodeId) -> Option<u16> {
    Some((etx(cx, to)? * u32::from(STEP) / ONE).try_into().unwrap_or(u16::MAX))
}

/// The first candidate is the *primary*, from which the node's rank follows. One spare entry holds a new candidate
/// until [`reselect`](Self::reselect) has compared it with the others.
#[derive(Debug, Default)]
pub(super) struct Candidates(pub(super) Vec<Candidate, { ENTRIES + 1 }>);

impl Candidates {
    pub(super) fn get(&self, id: NodeId) -> Option<&Candidate> {
        self.0.iter().find(|held| held.id == id)
    }

    pub(super) fn put(&mut self, candidate: Candidate) {
        match self.0.iter_mut().find(|held| held.id == candidate.id) {
            Some(held) => *held = candidate,
            None => drop(self.0.push(candidate)),
        }
    }

    pub(super) fn remove(&mut self, id: NodeId) {
        self.0.retain(|held| held.id != id);
    }

    /// Drops the candidates that have expired or may lead back here, chooses the primary, and frees the spare entry.
    pub(super) fn reselect(&mut self, cx: &Context<'_>, advertised: Option<&RouteOffer>) {
        let primary = self.0.first().map(|primary| primary.id);
        self.0.retain(|held| {
            let may_be_behind = Some(held.id) != primary
                && advertised.is_some_and(|advertised| held.offer.level() > advertised.level());
            held.offer.flood.age(cx.now) < LIFETIME && !may_be_behind
        });
        let handicap = |held: &Candidate| if Some(held.id) == primary { 0 } else { HYSTERESIS };
        let ranks =
            self.0.iter().zip(0..).filter_map(|(held, at)| Some((held.rank(cx)?.saturating_add(handicap(held)), at)));
        if let Some((_, best)) = ranks.min() {
            self.0.swap(0, best);
        }
        if self.0.is_full() {
            let flaws = |held: &Candidate| match held.path(cx).filter(|_| self.advances(cx, advertised, held)) {
                Some(path) => (false, !held.heading.is_directed, Cost::nearest(path.cost).0),
                None => (true, true, held.rank(cx).unwrap_or(u16::MAX)),
            };
            let worst = (1..self.0.len()).max_by_key(|at| flaws(&self.0[*at]));
            self.0.remove(worst.unwrap_or(0));
        }
    }

    /// Whether a reading that goes to this neighbour makes progress: to a lower level, or on the same level to a
    /// place nearer to the sink. No loop can do that on each of its links.
    pub(super) fn advances(&self, cx: &Context<'_>, advertised: Option<&RouteOffer>, held: &Candidate) -> bool {
        let Some((primary, ours)) = self.primary(cx) else { return false };
        let level = advertised.map_or(u16::MAX, RouteOffer::level).min(ours / STEP);
        let is_nearer = held.heading.is_nearer && held.offer.sink == primary.offer.sink;
        let is_ahead = held.id == primary.id || held.offer.level() < level + u16::from(is_nearer);
        is_ahead && held.rank(cx).is_some_and(|rank| rank <= ours.saturating_add(STRETCH))
    }

    /// The primary and our rank, if there is a route.
    pub(super) fn primary(&self, cx: &Context<'_>) -> Option<(&Candidate, u16)> {
        let primary = self.0.first()?;
        Some((primary, primary.rank(cx).filter(|rank| *rank < u16::MAX)?))
    }

    /// Whether a usable neighbour has sent the request here in the direction of its sources.
    pub(super) fn is_directed(&self, cx: &Context<'_>, advertised: Option<&RouteOffer>) -> bool {
        self.0.iter().any(|held| held.heading.is_directed && self.advances(cx, advertised, held))
    }

    /// The paths that geography allows. In a void, where it allows none, all paths that make progress.
    pub(super) fn table(&self, cx: &Context<'_>, advertised: Option<&RouteOffer>) -> Table {
        let is_void = !self.is_directed(cx, advertised);
        let allowed =
            self.0.iter().filter(|held| (is_void || held.heading.is_directed) && self.advances(cx, advertised, held));
        Table::new(allowed.filter_map(|held| held.path(cx)))
    }

    /// The route that this node can offer to others.
    pub(super) fn offer(&self, cx: &Context<'_>, advertised: Option<&RouteOffer>) -> Option<RouteOffer> {
        let (Candidate { offer: primary, .. }, rank) = self.primary(cx)?;
        let floods = self.0.iter().filter(|held| held.offer.sink == primary.sink).map(|held| held.offer.flood);
        let flood = floods.min_by_key(|flood| flood.age(cx.now))?;
        let (hops, cost) = (primary.hops.saturating_add(1), self.table(cx, advertised).mean_cost());
        Some(RouteOffer { sink: primary.sink, flood, rank, hops, cost })
    }
}
