//! Interests for sleeping nodes, which hear no rounds: each holds a copy of its parent's.
//!
//! Every BEACON has a [`Summary`] of the sender's interests. A child whose own differs fetches them page by page, and
//! one whose own agrees takes only the time from it. The sinks are the roots, so any wrong copy is soon replaced.

use fastrand::Rng;

use super::{
    Interests, REFRESH,
    announcement::Announcement,
    cache::{Entry, Statement},
};
use crate::{
    Instant, InterestTag, Routing,
    time::{MINUTE, Millis, SECOND},
    wire::{
        codec::Reader,
        message::{Clear, Declaration, kind},
        packet::Messages,
        sleep::{Fetch, Page, Summary},
    },
};

/// The step and the width of the age in a [`Summary`].
const AGE_STEP: Millis = 4;
const AGE_BITS: u32 = 24;
/// A correction up to this size is drift, as after a week with no gateway, and is made in steps. A larger one is made
/// at once.
pub(crate) const MAX_DRIFT: Millis = 2 * MINUTE;
/// A mean lag of several interests up to this is taken to be the same for each.
const MAX_SHARED_LAG: Millis = SECOND / 4;
/// The largest step. The sampler catches up on a sample that such a step passes over.
const MAX_STEP: Millis = 4 * SECOND;

/// What a parent's statement has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Copied {
    /// Nothing, or only a little of the age.
    Same,
    /// The age has moved one step towards the parent's, and needs more.
    Step,
    /// The interest is new, over, or has other terms.
    News(InterestTag),
}

impl Interests {
    /// The interests that a child is to have. One that has ended expires on each node by itself.
    fn listed(&self, now: Instant) -> impl Iterator<Item = &Entry> + Clone {
        self.iter().filter(move |entry| !entry.has_ended(now) && !entry.is_restored)
    }

    pub(crate) fn summary(&self, now: Instant, is_incomplete: bool) -> Summary {
        let digest = self.listed(now).fold(0u32, |sum, entry| sum.wrapping_add(hash(entry)));
        let age = self.listed(now).fold(0, |sum: Millis, entry| sum.wrapping_add((now - entry.start) / AGE_STEP));
        Summary { digest: (digest ^ digest >> 16) as u16, age: age as u32 & ((1 << AGE_BITS) - 1), is_incomplete }
    }

    /// How much older the interests are by a neighbour's summary, which has the same digest as ours.
    pub(crate) fn lag_behind(&self, now: Instant, theirs: Summary) -> Millis {
        let unused = u32::BITS - AGE_BITS;
        let steps = (theirs.age.wrapping_sub(self.summary(now, false).age) << unused).cast_signed() >> unused;
        Millis::from(steps) * AGE_STEP / self.listed(now).count().max(1) as Millis
    }

    /// Makes all interests older by this much, if it is the usual drift. A larger lag may not be the same for all of
    /// them, or may come from a recorded beacon, so only a fetch can settle it.
    pub(crate) fn catch_up(&mut self, lag: Millis) -> Option<()> {
        let is_shared = self.iter().count() <= 1 || lag.abs() <= MAX_SHARED_LAG;
        (is_shared && self.iter().all(|entry| lag.abs() <= largest_step(entry))).then_some(())?;
        for entry in self.cache.live.iter_mut().filter(|entry| !entry.is_restored) {
            (entry.start, entry.end) = (entry.start - lag, entry.end.map(|end| end - lag));
        }
        self.changed = true;
        Some(())
    }

    /// Writes the INTEREST on a tag if it is live, and else its CLEAR.
    pub(crate) fn write_statement(&self, now: Instant, tag: InterestTag, out: &mut Messages) -> Option<()> {
        match self.get(tag) {
            Some(entry) => {
                Declaration { tag, staleness: 0, age: now - entry.start, definition: entry.definition.clone() }
                    .write(out)
            }
            None => Clear { tag, staleness: 0 }.write(out),
        }
    }

    /// Writes the INTEREST with the lowest tag, from which a gateway that has lost the time can learn it.
    pub(crate) fn write_first(&self, now: Instant, out: &mut Messages) -> Option<()> {
        self.write_statement(now, self.listed(now).map(Entry::tag).min()?, out)
    }

