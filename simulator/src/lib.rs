//! A seeded simulation of a field of IEEE 802.15.4 nodes that run Catchment's real protocol code.
//!
//! ```
//! let text = r#"
//!     warmup = "5m"
//!     duration = "10m"
//!     field = { layout = "grid", nodes = 9 }
//!     interest = [{ attribute = "temperature", interval = "60s" }]
//! "#;
//! let report = catchment_simulator::run(&catchment_simulator::Scenario::from_toml(text, "example")?);
//! assert_eq!((report.delivery.expected, report.delivery.delivered), (80, 80));
//! # Ok::<(), catchment_simulator::ScenarioError>(())
//! ```

mod agenda;
mod baseline;
mod board;
mod dongle;
mod energy;
pub mod experiment;
mod field;
pub mod input;
pub mod live;
mod medium;
mod random;
pub mod report;
mod run;
mod scenario;
mod world;

pub use report::Report;
pub use run::{run, run_traced};
pub use scenario::{Scenario, ScenarioError};
