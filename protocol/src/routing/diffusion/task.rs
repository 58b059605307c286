//! A task is the paper's interest entry: like interests, merged, with their gradients. It names no sink.

use core::ops::RangeInclusive;

use heapless::Vec;

use super::{
    gradient::{Cost, Gradients, HOP, UNREACHABLE},
    messages::Spread,
    timers::Expiry,
};
use crate::{
    Instant, Interest, InterestTag, MAX_INTERESTS, NodeId, Routing,
    interests::Entry,
    routing::{Context, Role},
    time::{Millis, SECOND},
};

/// Interests in one task. More would seldom be alike, and cost every task four bytes each.
pub(super) const MAX_MEMBERS: usize = 4;
/// The exploratory period in seconds. Shorter would find better paths sooner; a period costs a node two frames.
pub(super) const PERIODS: RangeInclusive<u8> = 60..=240;
/// Within those limits, the exploratory rate is this part of the full one.
const SLOWDOWN: Millis = 8;
/// A gradient lasts this many periods, which is one more than lie between two wide rounds.
const LIFETIME: Millis = 5;
/// A path's cost may grow by half plus this much between two rounds. More would allow longer detours, and longer-lived
/// loops.
const DETOUR: Cost = 6 * HOP;

/// The tags of a task's interests, in rising order.
pub(super) type Members = Vec<InterestTag, MAX_MEMBERS>;

/// A task's name on the air. It is a hash of all members, so no reading is led to a sink that wants only some of the
/// others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(pub(super) u32);

impl Key {
    pub(super) fn of(members: &[InterestTag]) -> Self {
        Self(members.iter().fold(0, |key: u32, tag| key.wrapping_mul(0x9E37_79B1).wrapping_add(tag.0)))
    }
}

/// A live interest that uses this scheme.
pub(super) fn live<'a>(cx: &Context<'a>, tag: InterestTag) -> Option<&'a Entry> {
    cx.interests.get(tag).filter(|entry| entry.routing == Routing::Diffusion)
}

/// Whether this node answers an interest.
pub(super) fn answers(cx: &Context<'_>, tag: InterestTag) -> bool {
    live(cx, tag).is_some_and(|entry| entry.sensor(cx.id, cx.position, cx.sensors).is_some())
}

/// Groups a sink's interests: those that ask the same nodes for the same attribute form one task.
pub(super) fn merge(cx: &Context<'_>) -> Vec<Members, MAX_INTERESTS> {
    let mut tags: Vec<_, MAX_INTERESTS> = cx.interests.routed_by(Routing::Diffusion).map(Entry::tag).collect();
    tags.sort_unstable();
    let scope = |tag| live(cx, tag)?.interest().map(|it| (it.attribute, it.region, it.nodes));
    let mut groups: Vec<Members, MAX_INTERESTS> = Vec::new();
    for tag in tags {
        let is_like = |group: &&mut Members| !group.is_full() && group.iter().all(|held| scope(*held) == scope(tag));
        match groups.iter_mut().find(is_like) {
            Some(group) => drop(group.push(tag)),
            None => drop(groups.push(Members::from_array([tag]))),
        }
    }
    groups
}

/// The exploratory period that a sink asks for.
pub(super) fn period_s(cx: &Context<'_>, members: &Members) -> u8 {
    let fastest = members.iter().filter_map(|tag| live(cx, *tag)).map(|entry| entry.interval).min().unwrap_or(0);
    (fastest * SLOWDOWN / SECOND).clamp((*PERIODS.start()).into(), (*PERIODS.end()).into()) as u8
}

/// The messages that a task has to send.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Owed {
    pub(super) explore: bool,
    pub(super) event: bool,
    pub(super) weaken: bool,
}

#[derive(Debug)]
pub(super) struct Task {
    pub(super) members: Members,
    pub(super) gradients: Gradients,
    pub(super) period_s: u8,
    pub(super) is_source: bool,
    pub(super) owed: Owed,

