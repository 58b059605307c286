//! Digi's XBee modules with 802.15.4 firmware, in API mode 1 or 2.
//!
//! The codecs are public for the simulator's emulated dongle alone, and may change in any release.

mod driver;
mod frame;
pub mod framing;
mod setup;
mod wake;

pub(crate) use driver::XbeeDriver;
pub use frame::{Frame, at_status, number, option, transmit_status};

/// The speed of a new module, and of one that has restarted with its factory settings.
pub(crate) const FACTORY_BAUD: u32 = 9600;
/// The speed to which a module is raised. A full frame takes 20 ms at this speed; at the factory's it takes 130 ms,
/// longer than a node waits for its ACK. The next speed up would gain little, and Series 1 modules, whose clock divides
/// badly for it, lose bytes there.
pub(crate) const WORKING_BAUD: u32 = 57_600;
/// The speed for each value of the setting `BD`.
pub const BAUD_RATES: [u32; 8] = [1200, 2400, 4800, FACTORY_BAUD, 19_200, 38_400, WORKING_BAUD, 115_200];
