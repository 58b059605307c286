//! A sink's check that nodes have room for a new interest.
//!
//! A node holds a withdrawn interest until its CLEAR arrives. If a new interest gets there first and the cache is full,
//! the node drops its stalest interest, which is one that is still wanted. So a withdrawn interest keeps its place for
//! a while, and a new one that needs that place waits. If it is withdrawn before its turn, it is never sent.

use heapless::Vec;

use super::{cache::Entry, originating::STATEMENT_GAP};
use crate::{
    Instant, InterestTag, MAX_INTERESTS,
    time::{Millis, SECOND},
};

/// How long a withdrawn interest keeps its place: the three broadcasts of its CLEAR. Longer would cover more lost
/// frames, and cost the interest that waits more of its first samples.
const CLEAR_TIME: Millis = 4 * SECOND;
const CAPACITY: usize = if cfg!(feature = "sink") { MAX_INTERESTS } else { 0 };

#[derive(Debug, Default)]
pub(super) struct Admission {
    /// The interests that are declared but not yet sent, and when each may be.
    waiting: Vec<(Entry, Instant), CAPACITY>,
    /// When the places of the last withdrawn interests are free.
    freed: Vec<Instant, CAPACITY>,
}

impl Admission {
    pub(super) fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// Notes a withdrawal that is stated at `stated`. An interest that this sink never sent counts too, since another
    /// sink may have sent it.
    pub(super) fn note_withdrawal(&mut self, stated: Instant) {
        if let Err(freed) = self.freed.push(stated + CLEAR_TIME)
            && let Some(earliest) = self.freed.iter_mut().min()
        {
            *earliest = freed;
        }
    }

    /// When nodes will have room for one more interest beside `wanted` others. `None` if they have it now.
    pub(super) fn room_at(&self, now: Instant, wanted: usize) -> Option<Instant> {
        let pending = self.freed.iter().copied().filter(|freed| *freed > now);
        pending.clone().max().filter(|_| wanted + pending.count() >= MAX_INTERESTS)
    }

    pub(super) fn hold(&mut self, entry: Entry, until: Instant) {
        // The caller has counted the interests, so there is room.
        let _ = self.waiting.push((entry, until));
    }

    /// Takes an interest out of the queue, and returns when it was to be sent.
    pub(super) fn remove(&mut self, tag: InterestTag) -> Option<Instant> {
        let index = self.waiting.iter().position(|(entry, _)| entry.tag() == tag)?;
        Some(self.waiting.remove(index).1)
    }

    pub(super) fn poll_due(&mut self, now: Instant) -> Option<Entry> {
        let index = self.waiting.iter().position(|(_, until)| *until <= now)?;
        Some(self.waiting.remove(index).0)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.waiting.iter().map(|(_, until)| *until).min()
    }

    pub(super) fn audit(&mut self, now: Instant) {
        self.timers().for_each(|timer| *timer = (*timer).min(now + STATEMENT_GAP + CLEAR_TIME));
        self.freed.retain(|freed| *freed > now);
    }

    fn timers(&mut self) -> impl Iterator<Item = &mut Instant> {
        self.waiting.iter_mut().map(|(_, until)| until).chain(&mut self.freed)
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Admission {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        self.timers().for_each(|timer| *timer = chaos.instant());
    }
}
