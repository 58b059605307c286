//! The store's faults and counters. A fault is logged when it starts or changes, and when it ends.

use std::{
    collections::BTreeSet,
    sync::{Mutex, MutexGuard, PoisonError},
};

use catchment_protocol::NodeId;

use super::{DiskHealth, IngestHealth, StoreError};
use crate::store::journal::{Backlog, Journal};

/// The store's state at one moment. Counters run from the start of the process.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct StoreHealth {
    /// Why the database cannot be reached or written to.
    pub database_fault: Option<String>,
    /// Why nothing is acknowledged.
    pub intake_fault: Option<String>,
    pub stored: u64,
    pub duplicates: u64,
    pub set_aside: u64,
    pub ingest: IngestHealth,
    pub journal: Backlog,
    /// How many more bytes the journal can take.
    pub journal_room: u64,
    /// Ids that two nodes seem to have.
    pub shared_ids: BTreeSet<NodeId>,
    /// Live interests that this build cannot read, and so does not spread.
    pub unreadable_interests: usize,
    /// `None` until it is first measured.
    pub disk: Option<DiskHealth>,
    /// What this run found lost or damaged in the data folder, and what it did about it.
    pub recoveries: Vec<String>,
}

/// What became of some reports.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct IngestCounts {
    pub stored: u64,
    pub duplicates: u64,
    pub set_aside: u64,
}

/// Where the store's tasks record their faults and counts.
#[derive(Default)]
pub(super) struct HealthTracker(Mutex<State>);

#[derive(Default)]
struct State {
    unreachable: Option<String>,
    unwritable: Option<String>,
    intake_fault: Option<String>,
    total: IngestCounts,
    shared_ids: BTreeSet<NodeId>,
    unreadable_interests: BTreeSet<String>,
    disk: Option<DiskHealth>,
    recoveries: Vec<String>,
}

impl HealthTracker {
    pub(super) fn report(&self, journal: &Journal, ingest: IngestHealth) -> StoreHealth {
        let journal_room = journal.room();
        let state = self.state();
        let IngestCounts { stored, duplicates, set_aside } = state.total;
        let database_fault = state.unreachable.clone().or_else(|| state.unwritable.clone());
        StoreHealth {
            database_fault,
            intake_fault: state.intake_fault.clone(),
            stored,
            duplicates,
            set_aside,
            ingest,
            journal: journal.backlog(),
            journal_room,
            shared_ids: state.shared_ids.clone(),
            unreadable_interests: state.unreadable_interests.len(),
            disk: state.disk.clone(),
            recoveries: state.recoveries.clone(),
        }
    }

    /// Fails at once if the database is known to be unreachable, which spares the caller a timeout.
    pub(super) fn check_reachable(&self) -> Result<(), StoreError> {
        self.state().unreachable.clone().map_or(Ok(()), |reason| Err(StoreError::Unavailable(reason)))
    }

    pub(super) fn is_unwritable(&self) -> bool {
        self.state().unwritable.is_some()
    }

    pub(super) fn count(&self, counts: IngestCounts) {
        let total = &mut self.state().total;
        total.stored += counts.stored;
        total.duplicates += counts.duplicates;
        total.set_aside += counts.set_aside;
    }

    pub(super) fn set_unreachable(&self, fault: Option<String>) {
        let failing = "the database is down, and will be tried until it answers";
        log_change(&mut self.state().unreachable, fault, failing, "the database is up");
    }

    pub(super) fn set_unwritable(&self, fault: Option<String>) {
        let failing = "cannot write to the database, and will keep trying";
        log_change(&mut self.state().unwritable, fault, failing, "the database takes writes again");
    }

    pub(super) fn set_intake_fault(&self, fault: Option<String>) {
        let failing = "acknowledgements have stopped, so nodes keep their readings";
        log_change(&mut self.state().intake_fault, fault, failing, "acknowledgements go on");
    }

    pub(super) fn set_disk(&self, disk: DiskHealth) {
        let was_low = self.state().disk.replace(disk.clone()).is_some_and(|before| before.is_low);
        match disk.warning() {
            Some(warning) if !was_low => tracing::warn!("{warning}"),
            None if was_low => tracing::info!("the disk has enough room again"),
            _ => {}
        }
    }

    pub(super) fn add_recovery(&self, message: String) {
        self.state().recoveries.push(message);
    }

    /// Takes a message for each, and logs those that are new.
    pub(super) fn set_unreadable_interests(&self, messages: BTreeSet<String>) {
        let known = &mut self.state().unreadable_interests;
        for message in messages.difference(known) {
            tracing::warn!("{message}. Until then this gateway does not spread it, and sets its readings aside");
        }
        *known = messages;
    }

    pub(super) fn set_shared(&self, node: NodeId, is_shared: bool) {
        if is_shared {
            self.state().shared_ids.insert(node);
            tracing::warn!(
                "two nodes have the id {node}, and only the first value of each sample is kept; give one another id"
            );
        } else {
            self.state().shared_ids.remove(&node);
            tracing::info!("the id {node} is one node's again");
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn log_change(known: &mut Option<String>, fault: Option<String>, failing: &str, recovered: &str) {
    match &fault {
        _ if fault == *known => {}
        Some(reason) => tracing::warn!("{failing}: {reason}"),
        None => tracing::info!("{recovered}"),
    }
    *known = fault;
}
