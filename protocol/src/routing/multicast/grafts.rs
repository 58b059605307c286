//! How the nodes on the branches agree which of them is closest to a new sink.
//!
//! Each bids its distance towards the merge point, and only a bid that beats all so far goes on. A node that has
//! passed one on knows that the new sink's readings are to ride down an old branch, and which.

use super::{
    fuse::Fuse,
    messages::Notice,
    sinks::{MAX_SINKS, Sinks, places},
};
use crate::{NodeId, routing::Targets};

/// Bids wait this long, for the ways to the new sink to settle.
const DELAY: Fuse = Fuse(5);

/// Further down the branch to the sink at place `host`, a node is only `hops` from the new sink.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ride {
    pub(super) host: u8,
    pub(super) hops: u8,
}

#[derive(Debug, Default)]
pub(super) struct Grafts {
    /// By the place of the new sink.
    pub(super) rides: [Option<Ride>; MAX_SINKS],
    /// The sinks that this node has yet to bid for.
    pub(super) unbid: Targets,
    pub(super) delay: Fuse,
}

impl Grafts {
    pub(super) fn welcome(&mut self, newcomers: Targets) {
        places(newcomers).for_each(|place| self.rides[place] = None);
        (self.unbid, self.delay) = (self.unbid | newcomers, DELAY);
    }

    pub(super) fn hear(&mut self, sinks: &Sinks, sink: NodeId, host: NodeId, hops: u8) -> Option<()> {
        let (place, host) = (sinks.place(sink)?, sinks.place(host)? as u8);
        if hops < self.rides[place].map_or(sinks.path(place)?.hops, |ride| ride.hops) {
            self.rides[place] = Some(Ride { host, hops });
            self.unbid |= 1 << place;
        }
        Some(())
    }

    pub(super) fn is_due(&self) -> bool {
        self.unbid != 0 && !self.delay.is_lit()
    }

    /// The bids of a node that has these sinks below it.
    pub(super) fn take_bids<'a>(&'a mut self, sinks: &'a Sinks, below: Targets) -> impl Iterator<Item = Notice> + 'a {
        let newcomers = core::mem::take(&mut self.unbid);
        places(newcomers).filter_map(move |place| {
            let own = || Some(Ride { host: places(below & !newcomers).next()? as u8, hops: sinks.path(place)?.hops });
            let Ride { host, hops } = self.rides[place].or_else(own)?;
            Some(Notice::Graft { sink: sinks.id(place)?, host: sinks.id(host.into())?, hops })
        })
    }

    /// The sink whose way the copies for `place` take from here: one of `company`, or its own.
    pub(super) fn leader(&self, place: usize, company: Targets) -> usize {
        let host = |place: &usize| {
            places(company).find(|host| self.rides[*place].is_some_and(|ride| usize::from(ride.host) == *host))
        };
        core::iter::successors(Some(place), host).take(MAX_SINKS).last().unwrap_or(place)
    }
}
