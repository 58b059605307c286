//! The storage on a model of flash, with a node whose queue the tests fill and empty by hand.

mod backlog;
pub(in crate::device) mod chip;
mod counters;
mod faults;
mod interests;
mod power_cuts;
mod rig;
mod wear;
