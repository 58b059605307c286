//! The next hop towards a sink, or towards the tree: how it is chosen, lost and replaced.

use super::{
    countdown::Countdown,
    messages::{Path, RouteOffer},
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
/// A node with a low battery adds this to its cost. Its neighbours take any detour that is shorter, and stay if there
/// is none.
const LOW_BATTERY_PENALTY: u16 = 16 * HOP;
/// A neighbour on a branch that is silent for this many seconds is dead: three keep-alives, or four advertisements.
pub(super) const LEASE: Countdown = Countdown(250);
/// After losing its route, a node takes no next hop that may be a descendant for this long, while the descendants hear
/// of the loss.
const HOLD_DOWN: Countdown = Countdown(3);
/// A route may grow by this many hops. One that grows more is a loop that counts to infinity.
const MAX_GROWTH: u8 = 8;
/// After a loss, [`MAX_GROWTH`] holds for this long. Then any loop is gone, and a long detour may be taken.
const GROWTH_LIMIT_TIME: Countdown = Countdown(15);
/// No route is longer, on a tree or off it.
const MAX_HOPS: u8 = 160;

pub(super) fn has_low_battery(role: Role) -> bool {
    matches!(role, Role::Node { battery, .. } if battery < LOW_BATTERY)
}

#[derive(Debug, Default)]
pub(super) struct Uplink {
    pub(super) path: Option<Path>,
    /// The part of the cost that lies beyond the next hop.
    pub(super) beyond: u16,
    /// The fewest hops that the route has lately had.
    pub(super) floor: Option<u8>,
    /// What the neighbours were last told.
    pub(super) advertised: Option<Path>,
    pub(super) asks: bool,
    pub(super) lease: Countdown,
    pub(super) hold_down: Countdown,
    pub(super) growth_limit: Countdown,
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

    /// Takes a neighbour's route if it is clearly better, or updates ours if that neighbour is the next hop.
    pub(super) fn hear(&mut self, cx: &Context<'_>, from: NodeId, theirs: Option<Path>) {
        let limit = self.floor.map_or(MAX_HOPS, |floor| floor.saturating_add(MAX_GROWTH).min(MAX_HOPS));
        let theirs = theirs.filter(|theirs| theirs.via != cx.id && theirs.hops < limit);
        if self.via() == Some(from) {
            if theirs.and_then(|theirs| self.take(cx, from, theirs)).is_none() {
                self.lose();
            }
        } else if let Some((theirs, link)) = theirs.zip(link_cost(cx, from)) {
            let may_descend = self.hold_down.is_running() && self.floor.is_some_and(|floor| theirs.hops > floor);
            // A hysteresis of half a hop, and more on a long route, keeps the noise of the link estimates from moving
            // branches.
            let bar = self.path.map_or(u16::MAX, |ours| ours.cost.saturating_sub(HOP / 2 + ours.cost / 16));
            if !may_descend && theirs.cost.saturating_add(link) < bar {
                self.take(cx, from, theirs);
            }
        }
    }

    /// Makes that neighbour the next hop, unless it is blacklisted.
    pub(super) fn take(&mut self, cx: &Context<'_>, via: NodeId, theirs: Path) -> Option<()> {
        let (cost, hops) = (theirs.cost.saturating_add(link_cost(cx, via)?), theirs.hops.saturating_add(1));
        (self.path, self.beyond, self.lease) = (Some(Path { via, cost, hops }), theirs.cost, LEASE);
        self.floor = Some(self.floor.map_or(hops, |floor| floor.min(hops)));
        Some(())
    }

    pub(super) fn lose(&mut self) {
        if self.path.take().is_some() {
            (self.hold_down, self.growth_limit) = (HOLD_DOWN, GROWTH_LIMIT_TIME);
        }
    }

    /// Renews the lease if the neighbour that has just been heard is the next hop.
    pub(super) fn renew(&mut self, neighbour: NodeId) {
        if self.via() == Some(neighbour) {
            self.lease = LEASE;
        }
    }

    /// Raises `floor` by a hop, so that a route can grow for good. Called about once a minute, which is far slower than
    /// a loop counts up.
    pub(super) fn relax(&mut self) {
        self.floor =
            self.floor.zip(self.path).map(|(floor, path)| floor.saturating_add(1).min(path.hops)).or(self.floor);
    }

    /// Advances the timers and updates the cost. The route is lost if its link is blacklisted or its lease has ended.
    pub(super) fn update(&mut self, cx: &Context<'_>, seconds: u8) {
        self.lease.tick(seconds);
        // When a limit ends, ask for offers again: those that were turned down may be good now.
        self.asks |= self.hold_down.tick(seconds);
        self.asks |= self.growth_limit.tick(seconds) && self.path.is_none();
        match (self.via().and_then(|via| link_cost(cx, via)).filter(|_| self.lease.is_running()), &mut self.path) {
            (Some(link), Some(path)) => path.cost = self.beyond.saturating_add(link),
            _ => self.lose(),
        }
        if self.path.is_none() && !self.growth_limit.is_running() {
            self.floor = None;
        }
    }

    /// A path as it is offered to the neighbours: with a penalty if the battery is low.
    pub(super) fn offered_path(cx: &Context<'_>, path: Path) -> Path {
        Path { cost: path.cost.saturating_add(if has_low_battery(cx.role) { LOW_BATTERY_PENALTY } else { 0 }), ..path }
    }

    /// Whether the neighbours need to hear of this path. If it has got much worse, the node also asks for a better one.
    pub(super) fn must_advertise(&mut self, offered_path: Option<Path>) -> bool {
        let Some((advertised, offered_path)) = self.advertised.zip(offered_path) else {
            return self.asks || self.advertised != offered_path;
        };
        if far_above(offered_path.cost, advertised.cost) && !self.asks {
            (self.asks, self.hold_down) = (true, HOLD_DOWN);
        }
        self.asks || offered_path.hops > advertised.hops || far_above(advertised.cost, offered_path.cost)
    }

    pub(super) fn offer(&self, offered_path: Option<Path>) -> RouteOffer {
        RouteOffer { path: offered_path, asks: self.asks || offered_path.is_none() }
    }

    pub(super) fn mark_advertised(&mut self, offered_path: Option<Path>) {
        (self.advertised, self.asks) = (offered_path, false);
    }

    /// Whether a neighbour that asks would gain by going through a station that offers this path.
    pub(super) fn would_help(cx: &Context<'_>, offered_path: Path, asker: NodeId, theirs: RouteOffer) -> bool {
        let cost = offered_path.cost.saturating_add(link_cost(cx, asker).unwrap_or(HOP));
        theirs.asks && offered_path.via != asker && theirs.path.is_none_or(|theirs| cost < theirs.cost)
    }

    pub(super) fn countdowns(&self) -> [Countdown; 2] {
        [self.hold_down, self.growth_limit]
    }
}
