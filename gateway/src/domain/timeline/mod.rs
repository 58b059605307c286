//! The order in which a node made its statuses, profiles and structures, whatever order they arrive in.
//!
//! A relay may hold them for hours, while newer ones overtake. They carry no time. But a status has the node's uptime,
//! and all three have a *sequence number*, which starts at random at each boot, counts each record, and wraps. `boot`
//! tells from those two which boot a status is from. A profile or a structure is made right after a status, so its
//! number places it. Times are milliseconds since 1970.

mod boot;
#[cfg(test)]
mod tests;

use catchment_protocol::{InterestTag, MAX_INTERESTS};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::boot::{Boot, Heard, distance};
use super::Envelope;

/// How many boots are remembered. A status from an older one is judged by its uptime alone.
const MAX_BOOTS: usize = 4;
/// Room for the structures of all live interests, and of as many that have ended.
const MAX_STRUCTURES: usize = 2 * MAX_INTERESTS;
/// How long a status may take with nothing wrong: it waits up to 2 minutes for readings to share a frame with.
const USUAL_DELAY_MS: i64 = 3 * 60_000;
/// Of two records whose boots are not known, one whose number is at most this far behind is the older. More would more
/// often take the first record after a reboot for an old one.
const NEAR_NUMBERS: i64 = 512;

/// What is known of one node's records so far. It is stored as JSON in this form.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Timeline {
    /// The running boot is the last.
    boots: Vec<Boot>,
    last_boot_id: u32,
    /// The uptime and the arrival of the status that arrived last, whether or not it was the newest.
    last_arrival: Option<(u32, i64)>,
    /// The newest page of the profile, and the index of its first sensor.
    profile: Option<(Mark, u8)>,
    /// The newest structure for each tag, the one that changed last at the end.
    structures: Vec<(u32, Mark)>,
}

/// The judgement on one record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Standing {
    pub is_newest: bool,
    /// The latest time at which the record shows that its node was alive: its arrival, unless it was held.
    pub time: Timestamp,
}

/// Where a profile or a structure lies in the order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Mark {
    received: i64,
    sequence: Option<i64>,
    /// Its boot's id and its index there, once a status has shown them.
    place: Option<(u32, i64)>,
}

impl Timeline {
    /// Whether it holds a time after `horizon`. Such a timeline comes from a wrong clock, and must be begun again.
    pub(crate) fn reaches_beyond(&self, horizon: Timestamp) -> bool {
        let marks = self.profile.iter().map(|(mark, _)| mark).chain(self.structures.iter().map(|(_, mark)| mark));
        let mut times = self.boots.iter().map(|boot| boot.last_received).chain(marks.map(|mark| mark.received));
        times.any(|time| time > horizon.as_millisecond())
    }

    /// Takes in the status that the database holds, in case a gateway that keeps no timeline stored it.
    pub(crate) fn note_stored_status(&mut self, time: Timestamp, uptime_s: u32) {
        if self.boots.last().is_none_or(|boot| boot.last_uptime_s != uptime_s) {
            self.note_status(time, uptime_s, None);
        }
    }

    pub(crate) fn note_status(&mut self, received: Timestamp, uptime_s: u32, envelope: Option<Envelope>) -> Standing {
        let heard = Heard::new(received, uptime_s, envelope);
        let keeps_step =
            self.last_arrival.replace((uptime_s, heard.received)).is_some_and(|last| heard.keeps_step(last));
        let running = self.boots.len().saturating_sub(1);
        let known = (0..self.boots.len()).rev().find(|&index| self.boots[index].has(heard, index == running));
        let is_live = match known.filter(|index| *index != running).map(|index| &self.boots[index]) {
            Some(ended) => (keeps_step || ended.keeps_step(heard)) && ended.has_outlived(&self.boots[running], heard),
            None => keeps_step,
        };
        let (index, is_newest) = match known {
            Some(index) if !is_live || self.boots[index].last_uptime_s <= uptime_s => {
                let fresh_id = self.fresh_boot_id();
                let is_its_newest = self.boots[index].add(heard, is_live, fresh_id);
                if is_live {
                    self.boots[index..].rotate_left(1);
                }
                if is_live { (running, is_its_newest) } else { (index, is_its_newest && index == running) }
            }
            _ => self.add_boot(heard, is_live),
        };
        let time =
            if heard.is_direct { received } else { arrival_unless_held(received, self.boots[index].at(uptime_s)) };
        self.boots.drain(..self.boots.len().saturating_sub(MAX_BOOTS));
        Standing { is_newest, time }
    }

