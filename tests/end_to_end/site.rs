//! A simulated field on a serial port, and the folder and store of the gateway that serves it.

use std::{collections::BTreeMap, fs, path::PathBuf};

use jiff::Timestamp;
use tempfile::TempDir;

use crate::{
    harness::{Gateway, Process, catchment},
    readings::{self, Reading},
    store::Store,
};

pub(crate) struct Site {
    pub(crate) field: Process,
    store: Store,
    sinks: usize,
    folder: TempDir,
}

impl Site {
    /// Writes `files`, of which the first is the scenario, and starts the field.
    pub(crate) fn start(files: &[(&str, &str)], store: Store) -> Self {
        Self::with_sinks(files, 1, store)
    }

    /// Likewise, with a dongle for each of the scenario's first sinks.
    pub(crate) fn with_sinks(files: &[(&str, &str)], sinks: usize, store: Store) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let mut command = catchment();
        command.current_dir(&folder).args(["sim", "serve", files[0].0]);
        command.args((0..sinks).map(|sink| format!("--link=dongle{sink}")));
        let field = Process::spawn(command);
        field.wait_for_line("spinel://");
        Self { field, store, sinks, folder }
    }

    pub(crate) fn port(&self) -> PathBuf {
        self.folder.path().join("dongle0")
    }

    /// Starts the gateway, with what earlier ones have stored.
    pub(crate) fn gateway(&self) -> Gateway {
        let radio = |sink| format!("--radio=spinel://{}/dongle{sink}", self.folder.path().display());
        let radios: Vec<_> = (0..self.sinks).map(radio).collect();
        Gateway::serve(&self.data_dir(), &[radios.iter().map(String::as_str).collect(), self.store.flags()].concat())
    }

    /// An interest's value and count for each time, by plain SQL.
    pub(crate) fn aggregates(&self, interest: i64) -> BTreeMap<Timestamp, (f64, usize)> {
        let rows = self.store.rows(&self.data_dir(), interest, "coalesce(node, -1)", "count");
        assert!(rows.iter().all(|(_, node, ..)| *node == -1), "{rows:?}");
        rows.into_iter().map(|(time, _, value, count)| (time, (value, count as usize))).collect()
    }

    /// An interest's readings, once it is checked that the API and plain SQL agree on them and give none twice.
    pub(crate) fn checked_readings(&self, gateway: &Gateway, interest: i64) -> Vec<Reading> {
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
        self.folder.path().join("data")
    }
}
