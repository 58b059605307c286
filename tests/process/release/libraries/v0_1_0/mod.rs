//! Written by `tests/fixtures/make-api`. Do not edit it: what stops compiling here stops for users too.

mod protocol;
mod radio_bridge;
mod simulator;
