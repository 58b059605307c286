//! Logs how far a pass has come.

use std::time::{Duration, Instant};

use super::tables::{Contents, Table};

/// The time between two lines about one table.
const PERIOD: Duration = Duration::from_secs(2);

pub(super) struct Progress {
    /// About how many readings and roll-ups the pass will go through, if that is known.
    expected: Option<u64>,
    history_rows: u64,
    table_rows: u64,
    last_line: Instant,
}

impl Progress {
    pub(super) fn new(expected: Option<u64>) -> Self {
        Self { expected, history_rows: 0, table_rows: 0, last_line: Instant::now() }
    }

    /// Counts rows that are now the same in both databases.
    pub(super) fn add(&mut self, table: &Table, rows: usize) {
        self.table_rows += rows as u64;
        if matches!(table.contents, Contents::History { .. }) {
            self.history_rows += rows as u64;
        }
        if self.last_line.elapsed() >= PERIOD {
            let percent = self.expected.and_then(|expected| (100 * self.history_rows).checked_div(expected));
            let share = percent.map(|percent| format!("; about {}% of the move", percent.min(99))).unwrap_or_default();
            tracing::info!("{}: {} rows so far{share}", table.name, self.table_rows);
            self.last_line = Instant::now();
        }
    }

    pub(super) fn end_table(&mut self, table: &Table) {
        let rows = std::mem::take(&mut self.table_rows);
        if rows > 0 {
            tracing::info!("{}: {rows} rows copied and verified", table.name);
            self.last_line = Instant::now();
        }
    }
}
