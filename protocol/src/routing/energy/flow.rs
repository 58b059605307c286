//! One interest's routes at one station: what it has heard, and what it has yet to tell its neighbours.

use super::{
    LIFETIME, ROUND,
    address::Address,
    candidates::{Candidate, Candidates, STRETCH, step},
    cost::Cost,
    message::{Repair, Request, RouteOffer, STEP},
    stamp::Stamp,
    table::Table,
};
use crate::{
    InterestTag, NodeId, Position,
    routing::{Context, Role},
    time::{Millis, SECOND},
    wire::packet::Messages,
};

/// After losing its route, a node takes no offer that may stem from its own for this long: the time that its REPAIR
/// needs to reach its descendants. Longer would be safer on bad links, and delay every repair.
const HOLD_DOWN: Millis = 3 * SECOND / 2;
/// Within one flood, a node takes no offer further than this above its lowest rank. A loop that slips through ends
/// there; a real detour that is longer costs a flood.
const MAX_RISE: u16 = 12 * STEP;
/// How long a node passes floods on after a neighbour's REPAIR. If it then carries readings, it goes on doing so.
const REPAIR_HELP_TIME: Millis = 30 * SECOND;
/// A route that has come or gone is announced this many times, since no flood follows soon to make up for a lost frame.
pub(super) const CHANGE_REPEATS: u8 = 2;

#[derive(Debug, Default)]
pub(super) struct Flow {
    pub(super) candidates: Candidates,
    /// The position of the primary's sink.
    pub(super) sink_at: Option<(NodeId, Position)>,
    /// What the neighbours last heard from us.
    pub(super) advertised: Option<RouteOffer>,
    /// Our lowest offer in the newest flood.
    pub(super) lowest: Option<RouteOffer>,
    /// On a sink, when it last flooded. On a node, when it lost the route that it had advertised.
    pub(super) since: Option<Stamp>,
    /// When a reading last passed through this node.
    pub(super) carried: Option<Stamp>,
    /// When a neighbour's REPAIR last asked for a route.
    pub(super) repair_heard: Option<Stamp>,
    /// How many more times to send a REQUEST or, without a route, a REPAIR.
    pub(super) owed: u8,
    /// The reach of our REPAIRs. Only a REPAIR that reaches further is passed on, so none goes back and forth.
    pub(super) reach: u8,
    pub(super) wants_flood: bool,
    /// Whether the interest's address matches this node.
    pub(super) is_source: bool,
    /// Whether this node is in the interest's location.
    pub(super) is_at_location: bool,
}

impl Flow {
    pub(super) fn owe(&mut self, times: u8) {
        self.owed = self.owed.max(times);
    }

    pub(super) fn table(&self, cx: &Context<'_>) -> Table {
        self.candidates.table(cx, self.advertised.as_ref())
    }

    pub(super) fn offer(&self, cx: &Context<'_>) -> Option<RouteOffer> {
        match cx.role {
            Role::Sink { accepting } => {
                let flood = self.since.filter(|_| accepting)?;
                Some(RouteOffer { sink: cx.id, flood, rank: 0, hops: 0, cost: Cost::ZERO })
            }
            Role::Node { .. } => self.candidates.offer(cx, self.advertised.as_ref()),
        }
    }

    /// Whether this node has readings to send, or soon will, and no route for them.
    pub(super) fn is_stranded(&self, cx: &Context<'_>) -> bool {
        (self.is_source || self.carried.is_some()) && self.candidates.primary(cx).is_none()
    }

    /// Begins a flood at a sink. The REQUEST is repeated, since a sink has power to spare and every route depends on
    /// it.
    pub(super) fn flood(&mut self, cx: &Context<'_>) {
        self.since = Some(Stamp::of(cx.now));
        self.owe(CHANGE_REPEATS);
    }

    pub(super) fn hear_request(&mut self, cx: &Context<'_>, from: NodeId, request: &Request, address: Address) {
        let offer = request.offer;
        if matches!(cx.role, Role::Node { .. }) {
            if self.may_loop_back(cx, &offer) {
                self.candidates.remove(from);
            } else {
                let heading = address.heading(request.sink_at, request.sender_at, cx.position);
                self.candidates.put(Candidate { id: from, offer, heading });
            }
            self.update(cx);
            if self.candidates.primary(cx).is_some_and(|(primary, _)| primary.offer.sink == offer.sink) {
                self.sink_at = request.sink_at.map(|position| (offer.sink, position));
            }
        }
        let Some((advertised, ours)) = self.advertised.zip(self.offer(cx)) else { return };
        // Our mean cost may have been advertised before this neighbour's part of it had come.
        let is_outdated = self.table(cx).contains(from) && ours.cost.0.abs_diff(advertised.cost.0) > Cost::OCTAVE / 2;
        let is_missed = step(cx, from)
            .is_some_and(|step| ours.rank.saturating_add(step) < offer.rank.saturating_sub(slack(&offer)));
        self.owe((is_outdated || is_missed).into());
    }

