//! A sink's side: originating INTEREST and CLEAR statements.

use fastrand::Rng;

use super::{
    Interests, REFRESH,
    announcement::Announcement,
    cache::{Entry, Statement},
};
use crate::{
    Instant, Interest, InterestError, InterestTag, MAX_INTERESTS,
    time::{Millis, SECOND, no_later_than},
    wire::{definition::Definition, message::MAX_AGE},
};

/// The least time between two statements on one interest, so that nodes can tell which is later.
pub(super) const STATEMENT_GAP: Millis = SECOND;
/// A sink confirms a new interest by repeating it after this time, when its first burst is over.
pub(super) const CONFIRMATION_DELAY: Millis = 5 * SECOND;
/// A smaller correction of an interest's age waits for the next round; a larger one is broadcast at once.
const NOTABLE_SHIFT: Millis = SECOND;
/// How far a host's calendar clock may be from the sink's own about the end of an interest.
const CLOCK_SLACK: Millis = 100;

impl Interests {
    pub(crate) fn declare(
        &mut self,
        now: Instant,
        interest: &Interest,
        age: Millis,
        rng: &mut Rng,
    ) -> Result<(), InterestError> {
        interest.check_limits()?;
        let definition = Definition::of(interest).ok_or(InterestError::TooLarge)?;
        let entry = Entry::new(interest, definition, now - age.clamp(-MAX_AGE, MAX_AGE), now);
        let waits_until = self.admission.remove(interest.tag);
        let wanted = self.iter().filter(|entry| !entry.has_ended(now)).count() + self.admission.waiting();
        match self.cache.entry_mut(interest.tag) {
            Some(held) if held.definition == entry.definition && (held.start - entry.start).abs() < NOTABLE_SHIFT => {
                (held.start, held.end) = (entry.start, entry.end);
            }
            Some(_) if entry.has_ended(now) => self.withdraw(now, interest.tag, rng),
            Some(_) => self.announce(now, entry, rng),
            None if entry.has_ended(now) => {}
            None if wanted >= MAX_INTERESTS => return Err(InterestError::CacheFull),
            None => match waits_until.or_else(|| self.admission.room_at(now, wanted)) {
                Some(until) => self.admission.hold(entry, until),
                None => self.announce(now, entry, rng),
            },
        }
        Ok(())
    }

    /// Announces the interests that have waited for room on the nodes.
    pub(super) fn admit_waiting(&mut self, now: Instant, rng: &mut Rng) {
        while let Some(mut entry) = self.admission.poll_due(now) {
            if !entry.has_ended(now) {
                entry.relayed = now;
                self.announce(now, entry, rng);
            }
        }
    }

    fn announce(&mut self, now: Instant, mut entry: Entry, rng: &mut Rng) {
        entry.statement = self.new_statement(now, entry.tag(), rng);
        self.check.reset(now + STATEMENT_GAP, rng);
        no_later_than(&mut self.confirmation, entry.statement.stated + CONFIRMATION_DELAY);
        self.foreign.forget(entry.tag());
        self.cache.put_live(now, entry);
        self.changed = true;
    }

    pub(crate) fn withdraw(&mut self, now: Instant, tag: InterestTag, rng: &mut Rng) {
        if self.admission.remove(tag).is_some() {
            return self.admission.note_withdrawal(now);
        }
        // An interest that has reached its end needs no CLEAR: it expires once its last readings are in.
        if self.get(tag).is_some_and(|entry| entry.has_ended(now + CLOCK_SLACK)) {
            return;
        }
        let statement = self.new_statement(now, tag, rng);
        self.admission.note_withdrawal(statement.stated);
        self.foreign.forget(tag);
        self.cache.put_tombstone(statement);
        self.changed = true;
    }

    /// Repeats each new interest once [`CONFIRMATION_DELAY`] has passed.
    pub(super) fn send_confirmations(&mut self, now: Instant, rng: &mut Rng) {
        if self.confirmation.take_if(|at| *at <= now).is_none() {
            return;
        }
        for entry in self.cache.live.iter_mut().filter(|entry| !entry.confirmed) {
            let due = entry.relayed.min(now) + CONFIRMATION_DELAY;
            if now < due {
                no_later_than(&mut self.confirmation, due);
                continue;
            }
            entry.confirmed = true;
            entry.statement.stated = entry.statement.stated.max(now);
            entry.statement.announcement = Announcement::burst(entry.statement.stated, rng);
        }
    }

    /// Sends CLEAR for the foreign interests that no sink has confirmed in time.
    pub(super) fn clear_unconfirmed(&mut self, now: Instant, rng: &mut Rng) {
        while let Some(tag) = self.foreign.poll_timed_out(now) {
            if self.cache.statement(tag).is_none() {
                let statement = self.new_statement(now, tag, rng);
                self.cache.put_tombstone(statement);
                // A CHECK makes the neighbours send any other unknown interests that they hold.
                self.check.reset(now + CONFIRMATION_DELAY, rng);
            }
        }
    }

    fn new_statement(&mut self, now: Instant, tag: InterestTag, rng: &mut Rng) -> Statement {
        // A statement dated ahead has not been sent yet, so the new one can reuse its date.
        let earliest = self
            .cache
            .statement(tag)
            .map_or(now, |held| if held.stated > now { held.stated } else { held.stated + STATEMENT_GAP });
        let stated = earliest.clamp(now, now + STATEMENT_GAP);
        Statement { tag, stated, announcement: Announcement::burst(stated, rng) }
    }

    /// Begins a round.
    pub(super) fn repeat_all(&mut self, now: Instant, rng: &mut Rng) {
        self.restate(now, rng);
        self.refresh = Some(now + REFRESH);
        self.note_statement(now, now, rng);
    }

    /// Dates the statements on all live interests now, and schedules their broadcast.
    pub(super) fn restate(&mut self, now: Instant, rng: &mut Rng) {
        self.early_refresh.sent(now);
        let relay_time = self.relay_time(now, rng);
        for Entry { statement, .. } in &mut self.cache.live {
            statement.stated = statement.stated.max(now);
            statement.announcement.relay(relay_time);
        }
    }

    /// If any of a sink's state is impossible, the field's may be corrupt too. The sink then resets what it knows of
    /// foreign interests and announces its own anew.
    pub(super) fn restart_if_corrupt(&mut self, now: Instant, rng: &mut Rng) {
        let Some(refresh) = self.refresh else { return };
        let is_possible = |entry: &Entry| (-STATEMENT_GAP..=REFRESH).contains(&(now - entry.statement.stated));
        if refresh > now + REFRESH || !self.iter().all(is_possible) || !self.foreign.is_possible(now) {
            (self.foreign, self.early_refresh) = Default::default();
            self.cache.statements().for_each(|statement| statement.stated = statement.stated.min(now));
            self.repeat_in_bursts(now, rng);
        }
    }

    /// Announces every statement again, since what was sent while the radio was down was lost.
    pub(crate) fn announce_all(&mut self, now: Instant, rng: &mut Rng) {
        self.repeat_in_bursts(now, rng);
        self.foreign.radio_up(now);
    }

    fn repeat_in_bursts(&mut self, now: Instant, rng: &mut Rng) {
        self.repeat_all(now, rng);
        for statement in self.cache.statements() {
            statement.announcement = Announcement::burst(statement.stated.max(now), rng);
        }
        self.cache.live.iter_mut().for_each(|entry| (entry.confirmed, entry.relayed) = (false, now));
        self.confirmation = Some(now + CONFIRMATION_DELAY);
        self.check.reset(now, rng);
    }
}
