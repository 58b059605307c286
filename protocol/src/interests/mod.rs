//! Which interests are live, and how that spreads. All routing schemes share this.
//!
//! Only sinks make *statements*: INTEREST says that an interest is live, and CLEAR that it is over. Each carries its
//! *staleness*, the time since it was made, to which every holder adds. The freshest statement wins. That needs no
//! common clock, and leaves no sequence number to be stuck in the future. Sinks refresh their interests in periodic
//! *rounds*. CHECK lists what a station holds, so that its neighbours can supply what it lacks and clear what it should
//! not have.

mod admission;
mod announcement;
mod cache;
mod foreign;
mod mirror;
mod originating;
mod receiving;
mod restoring;
mod rounds;
#[cfg(feature = "scramble")]
mod scramble;

use fastrand::Rng;

use self::{
    admission::Admission,
    announcement::Announcement,
    cache::{Cache, Statement},
    foreign::ForeignInterests,
    rounds::Rounds,
};
pub(crate) use self::{
    cache::Entry,
    mirror::{Copied, MAX_DRIFT},
};
use crate::{
    Instant, InterestTag, Routing,
    time::{MINUTE, Millis, SECOND, earliest, is_due},
    timer::{Beacon, Throttle, clamp_timer, up_to},
    wire::{
        message::{Check, Clear, Declaration, NEVER},
        packet::Messages,
    },
};

/// How often a sink repeats its interests. Each round costs every node a frame or so, and corrects a drift of up
/// to 10 ms.
const REFRESH: Millis = 2 * MINUTE;
/// Statements closer together than this belong to one round, so that more sinks do not mean more rounds.
const MIN_ROUND_GAP: Millis = REFRESH * 3 / 4;
/// A round is passed on within this time. It is not urgent, and the spread keeps neighbours from colliding.
const RELAY_JITTER: Millis = SECOND;

pub(crate) struct Interests {
    cache: Cache,
    rounds: Rounds,
    /// When a sink next repeats its interests. `None` on a node.
    refresh: Option<Instant>,
    /// When the current round is passed on. All its statements go at once, so that they share packets.
    relay_time: Option<Instant>,
    /// Times CHECK: often after boot, and later with each round, or by this timer alone if there are no rounds.
    check: Beacon<{ SECOND }, { 5 * MINUTE }>,
    /// Times a CHECK that asks for interests which a neighbour's CHECK listed and we lack.
    request: Throttle<500, { MINUTE }>,
    /// Times a sink's extra refresh, when a neighbour lacks or contradicts one of its interests.
    early_refresh: Throttle<{ 2 * SECOND }, REFRESH>,
    /// When a sink repeats the interests that it has just declared, which shows other stations that they are real.
    confirmation: Option<Instant>,
    foreign: ForeignInterests,
    admission: Admission,
    changed: bool,
}

impl Interests {
    pub(crate) fn new(now: Instant, is_sink: bool, rng: &mut Rng) -> Self {
        Self {
            cache: Cache::default(),
            rounds: Rounds::default(),
            refresh: is_sink.then_some(now),
            relay_time: None,
            check: Beacon::new(now, rng),
            request: Throttle::default(),
            early_refresh: Throttle::default(),
            confirmation: None,
            foreign: ForeignInterests::new(now),
            admission: Admission::default(),
            changed: false,
        }
    }

    fn is_sink(&self) -> bool {
        cfg!(feature = "sink") && self.refresh.is_some()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.cache.live.iter()
    }

    pub(crate) fn get(&self, tag: InterestTag) -> Option<&Entry> {
        self.iter().find(|entry| entry.tag() == tag)
    }

    /// When the latest statement that we know of was made, by any sink.
    pub(crate) fn last_statement(&self) -> Option<Instant> {
        self.rounds.latest
    }

    /// The scheme for a record. Health reports, and readings whose interest is not live, go by `auto`.
    pub(crate) fn routing_of(&self, tag: InterestTag) -> Routing {
        self.get(tag).map_or(Routing::Auto, |entry| entry.routing)
    }

    /// The interests that use a scheme.
    pub(crate) fn routed_by(&self, routing: Routing) -> impl Iterator<Item = &Entry> + Clone {
        self.iter().filter(move |entry| entry.routing == routing)
    }

    /// Notes that the station has moved, which may have taken it into or out of a region.
    pub(crate) fn note_move(&mut self) {
        self.changed = true;
    }

