//! For a host with a disk: it keeps the node's interests, so that a restart does not stop the sampling.

use super::{Node, undated::UNDATED_BYTES};
use crate::{
    Instant, InterestTag,
    time::{Millis, SECOND},
    wire::{
        codec::{Reader, Writer},
        message::{Declaration, MAX_AGE, kind},
        packet::Messages,
    },
};

/// A kept age may be this far out before it counts as outdated. Less would mean more writes, as the clocks drift.
const MAX_AGE_ERROR: Millis = SECOND;

/// An interest outside a [`Node`], with the age that it had when it was copied.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct KeptInterest(Messages);

impl KeptInterest {
    /// `None` unless the bytes are one whole interest.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut kept = Self(Messages::default());
        kept.0.bytes(bytes)?;
        let Declaration { tag, definition, .. } = kept.after(0)?;
        definition.read(tag).map(|_| kept)
    }

    /// The interest in the wire format, so that later releases can read it. It takes at most 100 bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0.0
    }

    /// The interest as it is when this much time has passed.
    fn after(&self, elapsed_ms: u64) -> Option<Declaration> {
        let mut reader = Reader(self.as_bytes());
        let (_, body) = reader.item().filter(|(found, _)| *found == kind::INTEREST && reader.is_empty())?;
        let declaration = Declaration::read(body)?;
        Some(Declaration { age: declaration.age.saturating_add_unsigned(elapsed_ms).min(MAX_AGE), ..declaration })
    }
}

/// A batch of [undated](crate::SampleRequest::is_undated) samples outside a [`Node`]. Only that node can date them, and
/// only until it restarts.
#[derive(Debug, Clone)]
pub struct UndatedSamples(Writer<UNDATED_BYTES>);

impl Node {
    /// The interests that a restart should not lose. A host with a calendar stores the time beside them.
    pub fn kept_interests(&self, now: Instant) -> impl Iterator<Item = KeptInterest> + '_ {
        self.station.interests.iter().filter_map(move |entry| {
            let mut out = Messages::default();
            entry.to_keep(now).write(&mut out).map(|()| KeptInterest(out))
        })
    }

    /// Whether the host should replace the interests that it copied `elapsed_ms` ago: the node has others now, or an
    /// age is more than a second out. A sink's refreshes alone do not outdate them.
    pub fn has_outdated(&self, now: Instant, kept: &[KeptInterest], elapsed_ms: u64) -> bool {
        let is_current = |kept: &KeptInterest| {
            let Some(kept) = kept.after(elapsed_ms) else { return false };
            let held = self.station.interests.get(kept.tag).map(|entry| entry.to_keep(now));
            held.is_some_and(|held| {
                held.definition == kept.definition && held.age.abs_diff(kept.age) <= MAX_AGE_ERROR.unsigned_abs()
            })
        };
        !self.undated.is_sampling() && (kept.len() != self.interests().count() || !kept.iter().all(is_current))
    }

    /// Gives a node that has just booted an interest that was copied `elapsed_ms` ago. The node answers it at once. It
    /// passes it to no neighbour, and takes the first age that it hears in place of this one.
    ///
    /// Pass `None` if the time is not known for certain. The node then takes [undated](crate::SampleRequest::is_undated)
    /// samples, and sends them once a neighbour has told it the interest's age. It holds at most 20, and a host
    /// can [hold more](Self::offload_undated).
    pub fn restore_interest(&mut self, now: Instant, kept: &KeptInterest, elapsed_ms: Option<u64>) {
        match (kept.after(elapsed_ms.unwrap_or(0)), elapsed_ms) {
            (Some(declaration), Some(_)) => self.station.interests.restore(now, declaration),
            (Some(declaration), None) => self.begin_undated(now, &declaration),
            (None, _) => {}
        }
        self.propagate_changes(now);
    }

    /// Gives up the undated samples if there is no room for another. Call it after each sample.
    pub fn offload_undated(&mut self) -> Option<UndatedSamples> {
        self.undated.full_batch().is_some().then(|| UndatedSamples(self.undated.take_batch()))
    }

    /// Takes undated samples back, unless the node still waits to hear an age. Up to 20 of them enter its queue, so
    /// [`offload`](Self::offload) before the next batch.
    #[must_use = "samples that are not taken stay with the host"]
    pub fn reload_undated(&mut self, now: Instant, samples: &UndatedSamples) -> bool {
        let can_date = !self.undated.is_sampling();
        if can_date {
            self.date_samples(now, &samples.0.0);
        }
        can_date
    }

    /// Whether a neighbour has told the node of this interest.
    pub(super) fn has_heard_of(&self, tag: InterestTag) -> bool {
        self.station.interests.get(tag).is_some_and(|entry| !entry.is_restored)
    }
}
