//! Merge-point multicast: one tree for each interest, which brings every reading to every sink that wants it.
//!
//! Sinks advertise themselves, the node with the least distance to them all is elected and builds a branch to each,
//! and sources graft themselves on. `docs/research/multicast.md` lists where this departs from the paper.

mod advertiser;
mod countdown;
mod election;
mod forwarding;
mod grafts;
mod messages;
mod notices;
#[cfg(feature = "scramble")]
mod scramble;
mod search;
mod sinks;
mod tree;
mod uplink;

use fastrand::Rng;
use heapless::Vec;

use self::{
    advertiser::Advertiser,
    messages::{Advert, Header, Notice},
    sinks::{ROUND, Sinks},
    tree::Tree,
};
use super::{ALL_TARGETS, Context, Decision, Outcome, Role, RouteQuery, Scheme, Targets};
use crate::{
    Destination, Instant, InterestTag, MAX_INTERESTS, NodeId, Routing, Structure,
    time::{Millis, SECOND, earliest, is_due, no_later_than},
    timer::{Beacon, Throttle, clamp_timer, up_to},
    wire::{
        codec::Reader,
        message::{SendHead, kind},
        packet::Messages,
        record::Record,
    },
};

/// Messages are spread over this time, since a node's neighbours have the same reason to send.
const JITTER: Millis = SECOND / 4;

pub(crate) struct Multicast {
    /// Used on a sink only, and the next two on a node only.
    advertiser: Advertiser,
    sinks: Sinks,
    trees: Vec<Tree, MAX_INTERESTS>,
    /// The time up to which the countdowns have been advanced.
    ticked: Instant,
    /// When the next countdown ends.
    wake: Option<Instant>,
    /// Times repeats of the advertisements. They are frequent after a change, since none may be missed and neighbours
    /// estimate links from them.
    beacon: Beacon<JITTER, { 3 * ROUND }>,
    /// Times the messages that are due, ever more slowly while more keep falling due.
    answer: Throttle<JITTER, { 4 * SECOND }>,
    /// Times what cannot wait for `answer`: an election's messages, bids, and what did not fit the last packet.
    urgent_at: Option<Instant>,
}

impl Multicast {
    pub(super) fn new(now: Instant, rng: &mut Rng) -> Self {
        Self {
            advertiser: Advertiser::new(now),
            sinks: Sinks::default(),
            trees: Vec::new(),
            ticked: now,
            wake: None,
            // The beacon is reset before its first use. It draws from a copy of the generator, which leaves the other
            // schemes' random numbers as they would be without this one.
            beacon: Beacon::new(now, &mut rng.clone()),
            answer: Throttle::default(),
            urgent_at: None,
        }
    }

    fn is_active(&self) -> bool {
        self.advertiser.is_active || !self.trees.is_empty()
    }

    fn has_answers(&self) -> bool {
        self.advertiser.due || self.sinks.0.iter().any(|sink| sink.due) || self.trees.iter().any(Tree::has_notices)
    }

    /// Brings all state up to the present, and sets the timers for the messages that are due.
    fn update(&mut self, cx: &mut Context<'_>) {
        let seconds = ((cx.now - self.ticked) / SECOND).clamp(0, u8::MAX.into());
        self.ticked = (self.ticked + seconds * SECOND).clamp(cx.now - (SECOND - 1), cx.now);
        let has_changed = match cx.role {
            Role::Sink { .. } => self.advertiser.update(cx),
            Role::Node { .. } => self.sinks.update(cx, seconds as u8),
        };
        if !self.is_active() {
            return;
        }
        if has_changed {
            self.beacon.reset(cx.now, cx.rng);
        }
        self.trees.iter_mut().for_each(|tree| tree.update(cx, &self.sinks, seconds as u8));
        if self.has_answers() {
            self.answer.request(cx.now, cx.rng);
        }
        if self.urgent_at.is_none() && self.trees.iter().any(|tree| tree.election.due || tree.grafts.is_due()) {
            self.urgent_at = Some(cx.now + up_to(cx.rng, JITTER));
        }
        let countdowns = self
            .trees
            .iter()
            .flat_map(Tree::countdowns)
            .chain(self.sinks.0.iter().flat_map(|it| it.uplink.countdowns()));
        self.wake = countdowns
            .filter(|countdown| countdown.is_running())
            .map(|countdown| self.ticked + Millis::from(countdown.0) * SECOND)
            .min();
    }

    /// Writes the next broadcast: whatever is due and fits.
    fn write_broadcast(&mut self, cx: &mut Context<'_>, out: &mut Messages) {
        if self.beacon.deadline() <= cx.now {
            self.advertiser.due = self.advertiser.is_active;
            self.sinks.announce(ALL_TARGETS);
            self.trees.iter_mut().filter(|tree| tree.sinks == 0).for_each(|tree| tree.search.send(1));
            self.beacon.sent(cx.now, cx.rng);
        }
        self.advertiser.write(cx, out);
        self.sinks.write(cx, out);
        self.trees.iter_mut().for_each(|tree| tree.write(cx, &self.sinks, out));
        self.answer.sent(cx.now);
        if self.has_answers() {
            no_later_than(&mut self.urgent_at, cx.now + up_to(cx.rng, JITTER));
        }
    }
}

