//! What a node remembers of its past colours, so that it does not take a descendant's stale colour for a route.

use heapless::Vec;

use super::{
    COLOUR_TIMEOUT,
    colour::{Colour, FULL},
};
use crate::{
    Instant, NodeId,
    time::{Millis, SECOND},
};

/// Clusters that are remembered. A node seldom lies between more.
const HUES: usize = 3;
/// After losing its route, a node takes no colour that may stem from its own for this long: the time that its CALL
/// needs to turn its descendants gray. Longer would be safer on bad links, and delay every repair.
const HOLD_DOWN: Millis = 3 * SECOND;
/// Within one round, a node's saturation falls no further below its best. A loop that slips through ends there.
const MAX_FALL: u8 = 24;

#[derive(Debug, Clone, Copy)]
pub(super) struct HueRecord {
    pub(super) hue: NodeId,
    /// The newest round that the node has held, and since when.
    pub(super) round: u16,
    pub(super) since: Instant,
    /// The node's highest saturation in that round.
    pub(super) best: u8,
}

#[derive(Debug, Default)]
pub(super) struct History {
    pub(super) hues: Vec<HueRecord, HUES>,
    pub(super) lost: Option<Instant>,
}

impl History {
    /// The record of a colour's hue, unless the colour is of a newer round.
    fn record_for(&self, colour: Colour) -> Option<&HueRecord> {
        self.hues.iter().find(|past| past.hue == colour.hue && colour.lag(past.round).is_some())
    }

    /// Whether a node may hold this colour. `parents` is the saturation of the parent that it comes from.
    pub(super) fn allows(&self, now: Instant, colour: Colour, parents: u8) -> bool {
        let is_sound = |past: &HueRecord| {
            now - past.since < COLOUR_TIMEOUT && colour.saturation >= past.best.saturating_sub(MAX_FALL)
        };
        colour.saturation > 0 && (parents == FULL || self.record_for(colour).is_none_or(is_sound))
    }

    /// Whether a neighbour with this colour may be a descendant that has not yet heard that the route is gone.
    pub(super) fn may_be_descendant(&self, now: Instant, offered: Colour) -> bool {
        self.lost.is_some_and(|lost| (0..HOLD_DOWN).contains(&(now - lost)))
            && self.record_for(offered).is_some_and(|past| offered.saturation < past.best)
    }

    /// Records that the node holds this colour, and returns it with the newest round that the node has had in that hue.
    pub(super) fn record(&mut self, now: Instant, colour: Colour) -> Colour {
        let fresh = HueRecord { hue: colour.hue, round: colour.round, since: now, best: colour.saturation };
        let past =
            self.record_for(colour).map_or(fresh, |past| HueRecord { best: past.best.max(colour.saturation), ..*past });
        self.hues.retain(|past| past.hue != colour.hue);
        self.hues.truncate(HUES - 1);
        let _ = self.hues.insert(0, past);
        Colour { round: past.round, ..colour }
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.hues.retain(|past| (0..4 * COLOUR_TIMEOUT).contains(&(now - past.since)));
    }
}
