//! A running gateway process.

use std::{
    ops::{Deref, DerefMut},
    path::Path,
};

use crate::{Binary, Client, Process};

/// A gateway process, with all the methods of a [`Client`] of its API. Dropping it kills it.
pub struct Gateway {
    /// For its log, and to stop it.
    pub process: Process,
    client: Client,
}

impl Gateway {
    /// Starts `catchment serve` on a free port.
    pub fn serve(data_dir: &Path, arguments: &[&str]) -> Self {
        Binary::built().serve(data_dir, arguments)
    }

    /// Waits until the process tells where it listens.
    pub fn at(process: Process) -> Self {
        let line = process.wait_for_line("listening on http://");
        Self { client: Client::of(line.rsplit("http://").next().unwrap().trim()), process }
    }
}

impl Deref for Gateway {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl DerefMut for Gateway {
    fn deref_mut(&mut self) -> &mut Client {
        &mut self.client
    }
}