impl Scheme for Multicast {
    fn interests_changed(&mut self, cx: &mut Context<'_>) {
        self.update(cx);
        let live = cx.interests.routed_by(Routing::Multicast).filter(|_| matches!(cx.role, Role::Node { .. }));
        self.trees.retain(|tree| live.clone().any(|entry| entry.tag() == tree.tag));
        for entry in live {
            if self.trees.iter().all(|tree| tree.tag != entry.tag()) {
                let _ = self.trees.push(Tree::new(entry.tag()));
                self.beacon.reset(cx.now, cx.rng);
            }
            for tree in self.trees.iter_mut().filter(|tree| tree.tag == entry.tag()) {
                tree.is_source = entry.sensor(cx.id, cx.position, cx.sensors).is_some();
            }
        }
        self.update(cx);
    }

    fn restart(&mut self, cx: &mut Context<'_>) {
        self.advertiser.begin_round(cx.now);
        self.beacon.reset(cx.now, cx.rng);
        self.update(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        if kind == kind::MULTICAST_ADVERT {
            let advert = Advert::read(body)?;
            self.update(cx);
            match cx.role {
                Role::Sink { .. } if self.is_active() => self.advertiser.hear(cx, &advert),
                Role::Sink { .. } => {}
                Role::Node { .. } => {
                    if self.sinks.hear(cx, from, advert) {
                        self.beacon.reset(cx.now, cx.rng);
                    }
                }
            }
        } else {
            let (tag, notice) = Notice::read(kind, body)?;
            self.update(cx);
            // The sender may have just booted and know no sink, so the sinks are advertised again.
            if notice == (Notice::Seek { ttl: 1 }) {
                self.advertiser.due |= self.advertiser.tags.contains(&tag);
                self.sinks.announce(self.sinks.wanting(cx.now, tag));
            }
            if let Some(tree) = self.trees.iter_mut().find(|tree| tree.tag == tag && tree.is_shared()) {
                tree.hear(cx, &self.sinks, from, notice);
            }
        }
        self.update(cx);
        Some(())
    }

    fn hear_send(&mut self, _: &mut Context<'_>, from: NodeId, _: &SendHead<'_>) -> Option<()> {
        // A neighbour's SEND counts as a keep-alive. Its ACK does not, since a sink sends ACKs too, and relays nothing.
        self.trees.iter_mut().for_each(|tree| tree.renew(from));
        Some(())
    }

    fn admit(&mut self, cx: &mut Context<'_>, record: &Record<'_>, from: Option<(NodeId, &SendHead<'_>)>) -> Targets {
        let from = from.and_then(|(from, head)| Some((from, Header::read(head.route)?)));
        let targets = self.targets_of(record, from);
        self.update(cx);
        targets.unwrap_or(ALL_TARGETS)
    }

    fn next_hop(&mut self, cx: &mut Context<'_>, query: RouteQuery, _: Option<NodeId>) -> Decision {
        self.next_hop_of(cx, query).unwrap_or(Decision::Wait)
    }

    fn acknowledges_passively(&self) -> bool {
        true
    }

    fn overheard_targets(&self, head: &SendHead<'_>) -> Targets {
        Header::read(head.route).map_or(0, |header| header.targets(&self.sinks))
    }

    fn sent(&mut self, cx: &mut Context<'_>, _: NodeId, _: Outcome) {
        self.update(cx);
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.update(cx);
        let is_urgent = self.urgent_at.take_if(|at| *at <= cx.now).is_some();
        let bidder = self.trees.iter_mut().find(|tree| is_urgent && tree.grafts.is_due());
        let parent = bidder.and_then(|tree| tree.write_bids(&self.sinks, out));
        let is_time = is_urgent || is_due(earliest([Some(self.beacon.deadline()), self.answer.deadline()]), cx.now);
        if parent.is_none() && is_time && self.is_active() {
            self.write_broadcast(cx, out);
        }
        self.update(cx);
        Some(parent.map_or(Destination::Broadcast, Destination::Node))
    }

    fn next_write(&self) -> Option<Instant> {
        let timers = [Some(self.beacon.deadline()), self.answer.deadline(), self.urgent_at, self.wake];
        self.is_active().then(|| earliest(timers)).flatten()
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.beacon.audit(cx.now);
        self.answer.audit(cx.now);
        clamp_timer(&mut self.urgent_at, cx.now + JITTER);
        self.sinks.audit(cx.now);
        match cx.role {
            Role::Sink { .. } => self.sinks.0.clear(),
            Role::Node { .. } => self.advertiser = Advertiser::new(cx.now),
        }
        // Only corruption makes two trees for one interest.
        let mut seen = Vec::<_, MAX_INTERESTS>::new();
        self.trees.retain(|tree| !seen.contains(&tree.tag) && seen.push(tree.tag).is_ok());
        self.interests_changed(cx);
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        self.trees.iter().find(|tree| tree.tag == tag)?.structure(cx, &self.sinks)
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_state_fits_a_microcontroller() {
        assert!(size_of::<super::Multicast>() <= 3 * 1024, "{} bytes", size_of::<super::Multicast>());
    }
}
