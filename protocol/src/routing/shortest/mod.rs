//! Self-stabilizing diffusion (Bein and Datta): for each interest one gradient, on a shortest path to an initiator.
//!
//! INTEREST offers a distance, CHECK has the gradient confirm that its own is less, and CLEAR takes away an entry that
//! fails. `docs/research/shortest.md` lists where this departs from the paper.

mod entry;
mod messages;
mod receiving;
#[cfg(feature = "scramble")]
mod scramble;
mod sending;

use fastrand::Rng;
use heapless::Vec;

use self::{
    entry::{Entry, State},
    messages::Message,
};
use super::{ALL_TARGETS, Batching, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme, Targets};
use crate::{
    Destination, Edge, EdgeKind, Instant, InterestTag, MAX_INTERESTS, NodeId, Routing, Structure,
    custody::MAX_HOLD as MAX_DELAY,
    time::{MINUTE, Millis, SECOND, earliest, no_later_than},
    timer::{Throttle, about, clamp_timer, up_to},
    wire::{
        codec::{Reader, Writer},
        message::SendHead,
        packet::Messages,
        record::Record,
    },
};

/// A node checks its entries at least this often, at a frame each time. It bounds the life of a wrong entry that
/// carries no readings.
const CHECK_PERIOD: Millis = 2 * MINUTE;
/// A changed entry is checked within this time, which also makes up for an INTEREST that was lost.
const FIRST_CHECK: Millis = 10 * SECOND;
/// An INTEREST is passed on within this time. Longer would save some that a shorter route overtakes.
const INTEREST_DELAY: Millis = 200;
/// A CLEAR is passed on within this time: much sooner, so that it catches up with a false INTEREST.
const CLEAR_DELAY: Millis = 30;
/// How many times CLEAR is broadcast for a cleared entry.
const CLEARS: u8 = 2;
/// A cleared entry takes no offer for this long, since the offer may lead back to it. Readings wait meanwhile.
const MIN_HOLD: Millis = SECOND;
/// The hold doubles up to this while entries are cleared again and again, so that a route to a dead sink dies out.
const MAX_HOLD: Millis = 16 * SECOND;
/// An initiator broadcasts again when no reading has come for three intervals, the delay allowed, and this much more.
const ANSWER_TIMEOUT: Millis = 10 * SECOND;
/// That wait doubles up to this many times, since an interest with a range may rightly have no answers.
const MAX_DOUBLINGS: u8 = 6;
/// Unicast CLEARs that can wait for the radio. If there is no room for one, the neighbour's next message triggers it
/// again.
const UNICAST_CLEARS: usize = 8;

pub(crate) struct Shortest {
    /// One for each live interest of this scheme.
    entries: Vec<Entry, MAX_INTERESTS>,
    /// The entry to check next.
    next_check: usize,
    check_at: Option<Instant>,
    /// The time between CHECKs while an entry has no gradient.
    ask_gap: Millis,
    interest_at: Option<Instant>,
    /// Times the INTEREST for a neighbour that needs it. It slows down, since the neighbour may never hear us.
    answer: Throttle<{ SECOND / 2 }, { 30 * SECOND }>,
    clear_at: Option<Instant>,
    unicast_clears: Vec<(NodeId, InterestTag), UNICAST_CLEARS>,
    unicast_clear_at: Option<Instant>,
    /// The length of the last hold, in which cleared entries take no offers.
    hold: Millis,
    /// When the last hold began.
    held_since: Instant,
    /// When the hold ends. `None` once it has.
    held_until: Option<Instant>,
}

impl Shortest {
    pub(super) fn new(now: Instant, _: &mut Rng) -> Self {
        Self {
            entries: Vec::new(),
            next_check: 0,
            check_at: None,
            ask_gap: MIN_HOLD,
            interest_at: None,
            answer: Throttle::default(),
            clear_at: None,
            unicast_clears: Vec::new(),
            unicast_clear_at: None,
            hold: 0,
            held_since: now,
            held_until: None,
        }
    }

