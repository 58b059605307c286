//! Catchment's drivers for IEEE 802.15.4 dongles.
//!
//! [`Radio`] is a task that opens the dongle named by a [`RadioUrl`], sets it up, and opens it again whenever it is
//! lost. A fault is a state, told by [`RadioEvent::Down`]; it never ends the task.
//!
//! ```text
//! Radio ⇄ connector (probes, reconnects) → session (a serial or TCP port) → driver (no I/O) → spinel or xbee, and mac
//! ```
//!
//! The drivers are tested against bytes from OpenThread's RCP firmware and Digi's library, but not on a physical dongle.

mod capture;
mod connection;
mod connector;
mod driver;
mod event;
mod fault;
#[doc(hidden)]
pub mod internal;
pub mod mac;
mod outbox;
mod port;
mod probe;
mod radio;
mod session;
mod settings;
#[doc(hidden)]
pub mod spinel;
#[cfg(test)]
mod tests;
mod url;
#[doc(hidden)]
pub mod xbee;

pub use capture::{Capture, CapturedFrame, Recording, pcap_header};
pub use connection::{Connection, DongleKind, Line};
pub use event::{FrameFault, RadioEvent, Received};
pub use port::{PortInfo, UsbDevice, ports};
pub use probe::{ProbeError, Probed, probe};
pub use radio::Radio;
pub use settings::{RadioConfig, RadioSettings};
pub use url::{RadioUrl, RadioUrlError};
