//! What a node does with its neighbours' messages about a tree, and which it sends.

use super::{
    messages::{Branches, Notice, Path, RouteOffer},
    sinks::Sinks,
    tree::{KEEP_ALIVE, Tree},
    uplink::{LEASE, Uplink},
};
use crate::{NodeId, routing::Context, wire::packet::Messages};

impl Tree {
    pub(super) fn hear(&mut self, cx: &Context<'_>, sinks: &Sinks, from: NodeId, notice: Notice) {
        match notice {
            Notice::Merge(heard) => self.election.hear(heard, self.candidacy(cx, sinks)),
            Notice::Branch { merge, offer: offer @ RouteOffer { path: Some(theirs), .. }, branches } => {
                if self.accepts(cx, sinks, from, merge) {
                    self.hear_member(cx, sinks, from, theirs, &branches);
                }
                self.due |= match self.offered_path(cx).filter(|_| self.merge == Some(merge)) {
                    Some(offered_path) => Uplink::would_help(cx, offered_path, from, offer),
                    None => theirs.via == cx.id,
                };
            }
            Notice::Seek { ttl } => {
                self.remove_neighbour(from);
                if self.offered_path(cx).is_some() {
                    self.due = true;
                } else {
                    self.due |= ttl == 1 && self.merge.is_some();
                    self.search.hear(ttl);
                }
            }
            Notice::Graft { sink, branch_sink, hops } => drop(self.grafts.hear(sinks, sink, branch_sink, hops)),
            Notice::Teardown { merge: Some(merge) } if self.merge.is_none() && self.election.best.is_none() => {
                self.reroot(Some(merge));
            }
            Notice::Branch { .. } | Notice::Teardown { .. } => self.remove_neighbour(from),
        }
    }

    /// Drops a neighbour that is not on the tree, both as child and as parent.
    fn remove_neighbour(&mut self, neighbour: NodeId) {
        self.remove_child(neighbour);
        if self.uplink.via() == Some(neighbour) {
            self.uplink.lose();
        }
    }

    /// Whether this node is on the tree of that merge point, or now moves to it.
    fn accepts(&mut self, cx: &Context<'_>, sinks: &Sinks, from: NodeId, merge: NodeId) -> bool {
        if self.merge == Some(merge) {
            return true;
        }
        let is_free = self.offered_path(cx).is_none() || self.uplink.via() == Some(from);
        let moves = self.election.best.map_or(is_free, |best| best.id == merge);
        if moves {
            self.reroot(Some(merge));
        } else {
            // Two trees with different merge points have met, so an election must choose one.
            self.remove_neighbour(from);
            self.election.call(self.candidacy(cx, sinks));
        }
        moves
    }

    fn hear_member(&mut self, cx: &Context<'_>, sinks: &Sinks, from: NodeId, theirs: Path, branches: &Branches) {
        if theirs.via == cx.id {
            self.add_child(from);
        } else {
            self.remove_child(from);
        }
        if self.is_merge_point(cx) {
            return;
        }
        let named = sinks.matching(|sink| branches.contains(&(sink.id, cx.id))) & self.sinks;
        let is_parent = self.uplink.via() == Some(from);
        let is_higher =
            self.below == 0 || self.uplink.path.is_none_or(|ours| theirs.hops.saturating_add(1) < ours.hops);
        if is_parent {
            self.below = named;
            self.uplink.hear(cx, from, Some(theirs));
        } else if named != 0 && is_higher && theirs.via != cx.id && self.uplink.take(cx, from, theirs).is_some() {
            self.below = named;
        } else if self.below == 0 && self.is_needed() {
            self.uplink.hear(cx, from, Some(theirs));
        }
    }

    pub(super) fn has_notices(&self) -> bool {
        self.due || self.search.due
    }

    /// Writes the broadcasts that are due, as far as they fit.
    pub(super) fn write(&mut self, cx: &Context<'_>, sinks: &Sinks, out: &mut Messages) {
        let (tag, offered_path) = (self.tag, self.offered_path(cx));
        if self.election.due {
            self.election.due = self.election.best.is_some_and(|best| Notice::Merge(best).write(tag, out).is_none());
        }
        if self.due {
            let notice =
                self.merge.filter(|_| offered_path.is_some()).map_or(Notice::Teardown { merge: self.merge }, |merge| {
                    Notice::Branch { merge, offer: self.uplink.offer(offered_path), branches: self.branches(sinks) }
                });
            if notice.write(tag, out).is_some() {
                self.uplink.mark_advertised(offered_path);
                (self.due, self.keep_alive, self.suppression) = (false, KEEP_ALIVE, LEASE);
            }
        }
        if self.search.due {
            self.search.due = offered_path.is_none() && Notice::Seek { ttl: self.search.ttl }.write(tag, out).is_none();
        }
    }

    /// Writes the bids for new sinks, and returns the parent that they are for.
    pub(super) fn write_bids(&mut self, sinks: &Sinks, out: &mut Messages) -> Option<NodeId> {
        let (tag, parent) = (self.tag, self.uplink.via());
        self.grafts.take_bids(sinks, self.below).try_for_each(|bid| parent.and_then(|_| bid.write(tag, out)));
        parent.filter(|_| !out.0.is_empty())
    }
}