    fn entry(&self, tag: InterestTag) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.tag == tag)
    }

    fn entry_mut(&mut self, tag: InterestTag) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.tag == tag)
    }

    /// Sets an entry's state, and schedules an INTEREST if its path has changed.
    fn enter(&mut self, cx: &mut Context<'_>, tag: InterestTag, state: State) {
        let Some(entry) = self.entry_mut(tag) else { return };
        let before = entry.path(cx.id);
        entry.state = state;
        if entry.path(cx.id) != before {
            (entry.time, entry.changed, entry.clears) = (cx.now, true, 0);
            self.interest_at.get_or_insert_with(|| cx.now + about(cx.rng, INTEREST_DELAY));
            no_later_than(&mut self.check_at, cx.now + about(cx.rng, FIRST_CHECK));
        }
    }

    /// Clears an entry's route, and schedules the CLEAR that clears its descendants.
    fn clear(&mut self, cx: &mut Context<'_>, tag: InterestTag) {
        let Some(entry) = self.entry_mut(tag) else { return };
        let cleared = Entry { state: State::Held, clears: CLEARS, ..Entry::new(tag, cx.now) };
        // The station that brought the last reading is known to be a child, so it is worth a unicast, which the MAC
        // retries.
        if let Some(newest) = core::mem::replace(entry, cleared).newest.filter(|newest| *newest != cx.id) {
            self.unicast_clear(cx, newest, tag);
        }
        no_later_than(&mut self.clear_at, cx.now + up_to(cx.rng, CLEAR_DELAY));
        if self.held_until.is_none() {
            let is_repeated = (cx.now - self.held_since) / 4 < self.hold;
            self.hold = if is_repeated { self.hold.saturating_mul(2).clamp(MIN_HOLD, MAX_HOLD) } else { MIN_HOLD };
            (self.held_since, self.held_until) = (cx.now, Some(cx.now + self.hold));
        }
    }

    /// Sends one neighbour a CLEAR.
    fn unicast_clear(&mut self, cx: &mut Context<'_>, to: NodeId, tag: InterestTag) {
        if !self.unicast_clears.contains(&(to, tag)) {
            let _ = self.unicast_clears.push((to, tag));
        }
        no_later_than(&mut self.unicast_clear_at, cx.now + up_to(cx.rng, CLEAR_DELAY));
    }

    /// Clears wrong entries (the paper's rule 1.01), and begins an initiator's broadcasts when they are due.
    fn review(&mut self, cx: &mut Context<'_>) {
        for index in 0..self.entries.len() {
            let Entry { tag, state, time, .. } = self.entries[index];
            if self.entries[index].is_wrong(cx) {
                self.clear(cx, tag);
            } else if cx.role == (Role::Sink { accepting: true }) {
                let next = match state {
                    State::Initiator { unanswered, .. } if cx.now - time < answer_timeout(cx, tag, unanswered) => {
                        continue;
                    }
                    State::Initiator { broadcast_id, unanswered } => State::Initiator {
                        broadcast_id: broadcast_id.wrapping_add(1),
                        unanswered: unanswered.saturating_add(1),
                    },
                    _ => State::Initiator { broadcast_id: cx.rng.u8(..), unanswered: 0 },
                };
                self.enter(cx, tag, next);
            }
        }
    }
}

/// How long an initiator waits for an answer.
fn answer_timeout(cx: &Context<'_>, tag: InterestTag, unanswered: u8) -> Millis {
    let usual = cx.interests.get(tag).map_or(0, |interest| 3 * interest.interval + interest.max_delay.min(MAX_DELAY));
    (usual + ANSWER_TIMEOUT) << unanswered.min(MAX_DOUBLINGS)
}

impl Scheme for Shortest {
    fn interests_changed(&mut self, cx: &mut Context<'_>) {
        let mut is_new = false;
        let entry = |tag| {
            self.entry(tag).cloned().unwrap_or_else(|| {
                is_new = true;
                Entry::new(tag, cx.now)
            })
        };
        self.entries = cx.interests.routed_by(Routing::Shortest).map(|interest| interest.tag()).map(entry).collect();
        if is_new {
            self.ask(cx);
        }
        self.review(cx);
    }

