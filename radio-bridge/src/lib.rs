//! Drivers for IEEE 802.15.4 dongles.
