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
/// A displaced node surveys its neighbours again, but not within this time of the last. More often would cost over 9 µA.
const SURVEY_GAP: Ticks = 24 * HOUR;
/// A node that has lost its parent gives its spares this long before it searches.
const FIRST_WAIT: Ticks = 45 * TICKS_PER_SECOND;
/// The wait between searches grows fourfold with each, up to this. It then costs 4 µA.
const LONGEST_WAIT: Ticks = 8 * HOUR;
const MAX_COUNTED: u8 = 5;
/// The count of searches is halved after this time without one, so that a node whose parent keeps failing does not search each time.
const FORGIVEN: Ticks = 12 * HOUR;
/// The time between searches that have little hope: for a better link than a weak one, or while the neighbours say that
/// the sink is away. They will also say when it is back.
const RARE_WAIT: Ticks = 72 * HOUR;
/// The first search then comes after this time, in case it is only the last link that has failed.
const SINK_AWAY_WAIT: Ticks = 2 * HOUR;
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
    /// Records pile up behind a link that needs many tries. It took that parent at `since`.
    Weak { since: Ticks },
    /// It has just lost its parent, and now has a route to another sink.
    Displaced,
    /// It has had no parent since then.
    Lost { since: Ticks, is_sink_away: bool },
}

#[derive(Debug)]
pub(super) struct Search {
    /// When the last search ends or ended.
    until: Ticks,
    /// Whether that is the one after boot, and the node has not had a route yet.
    is_first: bool,
    /// Recent searches, and when that count last changed.
    searches: u8,
    counted: Ticks,
    probed: Ticks,
    surveyed: Ticks,
    booted: Ticks,
}

impl Search {
    pub(super) fn new(now: Ticks) -> Self {
        Self {
            until: now + BOOT_SEARCH,
            is_first: true,
            searches: 0,
            counted: now,
            probed: now - PROBE_GAP_SEARCHING,
            surveyed: now - SURVEY_GAP,
            booted: now,
        }
    }

    pub(super) fn is_on(&self, now: Ticks) -> bool {
        now < self.until
    }

    pub(super) fn is_after_boot(&self, now: Ticks) -> bool {
        self.is_on(now) && now < self.booted + BOOT_SEARCH + SURVEY
    }

    /// Whether a search has ended between these times.
    pub(super) fn has_ended_within(&self, after: Ticks, now: Ticks) -> bool {
        after < self.until && self.until <= now
    }

    pub(super) fn may_survey(&self, now: Ticks) -> bool {
        now - self.surveyed >= SURVEY_GAP && !self.is_after_boot(now)
    }

    pub(super) fn end(&self) -> Ticks {
        self.until
    }

    /// Starts a search if one is due, and tells whether it did. Called every few seconds.
    pub(super) fn audit(&mut self, now: Ticks, standing: Standing) -> bool {
        if self.until > now + BOOT_SEARCH {
            self.until = now;
        }
        (self.probed, self.surveyed) = (self.probed.min(now), self.surveyed.min(now));
        if !matches!(standing, Standing::Lost { .. }) && core::mem::take(&mut self.is_first) && self.is_on(now) {
            self.until = now + SURVEY;
        }
        let earliest = self.until + (FIRST_WAIT << (2 * self.searches.min(MAX_COUNTED))).min(LONGEST_WAIT);
        let due = match standing {
            Standing::Joined => None,
            Standing::Displaced => Some(now),
            Standing::Weak { since } if self.until < since => Some(earliest.max(since + FIRST_WAIT)),
            Standing::Lost { since, is_sink_away: true } if self.until < since => Some(since + SINK_AWAY_WAIT),
            Standing::Weak { .. } | Standing::Lost { is_sink_away: true, .. } => Some(self.until + RARE_WAIT),
            Standing::Lost { since, .. } => Some(earliest.max(since + FIRST_WAIT)),
        };
        let is_due = due.is_some_and(|due| due <= now);
        if is_due {
            let is_survey = standing == Standing::Displaced;
            if is_survey {
                self.surveyed = now;
            }
            let length = if is_survey { SURVEY } else { BEACON_GAP };
            (self.until, self.searches, self.counted) = (now + length, self.searches.min(MAX_COUNTED - 1) + 1, now);
        } else if !(0..FORGIVEN).contains(&(now - self.counted)) {
            (self.searches, self.counted) = (self.searches.min(MAX_COUNTED) / 2, now);
        }
        is_due
    }

    /// Whether to ask for stations behind dongles now. Called every few seconds.
    pub(super) fn takes_probe(&mut self, now: Ticks, standing: Standing, is_near_dongle: bool) -> bool {
        let gap = match standing {
            _ if self.is_on(now) => PROBE_GAP_SEARCHING,
            // A gateway that is replaced has another id, but stands where the old one stood.
            Standing::Lost { is_sink_away: true, .. } if !is_near_dongle => PROBE_GAP,
            Standing::Lost { since, .. } => ((now - since) / 4).clamp(2 * PROBE_GAP_SEARCHING, PROBE_GAP_LOST),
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
        (self.until, self.probed, self.counted) = (chaos.ticks(), chaos.ticks(), chaos.ticks());
        (self.is_first, self.searches) = (chaos.rng.bool(), chaos.rng.u8(..));
    }
}
