//! The parent list: neighbours of one hue that all give this node the same saturation.

use heapless::Vec;

use super::colour::{Bid, Colour};
use crate::{
    NodeId,
    link::{Neighbours, ONE, Quality},
};

/// More parents would rarely be used, since the list is refilled by CALL.
const MAX_PARENTS: usize = 4;
/// Bid values closer than this are alike. They vary all the time with the length of a queue.
pub(super) const BID_MARGIN: u8 = 32;
/// The most that one link lowers the saturation, so that even the worst leaves room for the rest of the route.
const MAX_STEP: u32 = 24;

/// How much a link lowers the saturation: its ETX, rounded down.
///
/// The paper counts hops, and allows any falling formula. On links that lose little this is the same; on measured
/// ones, counting hops would choose the longest and worst.
pub(super) fn step(link: &Quality) -> u8 {
    (link.etx() / ONE).clamp(1, MAX_STEP) as u8
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Parent {
    pub(super) id: NodeId,
    pub(super) bid: Bid,
    pub(super) step: u8,
}

impl Parent {
    /// The colour of a node that sends through this parent. Saturation 0 is no route.
    pub(super) fn colour(&self) -> Colour {
        let theirs = self.bid.colour;
        let saturation = theirs.saturation.saturating_sub(self.step.max(1));
        Colour { saturation, hops: theirs.hops.saturating_add(1), ..theirs }
    }

    /// Updates the step from the link's ETX, with hysteresis for an ETX that hovers near a whole number.
    pub(super) fn update_step(&mut self, link: &Quality) {
        let (held, slack) = (u32::from(self.step) * ONE, ONE / 4 + u32::from(self.step) * ONE / 8);
        if !(held.saturating_sub(slack)..held + ONE + slack).contains(&link.etx()) {
            self.step = step(link);
        }
    }
}

/// The preferred parent comes first.
#[derive(Debug, Default)]
pub(super) struct Parents(pub(super) Vec<Parent, MAX_PARENTS>);

impl Parents {
    pub(super) fn get(&self, id: NodeId) -> Option<&Parent> {
        self.0.iter().find(|parent| parent.id == id)
    }

    pub(super) fn get_mut(&mut self, id: NodeId) -> Option<&mut Parent> {
        self.0.iter_mut().find(|parent| parent.id == id)
    }

    pub(super) fn remove(&mut self, id: NodeId) {
        self.0.retain(|parent| parent.id != id);
    }

    /// Adds a parent, in place of the last one if the list is full.
    pub(super) fn add(&mut self, parent: Parent) {
        self.0.truncate(MAX_PARENTS - 1);
        let _ = self.0.push(parent);
    }

    /// Keeps the parents that give the highest saturation. The preferred one changes only if another is clearly better.
    pub(super) fn reselect(&mut self, neighbours: &Neighbours) {
        let Some(best) = self.0.iter().rev().map(Parent::colour).max_by_key(|colour| colour.saturation) else { return };
        self.0.retain(|parent| (parent.colour().hue, parent.colour().saturation) == (best.hue, best.saturation));
        // The bid value, discounted by what the link loses.
        let merit = |parent: &Parent| {
            (u32::from(parent.bid.value) + u32::from(BID_MARGIN))
                * neighbours.quality(parent.id).map_or(0, Quality::delivery)
        };
        let rival = (0..self.0.len()).max_by_key(|index| merit(&self.0[*index])).unwrap_or(0);
        if merit(&self.0[rival]) > merit(&self.0[0]) * 9 / 8 {
            self.0.swap(0, rival);
        }
    }
}
