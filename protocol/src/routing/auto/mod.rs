//! `auto`: a tree of the routes that cost the fewest frames, up which readings travel in waves.
//!
//! It always runs, since it carries nodes' health, and costs next to nothing at rest: its ADVERT rides on every ACK
//! and on the refreshes of interests. `docs/research/auto.md` has the reasons and the measurements.

mod advert;
mod bounds;
mod candidates;
mod load;
#[cfg(feature = "scramble")]
mod scramble;
mod slot_route;
mod wave;

use fastrand::Rng;

use self::{
    advert::{Advert, Cost, FRAME},
    bounds::Bounds,
    candidates::{Candidate, Candidates},
    load::Workload,
};
use super::{ALL_TARGETS, Batching, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme, Targets};
use crate::{
    Destination, Instant, NodeId, Route,
    time::{MINUTE, Millis, SECOND, earliest},
    timer::{Beacon, Throttle},
    wire::{
        codec::{Reader, Writer},
        message::{SendHead, kind},
        packet::Messages,
        record::Record,
    },
};

/// A retry stays with its receiver, which may have the records already, unless the parent scores this much better.
/// Less makes duplicates; more wastes retries on a link that has gone bad.
const RETRY_HYSTERESIS: u32 = 8 * FRAME as u32;
/// After losing its route, a node takes none that may lead through itself for this long: the time that its SOLICIT
/// needs to reach its descendants.
const HOLD_DOWN: Millis = 2 * SECOND;
/// A cost that has moved by this much plus a quarter of itself is broadcast at once. Children learn of smaller changes
/// from the next ACK.
const NOTABLE: Cost = 4 * FRAME;
/// Below this charge, in percent, a node advertises a higher cost, so that others route round it if they can.
const LOW_CHARGE: u8 = 40;
/// The cost added for each percent below [`LOW_CHARGE`]: ten frames when the battery is empty.
const LOW_CHARGE_PENALTY: Cost = FRAME / 4;

pub(crate) struct Auto {
    /// What this station advertises. `None` without a route.
    advert: Option<Advert>,
    parent: Option<NodeId>,
    /// The route through sleeping nodes that the device's MAC has, and whether it is the one in use.
    slot_route: Option<Advert>,
    uses_slots: bool,
    candidates: Candidates,
    bounds: Bounds,
    workload: Workload,
    lost: Option<Instant>,
    /// The cost that was last broadcast.
    announced: Cost,
    /// Drawn at boot. A sink advertises it as `boot`; a node uses it as its offset within its turn.
    random: u8,
    beacon: Beacon<{ SECOND / 4 }, { 20 * MINUTE }>,
    answer: Throttle<{ SECOND / 4 }, { 16 * SECOND }>,
}

impl Auto {
    pub(super) fn new(now: Instant, rng: &mut Rng) -> Self {
        Self {
            advert: None,
            parent: None,
            slot_route: None,
            uses_slots: false,
            candidates: Candidates::default(),
            bounds: Bounds::default(),
            workload: Workload::new(now),
            lost: None,
            announced: 0,
            random: rng.u8(..),
            beacon: Beacon::new(now, rng),
            answer: Throttle::default(),
        }
    }

    pub(crate) fn route(&self) -> Option<Route> {
        Some(Route { sink: self.advert?.sink, parent: self.parent?, hops: self.advert?.hops })
    }

    /// The parent, and those that help with its backlog.
    pub(crate) fn parents(&self) -> impl Iterator<Item = NodeId> {
        let parent = self.parent.and_then(|id| self.candidates.get(id));
        parent.into_iter().flat_map(|parent| self.candidates.peers(parent)).map(|peer| peer.id)
    }

    /// The sink and its boot number. They change whenever the gateway at the end of the route may not know this node.
    pub(crate) fn session(&self) -> Option<(NodeId, u8)> {
        self.advert.map(|advert| (advert.sink, advert.boot))
    }

    /// How long after a sample's time this node sends.
    pub(crate) fn turn(&self, max_delay: Millis) -> Millis {
        let turn = if self.uses_slots { wave::turn_in_slots } else { wave::turn };
        turn(self.advert.map_or(u8::MAX, |advert| advert.hops), self.random, max_delay)
    }

    /// Adds the ADVERT, or SOLICIT, to a packet that is going out anyway.
    pub(crate) fn piggyback(&mut self, cx: &mut Context<'_>, to: Destination, out: &mut Messages) -> Option<()> {
        self.update(cx);
        match self.advert {
            Some(advert) => advert.write(out),
            None => out.item(kind::SOLICIT, |_| Some(())),
        }?;
        if to == Destination::Broadcast {
            self.announced = self.advert.map_or(Cost::MAX, |advert| advert.cost);
            self.beacon.sent(cx.now, cx.rng);
            self.answer.sent(cx.now);
        }
        Some(())
    }