    fn may_loop_back(&mut self, cx: &Context<'_>, offer: &RouteOffer) -> bool {
        let related = |lowest: &RouteOffer| lowest.sink == offer.sink && offer.hops > 0 && !offer.is_newer_than(lowest);
        let Some(lowest) = self.lowest.filter(related) else { return false };
        let is_too_high = offer.rank > lowest.rank.saturating_add(MAX_RISE);
        self.wants_flood |= is_too_high && self.candidates.primary(cx).is_none();
        is_too_high || (self.since.is_some_and(|lost| lost.age(cx.now) < HOLD_DOWN) && offer.level() > lowest.level())
    }

    pub(super) fn hear_repair(&mut self, cx: &Context<'_>, from: NodeId, repair: Repair) {
        self.candidates.remove(from);
        self.update(cx);
        if repair.reach == 0 {
            return;
        }
        self.repair_heard = Some(Stamp::of(cx.now));
        if self.offer(cx).is_some() {
            self.owe(1);
        } else if repair.reach - 1 > self.reach && matches!(cx.role, Role::Node { .. }) && !self.is_stranded(cx) {
            self.reach = repair.reach - 1;
            self.owe(1);
        }
    }

    /// Brings the table up to date, and notes what the neighbours must be told.
    pub(super) fn update(&mut self, cx: &Context<'_>) {
        if matches!(cx.role, Role::Sink { .. }) {
            if self.since.is_none_or(|flood| flood.age(cx.now) >= ROUND) {
                self.flood(cx);
            }
            return;
        }
        self.candidates.reselect(cx, self.advertised.as_ref());
        let Some(ours) = self.offer(cx) else {
            if self.advertised.take().is_some() {
                self.since = Some(Stamp::of(cx.now));
                self.owe(CHANGE_REPEATS);
            }
            return;
        };
        (self.reach, self.wants_flood) = (0, false);
        if self.lowest.is_none_or(|old| old.sink != ours.sink || ours.is_newer_than(&old) || ours.rank < old.rank) {
            self.lowest = Some(ours);
        }
        let Some(advertised) = self.advertised else {
            return self.owe(if self.takes_part(cx) { CHANGE_REPEATS } else { 0 });
        };
        let has_moved = self.has_rank_inversion(cx)
            || ours.sink != advertised.sink
            || ours.rank.abs_diff(advertised.rank) > slack(&advertised);
        self.owe((has_moved || (ours.is_newer_than(&advertised) && self.takes_part(cx))).into());
    }

    /// Whether the primary's level is no lower than the one that we advertised. Every loop of primaries has such a
    /// node.
    pub(super) fn has_rank_inversion(&self, cx: &Context<'_>) -> bool {
        self.advertised
            .zip(self.candidates.primary(cx))
            .is_some_and(|(advertised, (primary, _))| primary.offer.level() >= advertised.level())
    }

    /// Whether this node passes floods on. Other nodes only listen, until a neighbour sends REPAIR.
    fn takes_part(&self, cx: &Context<'_>) -> bool {
        self.is_at_location
            || self.carried.or(self.repair_heard).is_some()
            || self.candidates.is_directed(cx, self.advertised.as_ref())
    }

    /// Writes a REQUEST if there is a route, or else a REPAIR. `None` if it does not fit.
    pub(super) fn write(&mut self, cx: &Context<'_>, tag: InterestTag, out: &mut Messages) -> Option<()> {
        let offer = self.offer(cx);
        if let Some(offer) = offer {
            let sink_at = self.sink_at.filter(|(sink, _)| *sink == offer.sink).map(|(_, position)| position);
            let sink_at = if offer.hops == 0 { cx.position } else { sink_at };
            Request { tag, offer, sender_at: cx.position, sink_at }.write(cx.now, out)?;
        } else {
            let reach = self.reach.max(self.is_stranded(cx).into());
            Repair { tag, reach, wants_flood: self.wants_flood }.write(out)?;
        }
        (self.advertised, self.owed) = (offer, self.owed.min(CHANGE_REPEATS).saturating_sub(1));
        Some(())
    }

    pub(super) fn expire(&mut self, cx: &Context<'_>) {
        for (stamp, life) in
            [(&mut self.carried, LIFETIME), (&mut self.repair_heard, REPAIR_HELP_TIME), (&mut self.since, LIFETIME)]
        {
            stamp.take_if(|stamp| stamp.age(cx.now) >= life);
        }
        if self.repair_heard.is_none() && self.owed == 0 {
            self.reach = 0;
        }
        self.lowest.take_if(|lowest| lowest.flood.age(cx.now) >= LIFETIME);
        if self.advertised.is_some_and(|advertised| advertised.flood.age(cx.now) >= LIFETIME) {
            self.advertised = None;
        }
    }
}

/// The largest change of rank that is not worth a frame. Link estimates wander, and more so over many links.
fn slack(offer: &RouteOffer) -> u16 {
    STRETCH + offer.rank / 4
}
