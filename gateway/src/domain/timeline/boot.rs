//! One boot of a node, and whether a status belongs to it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::domain::Envelope;

/// Sequence numbers wrap here.
const SEQUENCES: i64 = 1 << 13;
/// The most records that a node makes in a short time: a status, a profile and 16 structures, a few times over.
const BURST_RECORDS: i64 = 64;
/// Over a longer time it makes one record in this many seconds at most. Fewer seconds would more often take a new boot's
/// random number for the old boot's; more would take a node with many structures for one that has rebooted.
const SECONDS_PER_RECORD: i64 = 15;
/// A status that could be the first of a new boot passes for a held one only if its number is at most this far before
/// the first that is known. A random number does so one time in eight.
const MAX_RECORDS_BEFORE_FIRST: i64 = SEQUENCES / 8;
/// Uptimes are whole seconds, so a time that follows from two of them may be off by this much.
const ROUNDING_MS: i64 = 2000;
/// A node's clock may lose this many milliseconds a second, which allows for an oscillator with no crystal.
const DRIFT_MS: i64 = 1;
/// Statuses that arrive closer together than this say nothing about whether they were held.
const MIN_STEP_MS: i64 = 60_000;
/// How much the delays of two statuses differ with nothing wrong.
const MAX_JITTER_MS: i64 = 150_000;

pub(super) fn sequence(envelope: Envelope) -> i64 {
    // The lowest bit says whether the record is urgent.
    i64::from(envelope.number >> 1) % SEQUENCES
}

/// How many records it takes to count from one sequence number to another.
pub(super) fn distance(from: i64, to: i64) -> i64 {
    (to - from).rem_euclid(SEQUENCES)
}

/// The most records that a node makes between two uptimes.
fn most_records(one_s: u32, other_s: u32) -> i64 {
    BURST_RECORDS + i64::from(one_s.abs_diff(other_s)) / SECONDS_PER_RECORD
}

fn milliseconds(seconds: u32) -> i64 {
    i64::from(seconds) * 1000
}

/// A status as it arrived.
#[derive(Clone, Copy, Debug)]
pub(super) struct Heard {
    pub received: i64,
    uptime_s: u32,
    sequence: Option<i64>,
    pub is_direct: bool,
}

impl Heard {
    pub(super) fn new(received: Timestamp, uptime_s: u32, envelope: Option<Envelope>) -> Self {
        let (sequence, is_direct) = (envelope.map(sequence), envelope.is_some_and(Envelope::is_direct));
        Self { received: received.as_millisecond(), uptime_s, sequence, is_direct }
    }

    /// The latest time at which its boot can have begun.
    fn booted_by(self) -> i64 {
        self.received - milliseconds(self.uptime_s)
    }

    /// Whether the uptime has grown as the time has, since another status. Held statuses come in a rush instead, so
    /// this shows the running boot, and mends any wrong guess about it.
    pub(super) fn keeps_step(self, (uptime_s, received): (u32, i64)) -> bool {
        let (passed, grown) = (self.received - received, milliseconds(self.uptime_s) - milliseconds(uptime_s));
        passed >= MIN_STEP_MS && (passed - grown).abs() <= MAX_JITTER_MS.min(passed / 2)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Boot {
    pub id: u32,
    /// The latest time at which it can have begun.
    began: i64,
    /// Of its newest status.
    pub last_uptime_s: u32,
    pub last_received: i64,
    numbers: Option<Numbers>,
}

/// The *indexes* of a boot's oldest and newest known status: sequence numbers that count on past the wrap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Numbers {
    first_uptime_s: u32,
    first: i64,
    last: i64,
}

impl Numbers {
    fn starting_with(heard: Heard) -> Option<Self> {
        heard.sequence.map(|sequence| Self { first_uptime_s: heard.uptime_s, first: sequence, last: sequence })
    }
}

impl Boot {
    pub(super) fn new(id: u32, heard: Heard) -> Self {
        let (began, numbers) = (heard.booted_by(), Numbers::starting_with(heard));
        Self { id, began, last_uptime_s: heard.uptime_s, last_received: heard.received, numbers }
    }

    /// The latest time at which it can have had this uptime.
    pub(super) fn at(&self, uptime_s: u32) -> i64 {
        self.began + milliseconds(uptime_s)
    }

