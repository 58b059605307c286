//! A node's part in one interest's tree: the paper's fourth phase, keep-alive and tear-down.
//!
//! The tree is rooted at the merge point. A *branch* leads from there to each sink, and a *source branch* from each
//! source to the nearest of those. An interest with one sink needs none of this: that sink's advertisements make its
//! tree.

use heapless::Vec;

use super::{
    countdown::Countdown,
    election::{Election, LOW_BATTERY_DISTANCE},
    grafts::Grafts,
    messages::{Branches, Candidate, Path},
    search::Search,
    sinks::{Sinks, indices},
    uplink::{LEASE, Uplink, has_low_battery},
};
use crate::{
    InterestTag, NodeId,
    routing::{Context, Targets},
};

/// Readings wait this long after the first sink is heard of, so that they do not leave before the other sinks are
/// known.
const SETTLING: Countdown = Countdown(3);
/// The wait before a node asks whether there is a tree. With those inquiries it is the paper's timer before the
/// election, in which the distances settle.
const NOMINATION: Countdown = Countdown(2);
/// A new merge point gets this long to build its branches, before a source goes looking for them.
const BRANCHING: Countdown = Countdown(4);
/// The time between keep-alives on an idle tree. Shorter would find a dead node sooner, at a frame for each member.
pub(super) const KEEP_ALIVE: Countdown = Countdown(75);
/// A change is sent a second time after this long, in case the first message was lost.
pub(super) const REPEAT_DELAY: Countdown = Countdown(2);
/// Children that are remembered. One is enough to keep a node on the tree; more keep one's leaving from cutting off the
/// others.
const CHILDREN: usize = 4;

#[derive(Debug)]
pub(super) struct Tree {
    pub(super) tag: InterestTag,
    pub(super) is_source: bool,
    /// The sinks that want the interest.
    pub(super) sinks: Targets,
    /// The sinks whose branches run through this node.
    pub(super) below: Targets,
    pub(super) merge: Option<NodeId>,
    /// The route towards the merge point. Its hops are to the merge point, and its cost to the nearest branch.
    pub(super) uplink: Uplink,
    pub(super) children: Vec<(NodeId, Countdown), CHILDREN>,
    pub(super) election: Election,
    pub(super) search: Search,
    pub(super) grafts: Grafts,
    pub(super) settling: Countdown,
    pub(super) keep_alive: Countdown,
    /// Readings replace keep-alives only while this runs, since they do not say where the branches are.
    pub(super) suppression: Countdown,
    pub(super) repeat: Countdown,
    /// A hash of the neighbours that a BRANCH would name, to notice a change.
    pub(super) named: u16,
    /// Whether a BRANCH is to be sent, or off the tree a TEARDOWN.
    pub(super) due: bool,
}

impl Tree {
    pub(super) fn new(tag: InterestTag) -> Self {
        Self {
            tag,
            is_source: false,
            sinks: 0,
            below: 0,
            merge: None,
            uplink: Uplink::default(),
            children: Vec::new(),
            election: Election::default(),
            search: Search::default(),
            grafts: Grafts::default(),
            settling: SETTLING,
            keep_alive: KEEP_ALIVE,
            suppression: Countdown(0),
            repeat: Countdown(0),
            named: 0,
            due: false,
        }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.sinks.count_ones() > 1
    }

    pub(super) fn is_merge_point(&self, cx: &Context<'_>) -> bool {
        self.merge == Some(cx.id)
    }

    /// Whether anything keeps this node on the tree.
    pub(super) fn is_needed(&self) -> bool {
        self.is_source || self.below != 0 || !self.children.is_empty() || self.search.helping.is_running()
    }

    /// The path that this node offers its neighbours, if it is on the tree.
    pub(super) fn offered_path(&self, cx: &Context<'_>) -> Option<Path> {
        let path = if self.is_merge_point(cx) { Path { via: cx.id, cost: 0, hops: 0 } } else { self.uplink.path? };
        Some(Uplink::offered_path(cx, Path { cost: if self.below == 0 { path.cost } else { 0 }, ..path }))
    }

    /// The path of the copies for sink `index`, when they travel with those for `group`.
    pub(super) fn descent(&self, sinks: &Sinks, index: usize, group: Targets) -> Option<Path> {
        sinks.path(self.grafts.branch_for(index, group & self.below & sinks.reachable()))
    }

    pub(super) fn branches(&self, sinks: &Sinks) -> Branches {
        let branch = |index| Some((sinks.id(index)?, self.descent(sinks, index, self.below)?.via));
        indices(self.below).filter_map(branch).collect()
    }

    pub(super) fn candidacy(&self, cx: &Context<'_>, sinks: &Sinks) -> Option<Candidate> {
        let hops = indices(self.sinks).filter_map(|index| sinks.path(index)).map(|path| u16::from(path.hops));
        let distance = hops.clone().sum::<u16>() + if has_low_battery(cx.role) { LOW_BATTERY_DISTANCE } else { 0 };
        Some(Candidate { id: cx.id, sinks: hops.count() as u8, distance }).filter(|own| own.sinks > 1)
    }

