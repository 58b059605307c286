//! IEEE 802.15.4 data frames, as [`catchment_protocol::mac`] reads and writes them.

pub use catchment_protocol::mac::{Address, BROADCAST, CHANNELS, DataFrame, Error, FCS_LEN, MAX_FRAME};