    /// Whether an interest may have been added, removed or given another start since the last call.
    pub(crate) fn take_changed(&mut self) -> bool {
        core::mem::take(&mut self.changed)
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, rng: &mut Rng) {
        while let Some(entry) = self.cache.live.iter().find(|entry| is_due(entry.expiry(), now)) {
            self.cache.put_tombstone(Statement { announcement: Announcement::default(), ..entry.statement });
            self.changed = true;
        }
        if !cfg!(feature = "sink") {
            return;
        }
        if is_due(self.refresh, now) {
            self.repeat_all(now, rng);
        } else if self.early_refresh.is_due(now) {
            self.restate(now, rng);
        }
        self.admit_waiting(now, rng);
        self.send_confirmations(now, rng);
        self.clear_unconfirmed(now, rng);
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let timers = [self.refresh, self.early_refresh.deadline(), self.confirmation, self.foreign.deadline()];
        earliest(self.iter().map(Entry::expiry).chain(timers).chain([self.admission.deadline()]))
    }

    /// Adds the messages that are due, as far as they fit.
    pub(crate) fn write(&mut self, now: Instant, rng: &mut Rng, out: &mut Messages) {
        self.drop_impossible(now, rng);
        for Statement { tag, stated, announcement } in &mut self.cache.tombstones {
            announcement.poll(now, rng, || Clear { tag: *tag, staleness: now - *stated }.write(out));
        }
        for Entry { statement, definition, start, is_restored, .. } in &mut self.cache.live {
            let Statement { tag, stated, announcement } = statement;
            if *is_restored {
                *announcement = Announcement::default();
            }
            let (tag, staleness, age) = (*tag, now - *stated, now - *start);
            announcement
                .poll(now, rng, || Declaration { tag, staleness, age, definition: definition.clone() }.write(out));
        }
        if self.check.deadline() <= now || self.request.is_due(now) {
            let staleness = self.rounds.latest.map_or(NEVER, |latest| now - latest);
            // An interest that has missed a round is left out, which makes the neighbours send their statement on it.
            let is_fresh = |entry: &&Entry| !entry.is_restored && !self.rounds.has_missed_round(entry.statement.stated);
            let tags = self.iter().filter(is_fresh).map(Entry::tag);
            if Check::write(out, staleness, tags).is_some() {
                self.check.sent(now, rng);
                self.request.sent(now);
            }
        }
    }

    pub(crate) fn next_write(&self) -> Option<Instant> {
        let statements = self.iter().map(|entry| &entry.statement).chain(&self.cache.tombstones);
        let announcements = statements.map(|statement| statement.announcement.deadline());
        earliest(announcements.chain([Some(self.check.deadline()), self.request.deadline()]))
    }

    /// Notes that a sink made a statement at `stated`. If that begins a round, schedules a CHECK and drops what has
    /// lapsed.
    fn note_statement(&mut self, now: Instant, stated: Instant, rng: &mut Rng) {
        // A corrupt round from the future would make everything lapse, even what a sink has declared.
        self.rounds.audit(now);
        if self.rounds.note_statement(stated) {
            let relay_time = self.relay_time(now, rng);
            self.check.no_later_than(relay_time);
            // An interest that was never confirmed is likely to be invented, so it goes after one missed round.
            self.cache.live.retain(|Entry { statement: Statement { stated, .. }, confirmed, .. }| {
                !self.rounds.has_lapsed(*stated) && (*confirmed || !self.rounds.has_missed_round(*stated))
            });
            self.cache.tombstones.retain(|statement| !self.rounds.has_lapsed(statement.stated));
            self.changed = true;
        }
    }

    /// Drops statements dated in the future. They are corrupt, and would otherwise pass for fresh ones and spread.
    fn drop_impossible(&mut self, now: Instant, rng: &mut Rng) {
        if !self.is_sink() && self.cache.statements().any(|statement| statement.stated > now) {
            self.cache.live.retain(|entry| entry.statement.stated <= now);
            self.cache.tombstones.retain(|statement| statement.stated <= now);
            self.check.reset(now, rng);
            self.changed = true;
        }
    }

    fn relay_time(&mut self, now: Instant, rng: &mut Rng) -> Instant {
        let pending = self.relay_time.filter(|at| (0..=RELAY_JITTER).contains(&(*at - now)));
        *self.relay_time.insert(pending.unwrap_or_else(|| now + up_to(rng, RELAY_JITTER)))
    }

    pub(crate) fn audit(&mut self, now: Instant, rng: &mut Rng) {
        self.drop_impossible(now, rng);
        self.restart_if_corrupt(now, rng);
        for statement in self.cache.statements() {
            statement.stated = statement.stated.min(now + originating::STATEMENT_GAP);
            statement.announcement.audit(now);
        }
        for entry in &mut self.cache.live {
            entry.relayed = entry.relayed.min(entry.statement.stated);
        }
        clamp_timer(&mut self.confirmation, now + originating::CONFIRMATION_DELAY + originating::STATEMENT_GAP);
        self.foreign.audit(now);
        self.admission.audit(now);
        self.rounds.audit(now);
        self.check.audit(now);
        self.request.audit(now);
        self.early_refresh.audit(now);
    }
}
