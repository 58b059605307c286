//! The built binary under faults. All that a sink acknowledges on the air must be in the database, once.
//!
//! `rig` holds the parts, and docs/research/fault-injection.md describes them.

mod backup;
mod clocks;
mod disks;
mod full_disk;
mod gateways;
mod lost_files;
mod moving;
mod outages;
mod rig;
mod set_aside;
mod soak;
mod sqlite_log;
mod time;
