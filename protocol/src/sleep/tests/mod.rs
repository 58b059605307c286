//! The parts of the sleeping MAC, each by itself. `crate::tests::sleepers` has whole devices.

mod burstiness;
mod clock;
mod slots;
