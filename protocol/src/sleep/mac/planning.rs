//! Which slot comes next. Where two overlap the earlier wins, and the other's next one takes its place.

use super::{Awaited, PREPARATION, SEND_LEAD, SleepMac, Step};
use crate::{
    Destination, Node, NodeId,
    device::{FRAME_DETECTION, LONGEST_ACTION, START_UP, TICKS_PER_SECOND, Ticks, instant, ticks},
    link::ONE,
    sleep::{
        candidate::Candidate,
        polling::{Exchange, Stage},
        slots::{self, SLOT_GUARD, Series},
        slotted::{Demand, Slot},
    },
};

const MINUTE: Ticks = 60 * TICKS_PER_SECOND;

/// A node polls a parent behind a dongle once in this many listen periods. It is the largest cost of a node beside a
/// sink, and the largest part of a new interest's delay.
const PERIODS_PER_POLL: Ticks = 8;
/// The best spare parents are heard this often, and the others this often. Their clocks would be lost in a few hours.
const CLOSE_SPARES: usize = 3;
const CLOSE_CHECK: Ticks = 5 * MINUTE;
const DISTANT_CHECK: Ticks = 20 * MINUTE;
/// With no route, the best candidates are heard this often, for news of the gateway's return.
const LOST_CHECK: Ticks = 2 * MINUTE;
/// A station behind a dongle is polled this often while its answer may decide on the parent.
const EAGER_POLL: Ticks = 10 * TICKS_PER_SECOND;
/// A missed beacon is followed up by listening for this many more at once.
const FOLLOW_UPS: u8 = 3;
/// After this many failed tries a node reads its parent's next beacon, in case its slots have changed.
const DOUBTFUL_FAILURES: u8 = 3;
/// A node that relays for this many, itself included, listens for news twice as often.
const LARGE_SUBTREE: u8 = 4;
/// The widest guard with which a down slot is still worth a listen.
const MAX_NEWS_GUARD: Ticks = 4 * SLOT_GUARD;

#[derive(Debug, Clone, Copy)]
enum Activity {
    Listen { awaited: Awaited, guard: Ticks },
    Beacon,
    News,
    Invite(NodeId),
    SendInSlot(Slot),
    SendToDongle,
}

/// The earliest of the activities that are offered to it.
struct Earliest {
    /// When the radio or the processor has to start.
    start: Ticks,
    at: Ticks,
    activity: Option<Activity>,
}

impl Earliest {
    fn offer(&mut self, at: Option<Ticks>, activity: Activity) {
        let lead = match activity {
            Activity::Listen { guard, .. } => guard + START_UP,
            _ => PREPARATION,
        };
        if let Some(at) = at.filter(|at| at - lead < self.start) {
            *self = Self { start: at - lead, at, activity: Some(activity) };
        }
    }
}

impl SleepMac {
    /// Begins the next activity, unless the device has other work at `horizon`, which is before it.
    pub(crate) fn plan(&mut self, node: &mut Node, now: Ticks, horizon: Ticks) -> Step {
        self.audit(node, now);
        self.plan_invitation(node, now);
        let mut next = Earliest { start: now + LONGEST_ACTION, at: now, activity: None };
        self.plan_own_slots(node.id(), now, &mut next);
        let exchange = self.plan_uplink(node, now, &mut next);
        self.plan_checks(now, &mut next);
        let Earliest { start, at, activity } = next;
        let listens_throughout = self.listens_throughout(now);
        let step = match activity {
            Some(Activity::Listen { awaited, guard }) if start <= now || (start <= horizon && !listens_throughout) => {
                Some(self.listen(awaited, at - guard, at + guard + FRAME_DETECTION))
            }
            _ if now < start => {
                let search_end = if self.sleeps && listens_throughout { self.search.end() } else { start };
                return Step::Free { until: start.min(search_end) };
            }
            Some(Activity::Beacon) => self.send_beacon(node, Destination::Broadcast, at, false),
            Some(Activity::News) => self.send_beacon(node, Destination::Broadcast, at, true),
            Some(Activity::Invite(to)) => {
                self.invitation = None;
                self.send_beacon(node, Destination::Node(to), at, false)
            }
            Some(Activity::SendInSlot(slot)) => self.send_in_slot(node, now, slot),
            Some(Activity::SendToDongle) => {
                self.polling.exchange = self.polling.exchange.take().or(exchange);
                self.send_to_dongle(node, now)
            }
            Some(Activity::Listen { .. }) | None => None,
        };
        step.unwrap_or(Step::Free { until: now + PREPARATION })
    }

