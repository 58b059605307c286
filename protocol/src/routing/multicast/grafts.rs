//! How the nodes on the branches agree which of them is closest to a new sink.
//!
//! Each sends its distance towards the merge point as a bid, and only a bid that beats all so far is passed on. A node
//! that has passed one on knows which existing branch the new sink's readings are to follow.

use super::{
    countdown::Countdown,
    messages::Notice,
    sinks::{MAX_SINKS, Sinks, indices},
};
use crate::{NodeId, routing::Targets};

/// Bids wait this long, for the routes to the new sink to settle.
const DELAY: Countdown = Countdown(5);

/// Where a new sink joins the tree: further down the branch to `branch_sink`, a node is only `hops` from it.
#[derive(Debug, Clone, Copy)]
pub(super) struct GraftPoint {
    pub(super) branch_sink: u8,
    pub(super) hops: u8,
}

#[derive(Debug, Default)]
pub(super) struct Grafts {
    /// By the index of the new sink.
    pub(super) points: [Option<GraftPoint>; MAX_SINKS],
    /// The sinks that this node has yet to bid for.
    pub(super) unbid: Targets,
    pub(super) delay: Countdown,
}

impl Grafts {
    pub(super) fn begin(&mut self, newcomers: Targets) {
        indices(newcomers).for_each(|index| self.points[index] = None);
        (self.unbid, self.delay) = (self.unbid | newcomers, DELAY);
    }

    pub(super) fn hear(&mut self, sinks: &Sinks, sink: NodeId, branch_sink: NodeId, hops: u8) -> Option<()> {
        let (index, branch_sink) = (sinks.index(sink)?, sinks.index(branch_sink)? as u8);
        if hops < self.points[index].map_or(sinks.path(index)?.hops, |point| point.hops) {
            self.points[index] = Some(GraftPoint { branch_sink, hops });
            self.unbid |= 1 << index;
        }
        Some(())
    }

    pub(super) fn is_due(&self) -> bool {
        self.unbid != 0 && !self.delay.is_running()
    }

    /// Takes the bids that are due. `below` has the sinks whose branches run through this node.
    pub(super) fn take_bids<'a>(&'a mut self, sinks: &'a Sinks, below: Targets) -> impl Iterator<Item = Notice> + 'a {
        let newcomers = core::mem::take(&mut self.unbid);
        indices(newcomers).filter_map(move |index| {
            let own = || {
                Some(GraftPoint {
                    branch_sink: indices(below & !newcomers).next()? as u8,
                    hops: sinks.path(index)?.hops,
                })
            };
            let GraftPoint { branch_sink, hops } = self.points[index].or_else(own)?;
            Some(Notice::Graft { sink: sinks.id(index)?, branch_sink: sinks.id(branch_sink.into())?, hops })
        })
    }

    /// The sink whose route the copies for sink `index` take from here: one of `group` that it is grafted on, or
    /// itself.
    pub(super) fn branch_for(&self, index: usize, group: Targets) -> usize {
        let branch_sink = |index: &usize| {
            indices(group).find(|branch_sink| {
                self.points[*index].is_some_and(|point| usize::from(point.branch_sink) == *branch_sink)
            })
        };
        core::iter::successors(Some(index), branch_sink).take(MAX_SINKS).last().unwrap_or(index)
    }
}