    /// When a sink began the newest round.
    pub(super) round: Instant,
    /// On a sink, the round's number in the cycle of wide rounds. 0 before the first.
    pub(super) rounds: u8,
    pub(super) spread: Spread,
    /// The greatest distance from the region among the neighbours that have sent this round.
    pub(super) remoteness: u16,
    /// Whether this round has been passed on.
    pub(super) passed: bool,

    /// The reinforced gradient that readings take.
    pub(super) path: Option<NodeId>,
    /// The cost that the upstream neighbours last heard from this node.
    pub(super) advertised: Option<Cost>,
    /// The lowest cost in this exploratory period, by which paths that may loop are refused.
    pub(super) lowest_in_period: Cost,
    /// The lowest cost since the newest round came. Unlike `lowest_in_period`, it is kept when the path is lost.
    pub(super) lowest_in_round: Cost,
    /// Set while the task needs a path and has none. It counts the urgent events sent so far.
    pub(super) stranded: Option<u8>,
    /// Whether a record waits for a path.
    pub(super) waiting: bool,
    /// Until then the exploratory rate allows no further EVENT.
    pub(super) quiet_until: Option<Expiry>,
    /// Until then this node counts as carrying the data of others.
    pub(super) carrying_until: Option<Expiry>,
}

impl Task {
    pub(super) fn new(members: Members, period_s: u8, round: Instant) -> Self {
        Self {
            members,
            gradients: Gradients::default(),
            period_s,
            is_source: false,
            owed: Owed::default(),
            round,
            rounds: 0,
            spread: Spread::Cached,
            remoteness: 0,
            passed: false,
            path: None,
            advertised: None,
            lowest_in_period: UNREACHABLE,
            lowest_in_round: UNREACHABLE,
            stranded: None,
            waiting: false,
            quiet_until: None,
            carrying_until: None,
        }
    }

    pub(super) fn key(&self) -> Key {
        Key::of(&self.members)
    }

    pub(super) fn period(&self) -> Millis {
        Millis::from(self.period_s.clamp(*PERIODS.start(), *PERIODS.end())) * SECOND
    }

    pub(super) fn lifetime(&self) -> Millis {
        LIFETIME * self.period()
    }

    /// How long a path may bring no new data before it is weakened. One lost EVENT must not end the path of a quiet
    /// source.
    pub(super) fn idle_timeout(&self) -> Millis {
        self.period() * 5 / 2
    }

    /// Whether all the task's interests are known. Their definitions spread separately, and may come a moment later.
    pub(super) fn is_live(&self, cx: &Context<'_>) -> bool {
        !self.members.is_empty()
            && self.members.is_sorted_by(|a, b| a < b)
            && self.members.iter().all(|tag| live(cx, *tag).is_some())
    }

    /// One of the task's interests, to tell which nodes are asked.
    pub(super) fn scope(&self, cx: &Context<'_>) -> Option<Interest> {
        live(cx, *self.members.first()?)?.interest()
    }

    /// No path may cost this much until a new round shows that a sink can be reached. Nodes that are cut off would
    /// otherwise reinforce each other at ever higher costs, and send their readings round and round.
    pub(super) fn ceiling(&self) -> Cost {
        self.lowest_in_round.saturating_add(self.lowest_in_round / 2 + DETOUR).min(UNREACHABLE)
    }

    /// The cost of the path, if there is one.
    pub(super) fn cost(&self, cx: &Context<'_>) -> Option<Cost> {
        match cx.role {
            Role::Sink { accepting } => accepting.then_some(0),
            Role::Node { .. } => self.gradients.reinforced(cx, self.path?),
        }
    }

    pub(super) fn audit(&mut self, cx: &Context<'_>) {
        let (now, period, idle_timeout, lifetime) = (cx.now, self.period(), self.idle_timeout(), self.lifetime());
        self.round = self.round.min(now);
        self.gradients.0.retain(|gradient| gradient.expiry.is_within(now, lifetime));
        self.quiet_until = self.quiet_until.filter(|until| until.is_within(now, period));
        self.carrying_until = self.carrying_until.filter(|until| until.is_within(now, idle_timeout));
    }
}