    /// Tells the neighbours that have no route of the one that this node has just found. They may not know of this
    /// node, as when it used to be their child.
    fn plan_invitation(&mut self, node: &mut Node, now: Ticks) {
        if now >= self.inviting_until || self.invitation.is_some_and(|(_, at)| at >= now + SEND_LEAD) {
            return;
        }
        let candidate = node.station.rng.choice(self.parents.candidates());
        self.invitation = candidate.filter(|it| it.beacon.route.is_none() && self.route.is_some()).and_then(|it| {
            let series = if it.beacon.timing?.is_fast { Series::Fast } else { Series::AfterBeacon };
            let at = it.next_slot(series, now + PREPARATION)?;
            (at < now + TICKS_PER_SECOND && it.beacon_guard(at) <= 2 * SLOT_GUARD).then_some((it.id, at))
        });
    }

    /// What the node does as a parent.
    fn plan_own_slots(&self, id: NodeId, now: Ticks, next: &mut Earliest) {
        let sending = |series: Series| series.next_here(id, now + SEND_LEAD);
        next.offer(Some(sending(Series::Beacon)), Activity::Beacon);
        if self.copying.has_news(now) {
            next.offer(
                Some(sending(Series::Down { period: self.period, thinning: 0 }))
                    .filter(|at| self.copying.has_news(*at)),
                Activity::News,
            );
        }
        if let Some((to, at)) = self.invitation.filter(|(_, at)| *at >= now + SEND_LEAD) {
            next.offer(Some(at), Activity::Invite(to));
        }
        if self.listens_throughout(now) {
            return;
        }
        let (from, listen) =
            (now + START_UP + SLOT_GUARD, Activity::Listen { awaited: Awaited::Anyone, guard: SLOT_GUARD });
        next.offer(Some(Series::AfterBeacon.next_here(id, from)), listen);
        if self.is_open() {
            next.offer(Some(Series::Common(self.period).next_here(id, from)), listen);
        }
        if from < self.fast_until {
            next.offer(Some(Series::Fast.next_here(id, from)), listen);
        }
        next.offer(self.children.next_slot(id, from, next.at), listen);
    }

    /// What the node does as a child. Returns the exchange that would begin, if that is the earliest activity.
    fn plan_uplink(&self, node: &Node, now: Ticks, next: &mut Earliest) -> Option<Exchange> {
        let followed = self.parents.followed();
        if let Some((parent, clock, timing)) = followed.and_then(|it| Some((it, it.clock.as_ref()?, it.beacon.timing?)))
        {
            let slot = self.slotted.next_slot(node.id(), parent, self.demand(node, now), now + SEND_LEAD);
            if let Some(slot) = slot {
                next.offer(Some(slot.at), Activity::SendInSlot(slot));
            }
            let guard = clock.guard(now + slots::length_of(timing.period));
            if guard <= MAX_NEWS_GUARD && !self.listens_throughout(now) && !parent.has_fallen_silent() {
                let at = parent.next_slot(
                    Series::Down { period: timing.period, thinning: self.thinning(parent) },
                    now + START_UP + guard,
                );
                next.offer(at, Activity::Listen { awaited: Awaited::Anyone, guard });
            }
        }
        let exchange = self.polling.exchange.is_none().then(|| self.next_exchange(node, now)).flatten();
        let at = self.polling.exchange.as_ref().or(exchange.as_ref()).map(|exchange| exchange.at.max(now + SEND_LEAD));
        next.offer(at, Activity::SendToDongle);
        exchange
    }

    /// The node listens in one of each 2^this down slots. It listens more often if its link is weak, or if many depend on it.
    fn thinning(&self, parent: &Candidate) -> u32 {
        let quarters = if self.children.subtree() >= LARGE_SUBTREE { 4 } else { 8 } * parent.inbound() / ONE;
        let usual = quarters.max(1).ilog2().min(2);
        // Only a leaf goes down to every slot: a relay has less charge to spare, and a better link.
        if self.children.is_empty() { usual } else { usual.max(1) }
    }

