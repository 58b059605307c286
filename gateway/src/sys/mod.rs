//! The operating system: clocks, files, the network key, random numbers, outgoing connections and signals.

pub(crate) mod clocks;
pub(crate) mod data_dir;
pub(crate) mod dial;
pub(crate) mod failure;
pub(crate) mod files;
pub(crate) mod key;
pub(crate) mod memory;
pub(crate) mod random;
pub(crate) mod shutdown;
