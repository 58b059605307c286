//! Interests that a host has kept across a restart.

use super::{Entry, Interests};
use crate::{
    Instant,
    wire::message::{Declaration, NEVER},
};

impl Entry {
    /// The interest and its age, with no claim that a sink has stated it lately.
    pub(crate) fn to_keep(&self, now: Instant) -> Declaration {
        Declaration { tag: self.tag(), staleness: 0, age: now - self.start, definition: self.definition.clone() }
    }
}

impl Interests {
    /// Adds an interest whose age rests on the host's calendar. Any statement of a neighbour replaces it.
    pub(crate) fn restore(&mut self, now: Instant, Declaration { tag, age, definition, .. }: Declaration) {
        if let Some((interest, _)) = definition.read(tag)
            && self.cache.statement(tag).is_none()
        {
            let entry = Entry { is_restored: true, ..Entry::new(&interest, definition, now - age, now - NEVER) };
            self.cache.put_live(now, entry);
            self.changed = true;
        }
    }
}
