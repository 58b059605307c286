//! What passes between a station and its host, and the rules that every host follows.

mod config;
mod counters;
mod event;
mod gate;

pub(crate) use self::gate::Gate;
pub use self::{config::Config, event::Event};
