//! Simulated time and the event queue.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Duration;

/// Microseconds since the start of a run.
pub(crate) type Micros = u64;

pub(crate) const MILLISECOND: Micros = 1000;
pub(crate) const SECOND: Micros = 1_000_000;
pub(crate) const SECONDS_PER_YEAR: f64 = 365.25 * 86_400.0;

pub(crate) fn micros(duration: Duration) -> Micros {
    duration.as_micros().try_into().unwrap_or(Micros::MAX)
}

pub(crate) fn seconds(time: Micros) -> f64 {
    time as f64 / SECOND as f64
}

/// Items in order of time. Those due together keep the order in which they were added, so that runs repeat.
pub(crate) struct Agenda<T> {
    entries: BinaryHeap<Entry<T>>,
    added: u64,
}

impl<T> Agenda<T> {
    pub(crate) fn new() -> Self {
        Self { entries: BinaryHeap::new(), added: 0 }
    }

    pub(crate) fn add(&mut self, at: Micros, item: T) {
        self.entries.push(Entry { due: (at, self.added), item });
        self.added += 1;
    }

    pub(crate) fn next_time(&self) -> Option<Micros> {
        self.entries.peek().map(|entry| entry.due.0)
    }

    pub(crate) fn pop(&mut self) -> Option<(Micros, T)> {
        self.entries.pop().map(|entry| (entry.due.0, entry.item))
    }
}

struct Entry<T> {
    due: (Micros, u64),
    item: T,
}

impl<T> Ord for Entry<T> {
    /// Reversed, because the heap gives its greatest entry first.
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.cmp(&self.due)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl<T> Eq for Entry<T> {}
