//! Where routes through sleeping nodes meet routes through awake ones.
//!
//! A device on mains may have a sleeping parent, and advertises that route to its awake neighbours. Its cost marks it,
//! so that no awake station offers it back to sleepers, which could close a loop.

use super::{
    Auto,
    advert::{Advert, Cost, FRAME},
};
use crate::{NodeId, routing::Context, sleep::of_awake_route, wire::sleep::OfferedRoute};

/// The least cost of a route with a sleeping node on it. Any route through awake stations alone costs less.
const THROUGH_SLEEPERS: Cost = 0x4000;

impl Auto {
    /// Takes the route that the device's MAC has found.
    pub(crate) fn set_slot_route(&mut self, cx: &mut Context<'_>, route: Option<OfferedRoute>) {
        let advert = route.map(|route| Advert {
            cost: THROUGH_SLEEPERS + 2 * FRAME * Cost::from(route.hops),
            hops: route.hops,
            ..Advert::of_sink(route.sink, route.boot).by_way_of(route.parent)
        });
        if core::mem::replace(&mut self.slot_route, advert) != advert {
            self.update(cx);
        }
    }

    /// For a sleeping node, which can have such routes only by corruption.
    pub(crate) fn forget_awake_routes(&mut self) {
        self.candidates.0.clear();
    }

    /// Whether the node's records leave in slots, and not by this scheme.
    pub(crate) fn uses_slots(&self) -> bool {
        self.uses_slots
    }

    /// Chooses between the route through awake neighbours and the MAC's. The MAC's goes first, unless the other has no
    /// sleeping node on it.
    pub(super) fn or_slot_route(&mut self, advert: Option<Advert>) -> Option<Advert> {
        let slot_route = self.slot_route.filter(|_| advert.is_none_or(|advert| advert.cost >= THROUGH_SLEEPERS));
        self.uses_slots = slot_route.is_some();
        if let Some(route) = slot_route {
            self.parent = Some(route.ahead[0]);
        }
        slot_route.or(advert)
    }

    /// This station's route as a BEACON offers it, if no sleeping node is on it.
    pub(crate) fn awake_route(&self, id: NodeId) -> Option<OfferedRoute> {
        let Advert { sink, boot, hops, .. } = self.advert.filter(|advert| advert.cost < THROUGH_SLEEPERS)?;
        Some(OfferedRoute {
            sink,
            boot,
            hops,
            parent: self.parent.unwrap_or(id),
            price: of_awake_route(hops),
            weight: 0,
            age: 0,
        })
    }
}
