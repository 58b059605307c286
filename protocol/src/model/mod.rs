//! The protocol's plain values. `wire` gives their form on the air.

pub(crate) mod address;
pub(crate) mod aggregate;
pub(crate) mod attribute;
pub(crate) mod frame;
pub(crate) mod identity;
pub(crate) mod interest;
pub(crate) mod listen_period;
pub(crate) mod position;
pub(crate) mod provision;
pub(crate) mod report;
pub(crate) mod scheme;
pub(crate) mod structure;
pub(crate) mod value;
pub(crate) mod version;
