//! When a station sends INTEREST, CHECK and CLEAR.

use super::{
    CHECK_PERIOD, Context, MAX_HOLD, MIN_HOLD, Role, Shortest,
    entry::{Entry, State},
    messages::Message,
};
use crate::{
    Destination,
    time::{Millis, is_due, no_later_than},
    timer::{about, up_to},
    wire::packet::Messages,
};

/// A CLEAR is repeated within this time. A neighbour that misses it goes on offering a false route.
pub(super) const CLEAR_GAP: Millis = 300;

impl Shortest {
    /// Writes the most urgent kind of message that is due.
    pub(super) fn write_due(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.end_holds(cx);
        if is_due(self.clear_at, cx.now) {
            self.write_clears(cx, out);
        }
        if out.0.is_empty() && is_due(self.unicast_clear_at, cx.now) {
            return self.write_unicast_clears(out);
        }
        if is_due(self.interest_at, cx.now) || self.answer.is_due(cx.now) {
            self.write_interests(cx, out);
        }
        if is_due(self.check_at, cx.now) {
            self.write_checks(cx, out);
        }
        Some(Destination::Broadcast)
    }

    /// Lets cleared entries take offers again, and asks for some.
    fn end_holds(&mut self, cx: &mut Context<'_>) {
        if self.held_until.take_if(|until| *until <= cx.now).is_none() {
            return;
        }
        for entry in self.entries.iter_mut().filter(|entry| matches!(entry.state, State::Held)) {
            (entry.state, entry.time) = (State::Asking, cx.now);
        }
        self.ask(cx);
    }

    /// Begins a series of CHECKs that ask for a route.
    pub(super) fn ask(&mut self, cx: &mut Context<'_>) {
        self.ask_gap = MIN_HOLD;
        no_later_than(&mut self.check_at, cx.now + up_to(cx.rng, self.hold.clamp(MIN_HOLD, MAX_HOLD)));
    }

    fn write_clears(&mut self, cx: &mut Context<'_>, out: &mut Messages) {
        for entry in self.entries.iter_mut().filter(|entry| entry.clears > 0) {
            if Message::Clear.write(entry.tag, out).is_some() {
                entry.clears = entry.clears.min(super::CLEARS) - 1;
            }
        }
        self.clear_at = self.entries.iter().any(|entry| entry.clears > 0).then(|| cx.now + about(cx.rng, CLEAR_GAP));
    }

    /// Writes the unicast CLEARs for one neighbour.
    fn write_unicast_clears(&mut self, out: &mut Messages) -> Option<Destination> {
        let first = self.unicast_clears.first().map(|(to, _)| *to);
        self.unicast_clears.retain(|(to, tag)| Some(*to) != first || Message::Clear.write(*tag, out).is_none());
        self.unicast_clear_at = self.unicast_clear_at.filter(|_| !self.unicast_clears.is_empty());
        first.map(Destination::Node)
    }

    fn write_interests(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<()> {
        for entry in self.entries.iter_mut().filter(|entry| entry.changed || entry.wanted > 0) {
            if let Some(path) = entry.path(cx.id) {
                Message::Interest(path).write(entry.tag, out)?;
            }
            (entry.changed, entry.wanted) = (false, 0);
        }
        self.interest_at = None;
        self.answer.sent(cx.now);
        Some(())
    }

    /// Writes a CHECK for each entry in turn, and stays due until all have been sent.
    fn write_checks(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<()> {
        if self.entries.is_empty() || matches!(cx.role, Role::Sink { .. }) {
            self.check_at = None;
            return None;
        }
        while let Some(entry) = self.entries.get(self.next_check) {
            if !matches!(entry.state, State::Held) {
                Message::Check(entry.route()).write(entry.tag, out)?;
            }
            self.next_check += 1;
        }
        let is_asking = |entry: &Entry| matches!(entry.state, State::Asking);
        self.ask_gap = self.ask_gap.saturating_mul(2).clamp(MIN_HOLD, CHECK_PERIOD);
        let gap = if self.entries.iter().any(is_asking) { self.ask_gap } else { CHECK_PERIOD };
        (self.next_check, self.check_at) = (0, Some(cx.now + about(cx.rng, gap)));
        Some(())
    }
}
