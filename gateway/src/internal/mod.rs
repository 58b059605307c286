//! What Catchment's own tests and fuzz targets need of the gateway.
//!
//! This module is outside the compatibility promise: any release may change or remove any of it.

pub mod journal;

use catchment_input::InterestSpec;
use catchment_protocol::{NetworkKey, Value};

use crate::cli::config::Config;
use crate::cli::service::Service;
use crate::domain::sensor_output;
use crate::store::interest_form;

/// A gateway that runs inside the caller's process, on the caller's Tokio runtime.
pub struct Gateway(Service);

impl Gateway {
    /// Starts it as `catchment serve` would with these flags, but takes no option from the environment.
    pub async fn start(flags: &[&str], key: NetworkKey) -> anyhow::Result<Self> {
        Ok(Self(Service::start(&Config::from_flags(flags)?, Some(key), None).await?))
    }

    /// Where its API listens, such as `http://127.0.0.1:8154`.
    pub fn url(&self) -> &str {
        &self.0.url
    }

    /// Stops it cleanly, and frees its data folder.
    pub async fn stop(self) -> anyhow::Result<()> {
        self.0.run_until(async { Ok(()) }).await
    }
}

/// What `catchment node` makes of a sensor's output.
pub fn sensor_value(output: &[u8], scale: f64) -> Result<Option<Value>, String> {
    sensor_output::parse(output, scale)
}

/// An interest after it has been written as the store writes it, and read back.
pub fn stored_and_read(spec: &InterestSpec) -> anyhow::Result<InterestSpec> {
    let text = interest_form::encode(spec).to_string();
    Ok(interest_form::decode(serde_json::from_str(&text)?)?)
}
