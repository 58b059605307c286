//! The clock of a sink or a node.

use std::time::Duration;

use tokio::time::Instant;

/// Counts from the station's start, whatever happens to the calendar.
#[derive(Clone, Copy)]
pub(crate) struct Uptime(Instant);

impl Uptime {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn now(self) -> catchment_protocol::Instant {
        catchment_protocol::Instant::from_millis(self.0.elapsed().as_millis().try_into().unwrap_or(i64::MAX))
    }

    /// When a station's deadline comes, if ever.
    pub(crate) fn when(self, deadline: Option<catchment_protocol::Instant>) -> Option<Instant> {
        self.0.checked_add(Duration::from_millis(deadline?.as_millis().try_into().unwrap_or(0)))
    }
}
