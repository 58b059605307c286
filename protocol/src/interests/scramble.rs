//! Invented interests, real ones with wrong terms, and statements from the future.

use super::{
    Interests,
    announcement::Announcement,
    cache::{Cache, Entry, Statement},
};
use crate::{
    MAX_INTERESTS,
    scramble::{Chaos, Scramble},
    wire::definition::Definition,
};

impl Scramble for Interests {
    fn scramble(&mut self, chaos: &mut Chaos) {
        if self.refresh.is_some() {
            self.refresh = Some(chaos.instant());
            self.early_refresh.scramble(chaos);
            self.confirmation = chaos.timer();
            self.foreign.scramble(chaos);
            self.admission.scramble(chaos);
        } else {
            self.invent(chaos);
        }
        for statement in self.cache.statements() {
            statement.stated = chaos.instant();
            statement.announcement.scramble(chaos);
        }
        for entry in &mut self.cache.live {
            (entry.relayed, entry.confirmed) = (chaos.instant(), chaos.rng.bool());
        }
        self.rounds.scramble(chaos);
        self.check.scramble(chaos);
        self.request.scramble(chaos);
        (self.relay_time, self.changed) = (chaos.timer(), true);
    }
}

impl Interests {
    fn invent(&mut self, chaos: &mut Chaos) {
        self.cache = Cache::default();
        for _ in 0..chaos.rng.usize(..=2 * MAX_INTERESTS) {
            let tag = if chaos.rng.bool() { chaos.likely_tag() } else { chaos.tag() };
            let interest = chaos.interest(tag).filter(|_| chaos.rng.bool());
            match interest.and_then(|interest| Definition::of(&interest).zip(Some(interest))) {
                Some((definition, interest)) => {
                    self.cache.put_live(chaos.now, Entry::new(&interest, definition, chaos.instant(), chaos.instant()));
                }
                None => self.cache.put_tombstone(Statement {
                    tag,
                    stated: chaos.now,
                    announcement: Announcement::default(),
                }),
            }
        }
    }
}
