//! How a node gets its colour: the paper's table 1.

use core::cmp::Ordering;

use super::{
    COLOUR_TIMEOUT, Camp, MAX_LAG,
    colour::{Bid, Colour},
    parents::{BID_MARGIN, Parent, step},
};
use crate::{
    NodeId,
    routing::{Context, Role},
};

/// Another cluster must offer more than this much over the present saturation, unless its bid is clearly higher.
/// More would keep a node on a long route; none would let one lost ACK move a whole branch.
const HYSTERESIS: u8 = 1;

impl Camp {
    /// Decides whether a neighbour's bid makes it a parent.
    pub(super) fn consider(&mut self, cx: &Context<'_>, from: NodeId, bid: Bid) {
        if let Some(parent) = self.parents.get_mut(from) {
            parent.bid = bid;
            return;
        }
        let Some(link) = cx.neighbours.usable(from, cx.now).filter(|_| matches!(cx.role, Role::Node { .. })) else {
            return;
        };
        let offer = Parent { id: from, bid, step: step(link) };
        let offered = offer.colour();
        if !self.history.allows(cx.now, offered, bid.colour.saturation)
            || self.history.may_be_descendant(cx.now, bid.colour)
        {
            return;
        }
        let Some((ours, parent)) = self.colour.zip(self.parents.0.first()) else {
            return self.change(offer);
        };
        let is_settled = cx.neighbours.quality(parent.id).is_some_and(|link| link.is_proven());
        if is_settled && !link.is_proven() {
            return;
        }
        if offered.hue != ours.hue {
            let bids_higher = bid.value > parent.bid.value.saturating_add(BID_MARGIN);
            if offered.saturation > ours.saturation.saturating_add(if bids_higher { 0 } else { HYSTERESIS }) {
                self.change(offer);
            }
        } else if !lags(offered, ours.round) {
            match offered.saturation.cmp(&ours.saturation) {
                Ordering::Less => {}
                Ordering::Equal => self.parents.add(offer),
                Ordering::Greater => self.change(offer),
            }
        }
    }

    fn change(&mut self, parent: Parent) {
        self.parents.0.clear();
        self.parents.add(parent);
    }

    /// Drops the parents that are no longer good, and returns the colour that follows from the others.
    pub(super) fn derive_colour(&mut self, cx: &Context<'_>) -> Option<Colour> {
        let Self { parents, history, colour: ours, .. } = self;
        parents.0.retain_mut(|parent| {
            let Some(link) = cx.neighbours.usable(parent.id, cx.now) else { return false };
            parent.update_step(link);
            let colour = parent.colour();
            // The history never times out a colour that comes straight from a sink, so silence must do that.
            cx.neighbours.last_heard(parent.id).is_some_and(|heard| cx.now - heard < COLOUR_TIMEOUT)
                && history.allows(cx.now, colour, parent.bid.colour.saturation)
                && !ours.is_some_and(|ours| ours.hue == colour.hue && lags(colour, ours.round))
        });
        parents.reselect(cx.neighbours);
        Some(history.record(cx.now, parents.0.first()?.colour()))
    }
}

fn lags(colour: Colour, round: u16) -> bool {
    colour.lag(round).is_some_and(|lag| lag > MAX_LAG)
}
