//! Prevents deadlock between full queues when two interests' routes cross a link in opposite directions.
//!
//! Each interest has a reserve of slots beyond the queue's usual room, and the interests take turns at a full
//! neighbour. One interest's routes lead one way and end at a sink, so its reserve always drains. All `auto` traffic
//! flows the same way, so a node that has no other scheme needs none of this.

use super::{
    Custody,
    queue::{Handling, Queue, SLOTS},
};
use crate::{InterestTag, MAX_INTERESTS, Routing};

const IS_BUILT: bool =
    cfg!(any(feature = "camp", feature = "diffusion", feature = "energy", feature = "multicast", feature = "shortest"));
/// An interest's reserve while the shared slots last; after that it is one slot. More would drain a field sooner.
const SLOTS_PER_INTEREST: usize = 8;
const SHARED_SLOTS: usize = 2 * SLOTS_PER_INTEREST;
/// The shared slots, and one more for each interest and for health.
pub(super) const INTEREST_RESERVE_SLOTS: usize = if IS_BUILT { SHARED_SLOTS + MAX_INTERESTS + 1 } else { 0 };

impl Queue {
    fn may_have_opposing_flows(&self) -> bool {
        IS_BUILT && self.slots().iter().any(|slot| slot.routing != Routing::Auto)
    }

    /// Whether the reserve of a relayed record's interest has room, however full the queue is. `multicast` uses
    /// reserves for each target instead.
    pub(super) fn has_interest_reserve(&self, tag: InterestTag, Handling { routing, .. }: Handling) -> bool {
        let width = if self.slots().len() < SLOTS + SHARED_SLOTS { SLOTS_PER_INTEREST } else { 1 };
        IS_BUILT
            && routing != Routing::Multicast
            && (routing != Routing::Auto || self.may_have_opposing_flows())
            && self.slots().iter().filter(|slot| slot.id.tag == tag && !slot.is_own()).count() < width
    }
}

impl Custody {
    /// Moves a record of the next interest, or set of targets, to the front of the queue. Called when a neighbour is
    /// full, since its reserve for those records may still have room.
    pub(super) fn rotate_flows(&mut self) {
        let flows = self.queue.slots().iter().map(|slot| slot.id.tag.0 ^ (u32::from(slot.targets) << 24)).enumerate();
        let next = flows.min_by_key(|(_, flow)| flow.wrapping_sub(self.last_flow).wrapping_sub(1));
        if let Some((index, flow)) = next.filter(|_| self.queue.may_have_opposing_flows()) {
            self.last_flow = flow;
            self.queue.promote(index, 0);
        }
    }
}