    pub(super) fn has(&self, heard: Heard, is_running: bool) -> bool {
        let may_be_reboot =
            heard.uptime_s < self.last_uptime_s && heard.booted_by() + ROUNDING_MS >= self.at(self.last_uptime_s);
        // A node sends its own statuses in order, so one that no relay has held is never from the past.
        if may_be_reboot && heard.is_direct {
            return false;
        }
        let Some((sequence, Numbers { first, last, .. })) = heard.sequence.zip(self.numbers) else {
            return is_running && !may_be_reboot;
        };
        match self.index_of_status(heard) {
            Some(index) => !may_be_reboot || first - index <= MAX_RECORDS_BEFORE_FIRST,
            // A number that is near but on the wrong side comes from a node that numbers its records in another way.
            None => {
                is_running && !may_be_reboot && distance(last, sequence).min(distance(sequence, last)) <= BURST_RECORDS
            }
        }
    }

    /// Takes in a status that it [has](Self::has), and tells whether that is its newest. If the numbering must start
    /// again, the boot takes `fresh_id`, since the old indexes no longer compare.
    pub(super) fn add(&mut self, heard: Heard, is_live: bool, fresh_id: u32) -> bool {
        let numbered = self.index_of_status(heard).zip(self.numbers);
        let is_newest = match numbered {
            Some((index, numbers)) => (heard.uptime_s, index) >= (self.last_uptime_s, numbers.last),
            None => (heard.uptime_s, heard.received) >= (self.last_uptime_s, self.last_received),
        };
        let drift = i64::from(heard.uptime_s.saturating_sub(self.last_uptime_s)) * DRIFT_MS;
        self.began = if is_live { heard.booted_by() } else { heard.booted_by().min(self.began + drift) };
        match numbered {
            Some((last, numbers)) if is_newest => self.numbers = Some(Numbers { last, ..numbers }),
            Some((first, numbers)) if first < numbers.first => {
                self.numbers = Some(Numbers { first_uptime_s: heard.uptime_s, first, ..numbers });
            }
            None if is_newest && heard.sequence.is_some() => {
                (self.id, self.numbers) = (fresh_id, Numbers::starting_with(heard));
            }
            _ => {}
        }
        // A copy that comes later says nothing new about the node's pace.
        if is_newest && (heard.uptime_s > self.last_uptime_s || numbered.is_none()) {
            (self.last_uptime_s, self.last_received) = (heard.uptime_s, heard.received);
        }
        is_newest
    }

    /// Whether a status of another boot is from a later one. Either order may need one of the two statuses to have been
    /// held for longer than is known, and the order that needs less of that wins.
    pub(super) fn is_followed_by(&self, heard: Heard) -> bool {
        let held_if_later = self.at(self.last_uptime_s) - heard.booted_by();
        let held_if_earlier = heard.received - self.began;
        held_if_later <= held_if_earlier
    }

    /// Whether the status keeps step with this boot's newest.
    pub(super) fn keeps_step(&self, heard: Heard) -> bool {
        heard.keeps_step((self.last_uptime_s, self.last_received))
    }

    /// Whether this boot made the status well after `other` began, and so cannot have come before it.
    pub(super) fn has_outlived(&self, other: &Self, heard: Heard) -> bool {
        self.at(heard.uptime_s) > other.began + MAX_JITTER_MS
    }

    /// Notes that this boot was over when `later` began.
    pub(super) fn end_before(&mut self, later: &Self) {
        self.began = self.began.min(later.began - milliseconds(self.last_uptime_s));
    }

    /// The index of a profile or a structure with this number, if it can follow one of this boot's statuses.
    pub(super) fn index_of(&self, sequence: i64) -> Option<i64> {
        let Numbers { first, last, .. } = self.numbers?;
        let newest = last + BURST_RECORDS;
        Some(newest - distance(sequence, newest)).filter(|index| *index >= first)
    }

    /// The index of a status, if its number fits its uptime in this boot.
    fn index_of_status(&self, heard: Heard) -> Option<i64> {
        let (sequence, Numbers { first_uptime_s, first, last }) = heard.sequence.zip(self.numbers)?;
        let (uptime_s, after_last, before_last) = (heard.uptime_s, distance(last, sequence), distance(sequence, last));
        let (since_first, until_last) =
            (most_records(first_uptime_s, uptime_s), most_records(uptime_s, self.last_uptime_s));
        if uptime_s >= self.last_uptime_s && after_last <= until_last {
            Some(last + after_last)
        } else if (first_uptime_s..=self.last_uptime_s).contains(&uptime_s)
            && distance(first, sequence) <= since_first
            && before_last <= until_last.min(last - first)
        {
            Some(last - before_last)
        } else {
            let before_first = distance(sequence, first);
            (uptime_s <= first_uptime_s && before_first <= since_first).then_some(first - before_first)
        }
    }
}
