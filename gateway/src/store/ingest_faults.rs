//! The faults that show in what ingest does with reports: a rising count of those set aside, and nodes beyond the limit.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::domain::set_aside::Cause;

/// How long a fault lasts after the last report that showed it. Shorter would come and go between a slow interest's
/// samples; longer stays on after the cause has gone.
const HOLD: Duration = Duration::from_secs(3600);

/// These faults at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct IngestHealth {
    /// Why reports are being set aside, and how many have been since that began.
    pub rising: BTreeMap<Cause, u64>,
    pub max_nodes: u32,
    /// Why nodes that are heard are not listed, and the remedy.
    pub node_limit_fault: Option<String>,
}

pub(super) struct IngestFaults {
    pub max_nodes: u32,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// For each cause, its count and when it lapses.
    rising: BTreeMap<Cause, (u64, Instant)>,
    node_fault_lapses: Option<Instant>,
}

impl IngestFaults {
    pub(super) fn new(max_nodes: u32) -> Self {
        Self { max_nodes, state: Mutex::default() }
    }

    pub(super) fn report(&self) -> IngestHealth {
        let state = self.state();
        IngestHealth {
            rising: state.rising.iter().map(|(cause, (count, _))| (*cause, *count)).collect(),
            max_nodes: self.max_nodes,
            node_limit_fault: state.node_fault_lapses.map(|_| self.node_limit_message()),
        }
    }

    /// Takes the cause of each row that is new in `set_aside`.
    pub(super) fn note_set_aside(&self, causes: &[Cause]) {
        let (mut state, end) = (self.state(), Instant::now() + HOLD);
        for &cause in causes {
            let (count, lapses) = state.rising.entry(cause).or_insert_with(|| {
                tracing::warn!("reports are being set aside ({}): {}", cause.name(), cause.advice());
                (0, end)
            });
            (*count, *lapses) = (*count + 1, end);
        }
    }

    /// Ends a fault at once, since a replay has shown that its cause has gone.
    pub(super) fn note_mended(&self, cause: Cause) {
        if self.state().rising.remove(&cause).is_some() {
            log_end(cause);
        }
    }

    pub(super) fn note_node_turned_away(&self) {
        if self.state().node_fault_lapses.replace(Instant::now() + HOLD).is_none() {
            tracing::warn!("{}", self.node_limit_message());
        }
    }

    fn node_limit_message(&self) -> String {
        format!(
            "the network has reached its limit of {} nodes, so further nodes are not listed: their readings are \
             stored, and their health reports set aside; raise --max-nodes, and then run `catchment set-aside replay`",
            self.max_nodes
        )
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state_at(Instant::now())
    }

    /// The state, without the faults that have lapsed.
    fn state_at(&self, now: Instant) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.rising.extract_if(.., |_, (_, lapses)| *lapses <= now).for_each(|(cause, _)| log_end(cause));
        if state.node_fault_lapses.take_if(|lapses| *lapses <= now).is_some() {
            tracing::info!("no node beyond the limit is heard any more");
        }
        state
    }
}

fn log_end(cause: Cause) {
    tracing::info!("reports are no longer being set aside ({})", cause.name());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_lapses_once_no_report_has_shown_it_for_a_while() {
        let faults = IngestFaults::new(5);
        faults.note_set_aside(&[Cause::Refused, Cause::TooOld, Cause::TooOld]);
        faults.note_node_turned_away();
        drop(faults.state_at(Instant::now() + HOLD / 2));
        assert_eq!(faults.report().rising, [(Cause::TooOld, 2), (Cause::Refused, 1)].into());
        assert!(faults.report().node_limit_fault.unwrap().contains("limit of 5 nodes"));
        drop(faults.state_at(Instant::now() + HOLD));
        assert_eq!(faults.report(), IngestHealth { max_nodes: 5, ..IngestHealth::default() });
    }
}
