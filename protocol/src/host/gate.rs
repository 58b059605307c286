//! Holds a packet back until the host has stored what the packet relies on: a frame counter beyond its own, and the
//! records that it acknowledges.

use super::{Event, counters::Reservation};
use crate::Transmit;

#[derive(Debug, Default)]
pub(crate) struct Gate {
    held: Option<Held>,
    counters: Reservation,
    /// Whether the host can save records at all.
    saves_records: bool,
    /// Whether a neighbour has handed over records since the host was last asked to save.
    has_unsaved: bool,
    /// Whether an [`Event::SaveRecords`] awaits its answer. There is one at a time.
    is_saving: bool,
    is_storage_failing: bool,
}

#[derive(Debug)]
struct Held {
    transmit: Transmit,
    counter: u32,
    /// How many answers to [`Event::SaveRecords`] must come first.
    saves_awaited: u8,
}

impl Gate {
    pub(crate) fn new(saves_records: bool) -> Self {
        Self { saves_records, ..Self::default() }
    }

    /// Takes a packet that was sealed with this counter.
    pub(crate) fn hold(&mut self, transmit: Transmit, counter: u32) {
        let saves_awaited =
            if transmit.acknowledges() { u8::from(self.is_saving) + u8::from(self.has_unsaved) } else { 0 };
        self.held = Some(Held { transmit, counter, saves_awaited });
    }

    pub(crate) fn is_holding(&self) -> bool {
        self.held.is_some()
    }

    /// What the host is to store, and then the packet, once it may go.
    pub(crate) fn poll(&mut self) -> Option<Event> {
        if self.has_unsaved && !self.is_saving {
            (self.has_unsaved, self.is_saving) = (false, true);
            return Some(Event::SaveRecords);
        }
        let Held { counter, saves_awaited, .. } = *self.held.as_ref()?;
        if let Some(next_boot) = self.counters.poll(counter) {
            return Some(Event::SaveCounter(next_boot));
        }
        let may_go = saves_awaited == 0 && self.counters.covers(counter);
        self.held.take_if(|_| may_go).map(|held| Event::Transmit(held.transmit))
    }

    /// Whether the held packet waits for records that cannot be saved now.
    pub(crate) fn is_stuck(&self) -> bool {
        self.is_storage_failing && self.held.as_ref().is_some_and(|held| held.saves_awaited > 0)
    }

    /// Whether a packet that acknowledges records would be stuck if it were sealed now.
    pub(crate) fn blocks_acks(&self) -> bool {
        self.is_storage_failing && (self.is_saving || self.has_unsaved)
    }

    /// Drops the held packet unsent.
    pub(crate) fn discard(&mut self) {
        self.held = None;
    }

    /// Drops a held packet that the host has kept waiting for too long. Later packets do not wait for that counter.
    pub(crate) fn time_out(&mut self) {
        if let Some(held) = self.held.take() {
            self.counters.stop_waiting(held.counter);
        }
    }

    /// The number to store before a packet with this counter goes out without passing the gate, if there is one.
    pub(crate) fn reserve(&mut self, counter: u32) -> Option<u32> {
        self.counters.poll(counter)
    }

    pub(crate) fn counter_saved(&mut self) {
        self.counters.saved();
    }

    pub(crate) fn records_taken(&mut self) {
        self.has_unsaved = self.saves_records;
    }

    pub(crate) fn records_saved(&mut self) {
        if core::mem::take(&mut self.is_saving)
            && let Some(held) = &mut self.held
        {
            held.saves_awaited = held.saves_awaited.saturating_sub(1);
        }
    }

    pub(crate) fn set_storage_failing(&mut self, is_failing: bool) {
        // A failure may have cost the host records that it had saved, so it is asked about all of them again.
        if is_failing && !self.is_storage_failing {
            self.records_taken();
        }
        self.is_storage_failing = is_failing;
    }
}
