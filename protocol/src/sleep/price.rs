//! What a route costs the batteries along it.
//!
//! A node's *load* is the charge that one wave takes from it, in µC. Its *weight* grows with that load. Each node takes
//! the parent with which the added loads, each times its node's weight, have the least sum. That minimizes the sum of
//! the squares of the loads, and so spares the node whose battery would run out first. A station on mains weighs
//! nothing, and draws the traffic.

use crate::{link::ONE, wire::sleep::OfferedRoute};

/// A node's own try: the radio's start, a frame without records, and the wait for the answer.
const TRY: u32 = 20;
/// A parent's share of each try of a child: a listen, and often a frame and its answer.
const CHILDS_TRY: u32 = 28;
/// One record in each try, in quarters of a µC.
const SENT_RECORD: u32 = 6;
/// Receiving one record and writing it to flash, in quarters of a µC.
const TAKEN_RECORD: u32 = 9;
/// Waiting for the answers of a station behind a dongle.
const POLLS: u32 = 220;
/// The weight of a node with no load. Less would even out the loads further, at a higher mean and with deeper trees.
const IDLE_LOAD: u32 = 160;
/// A step of a weight, in µC.
const WEIGHT_STEP: u32 = 16;
/// Added to the price at each hop, since hops cost time as well.
const HOP: u32 = 160;
/// A link that takes this many tries counts double.
const WEAK_TRIES: u32 = 12;
/// Below this charge, in percent, a node's weight rises as its battery falls.
const LOW_CHARGE: u32 = 50;

/// What a node knows of itself that bears on prices.
#[derive(Debug, Clone, Copy)]
pub(super) struct Burden {
    /// The nodes that send through it, itself included.
    pub(super) subtree: u8,
    /// The load of its children's tries.
    pub(super) children: u32,
    /// The charge left, in percent. `None` on mains.
    pub(super) charge: Option<u8>,
}

/// The link to a parent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Uplink {
    /// The tries for each answer, in units of 1/[`ONE`].
    etx: u32,
    is_polled: bool,
}

impl Uplink {
    /// A link that needs many tries also overruns its turn and holds up a whole subtree, so it counts as worse still.
    pub(super) fn new(etx: u32, is_polled: bool) -> Self {
        Self { etx: etx + etx * etx / (WEAK_TRIES * ONE), is_polled }
    }
}

/// What parents are compared by.
#[derive(Debug, Clone, Copy)]
pub(super) struct Score {
    link: u32,
    beyond: u32,
}

impl Score {
    /// Lower is better.
    pub(super) fn total(self) -> u32 {
        self.link + self.beyond
    }

    /// Whether the difference is more than the noise of the estimates, and worth the delay of a change. The price
    /// beyond the link is a sum of many estimates, and so is steadier.
    pub(super) fn is_clearly_below(self, present: Self) -> bool {
        self.total() + present.link / 5 + present.beyond / 12 < present.total()
    }
}

/// A parent's load for a child whose link takes this many tries.
pub(super) fn of_child(etx: u32) -> u32 {
    CHILDS_TRY * etx / ONE
}

/// The price of a route of stations that never sleep.
pub(crate) fn of_awake_route(hops: u8) -> u16 {
    (HOP / 4 * u32::from(hops)) as u16
}

/// The load of passing on one record, in quarters of a µC.
fn of_record(link: Uplink) -> u32 {
    TAKEN_RECORD + SENT_RECORD * link.etx / ONE
}

impl Burden {
    fn load(self, link: Uplink) -> u32 {
        let polls = if link.is_polled { POLLS + 2 * TRY * link.etx / ONE } else { 0 };
        self.children + polls + TRY * link.etx / ONE + u32::from(self.subtree) * of_record(link) / 4
    }

    fn weigh(self, load: u32) -> u32 {
        let Some(charge) = self.charge else { return 0 };
        (IDLE_LOAD + load) * LOW_CHARGE / u32::from(charge).clamp(LOW_CHARGE / 8, LOW_CHARGE)
    }

    /// The price and the weight that the node offers with this parent.
    pub(super) fn offer(self, parent: OfferedRoute, link: Uplink) -> (u16, u8) {
        let weight = (self.weigh(self.load(link)) / WEIGHT_STEP).min(u8::MAX.into());
        let price = u32::from(parent.price) + weight * of_record(link) / 4 + HOP;
        (price.try_into().unwrap_or(u16::MAX), weight as u8)
    }

    /// A parent's weight includes this node only if `is_present`.
    pub(super) fn score(self, parent: OfferedRoute, link: Uplink, is_present: bool) -> Score {
        // Each weight is taken half-way between the load without this link and the load with it.
        let (added, weight) = (of_child(link.etx), u32::from(parent.weight) * WEIGHT_STEP);
        let weight = match weight {
            0 => 0,
            _ if is_present => weight.saturating_sub(added / 2).max(IDLE_LOAD),
            _ => weight + added / 2,
        };
        let own = self.load(link) - self.children;
        // A node on mains still avoids a link that loses its frames.
        let own_weight = self.weigh(self.children + own / 2).max(IDLE_LOAD / 4);
        let link = (weight * added).saturating_add(own_weight.saturating_mul(own)) / WEIGHT_STEP;
        Score { link, beyond: u32::from(self.subtree) * u32::from(parent.price) }
    }
}
