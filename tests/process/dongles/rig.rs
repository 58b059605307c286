//! A small simulated field, and a gateway that collects from it.

use std::path::{Path, PathBuf};

use catchment_test_kit::{Desk, Gateway, Process, eventually};
use jiff::Timestamp;
use serde_json::{Value as Json, json};

const NODES: usize = 3;

/// The URL scheme for a value of `--dongle`.
pub(crate) fn scheme(model: &str) -> &str {
    model.split('-').next().unwrap()
}

pub(crate) struct Rig {
    field: Option<Process>,
    models: Vec<&'static str>,
    desk: Desk,
}

impl Rig {
    /// A sink for each model, and three nodes.
    pub(crate) fn start(models: &[&'static str]) -> Self {
        let mut rig = Self { field: None, models: models.into(), desk: Desk::new() };
        rig.replace_field();
        rig
    }

    /// Brings dongles with no settings and nodes with no interests, so that readings prove both to be restored.
    pub(crate) fn replace_field(&mut self) {
        if let Some(mut field) = self.field.take() {
            assert!(field.terminate().success());
        }
        let (sinks, count) = (Vec::from_iter(0..self.models.len() as u16), self.models.len() + NODES);
        let scenario = format!("sinks = {sinks:?}\n[field]\nlayout = 'grid'\nnodes = {count}\nloss = 0");
        let models = self.models.iter().flat_map(|model| ["--dongle", model]);
        let field = self.desk.field_with(&scenario, sinks.len() as u16, |command| _ = command.args(models));
        for (sink, model) in sinks.into_iter().zip(&self.models) {
            field.wait_for_line(&url(scheme(model), &self.dongle(sink)));
        }
        self.field = Some(field);
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.desk.path(name)
    }

    pub(crate) fn dongle(&self, index: u16) -> PathBuf {
        self.desk.port(index)
    }

    /// Starts a gateway with one interest.
    pub(crate) fn gateway(&self, radios: &[&str]) -> Gateway {
        let flags: Vec<_> = radios.iter().flat_map(|radio| ["--radio", radio]).collect();
        let gateway = self.desk.serve(&flags);
        post_interest(&gateway, "temperature");
        gateway
    }
}

pub(crate) fn url(scheme: &str, port: &Path) -> String {
    format!("{scheme}://{}", port.display())
}

pub(crate) fn post_interest(gateway: &Gateway, attribute: &str) {
    assert_eq!(
        gateway.send("POST", "/api/v1/interests", json!({"attribute": attribute, "interval": "1s"})).status,
        201
    );
}

/// Waits for a reading from every node that was taken after this call.
#[track_caller]
pub(crate) fn await_readings(gateway: &Gateway, attribute: &str) {
    let since = Timestamp::now();
    let is_new = |reading: &&Json| reading["time"].as_str().unwrap().parse::<Timestamp>().unwrap() > since;
    eventually("new readings from every node", || {
        let latest = gateway.items(&format!("/api/v1/readings/latest?attribute={attribute}"));
        (latest.iter().filter(is_new).count() == NODES).then_some(())
    });
}

pub(crate) fn radio(gateway: &Gateway) -> Json {
    gateway.items("/api/v1/radios").remove(0)
}

/// Waits until the API gives a reason that holds `text`, and gives all of it.
#[track_caller]
pub(crate) fn await_reason(gateway: &Gateway, text: &str) -> String {
    gateway.process.wait_for_line(text);
    eventually(text, || radio(gateway)["reason"].as_str().filter(|reason| reason.contains(text)).map(str::to_owned))
}
