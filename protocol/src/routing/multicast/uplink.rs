//! The next hop towards a sink, or towards the tree: how it is chosen, lost and replaced.

use super::{
    fuse::Fuse,
    messages::{Offer, Path},
};
use crate::{
    NodeId,
    link::ONE,
    routing::{Context, Role},
};

/// The cost of a link that loses nothing.
const HOP: u16 = 8;
/// Added for a link that has hardly been heard, which may be a stray one.
const UNPROVEN: u16 = 2 * HOP;
/// Below this percentage a node hands its branches to others. Higher would leave it more for its own readings.
const LOW_BATTERY: u8 = 15;
/// Such a node adds this to its cost. Its neighbours take any detour that is shorter, and stay if there is none.
const RELUCTANCE: u16 = 16 * HOP;
/// A neighbour on a branch that is silent for this many seconds is dead: three keep-alives, or four advertisements.
pub(super) const LEASE: Fuse = Fuse(250);
/// After a loss, only nodes that cannot be descendants are taken for this long, while the descendants hear of it.
const HOLD_DOWN: Fuse = Fuse(3);
/// A way may grow by this many hops. One that grows more is a loop that counts itself up.
const MAX_GROWTH: u8 = 8;
/// After a loss that limit holds for this long. Then the loop is gone, and a long detour may be taken.
const WARINESS: Fuse = Fuse(15);
/// No way is longer, on a tree or off it.
const MAX_HOPS: u8 = 160;

pub(super) fn is_weak(role: Role) -> bool {
    matches!(role, Role::Node { battery, .. } if battery < LOW_BATTERY)
}

#[derive(Debug, Default)]
pub(super) struct Uplink {
    pub(super) path: Option<Path>,
    /// The part of the cost that lies beyond the next hop.
    pub(super) beyond: u16,
    /// The fewest hops that the way has lately had.
    pub(super) floor: Option<u8>,
    /// What the neighbours were last told.
    pub(super) told: Option<Path>,
    pub(super) asks: bool,
    pub(super) lease: Fuse,
    pub(super) hold_down: Fuse,
    pub(super) wariness: Fuse,
}

fn link_cost(cx: &Context<'_>, to: NodeId) -> Option<u16> {
    let link = cx.neighbours.usable(to, cx.now)?;
    let etx = (link.etx() * u32::from(HOP) / ONE).min(32 * u32::from(HOP)) as u16;
    Some(etx + if link.is_proven() { 0 } else { UNPROVEN })
}

/// Whether a cost is so much above another that neighbours should know.
fn far_above(cost: u16, other: u16) -> bool {
    cost.saturating_sub(other) > 3 * HOP + other / 4
}

impl Uplink {
    pub(super) fn via(&self) -> Option<NodeId> {
        self.path.map(|path| path.via)
    }

    /// Weighs a neighbour's way.
    pub(super) fn hear(&mut self, cx: &Context<'_>, from: NodeId, theirs: Option<Path>) {
        let limit = self.floor.map_or(MAX_HOPS, |floor| floor.saturating_add(MAX_GROWTH).min(MAX_HOPS));
        let theirs = theirs.filter(|theirs| theirs.via != cx.id && theirs.hops < limit);
        if self.via() == Some(from) {
            if theirs.and_then(|theirs| self.take(cx, from, theirs)).is_none() {
                self.lose();
            }
        } else if let Some((theirs, link)) = theirs.zip(link_cost(cx, from)) {
            let may_descend = self.hold_down.is_lit() && self.floor.is_some_and(|floor| theirs.hops > floor);
            // Half a hop, and more on a long way, keeps the noise in the links' estimates from moving branches.
            let bar = self.path.map_or(u16::MAX, |ours| ours.cost.saturating_sub(HOP / 2 + ours.cost / 16));
            if !may_descend && theirs.cost.saturating_add(link) < bar {
                self.take(cx, from, theirs);
            }
        }
    }

    /// Goes through that neighbour from now on, unless it is shunned.
    pub(super) fn take(&mut self, cx: &Context<'_>, via: NodeId, theirs: Path) -> Option<()> {
        let (cost, hops) = (theirs.cost.saturating_add(link_cost(cx, via)?), theirs.hops.saturating_add(1));
        (self.path, self.beyond, self.lease) = (Some(Path { via, cost, hops }), theirs.cost, LEASE);
        self.floor = Some(self.floor.map_or(hops, |floor| floor.min(hops)));
        Some(())
    }

    pub(super) fn lose(&mut self) {
        if self.path.take().is_some() {
            (self.hold_down, self.wariness) = (HOLD_DOWN, WARINESS);
        }
    }

    /// That neighbour has shown that it lives.
    pub(super) fn renew(&mut self, neighbour: NodeId) {
        if self.via() == Some(neighbour) {
            self.lease = LEASE;
        }
    }

    /// Lets the way grow by a hop for good. Called about once a minute, which is far slower than a loop counts.
    pub(super) fn relax(&mut self) {
        self.floor =
            self.floor.zip(self.path).map(|(floor, path)| floor.saturating_add(1).min(path.hops)).or(self.floor);
    }

    /// Follows the link and the clock.
    pub(super) fn update(&mut self, cx: &Context<'_>, seconds: u8) {
        self.lease.burn(seconds);
        // Offers that were turned down may be good now.
        self.asks |= self.hold_down.burn(seconds);
        self.asks |= self.wariness.burn(seconds) && self.path.is_none();
        match (self.via().and_then(|via| link_cost(cx, via)).filter(|_| self.lease.is_lit()), &mut self.path) {
            (Some(link), Some(path)) => path.cost = self.beyond.saturating_add(link),
            _ => self.lose(),
        }
        if self.path.is_none() && !self.wariness.is_lit() {
            self.floor = None;
        }
    }

    /// A way as the neighbours are to see it.
    pub(super) fn shown(cx: &Context<'_>, path: Path) -> Path {
        Path { cost: path.cost.saturating_add(if is_weak(cx.role) { RELUCTANCE } else { 0 }), ..path }
    }

    /// Whether the neighbours need to hear of this way. If it has got much worse, it asks for a better one.
    pub(super) fn is_news(&mut self, shown: Option<Path>) -> bool {
        let Some((told, shown)) = self.told.zip(shown) else { return self.asks || self.told != shown };
        if far_above(shown.cost, told.cost) && !self.asks {
            (self.asks, self.hold_down) = (true, HOLD_DOWN);
        }
        self.asks || shown.hops > told.hops || far_above(told.cost, shown.cost)
    }

    pub(super) fn offer(&self, shown: Option<Path>) -> Offer {
        Offer { path: shown, asks: self.asks || shown.is_none() }
    }

    pub(super) fn tell(&mut self, shown: Option<Path>) {
        (self.told, self.asks) = (shown, false);
    }

    /// Whether a neighbour that asks would gain by going through a station with this way.
    pub(super) fn would_help(cx: &Context<'_>, shown: Path, asker: NodeId, theirs: Offer) -> bool {
        let cost = shown.cost.saturating_add(link_cost(cx, asker).unwrap_or(HOP));
        theirs.asks && shown.via != asker && theirs.path.is_none_or(|theirs| cost < theirs.cost)
    }

    pub(super) fn fuses(&self) -> [Fuse; 2] {
        [self.hold_down, self.wariness]
    }
}