    /// Works out what this station advertises, and schedules a broadcast if the change matters.
    fn update(&mut self, cx: &mut Context<'_>) {
        let advert = match cx.role {
            Role::Sink { accepting } => {
                self.parent = None;
                accepting.then_some(Advert::of_sink(cx.id, self.random))
            }
            Role::Node { battery, has_battery, room } => self.choose(cx).map(|parent| Advert {
                cost: parent.cost().saturating_add(LOW_CHARGE_PENALTY * Cost::from(LOW_CHARGE.saturating_sub(battery))),
                charge: battery,
                load: Some(self.workload.load(!has_battery, room)),
                ..parent.advert.by_way_of(parent.id)
            }),
        };
        let advert = self.or_slot_route(advert);
        match (core::mem::replace(&mut self.advert, advert), advert) {
            (None, None) => {}
            (Some(old), Some(new)) => {
                let has_moved = new.cost.abs_diff(self.announced) > NOTABLE + new.cost.min(self.announced) / 4;
                if has_moved || (old.sink, old.boot) != (new.sink, new.boot) {
                    self.answer.request(cx.now, cx.rng);
                }
            }
            (_, new) => {
                self.lost = new.is_none().then_some(cx.now);
                self.beacon.reset(cx.now, cx.rng);
            }
        }
    }

    /// Chooses the parent. The present one stays unless it has failed or another is clearly better.
    fn choose(&mut self, cx: &Context<'_>) -> Option<Candidate> {
        let Self { candidates, bounds, workload, .. } = self;
        candidates.refresh(cx);
        candidates.0.retain(|candidate| bounds.is_below_ceiling(candidate));
        let current = self.parent.and_then(|id| candidates.get(id));
        let rivals =
            candidates.0.iter().filter(|rival| current.is_none_or(|it| rival.replaces(it, cx, workload.may_rebalance)));
        let chosen = rivals.min_by_key(|rival| rival.score()).or(current).copied();
        if let Some(parent) = chosen {
            bounds.record(cx.now, parent.advert.sink, parent.cost());
        }
        self.parent = chosen.map(|parent| parent.id);
        chosen
    }

    fn consider(&mut self, cx: &Context<'_>, from: NodeId, advert: Advert) {
        let Some(link) = cx.neighbours.usable(from, cx.now).filter(|_| matches!(cx.role, Role::Node { .. })) else {
            return;
        };
        if advert.ahead.contains(&cx.id) {
            return self.candidates.remove(from);
        }
        let candidate = Candidate::new(cx, from, advert, link);
        let is_held_down = self.lost.is_some_and(|lost| (0..HOLD_DOWN).contains(&(cx.now - lost)));
        if !is_held_down || self.bounds.is_feasible(&candidate) {
            self.candidates.put(candidate, self.parent);
        }
    }
}

impl Scheme for Auto {
    fn interests_changed(&mut self, _: &mut Context<'_>) {}

    fn restart(&mut self, cx: &mut Context<'_>) {
        self.beacon.reset(cx.now, cx.rng);
        self.update(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        match kind {
            kind::ADVERT => self.consider(cx, from, Advert::read(body)?),
            kind::SOLICIT => self.candidates.remove(from),
            _ => return None,
        }
        self.update(cx);
        if kind == kind::SOLICIT && self.advert.is_some() {
            self.answer.request(cx.now, cx.rng);
        }
        Some(())
    }

    fn hear_send(&mut self, _: &mut Context<'_>, from: NodeId, head: &SendHead<'_>) -> Option<()> {
        self.workload.count_offer(from, head.token);
        Some(())
    }

    /// A node whose records pass through here is a descendant, so it is dropped as a candidate. That keeps most loops
    /// from forming, and breaks a loop of two nodes at once. The parent stays if it is only the record's source: the
    /// record may be older than the route, and a real loop shows in the ADVERT on the parent's ACK.
    fn admit(&mut self, cx: &mut Context<'_>, record: &Record<'_>, from: Option<(NodeId, &SendHead<'_>)>) -> Targets {
        if let Some((from, _)) = from {
            let known = self.candidates.0.len();
            let is_behind = |id| id == from || (id == record.id.node && Some(id) != self.parent);
            self.candidates.0.retain(|candidate| !is_behind(candidate.id));
            if self.candidates.0.len() < known {
                self.update(cx);
            }
        }
        ALL_TARGETS
    }

    fn next_hop(&mut self, cx: &mut Context<'_>, _: RouteQuery, keep: Option<NodeId>) -> Decision {
        let parent = self.parent.filter(|_| !self.uses_slots).and_then(|id| self.candidates.get(id));
        let Some(parent) = parent else { return Decision::Wait };
        let kept = keep
            .and_then(|id| self.candidates.get(id))
            .filter(|kept| kept.route_score() <= parent.route_score() + RETRY_HYSTERESIS);
        let next = self.candidates.last_resort(cx.rng).or(kept).unwrap_or_else(|| self.candidates.draw(parent, cx.rng));
        Decision::Forward(Hop { batching: Batching::All, ..Hop::new(next.id, Writer::default()) })
    }

    fn sent(&mut self, cx: &mut Context<'_>, _: NodeId, outcome: Outcome) {
        if outcome == Outcome::Acknowledged {
            self.workload.count_send();
        }
        self.update(cx);
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.piggyback(cx, Destination::Broadcast, out).map(|()| Destination::Broadcast)
    }

    fn next_write(&self) -> Option<Instant> {
        earliest([Some(self.beacon.deadline()), self.answer.deadline()])
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.bounds.expire(cx.now, cx.interests.last_statement());
        self.workload.audit(cx.now, cx.interests, cx.rng);
        self.beacon.audit(cx.now);
        self.answer.audit(cx.now);
        self.update(cx);
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}
