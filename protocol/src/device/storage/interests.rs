//! The copy in flash of a node's interests. Each entry lists them all, so only the last counts.

use super::{
    entries::{CRC, Out, Place},
    flash::Flash,
    pages::{Log, Pages},
};
use crate::{Instant, KeptInterest, Node};

#[derive(Default)]
pub(super) struct KeptInterests {
    /// `None` if the next entry needs a new page.
    tail: Option<Place>,
    /// Of the interests that need no write. `None` while those in flash wait to be confirmed or found to be over.
    digest: Option<u32>,
}

/// It leaves out the ages, so that a refresh needs no write, and the order, which a refresh changes.
fn digest(node: &Node, now: Instant) -> u32 {
    node.station.interests.iter().fold(0, |sum, entry| {
        let mut digest = CRC.digest();
        digest.update(&entry.tag().0.to_le_bytes());
        digest.update(entry.to_keep(now).definition.as_bytes());
        sum.wrapping_add(digest.finalize())
    })
}

impl KeptInterests {
    /// Gives the node the interests that it had. Nothing tells how long it was off.
    pub(super) fn restore(flash: &mut dyn Flash, pages: &mut Pages, node: &mut Node, now: Instant) -> Self {
        let mut tail = None;
        if let Some((mut place, is_newest)) = pages.newest_in_use(flash, Log::Interests) {
            if let Some(mut entry) = core::iter::from_fn(|| place.next_entry(flash)).last() {
                while let Some(kept) = entry.take(flash, |reader| {
                    let length = reader.clone().item()?.1.0.len() + 2;
                    KeptInterest::from_bytes(reader.bytes(length)?)
                }) {
                    node.restore_interest(now, &kept, None);
                }
            }
            tail = Some(place).filter(|place| is_newest && place.is_tail(flash));
        }
        Self { tail, digest: (!node.undated.is_sampling()).then(|| digest(node, now)) }
    }

    /// Writes the node's interests if they have changed. `None` if that is left for later.
    pub(super) fn write(&mut self, flash: &mut dyn Flash, pages: &mut Pages, node: &Node, now: Instant) -> Option<()> {
        let digest = Some(digest(node, now));
        // A node that still takes undated samples has not yet heard of all its interests.
        if digest == self.digest || node.undated.is_sampling() {
            return Some(());
        }
        let mut fill = |out: &mut Out<'_>| node.kept_interests(now).try_for_each(|kept| out(kept.as_bytes()));
        if self.tail.as_mut().and_then(|tail| tail.append(flash, &mut fill)).is_none() {
            self.tail = pages.extend(flash, Log::Interests, &mut |flash, tail| tail.append(flash, &mut fill));
            let newest = self.tail?.sequence;
            pages.free(flash, Log::Interests, &|sequence| sequence != newest);
        }
        self.digest = digest;
        Some(())
    }
}
