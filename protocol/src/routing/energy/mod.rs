//! Energy-aware routing (Shah and Rabaey): several good paths, of which each SEND takes one at random.
//!
//! A sink floods a REQUEST towards the nodes that its interest addresses. Each node on the way keeps the neighbours
//! whose paths cost little, and passes on their mean cost. `docs/research/energy.md` lists where this departs from
//! the paper.

mod address;
mod candidates;
mod cost;
mod flow;
mod maintenance;
mod message;
#[cfg(feature = "scramble")]
mod scramble;
mod stamp;
mod table;

use fastrand::Rng;
use heapless::Vec;

use self::{
    address::Address,
    flow::Flow,
    maintenance::Search,
    message::{Belief, Reflood, Repair, Request},
    stamp::Stamp,
};
use super::{ALL_TARGETS, Company, Context, Hop, Load, Outcome, Role, Scheme, Targets, Way};
use crate::{
    Destination, Edge, EdgeKind, Instant, InterestTag, MAX_INTERESTS, NodeId, Routing, Structure,
    time::{MINUTE, Millis, SECOND, earliest},
    timer::Reply,
    wire::{
        codec::Reader,
        message::{SendHead, kind},
        packet::Messages,
        record::{MAX_HOPS, Record},
    },
};

/// How often a sink floods, which costs each node on the way one REQUEST. Costs are as old as this.
const ROUND: Millis = 5 * MINUTE;
/// An offer outlives two lost floods. A node that has something to send finds a dead neighbour far sooner.
const LIFETIME: Millis = 7 * ROUND / 2;

pub(crate) struct Energy {
    flows: Vec<(InterestTag, Flow), MAX_INTERESTS>,
    /// When to say what the flows owe: all at once, so that they share packets. The wait also gathers the requests
    /// whose mean is passed on.
    telling: Reply<{ SECOND / 4 }, { 8 * SECOND }>,
    /// Set while what was due has not fitted one packet, with the flow to go on from.
    rest: Option<(Instant, u8)>,
    search: Option<Search>,
    /// The REFLOOD to pass on or, at a sink, to act on. Floods are dear, so these soon get rare.
    reflood: Option<Reflood>,
    reflooding: Reply<{ 2 * SECOND }, MINUTE>,
}

impl Energy {
    pub(super) fn new(_: Instant, _: &mut Rng) -> Self {
        let (telling, reflooding) = (Reply::default(), Reply::default());
        Self { flows: Vec::new(), telling, rest: None, search: None, reflood: None, reflooding }
    }

    fn flow(&mut self, tag: InterestTag) -> Option<&mut Flow> {
        self.flows.iter_mut().find(|(held, _)| *held == tag).map(|(_, flow)| flow)
    }

    /// Sets the timers for what the flows now need.
    fn schedule(&mut self, cx: &mut Context<'_>) {
        if self.rest.is_none() && self.flows.iter().any(|(_, flow)| flow.owed > 0) {
            self.telling.request(cx.now, cx.rng);
        }
        self.schedule_search(cx);
    }

    /// Writes what the flows from `first` on owe, as far as it fits.
    fn tell(&mut self, cx: &Context<'_>, first: u8, out: &mut Messages) {
        let mut owing = (0..).zip(&mut self.flows).skip(first.into()).filter(|(_, (_, flow))| flow.owed > 0);
        self.rest = owing.find_map(|(at, (tag, flow))| flow.write(cx, *tag, out).is_none().then_some((cx.now, at)));
    }
}

impl Scheme for Energy {
    fn follow(&mut self, cx: &mut Context<'_>) {
        let live = cx.interests.routed_by(Routing::Energy).map(|entry| entry.tag());
        let mut missing: Vec<InterestTag, MAX_INTERESTS> = live.collect();
        self.flows
            .retain(|(tag, _)| missing.iter().position(|live| live == tag).map(|at| missing.remove(at)).is_some());
        if !missing.is_empty() {
            self.search = None;
        }
        self.flows.extend(missing.into_iter().map(|tag| (tag, Flow::default())));
        for (tag, flow) in &mut self.flows {
            let address = Address::of(cx, *tag);
            flow.is_source = address.is_some_and(|address| address.is_ours);
            flow.is_at_location = address.is_some_and(|address| address.is_at(cx.position));
            flow.update(cx);
        }
        self.schedule(cx);
    }

