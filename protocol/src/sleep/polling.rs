//! How a sleeping node talks to a station behind a dongle, which always listens but cannot time its frames.
//!
//! The node sends a burst of SENDs, each until the dongle's MAC acknowledges it, and sleeps while the station syncs.
//! Then it sends a POLL and listens for the one answer. It learns how long both take.

use fastrand::Rng;

use super::candidate::Candidate;
use crate::{
    Destination, NodeId, Transmit,
    device::{TICKS_PER_SECOND, Ticks, ticks_from_micros},
};

const MILLISECOND: Ticks = ticks_from_micros(1_000);

/// The next try of a frame follows within this time. Longer would part two senders better, and miss more answers to a
/// POLL whose acknowledgement was lost.
const RETRY_SPREAD: Ticks = 6 * MILLISECOND;
/// A dongle's answer is awaited this long at least, and at most. Stock dongles take 5 to 30 ms.
const MIN_ANSWER_WAIT: Ticks = 42 * MILLISECOND;
const MAX_ANSWER_WAIT: Ticks = 400 * MILLISECOND;
/// The listen begins this long before the quickest answer that has lately come.
const ANSWER_MARGIN: Ticks = MILLISECOND;
/// The least and the most time that a sync is given. A POLL that comes too early costs a second one.
const MIN_SYNC_WAIT: Ticks = 60 * MILLISECOND;
const MAX_SYNC_WAIT: Ticks = 4 * TICKS_PER_SECOND;
/// POLLs for a burst that is still syncing. After that it is sent again, since the sync may have failed.
const MAX_REPOLLS: u8 = 5;
/// The pause after an exchange has failed or been refused. It doubles each time, this many times.
const FIRST_PAUSE: Ticks = TICKS_PER_SECOND / 2;
const MAX_DOUBLINGS: u8 = 5;
/// Unanswered POLLs in a row after which a station counts as gone. With the pauses they span a quarter of a minute.
pub(super) const MAX_UNANSWERED: u8 = 6;

#[derive(Debug, Clone)]
pub(super) enum Stage {
    /// A SEND, once it is sealed. Its tries are copies, which the station takes only once.
    Send(Option<Transmit>),
    Poll,
    Fetch,
}

#[derive(Debug, Clone)]
pub(super) struct Exchange {
    /// A broadcast POLL asks whether there is any such station.
    pub(super) to: Destination,
    pub(super) stage: Stage,
    /// When the next try is due.
    pub(super) at: Ticks,
    tries: u8,
    repolls: u8,
}

impl Exchange {
    pub(super) fn new(to: Destination, stage: Stage, at: Ticks) -> Self {
        Self { to, stage, at, tries: 0, repolls: 0 }
    }

    pub(super) fn station(&self) -> Option<NodeId> {
        match self.to {
            Destination::Node(id) => Some(id),
            Destination::Broadcast => None,
        }
    }

    /// Counts a failed try, and schedules the next if the link is worth one.
    pub(super) fn retry(&mut self, now: Ticks, station: Option<&Candidate>, rng: &mut Rng) -> Option<()> {
        let limit = station.map_or(3, |it| if it.is_bursty() { 2 } else { (2 * it.half_tries()).clamp(4, 20) });
        self.tries = self.tries.saturating_add(1);
        self.at = now + rng.i64(0..RETRY_SPREAD);
        (self.tries < limit).then_some(())
    }

    pub(super) fn go_on(&mut self, stage: Stage, at: Ticks) {
        (self.stage, self.at, self.tries) = (stage, at, 0);
    }
}

#[derive(Debug)]
pub(super) struct Polling {
    pub(super) exchange: Option<Exchange>,
    /// The time from a POLL's acknowledgement to the start and the end of the listen for its answer.
    earliest: Ticks,
    latest: Ticks,
    sync_wait: Ticks,
    /// No exchange with the parent begins before this.
    pub(super) pause: Ticks,
    /// Exchanges in a row that have failed or been refused.
    setbacks: u8,
}

impl Default for Polling {
    fn default() -> Self {
        Self { exchange: None, earliest: 0, latest: MIN_ANSWER_WAIT, sync_wait: MIN_SYNC_WAIT, pause: 0, setbacks: 0 }
    }
}