    fn restart(&mut self, cx: &mut Context<'_>) {
        for entry in &mut self.entries {
            entry.time = cx.now;
            if let (State::Initiator { broadcast_id, .. }, Role::Sink { accepting: true }) = (entry.state, cx.role) {
                (entry.state, entry.changed) = (State::Initiator { broadcast_id, unanswered: 0 }, true);
                no_later_than(&mut self.interest_at, cx.now + about(cx.rng, INTEREST_DELAY));
            }
        }
        self.review(cx);
    }

    fn hear(&mut self, cx: &mut Context<'_>, from: NodeId, kind: u8, body: Reader<'_>) -> Option<()> {
        let (tag, message) = Message::read(kind, body)?;
        self.hear_message(cx, from, tag, message);
        Some(())
    }

    fn admit(&mut self, cx: &mut Context<'_>, record: &Record<'_>, from: Option<(NodeId, &SendHead<'_>)>) -> Targets {
        let tag = record.id.tag;
        if let Some((from, SendHead { route: [distance, ..], .. })) = from {
            self.check(cx, from, tag, *distance);
        }
        if let Some(entry) = self.entry_mut(tag) {
            entry.newest = Some(from.map_or(cx.id, |(from, _)| from));
            if let State::Initiator { unanswered, .. } = &mut entry.state {
                (*unanswered, entry.time) = (0, cx.now);
            }
        }
        ALL_TARGETS
    }

    fn next_hop(&mut self, _: &mut Context<'_>, query: RouteQuery, _: Option<NodeId>) -> Decision {
        let step = |entry: &Entry| entry.route().map(|(path, gradient)| (gradient, path.distance));
        let hop = self.entry(query.tag).and_then(step).and_then(|(gradient, distance)| {
            let mut header = Writer::default();
            header.u8(distance)?;
            let alike = self.entries.iter().filter(|entry| step(entry) == Some((gradient, distance)));
            Some(Hop { batching: Batching::Also(alike.map(|entry| entry.tag).collect()), ..Hop::new(gradient, header) })
        });
        hop.map_or(Decision::Wait, Decision::Forward)
    }

    fn sent(&mut self, cx: &mut Context<'_>, _: NodeId, outcome: Outcome) {
        if outcome == Outcome::Unanswered {
            self.review(cx);
        }
    }

    fn write(&mut self, cx: &mut Context<'_>, out: &mut Messages) -> Option<Destination> {
        self.review(cx);
        self.write_due(cx, out)
    }

    fn next_write(&self) -> Option<Instant> {
        earliest([
            self.clear_at,
            self.unicast_clear_at,
            self.interest_at,
            self.answer.deadline(),
            self.check_at,
            self.held_until,
        ])
    }

    fn audit(&mut self, cx: &mut Context<'_>) {
        self.interests_changed(cx);
        self.entries.iter_mut().for_each(|entry| entry.audit_newest(cx));
        clamp_timer(&mut self.interest_at, cx.now + INTEREST_DELAY);
        clamp_timer(&mut self.clear_at, cx.now + sending::CLEAR_GAP);
        clamp_timer(&mut self.unicast_clear_at, cx.now + CLEAR_DELAY);
        self.answer.audit(cx.now);
        self.held_since = self.held_since.min(cx.now);
        self.hold = self.hold.clamp(0, MAX_HOLD);
        if self.held_until.is_some() || self.entries.iter().any(|entry| matches!(entry.state, State::Held)) {
            no_later_than(&mut self.held_until, self.held_since + self.hold);
        }
        if !self.entries.is_empty() && matches!(cx.role, Role::Node { .. }) {
            no_later_than(&mut self.check_at, cx.now + CHECK_PERIOD);
        }
    }

    fn structure(&self, cx: &Context<'_>, tag: InterestTag) -> Option<Structure> {
        let route = self.entry(tag)?.route();
        let edge = route.map(|(_, to)| Edge { to, kind: EdgeKind::Gradient, share: 100 });
        let (sink, hops) = route.map(|(path, _)| (path.initiator, path.hops)).unzip();
        Some(Structure { sink, hops, ..Structure::new(cx.id, tag, edge) })
    }

    #[cfg(feature = "scramble")]
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        crate::scramble::Scramble::scramble(self, chaos);
    }
}
