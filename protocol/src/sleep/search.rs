//! When a node listens without a break to find its neighbours, and when it asks for stations behind dongles.
//!
//! One search lasts from beacon to beacon, and takes as much charge as four hours of a node's usual work.

use super::slots::BEACON_GAP;
use crate::device::{TICKS_PER_SECOND, Ticks};

const MINUTE: Ticks = 60 * TICKS_PER_SECOND;
const HOUR: Ticks = 60 * MINUTE;

/// A node that has booted searches this long for a route. It takes 1/4000 of two AA cells.
const BOOT_SEARCH: Ticks = 5 * MINUTE;
/// It goes on for this long once it has one, to judge its neighbours' links and to let their routes settle.
const SURVEY: Ticks = 2 * MINUTE;
/// A node that has lost its parent gives its spares this long before it searches.
const FIRST_WAIT: Ticks = 45 * TICKS_PER_SECOND;
/// While it hears nobody, the wait grows fourfold with each search, up to this. It costs 4 µA.
const LONGEST_WAIT_ALONE: Ticks = 8 * HOUR;
/// A node that hears neighbours, but has no route or a poor one, searches this often. Those neighbours tell it when
/// the gateway is back.
const WAIT_IN_COMPANY: Ticks = 48 * HOUR;
/// How often a node asks for stations behind dongles, which send no beacons: in a search, with no route, and with one.
/// Each time costs as much as a minute of its usual work.
const PROBE_GAP_SEARCHING: Ticks = 8 * TICKS_PER_SECOND;
const PROBE_GAP_LOST: Ticks = 6 * MINUTE;
const PROBE_GAP: Ticks = 2 * HOUR;

/// How well a node is placed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// It has a parent over a fair link.
    Joined,
    /// It has a parent, over a link that needs many tries.
    Weak,
    /// It has had no parent since then.
    Lost { since: Ticks, hears_neighbours: bool },
}

#[derive(Debug)]
pub(super) struct Search {
    /// When the last search ends or ended.
    until: Ticks,
    /// Whether that is the one after boot, and the node has not had a route yet.
    is_first: bool,
    /// Searches since the node last had a parent.
    searches: u8,
    probed: Ticks,
    booted: Ticks,
}

impl Search {
    pub(super) fn new(now: Ticks) -> Self {
        Self { until: now + BOOT_SEARCH, is_first: true, searches: 0, probed: now - PROBE_GAP_SEARCHING, booted: now }
    }

    pub(super) fn is_on(&self, now: Ticks) -> bool {
        now < self.until
    }

    pub(super) fn is_after_boot(&self, now: Ticks) -> bool {
        self.is_on(now) && now < self.booted + BOOT_SEARCH + SURVEY
    }

    pub(super) fn end(&self) -> Ticks {
        self.until
    }

    /// Starts a search if one is due. Called every few seconds.
    pub(super) fn audit(&mut self, now: Ticks, standing: Standing) {
        if self.until > now + BOOT_SEARCH {
            self.until = now;
        }
        self.probed = self.probed.min(now);
        let due = match standing {
            Standing::Joined | Standing::Weak => {
                if core::mem::take(&mut self.is_first) && self.is_on(now) {
                    self.until = now + SURVEY;
                }
                self.searches = 0;
                (standing == Standing::Weak).then_some(self.until + WAIT_IN_COMPANY)
            }
            Standing::Lost { since, .. } if self.until < since => Some(since + FIRST_WAIT),
            Standing::Lost { hears_neighbours: true, .. } => Some(self.until + WAIT_IN_COMPANY),
            Standing::Lost { .. } => {
                Some(self.until + (FIRST_WAIT << (2 * self.searches.min(8))).min(LONGEST_WAIT_ALONE))
            }
        };
        if due.is_some_and(|due| due <= now) {
            debug!("searching for neighbours");
            (self.until, self.searches) = (now + BEACON_GAP, self.searches.saturating_add(1));
        }
    }

    /// Whether to ask for stations behind dongles now. Called every few seconds.
    pub(super) fn takes_probe(&mut self, now: Ticks, standing: Standing) -> bool {
        let gap = match standing {
            _ if self.is_on(now) => PROBE_GAP_SEARCHING,
            Standing::Lost { .. } => PROBE_GAP_LOST,
            _ => PROBE_GAP,
        };
        let is_due = now - self.probed >= gap;
        if is_due {
            self.probed = now;
        }
        is_due
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Search {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        (self.until, self.probed) = (chaos.ticks(), chaos.ticks());
        (self.is_first, self.searches) = (chaos.rng.bool(), chaos.rng.u8(..));
    }
}
