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
    message::{Header, Reflood, Repair, Request},
    stamp::Stamp,
};
use super::{ALL_TARGETS, Batching, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme, Targets};
use crate::{
    Destination, Edge, EdgeKind, Instant, InterestTag, MAX_INTERESTS, NodeId, Routing, Structure,
    time::{MINUTE, Millis, SECOND, earliest},
    timer::Throttle,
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
    /// Times the flows' REQUESTs and REPAIRs, which go at once so that they share packets. The wait also gathers the
    /// requests whose mean cost is passed on.
    announce_timer: Throttle<{ SECOND / 4 }, { 8 * SECOND }>,
    /// Set while the due messages have not fitted one packet: since when, and the index of the flow to go on from.
    unsent: Option<(Instant, u8)>,
    search: Option<Search>,
    /// The REFLOOD to pass on or, at a sink, to act on. Floods are costly, so `reflooding` limits their rate.
    reflood: Option<Reflood>,
    reflooding: Throttle<{ 2 * SECOND }, MINUTE>,
}

impl Energy {
    pub(super) fn new(_: Instant, _: &mut Rng) -> Self {
        let (announce_timer, reflooding) = (Throttle::default(), Throttle::default());
        Self { flows: Vec::new(), announce_timer, unsent: None, search: None, reflood: None, reflooding }
    }

    fn flow(&mut self, tag: InterestTag) -> Option<&mut Flow> {
        self.flows.iter_mut().find(|(held, _)| *held == tag).map(|(_, flow)| flow)
    }

    /// Sets the timers for what the flows now need.
    fn schedule(&mut self, cx: &mut Context<'_>) {
        if self.unsent.is_none() && self.flows.iter().any(|(_, flow)| flow.owed > 0) {
            self.announce_timer.request(cx.now, cx.rng);
        }
        self.schedule_search(cx);
    }

    /// Writes the due messages of the flows from index `first` on, as far as they fit.
    fn write_owed(&mut self, cx: &Context<'_>, first: u8, out: &mut Messages) {
        let mut owing = (0..).zip(&mut self.flows).skip(first.into()).filter(|(_, (_, flow))| flow.owed > 0);
        self.unsent = owing.find_map(|(at, (tag, flow))| flow.write(cx, *tag, out).is_none().then_some((cx.now, at)));
    }
}

impl Scheme for Energy {
    fn interests_changed(&mut self, cx: &mut Context<'_>) {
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
            // The sender routes through us, so using it as a next hop would make a loop.
            if flow.candidates.get(sender).is_some() {
                flow.candidates.remove(sender);
                flow.update(cx);
            }
            let header = Header::read(Reader(head.route));
            let is_misled = flow
                .advertised
                .is_none_or(|advertised| header.is_some_and(|header| header.understates(tag, &advertised)));
            flow.owe((is_misled || record.hops == MAX_HOPS).into());
        }
        self.schedule(cx);
        ALL_TARGETS
    }

    fn next_hop(&mut self, cx: &mut Context<'_>, query: RouteQuery, keep: Option<NodeId>) -> Decision {
        let Some(flow) = self.flow(query.tag) else { return Decision::Wait };
        flow.carried = Some(Stamp::of(cx.now));
        flow.update(cx);
        let advances = |id: &NodeId| {
            flow.candidates.get(*id).is_some_and(|held| flow.candidates.advances(cx, flow.advertised.as_ref(), held))
        };
        let to = keep.filter(advances).or_else(|| flow.table(cx).draw(cx.rng));
        // Hold readings until our new rank is advertised, or they could circle a loop as fast as the radios go.
        let next = to.filter(|_| !flow.has_rank_inversion(cx)).and_then(|to| flow.candidates.get(to)).copied();
        self.schedule(cx);
        let Some(next) = next else { return Decision::Wait };
        let sharing = self.flows.iter().filter(|(tag, flow)| *tag != query.tag && flow.table(cx).contains(next.id));
        let batching = Batching::Also(sharing.map(|(tag, _)| *tag).collect());
        Decision::Forward(Hop { batching, ..Hop::new(next.id, Header::new(query.tag, &next.offer).header()) })
    }

    fn sent(&mut self, cx: &mut Context<'_>, to: NodeId, outcome: Outcome) {
        if outcome == Outcome::Unanswered {
            let affected = self.flows.iter_mut().filter(|(_, flow)| flow.candidates.get(to).is_some());
            for (_, flow) in affected {
                // A blacklisted neighbour must send a new REQUEST to come back. Otherwise dead neighbours would be
                // tried in turn as their blacklisting ends.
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
        if let Some((_, first)) = self.unsent {
            self.write_owed(cx, first, out);
        } else if self.reflooding.is_due(cx.now) {
            to = self.write_reflood(cx, out);
        } else if self.request_repair(cx) | self.announce_timer.is_due(cx.now) {
            self.announce_timer.sent(cx.now);
            self.write_owed(cx, 0, out);
        }
        self.schedule(cx);
        to
    }

    fn next_write(&self) -> Option<Instant> {
        let (unsent, search) = (self.unsent.map(|(at, _)| at), self.search.map(|search| search.at));
        earliest([unsent, search, self.announce_timer.deadline(), self.reflooding.deadline()])
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.announce_timer.audit(cx.now);
        self.reflooding.audit(cx.now);
        self.unsent = self.unsent.map(|(at, first)| (at.min(cx.now), first));
        self.search.iter_mut().for_each(|search| search.audit(cx.now));
        self.flows.iter_mut().for_each(|(_, flow)| flow.expire(cx));
        self.interests_changed(cx);
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        let (_, flow) = self.flows.iter().find(|(held, _)| *held == tag)?;
        let offer = flow.offer(cx).filter(|_| flow.advertised.is_some())?;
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