    /// `first` is the index of the page's first sensor.
    pub(crate) fn note_profile(&mut self, received: Timestamp, first: u8, envelope: Option<Envelope>) -> Standing {
        let mark = self.mark(received, envelope);
        // The pages of one profile are numbered in a row, and each has at least one sensor.
        let is_newest = self
            .profile
            .is_none_or(|(known, its_first)| !self.is_older(mark, known, i64::from(its_first.saturating_sub(first))));
        if self.profile.is_none_or(|(known, _)| !self.is_older(mark, known, 0)) {
            self.profile = Some((mark, first));
        }
        Standing { is_newest, time: self.time_of(received, envelope) }
    }

    pub(crate) fn note_structure(
        &mut self,
        received: Timestamp,
        tag: InterestTag,
        envelope: Option<Envelope>,
    ) -> Standing {
        let mark = self.mark(received, envelope);
        let is_newest =
            !self.structures.iter().any(|&(its_tag, known)| its_tag == tag.0 && self.is_older(mark, known, 0));
        if is_newest {
            self.structures.retain(|(its_tag, _)| *its_tag != tag.0);
            self.structures.push((tag.0, mark));
            self.structures.drain(..self.structures.len().saturating_sub(MAX_STRUCTURES));
        }
        Standing { is_newest, time: self.time_of(received, envelope) }
    }

    /// Gives the new boot's index, and whether it is the running one.
    fn add_boot(&mut self, heard: Heard, is_live: bool) -> (usize, bool) {
        let mut boot = Boot::new(self.fresh_boot_id(), heard);
        let later = self.boots.last().filter(|running| !is_live && !running.is_followed_by(heard));
        let index = self.boots.len() - usize::from(later.is_some());
        later.inspect(|later| boot.end_before(later));
        self.boots.insert(index, boot);
        (index, index + 1 == self.boots.len())
    }

    fn fresh_boot_id(&mut self) -> u32 {
        self.last_boot_id = self.last_boot_id.wrapping_add(1);
        self.last_boot_id
    }

    fn mark(&self, received: Timestamp, envelope: Option<Envelope>) -> Mark {
        let sequence = envelope.map(boot::sequence);
        Mark { received: received.as_millisecond(), sequence, place: self.place(sequence) }
    }

    fn place(&self, sequence: Option<i64>) -> Option<(u32, i64)> {
        self.boots.iter().rev().find_map(|boot| Some((boot.id, boot.index_of(sequence?)?)))
    }

    /// Whether `mark` was made before `known`, by more than `slack` records.
    fn is_older(&self, mark: Mark, known: Mark, slack: i64) -> bool {
        // A boot that is forgotten has no position, which sorts first.
        let rank = |(id, index): (u32, i64)| (self.boots.iter().position(|boot| boot.id == id), index);
        if let Some((place, known_place)) = mark.place.zip(known.place.or_else(|| self.place(known.sequence))) {
            return rank((place.0, place.1 + slack)) < rank(known_place);
        }
        match mark.sequence.zip(known.sequence) {
            Some((one, other)) if distance(one, other) <= NEAR_NUMBERS => distance(one, other) > slack,
            Some((one, other)) if distance(other, one) <= NEAR_NUMBERS => false,
            _ => mark.received < known.received,
        }
    }

    /// A relayed profile or structure shows no more life than the newest status does, since it follows one.
    fn time_of(&self, received: Timestamp, envelope: Option<Envelope>) -> Timestamp {
        let running = self.boots.last().filter(|_| envelope.is_some_and(|envelope| !envelope.is_direct()));
        running.map_or(received, |boot| arrival_unless_held(received, boot.at(boot.last_uptime_s)))
    }
}

fn arrival_unless_held(received: Timestamp, made: i64) -> Timestamp {
    Timestamp::from_millisecond(made + USUAL_DELAY_MS).map_or(received, |due| due.min(received))
}
