//! Catchment's drivers for IEEE 802.15.4 dongles.
//!
//! [`Radio`] is a task that opens the dongle named by a [`RadioUrl`], sets it up, and opens it again whenever it is
//! lost. A fault is a state, told by [`RadioEvent::Down`]; it never ends the task.
//!
//! ```text
//! Radio ⇄ task (reconnects) → session (any byte stream) → driver (no I/O) → spinel and mac codecs
//! ```
//!
//! The Spinel driver is tested against bytes recorded from OpenThread's RCP firmware, but not on a physical dongle.

mod driver;
mod event;
mod fault;
pub mod mac;
mod outbox;
mod radio;
mod serial;
mod session;
mod settings;
#[doc(hidden)]
pub mod spinel;
#[cfg(test)]
mod tests;
mod url;

pub use event::{FrameFault, RadioEvent, Received};
pub use radio::Radio;
pub use settings::RadioSettings;
pub use url::{RadioUrl, RadioUrlError};
