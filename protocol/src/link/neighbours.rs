//! The stations that we hear.

use heapless::{Vec, VecView};

use super::{quality::Quality, replay::Window};
use crate::{
    Instant, NodeId,
    time::{MINUTE, Millis},
};

/// A neighbour's worth in the table halves with each such time of silence. A live station transmits more often.
const SILENCE: Millis = 5 * MINUTE;

#[derive(Debug, Clone)]
pub(crate) struct Neighbour {
    pub(super) id: NodeId,
    pub(super) salt: u32,
    pub(super) window: Window,
    pub(super) heard: Instant,
    pub(super) quality: Quality,
}

impl Neighbour {
    /// How much would be lost by evicting this neighbour from the table.
    fn worth(&self, now: Instant) -> u32 {
        if self.quality.seems_one_way() {
            return 0;
        }
        let standing = u32::from(self.quality.is_proven()) + u32::from(self.quality.is_tried());
        (self.quality.inbound() << (3 * standing)) >> ((now - self.heard) / SILENCE).clamp(0, 31)
    }
}

/// A table of neighbours. Borrowed, it is a `Neighbours` whatever its size.
#[derive(Debug)]
pub(crate) struct Neighbours<T: ?Sized = VecView<Neighbour>>(T);

impl<const N: usize> Neighbours<Vec<Neighbour, N>> {
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }
}

impl Neighbours {
    /// The link to a neighbour, if it is in the table.
    pub(crate) fn quality(&self, id: NodeId) -> Option<&Quality> {
        self.0.iter().find(|neighbour| neighbour.id == id).map(|neighbour| &neighbour.quality)
    }

    /// The link to a neighbour, if it is in the table and not blacklisted.
    pub(crate) fn usable(&self, id: NodeId, now: Instant) -> Option<&Quality> {
        self.quality(id).filter(|quality| !quality.is_blacklisted(now))
    }

    /// When a neighbour's last packet came.
    #[cfg(any(feature = "camp", feature = "shortest"))]
    pub(crate) fn last_heard(&self, id: NodeId) -> Option<Instant> {
        self.0.iter().find(|neighbour| neighbour.id == id).map(|neighbour| neighbour.heard)
    }

    pub(crate) fn quality_mut(&mut self, id: NodeId) -> Option<&mut Quality> {
        self.get_mut(id).map(|neighbour| &mut neighbour.quality)
    }

    pub(super) fn get_mut(&mut self, id: NodeId) -> Option<&mut Neighbour> {
        self.0.iter_mut().find(|neighbour| neighbour.id == id)
    }

    /// Adds a neighbour. A full table evicts the one that is worth least, and returns it.
    pub(super) fn insert(&mut self, now: Instant, neighbour: Neighbour) -> Option<Neighbour> {
        let neighbour = self.0.push(neighbour).err()?;
        let least = self.0.iter_mut().min_by_key(|held| (held.worth(now), held.heard))?;
        Some(core::mem::replace(least, neighbour))
    }

    pub(super) fn forget_if_silent(&mut self, id: NodeId, since: Instant) {
        self.0.retain(|neighbour| neighbour.id != id || neighbour.heard > since);
    }

    pub(super) fn audit(&mut self, now: Instant) {
        for neighbour in &mut self.0 {
            neighbour.heard = neighbour.heard.min(now);
            neighbour.quality.audit(now);
        }
    }

    #[cfg(feature = "scramble")]
    pub(crate) fn ids(&self) -> impl Iterator<Item = NodeId> {
        self.0.iter().map(|neighbour| neighbour.id)
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Neighbours {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.0.clear();
        for _ in 0..chaos.rng.usize(..=self.0.capacity()) {
            let mut quality = Quality::new(chaos.now, 0);
            quality.scramble(chaos);
            let window = Window { highest: chaos.rng.u32(..), seen: chaos.rng.u32(..) };
            let neighbour =
                Neighbour { id: chaos.node(), salt: chaos.rng.u32(..), window, heard: chaos.instant(), quality };
            self.insert(chaos.now, neighbour);
        }
    }
}
