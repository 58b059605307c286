//! Catchment's drivers for IEEE 802.15.4 dongles.

pub mod mac;
