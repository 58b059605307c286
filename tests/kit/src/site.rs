//! A simulated field on a serial port, and the folder and store of the gateway that serves it.

use std::{collections::BTreeMap, path::PathBuf};

use jiff::Timestamp;

use crate::{
    Desk, Gateway, Process, Store,
    readings::{self, Reading},
};

/// A running field, for one gateway after another.
pub struct Site {
    /// The simulator.
    pub field: Process,
    /// The folder, with the dongles in it.
    pub desk: Desk,
    store: Store,
    sinks: u16,
}

impl Site {
    /// Starts the field, with a dongle for its first sink.
    pub fn start(scenario: &str, store: Store) -> Self {
        Self::with(scenario, &[], 1, store)
    }

    /// Likewise, with the files that the scenario names, and a dongle for each of its first sinks.
    pub fn with(scenario: &str, files: &[(&str, &str)], sinks: u16, store: Store) -> Self {
        let desk = Desk::new();
        files.iter().for_each(|(name, text)| desk.write(name, text));
        Self { field: desk.field(scenario, sinks), desk, store, sinks }
    }

    /// Starts the gateway, with what earlier ones have stored.
    pub fn gateway(&self) -> Gateway {
        self.gateway_with("127.0.0.1:0", &[])
    }

    /// Likewise, at this address and with more flags.
    pub fn gateway_with(&self, listen: &str, arguments: &[&str]) -> Gateway {
        let mut command = self.desk.command(&["serve", "--data-dir=data", "--listen", listen]);
        command.args((0..self.sinks).map(|sink| format!("--radio={}", self.desk.url(sink))));
        command.args(self.store.flags()).args(arguments);
        Gateway::at(Process::spawn(command))
    }

    /// An interest's value and count for each time, by plain SQL.
    pub fn aggregates(&self, interest: i64) -> BTreeMap<Timestamp, (f64, usize)> {
        let rows = self.store.rows(&self.data_dir(), interest, "coalesce(node, -1)", "count");
        assert!(rows.iter().all(|(_, node, ..)| *node == -1), "{rows:?}");
        rows.into_iter().map(|(time, _, value, count)| (time, (value, count as usize))).collect()
    }

    /// An interest's readings, once it is checked that the API and plain SQL agree on them and give none twice.
    pub fn checked_readings(&self, gateway: &Gateway, interest: i64) -> Vec<Reading> {
        // More may arrive at any moment, so each look must hold all that the one before it held.
        let before = self.store.readings(&self.data_dir(), interest);
        let listed = readings::list(gateway, interest);
        let after = self.store.readings(&self.data_dir(), interest);
        readings::assert_all_among(&before, &listed);
        readings::assert_all_among(&listed, &after);
        readings::assert_none_twice(&listed);
        readings::assert_none_twice(&after);
        listed
    }

    fn data_dir(&self) -> PathBuf {
        self.desk.path("data")
    }
}
