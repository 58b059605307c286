//! What a station does with its neighbours' INTEREST, CLEAR and CHECK.

use fastrand::Rng;

use super::{
    Interests, MIN_ROUND_GAP, REFRESH,
    announcement::Announcement,
    cache::{Entry, REPEAT_GAP, Statement},
};
use crate::{
    Instant, InterestTag, MAX_INTERESTS,
    time::Millis,
    wire::message::{Check, Clear, Declaration, NEVER},
};

/// The usual time from a packet's making to its arrival: channel access and airtime.
const HOP_TIME: Millis = 5;
/// Added to a statement's staleness at each hop. It is more than a hop takes, so that a statement cannot stay fresh
/// by going round in circles.
const HOP_PENALTY: Millis = 25;
/// Statements closer together than this are taken for the same one, come by different paths.
const SAME_WITHIN: Millis = 250;
/// That margin grows by one part in this many of the staleness, which is more than two clocks drift apart.
const DRIFT: Millis = 4_096;
/// How long the three broadcasts of a burst take.
const BURST_TIME: Millis = 3_000;
/// A sink takes an age that is further from its own for a contradiction. Less would have the sinks of two gateways
/// argue over the small differences between their clocks.
const MAX_AGE_ERROR: Millis = 2_000;

fn margin(staleness: Millis) -> Millis {
    SAME_WITHIN + staleness / DRIFT
}

impl Interests {
    /// Acts on an INTEREST. Returns the number of options that were skipped, or `None` if the definition is unreadable.
    pub(crate) fn hear_interest(&mut self, now: Instant, heard: Declaration, rng: &mut Rng) -> Option<u32> {
        let Declaration { tag, staleness, age, definition } = heard;
        let (interest, skipped) = definition.read(tag)?;
        let agrees = self.get(tag).is_some_and(|held| held.definition == definition);
        self.check_unknown(now, tag, now - staleness - HOP_PENALTY, rng);
        let start = now - age - HOP_TIME;
        self.foreign.last = Some((tag, start));
        self.check_age(now, tag, start, staleness, rng);
        let Some(stated) = self.compare(now, tag, staleness, agrees, rng) else { return Some(skipped) };

        let mut entry = Entry::new(&interest, definition, start, stated);
        let mut is_new = false;
        match self.get(tag) {
            Some(held) if agrees && (held.start - entry.start).abs() < entry.interval.min(MIN_ROUND_GAP) / 2 => {
                (entry.relayed, entry.statement.announcement) = (held.relayed, held.statement.announcement.clone());
                entry.confirmed = held.confirmed || stated - entry.relayed >= REPEAT_GAP;
                if entry.confirmed && !held.confirmed && stated - entry.relayed < MIN_ROUND_GAP {
                    // A confirmation is passed on in a burst, since other sinks clear the interest if they miss it.
                    entry.statement.announcement = Announcement::burst(now, rng);
                } else if stated - entry.relayed >= REFRESH + MIN_ROUND_GAP {
                    // This node missed a round, so those further out probably did too. They get a burst, since one
                    // broadcast seldom survives a long line of hops.
                    (entry.relayed, entry.statement.announcement) = (stated, Announcement::burst(now, rng));
                } else if stated - entry.relayed >= MIN_ROUND_GAP {
                    entry.relayed = stated;
                    entry.statement.announcement.relay(self.relay_time(now, rng));
                }
            }
            _ => (entry.statement.announcement, is_new) = (Announcement::burst(now, rng), true),
        }
        self.cache.put_live(now, entry);
        // No early CHECK if the cache had no room for the interest: it would only be offered again.
        if is_new && self.get(tag).is_some() {
            // A neighbour that misses the whole burst sees the interest in these CHECKs, and asks for it.
            self.check.reset(now + BURST_TIME, rng);
        }
        self.changed = true;
        Some(skipped)
    }

    /// The interest of the last INTEREST received, and its age by the sender's clock.
    pub(crate) fn last_heard(&self, now: Instant) -> Option<(InterestTag, Millis)> {
        self.foreign.last.map(|(tag, start)| (tag, now - start))
    }

    pub(crate) fn forget_last_heard(&mut self) {
        self.foreign.last = None;
    }