impl Polling {
    /// When to listen for the answer to a request that has just been acknowledged.
    pub(super) fn answer_window(&self, now: Ticks, station: Option<&Candidate>) -> (Ticks, Ticks) {
        // Now and then a silent station gets longer, in case it has become slow. Mostly it is a gateway that is down.
        match station.map_or(0, |station| station.misses) {
            // A station that is not yet known may answer sooner than the last one did.
            0 if station.is_none() => (now, now + self.latest),
            0 => (now + self.earliest, now + self.latest),
            misses if misses == MAX_UNANSWERED - 1 || misses % 32 == 0 => (now, now + MAX_ANSWER_WAIT),
            misses if misses < MAX_UNANSWERED => (now, now + self.latest),
            _ => (now, now + MIN_ANSWER_WAIT),
        }
    }

    /// Learns from an answer that began this long after the acknowledgement.
    pub(super) fn answered_after(&mut self, delay: Ticks) {
        // After a retry the answer may be to an earlier try, and so seem quicker than it was.
        if self.exchange.as_ref().is_some_and(|exchange| exchange.tries == 0) {
            self.earliest = (self.earliest + MILLISECOND / 8).min(delay - ANSWER_MARGIN).max(0);
        }
        self.latest = (self.latest - self.latest / 64).max(delay + delay / 4).clamp(MIN_ANSWER_WAIT, MAX_ANSWER_WAIT);
    }

    pub(super) fn sync_wait(&self) -> Ticks {
        self.sync_wait
    }

    /// Schedules another POLL for a burst that is still syncing, unless there have been too many.
    pub(super) fn poll_again(&mut self, now: Ticks) -> Option<()> {
        self.sync_wait = (2 * self.sync_wait).min(MAX_SYNC_WAIT);
        let exchange = self.exchange.as_mut().filter(|exchange| exchange.repolls < MAX_REPOLLS)?;
        exchange.repolls += 1;
        exchange.go_on(Stage::Poll, now + self.sync_wait);
        Some(())
    }

    pub(super) fn succeed(&mut self) {
        self.sync_wait = (self.sync_wait - self.sync_wait / 64).max(MIN_SYNC_WAIT);
        (self.exchange, self.setbacks) = (None, 0);
    }

    /// Ends an exchange with the parent that got no answer, or in which records were not taken.
    pub(super) fn fail(&mut self, now: Ticks, parent: Option<&Candidate>, rng: &mut Rng) {
        // A link that fails in bursts is good for a few seconds at a time, which long pauses would miss.
        let is_in_burst = parent.is_some_and(|parent| parent.is_bursty() && parent.misses > 0);
        let pause = FIRST_PAUSE << self.setbacks.min(if is_in_burst { 2 } else { MAX_DOUBLINGS });
        (self.exchange, self.pause) = (None, now + rng.i64(pause * 3 / 4..=pause));
        self.setbacks = self.setbacks.saturating_add(1);
    }

    pub(super) fn audit(&mut self, now: Ticks) {
        self.exchange.take_if(|exchange| exchange.at > now + MAX_SYNC_WAIT);
        self.latest = self.latest.clamp(MIN_ANSWER_WAIT, MAX_ANSWER_WAIT);
        self.earliest = self.earliest.clamp(0, self.latest / 2);
        self.sync_wait = self.sync_wait.clamp(MIN_SYNC_WAIT, MAX_SYNC_WAIT);
        self.pause = self.pause.min(now + (FIRST_PAUSE << MAX_DOUBLINGS));
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Polling {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        let mut wait = || chaos.rng.i64(0..2 * TICKS_PER_SECOND);
        let (earliest, latest, sync_wait) = (wait(), wait(), wait());
        let exchange = Exchange::new(Destination::Node(chaos.node()), Stage::Poll, chaos.ticks());
        let exchange = chaos.rng.bool().then_some(exchange);
        *self = Self { exchange, earliest, latest, sync_wait, pause: chaos.ticks(), setbacks: chaos.rng.u8(..) };
    }
}
