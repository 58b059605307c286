//! How much work a relay has. It advertises that, so that children who have a choice go elsewhere.

use fastrand::Rng;

use super::advert::{Cost, FRAME};
use crate::{
    Instant, NodeId, Routing,
    interests::Interests,
    time::{MINUTE, Millis},
};

/// The average follows the work over about this many waves. Over fewer, a few statuses would look like more children.
const AVERAGED_WAVES: Millis = 4;
/// A node changes its parent for load alone in one wave of this many, drawn at random. More often, the children of a
/// busy relay would all leave before its load shows that the first have gone.
const WAVES_PER_CHANCE: u8 = 16;
/// Work is counted for at least this long, so that fast waves do not make parents change more often.
const MIN_COUNTING_TIME: Millis = MINUTE;
/// This many SENDs in a wave count for nothing. Readings share frames only where relays have several children.
const FREE_SENDS: u32 = 5;
/// What each further SEND adds to a relay's score. More would even out the work, and cost frames on weaker links.
const PENALTY_PER_SEND: u32 = FRAME as u32 / 2;
/// The most that its work adds to a relay's score, which bounds the detour that a child makes for it.
const MAX_PENALTY: u32 = 8 * FRAME as u32;
/// What a relay on mains is preferred by. It exceeds the hysteresis, so that children leave an equal relay for it.
const MAINS_ADVANTAGE: u32 = 3 * FRAME as u32;
/// A relay's work counts for more as its charge falls, down to this percentage. Below that its cost rises anyway.
const LOWEST_CHARGE: u8 = 25;
/// With less than this share of its queue free, out of 255, a relay has a backlog: more than two SENDs' worth.
const BACKLOG_ROOM: u8 = 192;

const BACKLOG: u8 = 0x80;
const ON_MAINS: u8 = 0x40;
const MAX_SENDS: u8 = 0x3F;

/// What an ADVERT says of a relay's work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Load {
    /// The SENDs that it takes and makes in a wave, without their repeats.
    pub(super) sends: u8,
    pub(super) on_mains: bool,
    /// Whether records come faster than it can pass them on.
    pub(super) has_backlog: bool,
}

impl Load {
    pub(super) fn from_byte(byte: u8) -> Self {
        Self { sends: byte & MAX_SENDS, on_mains: byte & ON_MAINS != 0, has_backlog: byte & BACKLOG != 0 }
    }

    pub(super) fn to_byte(self) -> u8 {
        self.sends.min(MAX_SENDS)
            | if self.on_mains { ON_MAINS } else { 0 }
            | if self.has_backlog { BACKLOG } else { 0 }
    }
}

/// What a child adds to the score of a station with this load and charge.
///
/// A child on a battery gives a relay on mains all the work that it can. Children on mains spread out among such relays
/// too, since one may only lack a gauge. A sink or a released node states no load, and counts as the child's own kind.
pub(super) fn penalty(load: Option<Load>, charge: u8, child_on_mains: bool) -> u32 {
    let sends = load.map_or(0, |load| u32::from(load.sends)) * 100 / u32::from(charge.clamp(LOWEST_CHARGE, 100));
    let for_work = (sends.saturating_sub(FREE_SENDS) * PENALTY_PER_SEND).min(MAX_PENALTY);
    match (load.map_or(child_on_mains, |load| load.on_mains), child_on_mains) {
        (true, false) => 0,
        (true, true) => for_work,
        (false, _) => for_work + MAINS_ADVANTAGE,
    }
}

/// Counts a relay's own work.
#[derive(Debug)]
pub(super) struct Workload {
    /// The SENDs since `since`.
    pub(super) sends: u16,
    pub(super) since: Instant,
    /// The sender and token of the last SEND that came, by which its repeats are known.
    pub(super) last_offer: Option<(NodeId, u16)>,
    /// SENDs in a wave, in sixteenths.
    pub(super) average: Cost,
    /// Whether the node may change its parent for load alone in this wave.
    pub(super) may_rebalance: bool,
}

impl Workload {
    pub(super) fn new(now: Instant) -> Self {
        Self { sends: 0, since: now, last_offer: None, average: 0, may_rebalance: false }
    }

    /// Counts a child's SEND. Repeats are left out: the cost of a lossy link is already in the child's score.
    pub(super) fn count_offer(&mut self, from: NodeId, token: u16) {
        if self.last_offer.replace((from, token)) != Some((from, token)) {
            self.count_send();
        }
    }

    pub(super) fn count_send(&mut self) {
        self.sends = self.sends.saturating_add(1);
    }

    /// The load of a node with this share of its queue free, out of 255.
    pub(super) fn load(&self, on_mains: bool, room: u8) -> Load {
        let sends = (self.average / FRAME).min(MAX_SENDS.into()) as u8;
        Load { sends, on_mains, has_backlog: room < BACKLOG_ROOM }
    }

    /// Adds the count to the average once a wave has passed. With no interest there are no waves, and no work to share.
    pub(super) fn audit(&mut self, now: Instant, interests: &Interests, rng: &mut Rng) {
        let intervals = interests.routed_by(Routing::Auto).map(|entry| entry.interval);
        // The interests' rates add up.
        let Some(wave_gap) = intervals.reduce(|a, b| a.saturating_mul(b) / (a + b).max(1)) else {
            *self = Self::new(now);
            return;
        };
        let elapsed = now - self.since;
        if (0..wave_gap.max(MIN_COUNTING_TIME)).contains(&elapsed) {
            return;
        }
        let most = Millis::from(FRAME) * Millis::from(MAX_SENDS);
        let latest = Millis::from(self.sends) * Millis::from(FRAME) * wave_gap / elapsed.max(MIN_COUNTING_TIME);
        let average = (Millis::from(self.average).min(most) * (AVERAGED_WAVES - 1) + latest.min(most)) / AVERAGED_WAVES;
        *self = Self { average: average as Cost, may_rebalance: rng.u8(..WAVES_PER_CHANCE) == 0, ..Self::new(now) };
    }
}