    pub(super) fn demand(&self, node: &Node, now: Ticks) -> Demand {
        let fetch = self.copying.fetch().map(|_| now);
        if self.parents.parent().is_none() {
            return Demand { due: fetch, has_any: fetch.is_some(), is_pressing: false, turn: None };
        }
        let turn = node.next_turn(instant(now), self.children.next_appointment(now).map(instant));
        let (due, is_pressing) = (node.first_due(instant(now), turn).map(ticks), node.custody.is_filling());
        Demand {
            due: if is_pressing { Some(now) } else { fetch.or(due) },
            has_any: fetch.is_some() || node.queued() > 0,
            is_pressing,
            turn: turn.map(ticks),
        }
    }

    /// The next exchange with any station behind a dongle.
    fn next_exchange(&self, node: &Node, now: Ticks) -> Option<Exchange> {
        let parent = self.parents.parent().map(|parent| parent.id);
        let exchange = |station: &Candidate| {
            let (stage, at) = if Some(station.id) == parent {
                let (stage, at) = self.next_for_parent(node, now, station);
                (stage, at.max(self.polling.pause))
            } else if self.search.is_on(now) || self.parents.awaits(now, station.id) {
                (Stage::Poll, station.checked + EAGER_POLL)
            } else {
                let is_home = self.parents.followed().is_some_and(|followed| followed.id == station.id);
                let lost = if is_home { LOST_CHECK } else { CLOSE_CHECK };
                (Stage::Poll, station.checked + if parent.is_some() { DISTANT_CHECK } else { lost })
            };
            Exchange::new(Destination::Node(station.id), stage, at)
        };
        let stations = self.parents.candidates().iter().filter(|candidate| candidate.clock.is_none());
        stations.map(exchange).min_by_key(|exchange| exchange.at)
    }

    fn next_for_parent(&self, node: &Node, now: Ticks, parent: &Candidate) -> (Stage, Ticks) {
        if node.custody.burst().sends > 0 || parent.misses > 0 {
            return (Stage::Poll, now);
        }
        if self.copying.fetch().is_some() {
            return (Stage::Fetch, now);
        }
        let gap = PERIODS_PER_POLL * slots::length_of(self.period);
        let poll = parent.checked + if self.listens_throughout(now) { gap.min(EAGER_POLL) } else { gap };
        let Demand { due, has_any, .. } = self.demand(node, now);
        match due {
            // A burst ends with a POLL, so one that is nearly due is put off for it.
            Some(due) if due < poll + gap / 4 => (Stage::Send(None), due),
            // With no wave to wait for, routine reports go with the POLL.
            None if has_any && !node.has_waves(instant(now)) => (Stage::Send(None), poll),
            _ => (Stage::Poll, poll),
        }
    }

    /// The beacons that the node listens for.
    fn plan_checks(&self, now: Ticks, next: &mut Earliest) {
        let followed = self.parents.followed().map(|followed| followed.id);
        for (rank, candidate) in self.parents.candidates().iter().enumerate() {
            let Some(clock) = &candidate.clock else { continue };
            let is_followed = Some(candidate.id) == followed;
            let is_doubtful = match is_followed {
                true => candidate.misses > 0 || candidate.failures >= DOUBTFUL_FAILURES,
                false => candidate.misses % (FOLLOW_UPS + 1) != 0 && rank <= CLOSE_SPARES,
            };
            let gap = match rank {
                _ if is_doubtful || self.listens_throughout(now) || self.parents.awaits(now, candidate.id) => 0,
                _ if is_followed && clock.guard(next.at) > SLOT_GUARD + 1 => 0,
                0..=CLOSE_SPARES if self.parents.parent().is_none() => LOST_CHECK,
                0..=CLOSE_SPARES => CLOSE_CHECK,
                _ => DISTANT_CHECK,
            };
            // The beacon that has just been checked is not listened for again.
            let due = candidate.checked + gap.max(TICKS_PER_SECOND);
            if due < next.at {
                let guard = candidate.beacon_guard(next.at);
                let start_up = if self.listens_throughout(now) { 0 } else { START_UP };
                let at = candidate.next_slot(Series::Beacon, due.max(now + start_up + guard));
                next.offer(at, Activity::Listen { awaited: Awaited::Beacon(candidate.id), guard });
            }
        }
    }
}