    fn restart(&mut self, cx: &mut Context<'_>) {
        self.flows.iter_mut().for_each(|(_, flow)| flow.flood(cx));
        self.schedule(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        match kind {
            kind::ENERGY_REQUEST => {
                let request = Request::read(cx.now, body)?;
                if let Some((flow, address)) = self.flow(request.tag).zip(Address::of(cx, request.tag)) {
                    flow.hear_request(cx, from, &request, address);
                }
            }
            kind::ENERGY_REPAIR => self.hear_repair(cx, from, Repair::read(body)?),
            kind::ENERGY_REFLOOD => self.ask_for_flood(cx, Reflood::read(body)?),
            _ => return None,
        }
        self.schedule(cx);
        Some(())
    }

    fn hear_send(&mut self, cx: &mut Context<'_>, _: NodeId, head: &SendHead<'_>) -> Option<()> {
        if head.receiver == cx.id && cx.role == (Role::Sink { accepting: false }) {
            self.flows.iter_mut().for_each(|(_, flow)| flow.owe(1));
            self.schedule(cx);
        }
        Some(())
    }

    fn admit(&mut self, cx: &mut Context<'_>, record: &Record<'_>, from: Option<(NodeId, &SendHead<'_>)>) -> Targets {
        let tag = record.id.tag;
        let Some(flow) = self.flow(tag).filter(|_| matches!(cx.role, Role::Node { .. })) else { return ALL_TARGETS };
        flow.carried = Some(Stamp::of(cx.now));
        if let Some((sender, head)) = from {
            // It counts on us, so it is no way on.
            if flow.candidates.get(sender).is_some() {
                flow.candidates.remove(sender);
                flow.update(cx);
            }
            let belief = Belief::read(Reader(head.route));
            let is_misled = flow.told.is_none_or(|told| belief.is_some_and(|belief| belief.flatters(tag, &told)));
            flow.owe((is_misled || record.hops == MAX_HOPS).into());
        }
        self.schedule(cx);
        ALL_TARGETS
    }

    fn way(&mut self, cx: &mut Context<'_>, load: Load, keep: Option<NodeId>) -> Way {
        let Some(flow) = self.flow(load.tag) else { return Way::Wait };
        flow.carried = Some(Stamp::of(cx.now));
        flow.update(cx);
        let advances = |id: &NodeId| {
            flow.candidates.get(*id).is_some_and(|held| flow.candidates.advances(cx, flow.told.as_ref(), held))
        };
        let to = keep.filter(advances).or_else(|| flow.table(cx).draw(cx.rng));
        // Until our new rank is told, a reading could spin round a loop as fast as the radios go.
        let next = to.filter(|_| !flow.is_overtaken(cx)).and_then(|to| flow.candidates.get(to)).copied();
        self.schedule(cx);
        let Some(next) = next else { return Way::Wait };
        let sharing = self.flows.iter().filter(|(tag, flow)| *tag != load.tag && flow.table(cx).contains(next.id));
        let company = Company::Also(sharing.map(|(tag, _)| *tag).collect());
        Way::Go(Hop { company, ..Hop::new(next.id, Belief::new(load.tag, &next.offer).header()) })
    }

    fn sent(&mut self, cx: &mut Context<'_>, to: NodeId, outcome: Outcome) {
        if outcome == Outcome::Unanswered {
            let affected = self.flows.iter_mut().filter(|(_, flow)| flow.candidates.get(to).is_some());
            for (_, flow) in affected {
                // It must speak again to come back. Dead neighbours would otherwise take turns as their shunning ends.
                if cx.neighbours.usable(to, cx.now).is_none() {
                    flow.candidates.remove(to);
                }
                flow.update(cx);
            }
            self.schedule(cx);
        }
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.flows.iter_mut().for_each(|(_, flow)| flow.update(cx));
        let mut to = Some(Destination::Broadcast);
        if let Some((_, first)) = self.rest {
            self.tell(cx, first, out);
        } else if self.reflooding.is_due(cx.now) {
            to = self.write_reflood(cx, out);
        } else if self.call(cx) | self.telling.is_due(cx.now) {
            self.telling.sent(cx.now);
            self.tell(cx, 0, out);
        }
        self.schedule(cx);
        to
    }

    fn next_write(&self) -> Option<Instant> {
        let (rest, search) = (self.rest.map(|(at, _)| at), self.search.map(|search| search.at));
        earliest([rest, search, self.telling.deadline(), self.reflooding.deadline()])
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.telling.audit(cx.now);
        self.reflooding.audit(cx.now);
        self.rest = self.rest.map(|(at, first)| (at.min(cx.now), first));
        self.search.iter_mut().for_each(|search| search.audit(cx.now));
        self.flows.iter_mut().for_each(|(_, flow)| flow.expire(cx));
        self.follow(cx);
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        let (_, flow) = self.flows.iter().find(|(held, _)| *held == tag)?;
        let offer = flow.offer(cx).filter(|_| flow.told.is_some())?;
        let table = flow.table(cx);
        let edges = table.shares().map(|(path, share)| Edge {
            to: path.via,
            kind: EdgeKind::Parent,
            share: (share * 100.0 + 0.5) as u8,
        });
        let is_only_sink = |held: &candidates::Candidate| held.offer.sink == offer.sink || !table.contains(held.id);
        let sink = flow.candidates.0.iter().all(is_only_sink).then_some(offer.sink);
        Some(Structure { sink, hops: Some(offer.hops), ..Structure::new(cx.id, tag, edges) })
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}