    /// Answers a FETCH. An incomplete set lists what has been withdrawn too, since a child drops nothing else.
    pub(crate) fn write_page(&self, now: Instant, fetch: Fetch, is_incomplete: bool) -> Option<Messages> {
        let withdrawn = self.cache.tombstones.iter().filter(|_| is_incomplete).map(|statement| statement.tag);
        let tags = self.listed(now).map(Entry::tag).chain(withdrawn);
        let next = |after: InterestTag| tags.clone().filter(|tag| *tag > after).min();
        let (mut page, mut out, mut after) =
            (Page { check: fetch.check(), is_last: false, is_incomplete }, Messages::default(), fetch.after);
        page.write(&mut out)?;
        while let Some(tag) = next(after).filter(|tag| self.write_statement(now, *tag, &mut out).is_some()) {
            after = tag;
        }
        page.is_last = next(after).is_none();
        out.overwrite(|out| page.write(out))?;
        Some(out)
    }

    /// Whether a message is an INTEREST that we hold, with the same terms.
    pub(crate) fn holds(&self, kind: u8, body: Reader<'_>) -> bool {
        let heard = Declaration::read(body).filter(|_| kind == kind::INTEREST);
        heard.is_some_and(|heard| {
            self.get(heard.tag).is_some_and(|it| it.definition == heard.definition && !it.is_restored)
        })
    }

    /// Takes a parent's INTEREST or CLEAR, from a frame sent at `sent`.
    pub(crate) fn copy(&mut self, sent: Instant, kind: u8, body: Reader<'_>, rng: &mut Rng) -> Option<Copied> {
        match kind {
            kind::INTEREST => self.copy_interest(sent, Declaration::read(body)?, rng),
            kind::CLEAR => {
                let Clear { tag, .. } = Clear::read(body)?;
                Some(if self.drop_copy(sent, tag, rng) { Copied::News(tag) } else { Copied::Same })
            }
            _ => None,
        }
    }

    fn copy_interest(&mut self, now: Instant, heard: Declaration, rng: &mut Rng) -> Option<Copied> {
        let (interest, _) = heard.definition.read(heard.tag)?;
        let mut start = now - heard.age;
        let held = self
            .get(heard.tag)
            .filter(|held| !held.is_restored)
            .filter(|held| held.definition == heard.definition && (held.start - start).abs() <= MAX_DRIFT);
        let mut copied = Copied::News(heard.tag);
        if let Some(held) = held {
            let step = (held.start - start).clamp(-largest_step(held), largest_step(held));
            copied = if held.start - step == start { Copied::Same } else { Copied::Step };
            start = held.start - step;
        }
        let mut entry = Entry::new(&interest, heard.definition, start, now);
        // The other schemes rest on overhearing.
        (entry.routing, entry.confirmed, entry.is_copy) = (Routing::Auto, true, true);
        if matches!(copied, Copied::News(_)) {
            entry.statement.announcement = Announcement::burst(now, rng);
        }
        self.cache.put_live(now, entry);
        self.changed = true;
        Some(copied)
    }

    /// Returns whether the interest was live.
    pub(crate) fn drop_copy(&mut self, now: Instant, tag: InterestTag, rng: &mut Rng) -> bool {
        let was_live = self.get(tag).is_some_and(|entry| !entry.has_ended(now));
        if was_live {
            self.cache.put_tombstone(Statement { tag, stated: now, announcement: Announcement::burst(now, rng) });
            self.changed = true;
        }
        was_live
    }

    /// Forgets what has been withdrawn. A sleeping node's children learn of that from its complete set.
    pub(crate) fn forget_withdrawn(&mut self) {
        self.cache.tombstones.clear();
    }

    /// Begins a round when one is due, for the awake neighbours of a node whose own route leads through sleepers.
    pub(crate) fn refresh_for_neighbours(&mut self, now: Instant, rng: &mut Rng) {
        if self.rounds.latest.is_none_or(|latest| now - latest >= REFRESH) {
            self.restate(now, rng);
            self.note_statement(now, now, rng);
        }
    }

    /// Notes the age in a sleeping node's INTEREST. It is no statement, so nothing else follows from it.
    pub(crate) fn note_age(&mut self, now: Instant, heard: &Declaration) {
        self.foreign.last = Some((heard.tag, now - heard.age));
    }
}

/// The largest correction that makes the sampler lose no sample. Below a second's interval a few are lost, which is
/// better than hundreds of steps.
fn largest_step(entry: &Entry) -> Millis {
    (entry.interval / 4).clamp(SECOND / 4, MAX_STEP)
}

/// FNV-1a of the tag and the definition.
fn hash(entry: &Entry) -> u32 {
    let bytes = entry.tag().0.to_le_bytes().into_iter().chain(entry.definition.as_bytes().iter().copied());
    bytes.fold(0x811C_9DC5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