    /// Checks whether an interest that this station does not hold is invented. A sink waits for its confirmation; a
    /// node answers with CLEAR if it has lapsed.
    fn check_unknown(&mut self, now: Instant, tag: InterestTag, stated: Instant, rng: &mut Rng) {
        if self.get(tag).is_some() {
            return;
        }
        let is_refuted = self.cache.statement(tag).is_some();
        if self.is_sink() {
            if self.foreign.hear(now, tag, stated, is_refuted) {
                self.cache.forget(tag);
            }
        } else if !is_refuted && self.rounds.has_lapsed(stated) {
            // The sender has missed the rounds in which the interest lapsed. The CLEAR is dated just late enough to
            // override its copy, but no later statement.
            let stated = stated + 2 * margin(now - stated);
            let mut statement = Statement { tag, stated, announcement: Announcement::default() };
            statement.announcement.answer(now, rng);
            self.cache.put_tombstone(statement);
        }
    }

    /// Makes a sink refresh early if a statement with a wrong age is fresher than its own. Nodes would otherwise go
    /// by that age until the next round.
    fn check_age(&mut self, now: Instant, tag: InterestTag, start: Instant, staleness: Millis, rng: &mut Rng) {
        let is_wrong = |held: &Entry| {
            (held.start - start).abs() > MAX_AGE_ERROR && now - staleness + margin(staleness) >= held.statement.stated
        };
        if self.is_sink() && self.get(tag).is_some_and(is_wrong) {
            self.early_refresh.request(now, rng);
        }
    }

    pub(crate) fn hear_clear(&mut self, now: Instant, Clear { tag, staleness }: Clear, rng: &mut Rng) {
        let agrees = self.cache.tombstones.iter().any(|held| held.tag == tag);
        if let Some(stated) = self.compare(now, tag, staleness, agrees, rng) {
            self.cache.put_tombstone(Statement { tag, stated, announcement: Announcement::burst(now, rng) });
            self.changed = true;
        }
    }

    /// Compares a received statement with ours on the same interest. Returns its time if it is to replace ours.
    fn compare(
        &mut self,
        now: Instant,
        tag: InterestTag,
        staleness: Millis,
        agrees: bool,
        rng: &mut Rng,
    ) -> Option<Instant> {
        self.drop_impossible(now, rng);
        let (stated, margin) = (self.note_staleness(now, staleness, rng), margin(staleness));
        let may_replace = !self.is_sink() && !self.rounds.has_lapsed(stated);
        if !agrees && self.is_sink() && self.get(tag).is_some() {
            self.early_refresh.request(now, rng);
        }
        match self.cache.statement(tag) {
            Some(held) if !may_replace || stated - held.stated <= margin => {
                if agrees {
                    held.announcement.heard_consistent();
                } else if held.stated - stated > margin {
                    held.announcement.answer(now, rng);
                }
                None
            }
            _ => may_replace.then_some(stated),
        }
    }

    pub(crate) fn hear_check(&mut self, now: Instant, check: Check<'_>, rng: &mut Rng) {
        self.note_staleness(now, check.staleness, rng);
        let is_listed = |tag| check.tags().any(|listed| listed == tag);
        // A neighbour's full cache takes a missing interest only from a fresh statement, which only a sink can make.
        let is_crowded_out = check.tags().count() == MAX_INTERESTS && self.iter().any(|entry| !is_listed(entry.tag()));
        if is_crowded_out && self.is_sink() {
            self.early_refresh.request(now, rng);
        }
        let live = self.cache.live.iter_mut().map(|entry| &mut entry.statement);
        let missing = live.filter(|held| !is_listed(held.tag) && !self.rounds.has_missed_round(held.stated));
        let refuted = self.cache.tombstones.iter_mut().filter(|held| is_listed(held.tag));
        missing.chain(refuted).for_each(|held| held.announcement.answer(now, rng));

        let is_node = !self.is_sink();
        let mut is_wanted =
            |tag| self.cache.statement(tag).is_none_or(|held| self.rounds.has_missed_round(held.stated));
        if is_node && check.tags().any(&mut is_wanted) {
            self.request.request(now, rng);
        }
    }

    /// Turns a statement's staleness into its time by our clock. A node also notes it as evidence that a sink is alive.
    fn note_staleness(&mut self, now: Instant, staleness: Millis, rng: &mut Rng) -> Instant {
        let stated = now - staleness - HOP_PENALTY;
        if !self.is_sink() && staleness < NEVER {
            self.note_statement(now, stated, rng);
        }
        stated
    }
}