    /// Leaves the present tree for that of another merge point.
    pub(super) fn reroot(&mut self, merge: Option<NodeId>) {
        self.uplink = Uplink { advertised: self.uplink.advertised, ..Uplink::default() };
        (self.merge, self.below, self.grafts) = (merge, 0, Grafts::default());
        self.children.clear();
        self.search.defer(if merge.is_some() { BRANCHING } else { NOMINATION });
    }

    pub(super) fn add_child(&mut self, child: NodeId) {
        self.remove_child(child);
        self.children.truncate(CHILDREN - 1);
        let _ = self.children.insert(0, (child, LEASE));
    }

    pub(super) fn remove_child(&mut self, child: NodeId) {
        self.children.retain(|(id, _)| *id != child);
    }

    /// Renews the lease of a parent or child that has just been heard.
    pub(super) fn renew(&mut self, neighbour: NodeId) {
        self.uplink.renew(neighbour);
        self.children.iter_mut().filter(|(id, _)| *id == neighbour).for_each(|(_, lease)| *lease = LEASE);
    }

    /// Brings the tree up to date with the sinks, the links and the time.
    pub(super) fn update(&mut self, cx: &Context<'_>, sinks: &Sinks, seconds: u8) {
        self.tick(cx, seconds);
        self.update_sinks(sinks.wanting(cx.now, self.tag));
        if let Some(winner) = self.election.update(seconds).filter(|_| self.is_shared()) {
            self.search.defer(BRANCHING);
            if self.merge != Some(winner) {
                self.reroot(Some(winner));
            }
        }
        if self.is_merge_point(cx) {
            (self.below, self.uplink.path) = (self.sinks, None);
        } else if self.uplink.path.is_none() || !self.is_needed() {
            self.uplink.lose();
            (self.below, self.grafts) = (0, Grafts::default());
        }
        if self.is_shared() {
            self.seek(cx, sinks);
        }
        let offered_path = self.offered_path(cx);
        // Off the tree, a node asks for a route by SEEK instead.
        self.uplink.asks &= offered_path.is_some();
        let neighbours =
            self.branches(sinks).into_iter().chain(self.merge.zip(offered_path.map(|offered_path| offered_path.via)));
        let named = neighbours
            .fold(0u16, |sum, (a, b)| sum.wrapping_mul(31) ^ a.get() ^ b.get().wrapping_add(1).wrapping_mul(257));
        if self.uplink.must_advertise(offered_path) | (core::mem::replace(&mut self.named, named) != named) {
            (self.due, self.repeat) = (true, REPEAT_DELAY);
        }
    }

    fn tick(&mut self, cx: &Context<'_>, seconds: u8) {
        self.uplink.update(cx, seconds);
        self.search.update(seconds);
        self.children.retain_mut(|(_, lease)| !lease.tick(seconds) && lease.is_running());
        for countdown in [&mut self.settling, &mut self.suppression, &mut self.keep_alive, &mut self.grafts.delay] {
            countdown.tick(seconds);
        }
        self.settling.0 = self.settling.0.min(SETTLING.0);
        self.due |= self.repeat.tick(seconds);
        if !self.keep_alive.is_running() {
            self.keep_alive = KEEP_ALIVE;
            self.due |= self.offered_path(cx).is_some();
            self.uplink.relax();
        }
    }

    fn update_sinks(&mut self, sinks: Targets) {
        let newcomers = sinks & !self.sinks;
        if self.sinks == 0 && sinks != 0 {
            self.settling = SETTLING;
        }
        if !self.is_shared() || sinks.count_ones() < 2 {
            self.reroot(None);
            self.election = Election::default();
        } else if newcomers != 0 && self.below != 0 {
            self.grafts.begin(newcomers);
        }
        (self.sinks, self.below) = (sinks, self.below & sinks);
    }

    /// Looks for the tree if this node needs it, and starts an election if there is none or its merge point's battery
    /// is low.
    fn seek(&mut self, cx: &Context<'_>, sinks: &Sinks) {
        let own = self.candidacy(cx, sinks);
        let is_vacant = if self.merge.is_none() {
            self.election.best.is_none() && self.search.inquire()
        } else if self.offered_path(cx).is_some() {
            self.search.defer(Countdown(0));
            self.is_merge_point(cx) && has_low_battery(cx.role) && !self.election.is_last_resort
        } else {
            let is_orphan = self.is_source || !self.children.is_empty();
            is_orphan && own.is_some() && !self.election.window.is_running() && self.search.try_next()
        };
        if is_vacant {
            self.election.call(own);
        }
    }

    /// The countdowns whose end must wake the node, and not wait for the next audit.
    pub(super) fn countdowns(&self) -> impl Iterator<Item = Countdown> {
        let search = if self.is_shared() { self.search.pause } else { Countdown(0) };
        let own = [self.settling, self.repeat, self.grafts.delay, search];
        own.into_iter().chain(self.election.countdowns()).chain(self.uplink.countdowns())
    }
}
