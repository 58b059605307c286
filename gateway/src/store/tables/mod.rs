//! The statements, each written once for both databases.

mod aggregates;
mod buckets;
mod calendar;
pub(super) mod feed;
mod followers;
mod future;
mod hours;
mod ingest;
mod interests;
mod node_limit;
mod node_lists;
mod node_reports;
mod nodes;
mod progress;
mod pruning;
mod readings;
pub(super) mod restore;
mod samples;
mod series;
mod set_aside;
mod sightings;
mod structures;
pub(super) mod tokens;

pub(crate) use self::node_limit::DEFAULT_MAX_NODES;
pub(super) use self::{
    calendar::{HOUR, MILLISECOND},
    interests::{LiveRows, live_interests},
    samples::ensure_partitions,
};
